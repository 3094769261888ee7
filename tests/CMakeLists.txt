find_package(PkgConfig REQUIRED)
pkg_check_modules(cppunit REQUIRED IMPORTED_TARGET cppunit)
pkg_check_modules(soapy REQUIRED IMPORTED_TARGET SoapySDR)

# The folders here mirror those of lib/.
file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS qa_*.cc)
set(radio_sources streams.cc announcer.cc band_watch.cc morse.cc)
list(TRANSFORM radio_sources PREPEND ../lib/radio/)
add_executable(kite_tests main.cc kernel_digest.cc ${radio_sources} ${test_sources})
target_include_directories(kite_tests PRIVATE .)
set_source_files_properties(phy/single_carrier/qa_writer.cc phy/ofdm/qa_writer.cc PROPERTIES
    COMPILE_DEFINITIONS KITE_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
# These are many and short, so their headers are most of the work.
foreach(folder phy phy/acquisition phy/single_carrier phy/ofdm)
    file(GLOB merged ${folder}/qa_*.cc)
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${merged} PROPERTIES UNITY_GROUP ${group})
endforeach()
set_target_properties(kite_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_link_libraries(kite_tests kite-objects PkgConfig::cppunit PkgConfig::soapy gnuradio::gnuradio-blocks)
target_compile_options(kite_tests PRIVATE -O1)

foreach(part 1 2 3)
    add_test(NAME cxx_${part} COMMAND kite_tests --part ${part} 3)
endforeach()

add_executable(print_digest print_digest.cc kernel_digest.cc)
target_link_libraries(print_digest kite-objects)

if(KITE_PYTHON)
    add_subdirectory(soapy)
    file(GLOB python_tests CONFIGURE_DEPENDS python/qa_*.py)
    list(FILTER python_tests EXCLUDE REGEX "qa_support")
    foreach(script ${python_tests})
        get_filename_component(name ${script} NAME_WE)
        add_test(NAME ${name} COMMAND
            ${CMAKE_CURRENT_SOURCE_DIR}/isolated ${Python_EXECUTABLE} -B ${script})
        set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT
            "PYTHONPATH=${PROJECT_BINARY_DIR}/python;KITE_BUILD=${PROJECT_BINARY_DIR};GR_CONF_LOG_LOG_LEVEL=error")
    endforeach()
endif()

# The longest start first, so that no core idles at the end. The rest follow in any order.
set(longest_first qa_lab qa_devices qa_radios qa_link_command qa_release_1_0 qa_lifecycle qa_examples
    qa_demos qa_docs qa_monitor qa_recordings qa_transfers cxx_1 cxx_2 cxx_3)
set(cost 1000)
foreach(name ${longest_first})
    math(EXPR cost "${cost} - 1")
    if(TEST ${name})
        set_tests_properties(${name} PROPERTIES COST ${cost})
    endif()
endforeach()
