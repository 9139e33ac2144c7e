# A user's project. With ULTRADEAL_URL it fetches the library, and otherwise finds it installed.
cmake_minimum_required(VERSION 3.24)
find_package(deal.II REQUIRED)
deal_ii_initialize_cached_variables()
project(app CXX)

if(ULTRADEAL_URL)
  include(FetchContent)
  FetchContent_Declare(ultradeal GIT_REPOSITORY ${ULTRADEAL_URL} GIT_TAG main)
  FetchContent_MakeAvailable(ultradeal)
else()
  find_package(ultradeal REQUIRED)
endif()

add_executable(app_set_up_before app.cc)
deal_ii_setup_target(app_set_up_before)
target_link_libraries(app_set_up_before ultradeal::ultradeal)

add_executable(app_set_up_after app.cc)
target_link_libraries(app_set_up_after ultradeal::ultradeal)
deal_ii_setup_target(app_set_up_after)

add_executable(app_not_set_up app.cc)
target_link_libraries(app_not_set_up ultradeal::ultradeal)

# These only save time.
foreach(app app_set_up_before app_set_up_after app_not_set_up)
  target_compile_options(${app} PRIVATE -O0 -g0)
  target_link_options(${app} PRIVATE -fuse-ld=lld)
endforeach()
