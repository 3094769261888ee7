// SPDX-License-Identifier: GPL-3.0-or-later

// Our demapper block and GNU Radio's, on the same 64-QAM symbols in the same flowgraph.

#include "modem/point_modem.h"
#include <gnuradio/blocks/head.h>
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/digital/constellation_soft_decoder_cf.h>
#include <gnuradio/kite/soft_demapper.h>
#include <gnuradio/top_block.h>

#include <benchmark/benchmark.h>

namespace gr::kite {
namespace {

void demap_64qam(benchmark::State& state, bool ours)
{
    const point_modem& qam = *point_modem::of(modulation::qam64);
    const auto constellation = gr::digital::constellation_calcdist::make(
        qam.points(), {}, 4, 1, gr::digital::constellation::NO_NORMALIZATION);
    const std::vector<sample> symbols = qam.noisy_points(0.03);
    const int64_t count = ours ? 50'000'000 : 400'000;
    while (state.KeepRunning()) {
        const auto top = gr::make_top_block("bench");
        const auto head = gr::blocks::head::make(sizeof(sample), count);
        gr::block_sptr demapper = soft_demapper::make(constellation);
        if (!ours) {
            demapper = gr::digital::constellation_soft_decoder_cf::make(constellation);
        }
        // With default buffers this would time thread switches, not demappers.
        const auto source = gr::blocks::vector_source_c::make(symbols, true);
        source->set_min_output_buffer(0, 1 << 16);
        head->set_min_output_buffer(0, 1 << 16);
        top->connect(source, 0, head, 0);
        top->connect(head, 0, demapper, 0);
        top->connect(demapper, 0, gr::blocks::null_sink::make(sizeof(float)), 0);
        top->run();
    }
    state.SetItemsProcessed(state.iterations() * count);
}

BENCHMARK_CAPTURE(demap_64qam, stock_soft_decoder, false)
    ->UseRealTime()
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(demap_64qam, kite_soft_demapper, true)
    ->UseRealTime()
    ->Unit(benchmark::kMillisecond);

} // namespace
} // namespace gr::kite
