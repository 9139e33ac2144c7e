# The engine knows nothing of deal.II, so that it and its tests build and start quickly, and so
# that it is compiled once for both of deal.II's modes.
file(GLOB_RECURSE engine_sources CONFIGURE_DEPENDS
     algebra/*.cc chebyshev/*.cc charts/*.cc expression/*.cc outline/*.cc problem/*.cc geometry/*.cc model/*.cc quantities/*.cc
     iteration/*.cc separable/*.cc patches/*.cc elements/*.cc product/*.cc adaptivity/*.cc stepping/*.cc
     verdict/*.cc solver/*.cc)
add_library(ultradeal_engine OBJECT ${engine_sources})
ultradeal_compile_by_folder(ultradeal_engine)
target_include_directories(ultradeal_engine PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(ultradeal_engine
  PUBLIC Eigen3::Eigen fmt::fmt
  PRIVATE Boost::headers TBB::tbb ultradeal_fftw3 ultradeal_arpack PkgConfig::ultradeal_numerics
          ultradeal_belos)
set_source_files_properties(
  algebra/banded_matrix.cc algebra/pencil.cc algebra/gmres.cc algebra/matrix_equation/adi_sweeps.cc
  chebyshev/transform.cc chebyshev/fourier.cc product/kronecker.cc product/mode_group_solves.cc
  expression/evaluator.cc expression/elementary_functions.cc
  PROPERTIES COMPILE_OPTIONS "${ultradeal_kernel_options}")

if(ULTRADEAL_ENGINE_ONLY)
  return()
endif()

file(GLOB_RECURSE deal_ii_sources CONFIGURE_DEPENDS dealii/*.cc)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/cmake/exports.map)
set(file_name_release ultradeal)
set(file_name_debug ultradeal.g)

foreach(mode IN LISTS ultradeal_modes)
  ultradeal_import_deal_ii(${mode})
  add_library(ultradeal_dealii_${mode} OBJECT ${deal_ii_sources})
  ultradeal_compile_by_folder(ultradeal_dealii_${mode})
  target_link_libraries(ultradeal_dealii_${mode}
    PUBLIC ultradeal_engine ultradeal::deal_ii_${mode} nlohmann_json::nlohmann_json
    PRIVATE PNG::PNG)

  # All the code, hidden or not, for the command, the benchmark and the tests. The engine's objects
  # come first, so that the linker keeps their copy of a function that both have.
  add_library(ultradeal_internals_${mode} INTERFACE)
  target_link_libraries(ultradeal_internals_${mode} INTERFACE
    $<TARGET_OBJECTS:ultradeal_engine> $<TARGET_OBJECTS:ultradeal_dealii_${mode}>
    ultradeal_engine ultradeal_dealii_${mode})

  add_library(ultradeal_${mode} SHARED)
  add_library(ultradeal::${mode} ALIAS ultradeal_${mode})
  target_include_directories(ultradeal_${mode} PUBLIC ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(ultradeal_${mode}
    PRIVATE ultradeal_engine ultradeal_dealii_${mode}
    PUBLIC ultradeal::deal_ii_${mode})
  # Symbolic binding keeps a program's unoptimised copy of an inline function out of the library.
  target_link_options(ultradeal_${mode} PRIVATE
    LINKER:--version-script=${exports} LINKER:-Bsymbolic-functions)
  set_target_properties(ultradeal_${mode} PROPERTIES
    OUTPUT_NAME ${file_name_${mode}} LINK_DEPENDS ${exports}
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endforeach()

ultradeal_define_main_target()
add_library(ultradeal ALIAS ultradeal::ultradeal)
