// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "blocks/messages.h"
#include "mac/burst_sender.h"
#include "modem/alignment.h"
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

#include <algorithm>
#include <array>
#include <deque>
#include <utility>

// Bursts on a stream, of any length and however the scheduler cuts them. GNU Radio's
// tagged-stream blocks need a whole packet in the buffer at once; these do not.

namespace gr::kite {

//! The tag on the known symbols that start each run of the mapper; see modem/alignment.h.
const pmt::pmt_t& training_key();

//! The tag with the length of a burst of samples, as gr-uhd's and gr-soapy's sinks take
//! it.
const pmt::pmt_t& length_key();

//! Collects whole bursts from input 0. Items outside any burst are passed over.
template <class T>
class burst_reader
{
public:
    using length_of = size_t (increment_header::*)() const;

    //! With a \p training_length, a training run comes out too, as a burst with no tag.
    explicit burst_reader(length_of length, size_t training_length = 0)
        : d_length(length), d_training_length(training_length)
    {
    }

    //! Tags sit \p items later against their data than this reader has assumed so far.
    void add_lag(int items)
    {
        d_lag = std::clamp(d_lag + items, -max_tag_lag, max_tag_lag);
    }

    /*!
     * Reads the \p count new items at \p in and calls take(tag, items) on each burst that
     * they complete. \p take may keep or change the items.
     */
    template <class Take>
    void read(gr::block& block, const T* in, size_t count, Take take)
    {
        read_from(block, static_cast<int64_t>(block.nitems_read(0)), in, count, take);
    }

    //! As read(), where in[0] is item number \p first.
    template <class Take>
    void read_from(gr::block& block, int64_t first, const T* in, size_t count, Take take)
    {
        const int64_t end = first + static_cast<int64_t>(count);
        // After start() or unlock() the buffers are empty, and count from 0 again.
        if (std::exchange(d_end, end) != first) {
            d_starts.clear();
            d_open = false;
            d_recent = {};
        }
        queue_tags(block, first, end);
        while (d_open || !d_starts.empty()) {
            const int64_t next =
                d_starts.empty() ? INT64_MAX : d_starts.front().offset - d_lag;
            if (!d_open) {
                d_cursor = next;
                begin_burst();
                continue;
            }
            const int64_t wanted =
                d_cursor + static_cast<int64_t>(d_size - d_items.size());
            collect(in, first, std::min({ wanted, next, end }));
            if (d_cursor == wanted) {
                d_open = false;
                take(d_tag, d_items);
            } else if (d_cursor >= next) {
                d_open = false;
                d_malformed += d_tag ? 1 : 0; // cut short by the next burst
                if (!d_tag) {
                    take(d_tag, d_items);
                }
            } else {
                break;
            }
        }
        remember(in, count);
    }

    //! The tag of the burst that \p take is being given, as it came.
    const pmt::pmt_t& tag_value() const { return d_value; }

    uint64_t malformed() const { return d_malformed; }

private:
    struct start {
        int64_t offset;
        std::optional<burst_tag> tag;
        pmt::pmt_t value;
    };

    void queue_tags(gr::block& block, int64_t first, int64_t end)
    {
        block.detail()->get_tags_in_range(d_found, 0, first, end, block.unique_id());
        std::stable_sort(d_found.begin(), d_found.end(), gr::tag_t::offset_compare);
        for (const gr::tag_t& found : d_found) {
            const auto offset = static_cast<int64_t>(found.offset);
            if (found.key == training_key() && d_training_length != 0) {
                d_starts.push_back({ offset, std::nullopt, nullptr });
            } else if (found.key == burst_key()) {
                auto tag = burst_tag_from(found.value);
                tag ? d_starts.push_back({ offset, std::move(tag), found.value })
                    : void(++d_malformed);
            }
        }
    }

    void begin_burst()
    {
        d_tag = std::move(d_starts.front().tag);
        d_value = std::move(d_starts.front().value);
        d_starts.pop_front();
        d_size = d_tag ? (d_tag->header.*d_length)() : d_training_length;
        d_items.clear();
        d_items.reserve(d_size);
        d_open = true;
    }

