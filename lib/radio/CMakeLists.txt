# Kite Radio is put together in Python, so these go into the Python module. The C++ library
# then depends on no radio's driver.
pkg_check_modules(drivers REQUIRED IMPORTED_TARGET alsa SoapySDR libiio<1.0)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(kite-radio STATIC ${sources})
target_include_directories(kite-radio PUBLIC ..)
target_link_libraries(kite-radio PUBLIC gnuradio-kite PkgConfig::drivers Boost::thread)

# GNU Radio's headers are slow to compile.
list(FILTER sources EXCLUDE REGEX "/(streams|soapy|pluto|announcer|band_watch|morse|sound_.*).cc")
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP blocks)
set_target_properties(kite-radio PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
