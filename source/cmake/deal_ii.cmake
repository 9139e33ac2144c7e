# deal.II has a debug and a release library, and a program must load only one of them. So this
# library is built for each of those modes too. Both its build and its package read this file,
# after find_package(deal.II).

# Defines ultradeal::deal_ii_<mode>. Unlike deal_ii_setup_target, it leaves the language standard
# and the optimisation level alone.
function(ultradeal_import_deal_ii mode)
  string(TOUPPER ${mode} upper)
  set(target ultradeal::deal_ii_${mode})
  add_library(${target} INTERFACE IMPORTED GLOBAL)
  if(DEAL_II_VERSION VERSION_GREATER_EQUAL 9.5)
    if(NOT TARGET ${DEAL_II_TARGET_${upper}})
      include(${DEAL_II_TARGET_CONFIG})
    endif()
    target_link_libraries(${target} INTERFACE ${DEAL_II_TARGET_${upper}})
  else()
    # A release program keeps its own assertions: deal.II itself looks only at DEBUG.
    list(REMOVE_ITEM DEAL_II_USER_DEFINITIONS_${upper} NDEBUG)
    target_include_directories(${target} INTERFACE ${DEAL_II_INCLUDE_DIRS})
    target_compile_definitions(${target} INTERFACE
      ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${upper}})
    target_link_libraries(${target} INTERFACE ${DEAL_II_LIBRARIES_${upper}})
  endif()

  target_compile_features(${target} INTERFACE cxx_std_20)
  # deal_ii_setup_target passes deal.II's own -std, which would come after CMake's and undo it.
  if(DEAL_II_CXX_FLAGS MATCHES "-std=(c|gnu)\\+\\+1")
    set(asked $<TARGET_PROPERTY:CXX_STANDARD>)
    set(standard $<IF:$<VERSION_GREATER:${asked},20>,${asked},20>)
    set(is_strict $<AND:$<NOT:$<STREQUAL:$<TARGET_PROPERTY:CXX_EXTENSIONS>,>>,$<NOT:$<BOOL:$<TARGET_PROPERTY:CXX_EXTENSIONS>>>>)
    target_compile_options(${target} INTERFACE
      "$<$<COMPILE_LANGUAGE:CXX>:SHELL:-std=$<IF:${is_strict},c,gnu>++${standard}>")
  endif()
endfunction()

# Defines ultradeal::ultradeal, which stands for ultradeal::debug or ultradeal::release. It takes
# the mode that deal_ii_setup_target gave the program, whether that was called before or after,
# and otherwise the mode of the build type.
function(ultradeal_define_main_target)
  set(linked $<TARGET_PROPERTY:LINK_LIBRARIES>)
  if(NOT DEAL_II_BUILD_TYPE MATCHES Debug)
    set(is_debug 0)
  elseif(NOT DEAL_II_BUILD_TYPE MATCHES Release)
    set(is_debug 1)
  else()
    set(has_debug $<IN_LIST:${DEAL_II_TARGET_DEBUG},${linked}>)
    set(has_release $<IN_LIST:${DEAL_II_TARGET_RELEASE},${linked}>)
    set(is_debug $<OR:${has_debug},$<AND:$<CONFIG:Debug>,$<NOT:${has_release}>>>)
  endif()
  add_library(ultradeal::ultradeal INTERFACE IMPORTED GLOBAL)
  set_target_properties(ultradeal::ultradeal PROPERTIES
    INTERFACE_LINK_LIBRARIES "ultradeal::$<IF:${is_debug},debug,release>")
endfunction()
