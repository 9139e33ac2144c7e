# Read by find_package(ultradeal). It defines the target ultradeal::ultradeal.
include(${CMAKE_CURRENT_LIST_DIR}/deal_ii.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/targets.cmake)
