# The libraries, their headers, the command, a CMake package, and a Debian package of them all.

include(CMakePackageConfigHelpers)
set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/ultradeal)

# A parent project installs those that it has built.
if(NOT PROJECT_IS_TOP_LEVEL)
  set(if_built OPTIONAL)
endif()
list(TRANSFORM ultradeal_modes PREPEND ultradeal_ OUTPUT_VARIABLE libraries)
install(TARGETS ${libraries} ultradeal_command ${if_built})
add_custom_target(ultradeal_product)
add_dependencies(ultradeal_product ${libraries} ultradeal_command)

install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ultradeal TYPE INCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/doc ${PROJECT_SOURCE_DIR}/applications/examples TYPE DOC)
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
configure_package_config_file(${CMAKE_CURRENT_LIST_DIR}/ultradeal-config.cmake.in ultradeal-config.cmake
  INSTALL_DESTINATION ${package_directory} PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR
  NO_SET_AND_CHECK_MACRO NO_CHECK_REQUIRED_COMPONENTS_MACRO)
write_basic_package_version_file(ultradeal-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
  ${PROJECT_BINARY_DIR}/ultradeal-config.cmake ${CMAKE_CURRENT_LIST_DIR}/deal_ii.cmake
  ${PROJECT_BINARY_DIR}/ultradeal-config-version.cmake
  DESTINATION ${package_directory})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The ultra.deal project")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libdeal.ii-dev)
  include(CPack)
endif()
