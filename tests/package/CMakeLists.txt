# A user's project. With ULTRADEAL_URL it fetches the library, and otherwise finds it installed.
cmake_minimum_required(VERSION 3.24)
project(app CXX)

if(ULTRADEAL_URL)
  include(FetchContent)
  FetchContent_Declare(ultradeal GIT_REPOSITORY ${ULTRADEAL_URL} GIT_TAG main)
  FetchContent_MakeAvailable(ultradeal)
else()
  find_package(ultradeal REQUIRED)
endif()

add_executable(app app.cc)
target_link_libraries(app ultradeal::ultradeal)
