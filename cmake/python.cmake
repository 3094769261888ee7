# Finds the Python that can import GNU Radio, which the first python3 on PATH may not,
# and a pybind11 that can share types with GNU Radio's own bindings.

set(find_bindings "from gnuradio.gr import gr_python; print(gr_python.__file__)")
string(REPLACE ":" ";" search_path "$ENV{PATH}:/usr/bin:/usr/local/bin")
list(TRANSFORM search_path APPEND /python3)
if(Python_EXECUTABLE)
    set(search_path ${Python_EXECUTABLE})
endif()
foreach(candidate ${search_path})
    execute_process(COMMAND ${candidate} -c "${find_bindings}"
        RESULT_VARIABLE failed OUTPUT_VARIABLE gnuradio_bindings
        OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(failed EQUAL 0)
        set(Python_EXECUTABLE ${candidate} CACHE FILEPATH "The Python that imports gnuradio")
        break()
    endif()
endforeach()
if(NOT failed EQUAL 0)
    list(JOIN search_path ", " tried)
    message(FATAL_ERROR "No Python can import gnuradio (tried ${tried}). "
        "Name one with -DPython_EXECUTABLE=.")
endif()

find_package(Python 3.8 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.6 REQUIRED CONFIG)

# Modules share types only if pybind11 gave them the same identifier. With another,
# importing ours would fail with "unknown base type gr::block".
set(identifier_pattern "__pybind11_internals_v[A-Za-z0-9_]+")
if(NOT KITE_PYBIND11_ID)
    set(probe ${CMAKE_BINARY_DIR}/pybind11_probe)
    file(WRITE ${probe}.cc
        "#include <pybind11/detail/internals.h>\nconst char* id = PYBIND11_INTERNALS_ID;\n")
    set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
    try_compile(compiled ${probe} ${probe}.cc COPY_FILE ${probe}.a OUTPUT_VARIABLE log
        CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${pybind11_INCLUDE_DIRS};${Python_INCLUDE_DIRS}")
    unset(CMAKE_TRY_COMPILE_TARGET_TYPE)
    if(NOT compiled)
        message(FATAL_ERROR "pybind11 does not compile:\n${log}")
    endif()
    file(STRINGS ${probe}.a ours REGEX ${identifier_pattern} LIMIT_COUNT 1)
    string(REGEX MATCH ${identifier_pattern} ours "${ours}")
    set(KITE_PYBIND11_ID ${ours} CACHE INTERNAL "")
endif()
file(STRINGS ${gnuradio_bindings} theirs REGEX ${identifier_pattern} LIMIT_COUNT 1)
string(REGEX MATCH ${identifier_pattern} theirs "${theirs}")
if(theirs AND NOT theirs STREQUAL KITE_PYBIND11_ID)
    set(ours ${KITE_PYBIND11_ID})
    unset(KITE_PYBIND11_ID CACHE)
    message(FATAL_ERROR "GNU Radio's bindings have the ABI ${theirs}, but this compiler "
        "and pybind11 give ${ours}. Use the ones that built GNU Radio.")
endif()
