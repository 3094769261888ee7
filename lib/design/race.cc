// SPDX-License-Identifier: GPL-3.0-or-later

#include "design/race.h"

#include "design/density_evolution.h"
#include "util/aligned.h"
#include <gnuradio/kite/decoder.h>

#include <boost/math/distributions/normal.hpp>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kite {
namespace {

//! About ten errors at each rate, which is enough to tell the worse half.
constexpr size_t first_round_frames = 8000;

/*!
 * The LLRs of the all-zero word, pieced together from a pool. Encoding and fresh noise
 * would take longer than decoding does, and only the order of the codes matters here.
 */
class pooled_channel
{
public:
    pooled_channel(size_t k, double rate, random_source& random)
        : d_pool(size_t{ 1 } << 16),
          d_length(static_cast<size_t>(static_cast<double>(k) / rate))
    {
        // Fitted to where the lifted codes have FER 1e-3, for k from 128 to 1024.
        const double gap_db = 0.5 + 25 / std::sqrt(static_cast<double>(k));
        const double mean = mean_at_capacity(rate) * std::pow(10, gap_db / 10);
        const boost::math::normal llr(-mean, std::sqrt(2 * mean));
        const auto size = static_cast<double>(d_pool.size());
        for (size_t i = 0; i < d_pool.size(); ++i) {
            d_pool[i] =
                static_cast<float>(quantile(llr, (static_cast<double>(i) + 0.5) / size));
        }
        random.shuffle(d_pool);
    }

    size_t errors(const code::sptr& code, size_t frames, random_source random) const
    {
        constexpr size_t piece = 32;
        const decoder::sptr decoder = decoder::make(code);
        const std::vector<uint8_t> sent(code->k());
        std::vector<uint8_t> decoded(code->k());
        std::vector<float> llrs(round_up(d_length, piece));
        size_t errors = 0;
        for (size_t frame = 0; frame < frames; ++frame) {
            for (size_t i = 0; i < llrs.size(); i += piece) {
                std::copy_n(
                    &d_pool[random.below(d_pool.size() - piece)], piece, &llrs[i]);
            }
            decoder->reset();
            decoder->add(0, llrs.data(), d_length);
            decoder->decode(decoded.data());
            errors += decoded != sent ? 1 : 0;
        }
        return errors;
    }

private:
    std::vector<float> d_pool;
    size_t d_length;
};

} // namespace

size_t race(const std::vector<code::sptr>& codes,
            const std::vector<double>& rates,
            random_source random,
            const std::function<void()>& pulse)
{
    std::vector<pooled_channel> channels;
    channels.reserve(rates.size());
    for (const double rate : rates) {
        channels.emplace_back(codes.front()->k(), rate, random);
    }
    // The counts start at 1, so that a rate without errors does not hide the others.
    std::vector errors(codes.size(), std::vector<double>(rates.size(), 1));
    const auto loss = [&](size_t i) {
        return std::accumulate(
            errors[i].begin(), errors[i].end(), 1.0, std::multiplies<>());
    };
    std::vector<size_t> left(codes.size());
    std::iota(left.begin(), left.end(), 0);
    for (size_t frames = first_round_frames; left.size() > 1; frames *= 2) {
        const random_source noise(random.next());
        for (const size_t i : left) {
            for (size_t r = 0; r < rates.size(); ++r) {
                pulse();
                errors[i][r] +=
                    static_cast<double>(channels[r].errors(codes[i], frames, noise));
            }
        }
        std::stable_sort(left.begin(), left.end(), [&](size_t a, size_t b) {
            return loss(a) < loss(b);
        });
        left.resize(left.size() / 2);
    }
    return left.front();
}

} // namespace gr::kite
