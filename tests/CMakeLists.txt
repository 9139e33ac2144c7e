find_package(GTest REQUIRED)
include(GoogleTest)
# Tests spend their time in the library, and compile twice as fast unoptimised.
add_compile_options(-O0)

file(GLOB engine_tests CONFIGURE_DEPENDS algebra/*.cc chebyshev/*.cc expression/*.cc spectral/*.cc)
add_executable(engine_tests ${engine_tests} support/random_problems.cc)
set_target_properties(engine_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(engine_tests PRIVATE .)
target_link_libraries(engine_tests PRIVATE ultradeal_engine GTest::gmock GTest::gtest_main)
gtest_discover_tests(engine_tests DISCOVERY_MODE PRE_TEST PROPERTIES ENVIRONMENT OPENBLAS_NUM_THREADS=1)

if(ULTRADEAL_ENGINE_ONLY)
  return()
endif()

# Open MPI is told to allow any user and core count, and to stay on this machine.
set(mpi_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_btl=self,vader OMPI_MCA_pml=ob1 OMPI_MCA_oob_tcp_if_include=lo PMIX_MCA_ptl_tcp_if_include=lo)
set(with_mpi ${CMAKE_COMMAND} -E env ${mpi_environment})

# GoogleMock must come before deal.II, whose macro Assert is a function there.
add_compile_options("SHELL:-include gmock/gmock.h")

find_package(LibXml2 REQUIRED)
file(GLOB library_tests CONFIGURE_DEPENDS dealii/*_test.cc applications/*_test.cc)
add_executable(library_tests ${library_tests})
ultradeal_compile_by_folder(library_tests)
target_include_directories(library_tests PRIVATE .)
target_link_libraries(library_tests PRIVATE ultradeal_internals LibXml2::LibXml2 PNG::PNG GTest::gmock GTest::gtest_main)
target_compile_definitions(library_tests PRIVATE
  ULTRADEAL_SOURCE_DIR="${PROJECT_SOURCE_DIR}" ULTRADEAL_BINARY_DIR="${PROJECT_BINARY_DIR}"
  ULTRADEAL_MPIEXEC="${MPIEXEC_EXECUTABLE}")
set_target_properties(library_tests PROPERTIES CROSSCOMPILING_EMULATOR "${with_mpi}")
gtest_discover_tests(library_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)

add_executable(distributed_tests dealii/distributed_main.cc)
target_include_directories(distributed_tests PRIVATE .)
target_link_libraries(distributed_tests PRIVATE ultradeal_internals GTest::gmock)
add_test(NAME TwoProcesses COMMAND ${with_mpi} ${MPIEXEC_EXECUTABLE} -n 2 $<TARGET_FILE:distributed_tests>)

foreach(way installed deb fetched)
  add_test(NAME Package.${way}
           COMMAND ${with_mpi} ${CMAKE_CURRENT_SOURCE_DIR}/package/check ${way} ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
endforeach()
# Those tests build it apart; here it meets the warnings and clang-tidy.
add_library(package_app OBJECT package/app.cc)
target_link_libraries(package_app PRIVATE ultradeal::ultradeal GTest::gmock)

add_subdirectory(fuzz)