    //! Adds the items from the cursor up to \p stop. in[0] is item number \p first.
    void collect(const T* in, int64_t first, int64_t stop)
    {
        for (; d_cursor < std::min(first, stop); ++d_cursor) {
            const int64_t age = first - d_cursor;
            d_items.push_back(age <= max_tag_lag ? d_recent[max_tag_lag - age] : T{});
        }
        if (d_cursor < stop) {
            d_items.insert(d_items.end(), in + (d_cursor - first), in + (stop - first));
            d_cursor = stop;
        }
    }

    void remember(const T* in, size_t count)
    {
        const size_t fresh = std::min(count, d_recent.size());
        std::rotate(d_recent.begin(), d_recent.begin() + fresh, d_recent.end());
        std::copy_n(in + count - fresh, fresh, d_recent.end() - fresh);
    }

    const length_of d_length;
    const size_t d_training_length;
    int d_lag = 0;
    //! The last items read. set_history() will not do: unlock() moves the stream against
    //! its tags by the length of the history.
    std::array<T, max_tag_lag> d_recent{};
    std::vector<gr::tag_t> d_found;
    std::deque<start> d_starts;
    bool d_open = false;
    int64_t d_cursor = 0;
    int64_t d_end = 0; //!< of the items read so far
    size_t d_size = 0;
    std::optional<burst_tag> d_tag;
    pmt::pmt_t d_value;
    std::vector<T> d_items;
    uint64_t d_malformed = 0;
};

//! Runs of items, each with a tag or none, waiting for room on output 0.
template <class T>
class burst_writer
{
public:
    //! Appends a run and returns its items, for the caller to size and fill.
    std::vector<T>& push(const pmt::pmt_t& key = {}, const pmt::pmt_t& value = {})
    {
        run& added = d_runs.emplace_back();
        added.items.swap(d_spare);
        tag_last(key, value, 0);
        return added.items;
    }

    //! Puts another tag on the last run.
    void tag_last(const pmt::pmt_t& key, const pmt::pmt_t& value, size_t index)
    {
        if (key) {
            gr::tag_t& tag = d_runs.back().tags.emplace_back();
            tag.offset = index;
            tag.key = key;
            tag.value = value;
        }
    }

    bool empty() const { return d_runs.empty(); }

    //! Fills out[filled, room) as far as it can, and returns the new \p filled.
    size_t write(gr::block& block, T* out, size_t filled, size_t room)
    {
        while (!d_runs.empty() && filled < room) {
            run& head = d_runs.front();
            const size_t count = std::min(head.items.size() - d_sent, room - filled);
            for (gr::tag_t tag : head.tags) {
                if (tag.offset >= d_sent && tag.offset < d_sent + count) {
                    tag.offset += block.nitems_written(0) + filled - d_sent;
                    block.detail()->add_item_tag(0, tag);
                }
            }
            std::copy_n(head.items.data() + d_sent, count, out + filled);
            filled += count;
            d_sent += count;
            if (d_sent == head.items.size()) {
                d_spare.swap(head.items);
                d_runs.pop_front();
                d_sent = 0;
            }
        }
        return filled;
    }

private:
    struct run {
        std::vector<gr::tag_t> tags; //!< offsets count from the run's start
        std::vector<T> items;
    };

    std::deque<run> d_runs;
    std::vector<T> d_spare;
    size_t d_sent = 0;
};

//! Moves what burst_sender::next() has made to \p out, with a burst's length as a tag.
inline void queue_output(burst_sender::output made,
                         std::vector<sample>& samples,
                         burst_writer<sample>& out)
{
    if (made != burst_sender::output::nothing) {
        out.push(made == burst_sender::output::burst ? length_key() : nullptr,
                 pmt::from_long(static_cast<long>(samples.size())))
            .swap(samples);
    }
}

} // namespace gr::kite
