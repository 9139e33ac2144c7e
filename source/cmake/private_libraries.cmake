# FFTW's planner and ARPACK's iterations keep their state in static variables, which a program
# may be using on another thread, or be in the middle of. So the library links copies of its own,
# from their archives, and hides them. Debian's archives allow that.

include(CheckCSourceCompiles)
include(CMakePushCheckState)

# Defines the target ultradeal_<name>, and sets ULTRADEAL_OWNS_<name> if it is a private copy.
# Further arguments are the libraries that the archive needs.
function(ultradeal_find_private_library name)
  pkg_check_modules(ultradeal_shared_${name} REQUIRED IMPORTED_TARGET ${name})
  find_library(ULTRADEAL_${name}_ARCHIVE lib${name}.a HINTS ${ultradeal_shared_${name}_LIBDIR})
  if(ULTRADEAL_${name}_ARCHIVE)
    # It must be complete, and position independent once its symbols are hidden.
    cmake_push_check_state(RESET)
    set(CMAKE_REQUIRED_LINK_OPTIONS -shared LINKER:--no-undefined,--exclude-libs,ALL)
    set(CMAKE_REQUIRED_LIBRARIES
      -Wl,--whole-archive ${ULTRADEAL_${name}_ARCHIVE} -Wl,--no-whole-archive ${ARGN})
    check_c_source_compiles("int main(void) { return 0; }" ULTRADEAL_OWNS_${name})
    cmake_pop_check_state()
  endif()

  add_library(ultradeal_${name} INTERFACE)
  if(ULTRADEAL_OWNS_${name})
    target_include_directories(ultradeal_${name} SYSTEM INTERFACE ${ultradeal_shared_${name}_INCLUDE_DIRS})
    target_link_libraries(ultradeal_${name} INTERFACE ${ULTRADEAL_${name}_ARCHIVE} ${ARGN})
  else()
    message(WARNING "There is no lib${name}.a that a shared library can link, so ultradeal will share "
                    "${name} with the program. doc/dealii.md says what that asks of the program.")
    target_link_libraries(ultradeal_${name} INTERFACE PkgConfig::ultradeal_shared_${name})
  endif()
endfunction()

ultradeal_find_private_library(arpack PkgConfig::ultradeal_numerics gfortran m)
ultradeal_find_private_library(fftw3 m)
if(NOT ULTRADEAL_OWNS_fftw3)
  find_library(ULTRADEAL_FFTW_THREADS fftw3_threads HINTS ${ultradeal_shared_fftw3_LIBDIR} REQUIRED)
  target_link_libraries(ultradeal_fftw3 INTERFACE ${ULTRADEAL_FFTW_THREADS})
  target_compile_definitions(ultradeal_fftw3 INTERFACE ULTRADEAL_SHARES_FFTW)
endif()
