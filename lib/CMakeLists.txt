# Each layer includes only from those listed before it.
set(layers util code decoder modem phy wire harq settings mac link sim design)

# The design tables are compiled in as text.
file(GLOB tables CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/code/tables code/tables/*.txt)
foreach(table ${tables})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS code/tables/${table})
    file(READ code/tables/${table} text)
    file(CONFIGURE OUTPUT tables/${table}.inc CONTENT "R\"table(${text})table\"\n" @ONLY)
endforeach()

list(TRANSFORM layers APPEND /*.cc)
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS ${layers})
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)

# The tests link these objects, since the shared library hides what is not public.
add_library(kite-objects OBJECT ${core_sources} ${block_sources})
target_include_directories(kite-objects
    PUBLIC . ../include
    PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/tables)
target_link_libraries(kite-objects PUBLIC
    gnuradio::gnuradio-runtime gnuradio::gnuradio-digital gnuradio::gnuradio-fec
    gnuradio::gnuradio-fft gnuradio::gnuradio-filter hwy::hwy Boost::thread Threads::Threads
    Eigen3::Eigen PkgConfig::sodium)
target_compile_definitions(kite-objects PRIVATE gnuradio_kite_EXPORTS)
# Complex products need no rescue of infinities, which would be a call each.
target_compile_options(kite-objects PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_compile_definitions(kite-objects PRIVATE ${highway_definitions})

# Blocks only move data about, and GNU Radio's headers are slow to compile.
set_source_files_properties(${block_sources} PROPERTIES UNITY_GROUP blocks)
set_target_properties(kite-objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)

add_library(gnuradio-kite SHARED $<TARGET_OBJECTS:kite-objects>)
target_link_libraries(gnuradio-kite
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-digital gnuradio::gnuradio-fec
    PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-filter hwy::hwy Boost::thread Threads::Threads
    PkgConfig::sodium)
target_include_directories(gnuradio-kite PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-kite PUBLIC cxx_std_17)
# The soname counts changes of the C++ ABI, not releases.
set(abi 2)
set_target_properties(gnuradio-kite PROPERTIES VERSION ${abi}.${PROJECT_VERSION} SOVERSION ${abi})
