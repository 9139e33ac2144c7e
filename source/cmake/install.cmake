# The library, its headers, the command, a CMake package, and a Debian package of them all.

include(CMakePackageConfigHelpers)
set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/ultradeal)

install(TARGETS ultradeal EXPORT ultradeal)
install(TARGETS ultradeal_command)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ultradeal TYPE INCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/doc ${PROJECT_SOURCE_DIR}/applications/examples TYPE DOC)
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
install(EXPORT ultradeal NAMESPACE ultradeal:: FILE targets.cmake DESTINATION ${package_directory})
write_basic_package_version_file(ultradeal-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
  ${CMAKE_CURRENT_LIST_DIR}/ultradeal-config.cmake ${CMAKE_CURRENT_LIST_DIR}/deal_ii.cmake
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
