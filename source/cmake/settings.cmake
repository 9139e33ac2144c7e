# Compiler and linker settings for this project's own targets.

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  find_program(ULTRADEAL_CCACHE ccache)
  if(ULTRADEAL_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER ${ULTRADEAL_CCACHE})
  endif()
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON) # For a deal.II that is not in the system's folders.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

add_compile_options(-Wall -Wextra -Wpedantic -Wno-psabi)
if(ULTRADEAL_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()
# A parent project's -ffast-math would take out the checks for NaN.
add_compile_options(-fno-fast-math)
# None of these reorders arithmetic, and NaN still propagates; they let loops vectorise.
add_compile_options(-fno-math-errno -fno-trapping-math -fopenmp-simd -fno-semantic-interposition)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # The warning mistakes a source file that is compiled with its folder for a header.
  add_compile_options(-fcx-fortran-rules -Wno-subobject-linkage)
  # GCC may split an empty cold part off a function. lld then keeps that part's unwind entry in place
  # of the next function's, and an exception that passes through that one ends the program.
  add_compile_options(-fno-reorder-blocks-and-partition)
endif()

if(ULTRADEAL_SANITIZE)
  add_compile_options(-fsanitize=${ULTRADEAL_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${ULTRADEAL_SANITIZE})
else()
  # The solver is optimised in any build type, since a program in Debug wants its reference fast.
  # Most code is glue, which -O2 compiles in two thirds of the time; kernels ask for -O3.
  add_compile_options(-O2)
  add_compile_definitions(EIGEN_NO_DEBUG)
  set(ultradeal_kernel_options -O3)
endif()

# The default linker needs over half a minute for a program that uses deal.II.
include(CheckLinkerFlag)
check_linker_flag(CXX -fuse-ld=lld ULTRADEAL_HAS_LLD)
if(ULTRADEAL_HAS_LLD)
  add_link_options(-fuse-ld=lld)
endif()

# Eigen's and deal.II's headers take most of a file's time, for the compiler and for clang-tidy,
# so the files of a folder are compiled as one. -DCMAKE_UNITY_BUILD=OFF compiles them singly.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()
function(ultradeal_compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    get_filename_component(folder ${source} DIRECTORY)
    get_filename_component(folder ${folder} NAME)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
endfunction()
