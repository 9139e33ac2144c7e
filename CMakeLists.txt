cmake_minimum_required(VERSION 3.24)
project(ultradeal VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "A spectral solver for partial differential equations on rectangles")

option(ULTRADEAL_BUILD_TESTS "Build the tests, tutorials and benchmark" ${PROJECT_IS_TOP_LEVEL})
option(ULTRADEAL_ENGINE_ONLY "Build only what does not need deal.II" OFF)
option(ULTRADEAL_WARNINGS_AS_ERRORS "Stop at a compiler warning" OFF)
set(ULTRADEAL_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(GNUInstallDirs)
include(source/cmake/settings.cmake)
include(source/cmake/dependencies.cmake)

add_subdirectory(source)
if(NOT ULTRADEAL_ENGINE_ONLY)
  add_subdirectory(applications)
  include(source/cmake/install.cmake)
endif()
if(ULTRADEAL_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
