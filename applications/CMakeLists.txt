file(GLOB command_sources CONFIGURE_DEPENDS ultradeal/*.cc)
add_executable(ultradeal_command ${command_sources})
ultradeal_compile_by_folder(ultradeal_command)
target_link_libraries(ultradeal_command PRIVATE ultradeal_internals_${ultradeal_main_mode} Boost::program_options)
target_compile_definitions(ultradeal_command PRIVATE ULTRADEAL_VERSION="${PROJECT_VERSION}")
target_compile_options(ultradeal_command PRIVATE -O0) # It spends its time in the library.
set_target_properties(ultradeal_command PROPERTIES OUTPUT_NAME ultradeal)

if(PROJECT_IS_TOP_LEVEL OR ULTRADEAL_BUILD_TESTS)
  foreach(name estimator_efficiency elasticity_reference coupled_elasticity plate_with_hole switch_solver
               time_stepping)
    add_executable(${name} tutorials/${name}.cc)
    target_link_libraries(${name} PRIVATE ultradeal::ultradeal)
    target_compile_options(${name} PRIVATE -O0) # They spend their time in the libraries.
  endforeach()
  file(GLOB benchmark_sources CONFIGURE_DEPENDS benchmark/*.cc)
  add_executable(ultradeal_benchmark ${benchmark_sources})
  target_link_libraries(ultradeal_benchmark PRIVATE ultradeal_internals_${ultradeal_main_mode})
  target_compile_definitions(ultradeal_benchmark PRIVATE ULTRADEAL_EXAMPLES="${CMAKE_CURRENT_SOURCE_DIR}/examples/")
  target_compile_options(ultradeal_benchmark PRIVATE -O0)
endif()
