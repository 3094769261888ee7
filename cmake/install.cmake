include(CMakePackageConfigHelpers)

install(TARGETS gnuradio-kite EXPORT gnuradio-kite-targets)
install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/kite
    FILES_MATCHING PATTERN *.grc)
file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/*.md)
install(FILES ${pages} CITATION.cff LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN *.dox EXCLUDE)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-kite)
write_basic_package_version_file(gnuradio-kiteConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT gnuradio-kite-targets NAMESPACE gnuradio:: DESTINATION ${config_dir})
install(FILES cmake/gnuradio-kiteConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-kiteConfigVersion.cmake
    DESTINATION ${config_dir})

if(KITE_PYTHON)
    # A folder that this Python searches, if the prefix has one.
    execute_process(COMMAND ${Python_EXECUTABLE} -c [[
import os, site, sys
for folder in site.getsitepackages() + [site.getusersitepackages()]:
    below = os.path.relpath(folder, sys.argv[1])
    if below.startswith("lib"):
        break
else:
    below = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(below, end="")]] ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE python_dir)
    if(GR_PYTHON_DIR)
        set(python_dir ${GR_PYTHON_DIR})
    endif()
    set(package_dir ${python_dir}/gnuradio/kite)

    # Everything finds the rest by relative paths, so an install needs no ldconfig.
    get_filename_component(full_python_dir ${python_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH lib_from_package ${full_python_dir}/gnuradio/kite ${CMAKE_INSTALL_FULL_LIBDIR})
    file(RELATIVE_PATH python_dir_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${full_python_dir})
    file(RELATIVE_PATH data_dir_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR})
    set_target_properties(kite_python PROPERTIES INSTALL_RPATH $ORIGIN/${lib_from_package})
    configure_file(apps/gr_kite.in to_install/gr_kite @ONLY)

    install(TARGETS kite_python DESTINATION ${package_dir})
    install(DIRECTORY python/kite/ DESTINATION ${package_dir}
        REGEX "/(bindings|__pycache__|CMakeLists.txt|kite_python.pyi|\\.[^/]*)$" EXCLUDE)
    install(FILES ${PROJECT_BINARY_DIR}/to_install/kite_python.pyi DESTINATION ${package_dir})
    install(PROGRAMS ${PROJECT_BINARY_DIR}/to_install/gr_kite TYPE BIN)
    install(FILES apps/gr_kite.bash RENAME gr_kite
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
    include(cmake/debian.cmake)
endif()

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)
