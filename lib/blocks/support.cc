// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/support.h"

#include "blocks/burst_stream.h"
#include "util/require.h"
#include <gnuradio/buffer_reader.h>

#include <chrono>
#include <random>

namespace gr::kite {

double monotonic_now()
{
    return std::chrono::duration<double>(
               std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

link_config without_key(const link_config& link)
{
    if (!link.key_file.empty()) {
        refuse("a key needs a Kite Transmitter, Receiver or Transceiver, which see whole "
               "bursts");
    }
    return link.checked();
}

uint64_t fresh_seed()
{
    std::random_device source;
    return uint64_t{ source() } << 32 | source();
}

const pmt::pmt_t& length_key()
{
    static const pmt::pmt_t key = pmt::mp("packet_len");
    return key;
}

const pmt::pmt_t& training_key()
{
    static const pmt::pmt_t key = pmt::mp("kite_training");
    return key;
}

bool input_ended(gr::block& block, size_t unread)
{
    const gr::buffer_reader_sptr input = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() && static_cast<size_t>(input->items_available()) <= unread;
}

int buffer_items_at(double sample_rate)
{
    constexpr double seconds = 0.025;
    constexpr double most = 1 << 20;
    return static_cast<int>(std::min(seconds * sample_rate, most));
}

void stats_board::declare(std::initializer_list<const char*> names)
{
    for (const char* name : names) {
        set(name, 0);
    }
}

link_stats stats_board::read() const
{
    const std::lock_guard lock(d_mutex);
    return d_stats;
}

void warn_malformed(gr::logger& log,
                    uint64_t count,
                    const std::string& port,
                    const char* takes)
{
    if (worth_logging(count)) {
        log.warn("dropped a message on port {}, which takes {}", port, takes);
    }
}

bool worth_logging(uint64_t count) { return (count & (count - 1)) == 0; }

} // namespace gr::kite
