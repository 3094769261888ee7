// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/stats.h"
#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <mutex>
#include <utility>

// Small things that several blocks need.

namespace gr::kite {

inline gr::io_signature::sptr port(int item_size)
{
    return gr::io_signature::make(1, 1, item_size);
}

//! Seconds on a clock that never goes back.
double monotonic_now();

//! From the operating system, so that a restarted process draws another.
uint64_t fresh_seed();

//! \p link, checked. Refuses a key, for the separate blocks cannot use one.
link_config without_key(const link_config& link);

//! Items in a stream buffer between our blocks: a few frames, so that a thread switch
//! moves several.
constexpr int buffer_items = 1 << 16;

//! Items in a buffer beside a radio: enough for a busy host, and too few to add delay.
int buffer_items_at(double sample_rate);

//! A \p Block whose output buffer holds at least \p Items, in every run.
template <class Block, int Items>
class buffered : public Block
{
public:
    bool stop() override
    {
        // GNU Radio records the size it gave as a maximum, and a block with a maximum has
        // its minimum ignored at the next start(). A smaller one is the user's.
        if (this->max_output_buffer(0) >= this->min_output_buffer(0)) {
            this->set_max_output_buffer(0, -1);
        }
        return Block::stop();
    }

protected:
    buffered() { this->set_min_output_buffer(0, Items); }
};

//! Whether the block upstream has ended, with \p unread items of its output left.
bool input_ended(gr::block& block, size_t unread);

//! Statistics that a block's thread writes and any thread reads.
class stats_board
{
public:
    template <class Write>
    void update(Write write)
    {
        const std::lock_guard lock(d_mutex);
        write(d_stats);
    }

    void set(const char* name, double value)
    {
        update([&](link_stats& stats) { stats[name] = value; });
    }

    //! Returns the new total.
    uint64_t add(const char* name, double amount = 1)
    {
        const std::lock_guard lock(d_mutex);
        return static_cast<uint64_t>(d_stats[name] += amount);
    }

    //! Lists counters at 0 before anything has happened.
    void declare(std::initializer_list<const char*> names);

    link_stats read() const;

private:
    mutable std::mutex d_mutex;
    link_stats d_stats;
};

//! True for 1, 2, 4, 8, ...: how often to log something that may repeat without end.
bool worth_logging(uint64_t count);

//! Watches a total of lost frames, which may rise by several at a time.
class loss_watch
{
public:
    //! Whether \p total has risen. Calls warn(total) when it has doubled since the last.
    template <class Warn>
    bool rose_to(uint64_t total, Warn warn)
    {
        if (total >= d_next_warning) {
            d_next_warning = 2 * total;
            warn(total);
        }
        return std::exchange(d_total, total) != total;
    }

private:
    uint64_t d_total = 0;
    uint64_t d_next_warning = 1;
};

//! Now and then logs that \p port dropped its \p count th message, and what it \p takes.
void warn_malformed(gr::logger& log,
                    uint64_t count,
                    const std::string& port,
                    const char* takes);

} // namespace gr::kite
