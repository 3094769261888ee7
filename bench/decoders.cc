// SPDX-License-Identifier: GPL-3.0-or-later

// The fast decoder on the paper's code, against a textbook decoder on the same frames.

#include "sim/frame_channel.h"

#include <benchmark/benchmark.h>

namespace gr::kite {
namespace {

constexpr size_t k = 9450;
constexpr size_t n = 2 * k;
constexpr size_t frames = 64;

struct workload {
    code::sptr its_code = code::make({ "improved", k, 1, {}, "", 0 });
    std::vector<float> llrs = std::vector<float>(frames * n);
    std::vector<uint8_t> sent;

    workload()
    {
        experiment setup{ its_code, {} };
        setup.esn0_db = 2.0 + to_db(0.5);
        frame_channel channel(setup);
        for (size_t frame = 0; frame < frames; ++frame) {
            channel.start(frame, false);
            channel.send(0, n, &llrs[frame * n]);
            sent.insert(sent.end(), channel.data().begin(), channel.data().end());
        }
    }
};

//! Flooding sum-product in float, with the tanh rule and a stop on the syndrome.
void plain_sum_product(const sparse_matrix& h, const float* llrs, uint8_t* data)
{
    std::vector<float> posterior(n);
    std::vector<float> messages(h.columns.size());
    std::vector<float> tanhs(h.columns.size());
    std::transform(llrs, llrs + n, posterior.begin(), std::negate<>());
    const std::vector<float> channel = posterior;
    for (int iteration = 0, unsatisfied = 1; iteration < 50 && unsatisfied != 0;
         ++iteration) {
        std::vector<float> next = channel;
        for (size_t row = 0; row + 1 < h.row_start.size(); ++row) {
            float product = 1;
            for (size_t e = h.row_start[row]; e < h.row_start[row + 1]; ++e) {
                tanhs[e] = std::tanh((posterior[h.columns[e]] - messages[e]) / 2);
                messages[e] = std::exchange(product, product * tanhs[e]);
            }
            product = 0.999999F;
            for (size_t e = h.row_start[row + 1]; e-- > h.row_start[row];) {
                messages[e] = 2 * std::atanh(messages[e] *
                                             std::exchange(product, product * tanhs[e]));
                next[h.columns[e]] += messages[e];
            }
        }
        posterior.swap(next);
        unsatisfied = 0;
        for (size_t row = 0; row + 1 < h.row_start.size() && unsatisfied == 0; ++row) {
            for (size_t e = h.row_start[row]; e < h.row_start[row + 1]; ++e) {
                unsatisfied ^= posterior[h.columns[e]] < 0 ? 1 : 0;
            }
        }
    }
    std::transform(
        posterior.begin(), posterior.begin() + k, data, [](float p) { return p < 0; });
}

//! Times decode(llrs, data) on \p batch frames a call.
template <class Make>
void time_decoder(benchmark::State& state, size_t batch, Make make)
{
    static const workload w;
    const auto decode = make(w.its_code);
    std::vector<uint8_t> data(frames * k);
    while (state.KeepRunning()) {
        for (size_t frame = 0; frame < frames; frame += batch) {
            decode(&w.llrs[frame * n], &data[frame * k]);
        }
    }
    if (data != w.sent) {
        state.SkipWithError("the frames did not decode");
    }
    state.SetItemsProcessed(static_cast<int64_t>(state.iterations() * frames * k));
}

void improved_plain_float(benchmark::State& state)
{
    time_decoder(state, 1, [](const code::sptr& c) {
        return [h = c->parity_check(n)](const float* llrs, uint8_t* data) {
            plain_sum_product(h, llrs, data);
        };
    });
}

void improved(benchmark::State& state, const char* algorithm, size_t batch)
{
    time_decoder(state, batch, [=](const code::sptr& c) {
        return [batch, d = decoder::make(c, { algorithm })](const float* llrs,
                                                            uint8_t* data) {
            d->decode_batch(llrs, n, batch, data);
        };
    });
}

BENCHMARK(improved_plain_float)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(improved, exact, "exact", 1)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(improved, fast_one_frame, "fast", 1)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(improved, fast_batch, "fast", frames)->Unit(benchmark::kMillisecond);

} // namespace
} // namespace gr::kite
