add_library(stand_in_air OBJECT air.cc profiles.cc)
target_link_libraries(stand_in_air PUBLIC PkgConfig::soapy Threads::Threads)
target_compile_options(stand_in_air PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

# SoapySDR loads every library in this folder, so the one for LD_PRELOAD goes beside it.
add_library(virtual_radio MODULE virtual_radio.cc)
target_link_libraries(virtual_radio stand_in_air)

add_library(device_libraries MODULE libhackrf.cc libiio.cc librtlsdr.cc)
target_link_libraries(device_libraries stand_in_air)
set_target_properties(device_libraries PROPERTIES LIBRARY_OUTPUT_DIRECTORY ..)
