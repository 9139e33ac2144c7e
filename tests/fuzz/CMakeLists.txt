# libFuzzer targets. `./run fuzz` builds them with Clang and sanitizers, and runs each.
# Otherwise they are only compiled, so that they keep up with the code.

if(NOT ULTRADEAL_FUZZ_SECONDS)
  add_library(fuzzers OBJECT expression_fuzzer.cc mesh_fuzzer.cc parameter_fuzzer.cc solution_fuzzer.cc)
  target_link_libraries(fuzzers PRIVATE ultradeal_internals_${ultradeal_main_mode})
  # Compiled as one, each needs an entry point of its own.
  set_target_properties(fuzzers PROPERTIES UNITY_BUILD_UNIQUE_ID LLVMFuzzerTestOneInput)
  return()
endif()

set(parameter_seeds ${PROJECT_SOURCE_DIR}/applications/examples)
set(mesh_seeds ${PROJECT_SOURCE_DIR}/tests/data/meshes)
set(solution_seeds ${PROJECT_SOURCE_DIR}/tests/data)
add_custom_target(fuzz)
foreach(name expression mesh parameter solution)
  add_executable(${name}_fuzzer ${name}_fuzzer.cc)
  target_link_libraries(${name}_fuzzer PRIVATE ultradeal_internals_${ultradeal_main_mode} -fsanitize=fuzzer)
  add_custom_command(TARGET fuzz POST_BUILD
    COMMAND ${CMAKE_COMMAND} -E make_directory ${name}_corpus
    COMMAND ${name}_fuzzer -max_total_time=${ULTRADEAL_FUZZ_SECONDS} -timeout=20 -verbosity=0
            -print_final_stats=1 -dict=${CMAKE_CURRENT_SOURCE_DIR}/words.dict
            ${name}_corpus ${${name}_seeds})
  add_dependencies(fuzz ${name}_fuzzer)
endforeach()
