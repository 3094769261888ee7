find_package(benchmark REQUIRED)

file(GLOB bench_sources CONFIGURE_DEPENDS *.cc)
add_executable(kite_bench EXCLUDE_FROM_ALL ${bench_sources})
target_link_libraries(kite_bench kite-objects benchmark::benchmark_main gnuradio::gnuradio-blocks)

add_executable(kite_sweep EXCLUDE_FROM_ALL sweep/cliffs.cc)
target_include_directories(kite_sweep PRIVATE ../tests)
target_link_libraries(kite_sweep kite-objects)
