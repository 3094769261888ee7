// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem/stream_demapper.h"

#include <algorithm>
#include <utility>

namespace gr::kite {

constexpr size_t full_block = 1024;

stream_demapper::stream_demapper(std::shared_ptr<const point_modem> modem, bool max_log)
    : d_modem(std::move(modem)), d_max_log(max_log)
{
}

size_t stream_demapper::demap(const sample* symbols,
                              size_t count,
                              float noise_power,
                              float* llrs)
{
    if (noise_power != 0) {
        return d_modem->demap(symbols, count, noise_power, llrs, d_max_log);
    }
    size_t bad = 0;
    for (size_t done = 0; done < count;) {
        const size_t run = std::min(count - done, d_block_size - d_block.size());
        d_block.insert(d_block.end(), symbols + done, symbols + done + run);
        if (d_block_size == 1) { // the very first symbol has only itself to go by
            d_tracker.update(*d_modem, d_block.data(), 1);
        }
        bad += d_modem->demap(d_gain.at_unit_gain(symbols + done, run),
                              run,
                              d_tracker.noise_power(),
                              llrs + done * d_modem->bits_per_symbol(),
                              d_max_log);
        done += run;
        if (d_block.size() == d_block_size) {
            // Until a block is full, each estimate starts afresh from all symbols so far.
            const bool growing = d_block_size < full_block;
            if (growing || !std::exchange(d_settled, true)) {
                d_gain = {};
                d_tracker = {};
            }
            d_gain.update(*d_modem, d_block.data(), d_block.size());
            d_tracker.update(*d_modem,
                             d_gain.at_unit_gain(d_block.data(), d_block.size()),
                             d_block.size());
            growing ? void(d_block_size *= 2) : d_block.clear();
        }
    }
    return bad;
}

} // namespace gr::kite
