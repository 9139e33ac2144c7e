# Finds the libraries, and wraps those that have no usable CMake target of their own.

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(TBB REQUIRED)
find_package(fmt 9 REQUIRED)
find_package(Boost 1.74 REQUIRED COMPONENTS program_options)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(ultradeal_numerics REQUIRED IMPORTED_TARGET openblas lapacke fftw3 arpack)
find_path(ULTRADEAL_UMFPACK_INCLUDE umfpack.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(ULTRADEAL_UMFPACK umfpack REQUIRED)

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
  include(${CMAKE_CURRENT_LIST_DIR}/deal_ii.cmake)
endif()
