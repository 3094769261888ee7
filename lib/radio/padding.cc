// SPDX-License-Identifier: GPL-3.0-or-later

// GNU Radio's resampler gives no output until its filter is full, and does not empty it
// at the end. So zeros go on both sides of what is sent.

#include "radio/blocks.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <deque>
#include <limits>

namespace gr::kite::radio {
namespace {

constexpr long padding = 24; //!< at the link's rate: more than the filter holds

//! Gives a run of its input between two runs of zeros.
class padder : public gr::block
{
protected:
    explicit padder(const char* name) : gr::block(name, iq_ports(1), iq_ports(1))
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void begin_run(long length)
    {
        d_before = d_after = padding;
        d_left = length;
    }

    int give(const void* in, int given, void* out, int room)
    {
        long& part = d_before != 0 ? d_before : d_left != 0 ? d_left : d_after;
        auto count = static_cast<int>(std::min<long>(part, room));
        if (&part == &d_left) {
            count = std::min(count, given);
            std::copy_n(static_cast<const sample*>(in), count, static_cast<sample*>(out));
            consume_each(count);
        } else {
            std::fill_n(static_cast<sample*>(out), count, sample());
        }
        part -= count;
        return count;
    }

    void forecast(int, gr_vector_int& needed) override
    {
        needed[0] = d_left == 0 && d_after != 0 ? 0 : 1;
    }

    long d_before = 0;
    long d_left = 0;
    long d_after = 0;
};

class stream_padder final : public padder
{
public:
    stream_padder() : padder("kite_stream_padder") {}

private:
    bool start() override
    {
        begin_run(std::numeric_limits<long>::max());
        return true;
    }

    void forecast(int room, gr_vector_int& needed) override
    {
        gr::buffer_reader& input = *detail()->input(0);
        if (const gr::thread::scoped_lock lock(*input.mutex());
            input.done() && input.items_available() == 0) {
            d_left = 0;
        }
        padder::forecast(room, needed);
    }

    int general_work(int room,
                     gr_vector_int& given,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return give(in[0], given[0], out[0], room);
    }
};

//! Where each burst will be after the resampler. A tag could not tell: the resampler
//! passes one on only after some of the samples that follow it.
struct burst_places {
    std::mutex mutex;
    std::deque<std::pair<uint64_t, uint64_t>> spans;
};

class burst_padder final : public padder
{
public:
    burst_padder(uint64_t up, uint64_t down, std::shared_ptr<burst_places> places)
        : padder("kite_burst_padder"), d_up(up), d_down(down), d_places(std::move(places))
    {
    }

private:
    bool start() override
    {
        d_before = d_left = d_after = 0;
        d_places->spans.clear();
        return true;
    }

    int general_work(int room,
                     gr_vector_int& given,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return d_after != 0 || begin_burst(given[0]) ? give(in[0], given[0], out[0], room)
                                                     : 0;
    }

    bool begin_burst(int given)
    {
        get_tags_in_window(d_tags, 0, 0, given, d_key);
        const auto first = std::find_if(d_tags.begin(), d_tags.end(), [](auto& tag) {
            return pmt::is_integer(tag.value) && pmt::to_long(tag.value) > 0;
        });
        if (first == d_tags.end() || first->offset != nitems_read(0)) {
            consume_each(first == d_tags.end()
                             ? given
                             : static_cast<int>(first->offset - nitems_read(0)));
            return false;
        }
        begin_run(pmt::to_long(first->value));
        const std::lock_guard lock(d_places->mutex);
        d_places->spans.emplace_back(resampled(nitems_written(0)),
                                     resampled(nitems_written(0) + padding + d_left));
        return true;
    }

    uint64_t resampled(uint64_t place) const
    {
        return place / d_down * d_up + place % d_down * d_up / d_down;
    }

    const uint64_t d_up;
    const uint64_t d_down;
    const std::shared_ptr<burst_places> d_places;
    const pmt::pmt_t d_key = length_tag();
    std::vector<gr::tag_t> d_tags;
};

class burst_trimmer final : public gr::block
{
public:
    explicit burst_trimmer(std::shared_ptr<burst_places> places)
        : gr::block("kite_burst_trimmer", iq_ports(1), iq_ports(1)),
          d_places(std::move(places))
    {
        set_tag_propagation_policy(TPP_DONT);
    }

private:
    void forecast(int, gr_vector_int& needed) override { needed[0] = 1; }

    int general_work(int room,
                     gr_vector_int& given,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const uint64_t here = nitems_read(0);
        const auto up_to = [here](uint64_t place, int most) {
            return static_cast<int>(std::min<uint64_t>(place - here, most));
        };
        const std::lock_guard lock(d_places->mutex);
        auto& spans = d_places->spans;
        if (spans.empty() || here < spans.front().first) {
            consume_each(spans.empty() ? given[0] : up_to(spans.front().first, given[0]));
            return 0;
        }
        const auto [first, end] = spans.front();
        if (here == first) {
            const auto length = static_cast<long>(end - first);
            add_item_tag(0, nitems_written(0), length_tag(), pmt::from_long(length));
        }
        const int count = up_to(end, std::min(room, given[0]));
        std::copy_n(
            static_cast<const sample*>(in[0]), count, static_cast<sample*>(out[0]));
        consume_each(count);
        if (here + count == end) {
            spans.pop_front();
        }
        return count;
    }

    const std::shared_ptr<burst_places> d_places;
};

} // namespace

gr::block_sptr make_stream_padder() { return gnuradio::make_block_sptr<stream_padder>(); }

std::pair<gr::block_sptr, gr::block_sptr> make_burst_padding(uint64_t up, uint64_t down)
{
    const auto places = std::make_shared<burst_places>();
    return { gnuradio::make_block_sptr<burst_padder>(up, down, places),
             gnuradio::make_block_sptr<burst_trimmer>(places) };
}

} // namespace gr::kite::radio
