find_package(GTest REQUIRED)
include(GoogleTest)
# Tests spend their time in the library, and compile twice as fast unoptimised.
add_compile_options(-O0)
include_directories(.)
# In seconds. It is there to end a test that hangs, so it is far above what any of them takes.
set(time_limit 600)

file(GLOB engine_tests CONFIGURE_DEPENDS algebra/*.cc chebyshev/*.cc expression/*.cc outline/*.cc solver/*.cc)
add_executable(engine_tests ${engine_tests} support/box_problems.cc support/continuum_problems.cc support/curved_problems.cc support/general_problems.cc
               support/random_problems.cc support/time_problems.cc)
set_target_properties(engine_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(engine_tests PRIVATE ultradeal_engine GTest::gmock GTest::gtest_main)
gtest_discover_tests(engine_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                     PROPERTIES TIMEOUT ${time_limit} ENVIRONMENT OPENBLAS_NUM_THREADS=1)

if(ULTRADEAL_ENGINE_ONLY)
  return()
endif()

# Open MPI is told to allow any user and core count, and to stay on this machine.
set(mpi_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  OMPI_MCA_btl=self,vader OMPI_MCA_pml=ob1 OMPI_MCA_oob_tcp_if_include=lo PMIX_MCA_ptl_tcp_if_include=lo)
set(with_mpi ${CMAKE_COMMAND} -E env ${mpi_environment})

# GoogleMock must come before deal.II, whose macro Assert is a function there.
add_compile_options("SHELL:-include gmock/gmock.h")
add_compile_definitions(
  ULTRADEAL_SOURCE_DIR="${PROJECT_SOURCE_DIR}" ULTRADEAL_BINARY_DIR="${PROJECT_BINARY_DIR}"
  ULTRADEAL_MPIEXEC="${MPIEXEC_EXECUTABLE}")
find_package(LibXml2 REQUIRED)

function(add_test_program name folder library)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*_test.cc)
  add_executable(${name} ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD_BATCH_SIZE 0 CROSSCOMPILING_EMULATOR "${with_mpi}")
  target_link_libraries(${name} PRIVATE ${library} LibXml2::LibXml2 PNG::PNG GTest::gmock GTest::gtest_main)
  gtest_discover_tests(${name} ${ARGN} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES TIMEOUT ${time_limit})
endfunction()

function(add_test_command name)
  add_test(NAME ${name} COMMAND ${with_mpi} ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT ${time_limit})
endfunction()

add_test_program(application_tests applications ultradeal_internals_${ultradeal_main_mode})
add_dependencies(application_tests ultradeal_command)

# A program that has the shared library as its guest, and uses the same libraries for itself.
add_test_program(host_tests host ultradeal::${ultradeal_main_mode})
target_link_libraries(host_tests PRIVATE
  PkgConfig::ultradeal_shared_arpack PkgConfig::ultradeal_shared_fftw3 PkgConfig::ultradeal_numerics TBB::tbb)

# The assertions of deal.II's debug library check how it is used.
foreach(mode IN LISTS ultradeal_modes)
  add_test_program(dealii_tests_${mode} dealii ultradeal_internals_${mode} TEST_PREFIX ${mode}/)

  add_executable(distributed_tests_${mode} dealii/distributed_main.cc)
  target_link_libraries(distributed_tests_${mode} PRIVATE ultradeal_internals_${mode} GTest::gmock)
  add_test_command(${mode}/SeveralProcesses ${MPIEXEC_EXECUTABLE} -n 3 $<TARGET_FILE:distributed_tests_${mode}>)

  add_test_command(${mode}/Exports ${CMAKE_CURRENT_SOURCE_DIR}/package/exports $<TARGET_FILE:ultradeal_${mode}>)
  add_test_command(${mode}/Unwinding ${CMAKE_CURRENT_SOURCE_DIR}/package/unwinding $<TARGET_FILE:ultradeal_${mode}>)
endforeach()

foreach(way installed deb fetched)
  add_test_command(Package.${way} ${CMAKE_CURRENT_SOURCE_DIR}/package/check ${way}
                   ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR} ${ultradeal_modes})
endforeach()
# It may compile the whole library.
set_tests_properties(Package.fetched PROPERTIES TIMEOUT 3000)
# Those tests build it apart; here it meets the warnings and clang-tidy.
add_library(package_app OBJECT package/app.cc)
target_link_libraries(package_app PRIVATE ultradeal::ultradeal GTest::gmock)

add_subdirectory(fuzz)
