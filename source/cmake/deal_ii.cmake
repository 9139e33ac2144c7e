# Defines ultradeal::deal_ii: deal.II's release library as an ordinary target. Unlike
# deal_ii_setup_target, it leaves the language standard and the optimisation level alone.

if(NOT TARGET ultradeal::deal_ii)
  find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
  add_library(ultradeal::deal_ii INTERFACE IMPORTED GLOBAL)
  if(TARGET dealii::dealii_release) # deal.II 9.5 and later
    target_link_libraries(ultradeal::deal_ii INTERFACE dealii::dealii_release)
  else()
    target_include_directories(ultradeal::deal_ii INTERFACE ${DEAL_II_INCLUDE_DIRS})
    target_compile_definitions(ultradeal::deal_ii INTERFACE ${DEAL_II_USER_DEFINITIONS})
    target_link_libraries(ultradeal::deal_ii INTERFACE ${DEAL_II_LIBRARIES_RELEASE})
  endif()
endif()
