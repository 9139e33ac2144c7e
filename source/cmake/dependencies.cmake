# Finds the libraries, and wraps those that have no usable CMake target of their own.

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(TBB REQUIRED)
find_package(fmt 9 REQUIRED)
find_package(Boost 1.74 REQUIRED CONFIG COMPONENTS program_options)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(ultradeal_numerics REQUIRED IMPORTED_TARGET openblas lapacke)
include(${CMAKE_CURRENT_LIST_DIR}/private_libraries.cmake)


# Trilinos's own package would link all its two hundred libraries into the engine's tests.
find_path(ULTRADEAL_BELOS_INCLUDE BelosLinearProblem.hpp PATH_SUFFIXES trilinos REQUIRED)
add_library(ultradeal_belos INTERFACE)
target_include_directories(ultradeal_belos SYSTEM INTERFACE ${ULTRADEAL_BELOS_INCLUDE})
target_link_libraries(ultradeal_belos INTERFACE MPI::MPI_CXX)
foreach(name belos teuchosnumerics teuchoscomm teuchosparameterlist teuchoscore)
  find_library(ULTRADEAL_${name} NAMES trilinos_${name} ${name} REQUIRED)
  target_link_libraries(ultradeal_belos INTERFACE ${ULTRADEAL_${name}})
endforeach()

if(NOT ULTRADEAL_ENGINE_ONLY)
  find_package(nlohmann_json 3.11 REQUIRED)
  find_package(PNG REQUIRED)
  find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
  foreach(feature COMPLEX_VALUES HDF5 MPI P4EST TRILINOS UMFPACK)
    if(NOT DEAL_II_WITH_${feature})
      message(FATAL_ERROR
        "ultradeal needs DEAL_II_WITH_${feature}, which is off in the deal.II at ${DEAL_II_PATH}.")
    endif()
  endforeach()
  include(${CMAKE_CURRENT_LIST_DIR}/deal_ii.cmake)
  # The modes that this deal.II has. The first is that of the command.
  string(TOLOWER "${DEAL_II_BUILD_TYPES}" ultradeal_modes)
  list(SORT ultradeal_modes ORDER DESCENDING)
  list(GET ultradeal_modes 0 ultradeal_main_mode)
endif()
