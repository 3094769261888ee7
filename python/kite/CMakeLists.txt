# The build tree holds a working copy: PYTHONPATH=build/python imports gnuradio.kite.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/kite)

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(kite_python MODULE NO_EXTRAS ${binding_sources})
target_link_libraries(kite_python PRIVATE gnuradio-kite)
target_include_directories(kite_python PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_definitions(kite_python PRIVATE KITE_VERSION="${PROJECT_VERSION}")
target_compile_options(kite_python PRIVATE -O1) # glue, and slow to optimise
set_target_properties(kite_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py *.pyi py.typed _*)
list(FILTER sources EXCLUDE REGEX __pycache__)
file(MAKE_DIRECTORY ${package})
foreach(source ${sources})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${package}/${source} SYMBOLIC)
endforeach()

# The build folder is laid out like an install, so that the commands run from it.
set(share ${PROJECT_BINARY_DIR}/share/gnuradio)
file(MAKE_DIRECTORY ${share}/grc ${share}/examples)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${share}/grc/blocks SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/examples ${share}/examples/kite SYMBOLIC)

set(python_dir_from_bin ../python)
set(data_dir_from_bin ../share)
configure_file(${PROJECT_SOURCE_DIR}/apps/gr_kite.in ${PROJECT_BINARY_DIR}/bin/gr_kite @ONLY)
add_custom_target(gr_kite DEPENDS kite_python)

set(man_page ${PROJECT_BINARY_DIR}/share/man/man1/gr_kite.1)
set(man_sources ${PROJECT_SOURCE_DIR}/apps/make_man_page.py ${PROJECT_SOURCE_DIR}/apps/gr_kite.1.in)
file(GLOB parser_sources CONFIGURE_DEPENDS _cli/*.py)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/man/man1)
add_custom_command(OUTPUT ${man_page}
    COMMAND ${CMAKE_COMMAND} -E env PYTHONPATH=${PROJECT_BINARY_DIR}/python:$ENV{PYTHONPATH}
        ${Python_EXECUTABLE} -B ${man_sources} ${man_page}
    DEPENDS kite_python ${man_sources} ${parser_sources} VERBATIM)
if(NOT CMAKE_CROSSCOMPILING) # the module must run here
    add_custom_target(man_page ALL DEPENDS ${man_page})
    install(FILES ${man_page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

# What follows from the settings table. `generate` rewrites the checkout's generated files.
set(make_settings ${CMAKE_COMMAND} -E env PYTHONPATH=${PROJECT_BINARY_DIR}/python:$ENV{PYTHONPATH}
    ${Python_EXECUTABLE} -B ${PROJECT_SOURCE_DIR}/apps/make_settings.py)
add_custom_target(generate COMMAND ${make_settings} DEPENDS kite_python VERBATIM)

# The stub that is installed names each setting.
set(stub ${PROJECT_BINARY_DIR}/to_install/kite_python.pyi)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/to_install)
if(CMAKE_CROSSCOMPILING)
    configure_file(kite_python.pyi ${stub} COPYONLY)
else()
    add_custom_command(OUTPUT ${stub} COMMAND ${make_settings} ${stub}
        DEPENDS kite_python kite_python.pyi ${PROJECT_SOURCE_DIR}/apps/make_settings.py VERBATIM)
    add_custom_target(stub ALL DEPENDS ${stub})
endif()
