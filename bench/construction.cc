// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/ldpc_code.h"

#include <benchmark/benchmark.h>
#include <malloc.h>

namespace gr::kite {
namespace {

void build(benchmark::State& state, const char* family)
{
    code::sptr built;
    while (state.KeepRunning()) {
        // A program builds its code once, on fresh pages. Without this only the small
        // case would reuse warm ones.
        state.PauseTiming();
        built.reset();
        malloc_trim(0);
        state.ResumeTiming();
        built = code::make({ family, state.range(0), 1, {}, "", 0 });
    }
    const graph& g = ldpc_code::from(built)->graph();
    state.counters["bytes"] = static_cast<double>(
        4 * (g.row_start.capacity() + g.columns.capacity()) + 2 * g.shifts.capacity());
}

BENCHMARK_CAPTURE(build, original, "original")
    ->Arg(9450)
    ->Arg(94500)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(build, improved, "improved")
    ->Arg(9450)
    ->Arg(94500)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(build, lifted, "lifted")
    ->Arg(9450)
    ->Arg(94500)
    ->Unit(benchmark::kMillisecond);

} // namespace
} // namespace gr::kite
