# find_package(gnuradio-kite) gives the target gnuradio::gnuradio-kite.
include(CMakeFindDependencyMacro)

# GNU Radio's own files compile a C probe, which a C++-only project could not.
enable_language(C)
find_dependency(Gnuradio 3.10 COMPONENTS blocks fft filter analog digital fec)
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-kite-targets.cmake)
