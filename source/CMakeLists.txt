# The engine knows nothing of deal.II, so that it and its tests build and start quickly.
file(GLOB_RECURSE engine_sources CONFIGURE_DEPENDS
     algebra/*.cc chebyshev/*.cc expression/*.cc spectral/*.cc)
add_library(ultradeal_engine OBJECT ${engine_sources})
ultradeal_compile_by_folder(ultradeal_engine)
target_include_directories(ultradeal_engine PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(ultradeal_engine
  PUBLIC Eigen3::Eigen fmt::fmt
  PRIVATE Boost::headers TBB::tbb PkgConfig::ultradeal_numerics ultradeal_belos ${ULTRADEAL_UMFPACK})
target_include_directories(ultradeal_engine SYSTEM PRIVATE ${ULTRADEAL_UMFPACK_INCLUDE})
set_source_files_properties(
  algebra/banded_matrix.cc algebra/pencil.cc algebra/gmres.cc algebra/matrix_equation/adi_sweeps.cc
  chebyshev/transform.cc expression/evaluator.cc expression/elementary_functions.cc
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)

if(ULTRADEAL_ENGINE_ONLY)
  return()
endif()

file(GLOB_RECURSE deal_ii_sources CONFIGURE_DEPENDS dealii/*.cc)
add_library(ultradeal SHARED ${deal_ii_sources})
ultradeal_compile_by_folder(ultradeal)
add_library(ultradeal::ultradeal ALIAS ultradeal)
target_compile_features(ultradeal PUBLIC cxx_std_20)
target_include_directories(ultradeal PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(ultradeal
  PUBLIC ultradeal::deal_ii
  PRIVATE ultradeal_engine nlohmann_json::nlohmann_json PNG::PNG)
# Otherwise a program's unoptimised copy of a shared template would replace the library's.
target_link_options(ultradeal PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:-Bsymbolic-functions>)
set_target_properties(ultradeal PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

# For the command, the benchmark and the tests, which use the private headers too.
add_library(ultradeal_internals INTERFACE)
target_include_directories(ultradeal_internals INTERFACE .)
target_link_libraries(ultradeal_internals INTERFACE
  ultradeal Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json)
