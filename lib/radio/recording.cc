// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/recording.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/blocks/rotator.h>
#include <gnuradio/math.h>

#include <poll.h>
#include <unistd.h>
#include <cstring>
#include <numeric>
#include <utility>

namespace gr::kite::radio {
namespace {

constexpr size_t read_samples = 1 << 16;
constexpr size_t write_samples = 8192; //!< the most that a full disk takes from a file
constexpr int pipe_wait_ms = 100;

//! A part beyond this is damage, and would overflow in a filter.
constexpr float loudest = 1e15F;

//! Also takes out the radio's DC spike, which would become a tone in the signal.
class shifter
{
public:
    explicit shifter(double cycles_per_sample = 0) : d_step(cycles_per_sample)
    {
        d_rotator.set_phase_incr(sample(std::polar(1.0, 2 * GR_M_PI * d_step)));
    }

    double step() const { return d_step; }

    void shift(std::vector<sample>& samples, bool has_spike)
    {
        if (d_step == 0 || samples.empty()) {
            return;
        }
        if (has_spike) {
            const auto count = static_cast<float>(samples.size());
            const sample sum = std::accumulate(samples.begin(), samples.end(), sample());
            d_seen = std::min<float>(read_samples, d_seen + count);
            d_spike += (sum / count - d_spike) * std::min(1.0F, count / d_seen);
            for (sample& x : samples) {
                x -= d_spike;
            }
        }
        d_rotator.rotateN(
            samples.data(), samples.data(), static_cast<int>(samples.size()));
    }

private:
    double d_step;
    gr::blocks::rotator d_rotator;
    sample d_spike;
    float d_seen = 0;
};

class recording_source_impl final : public recording_source
{
public:
    explicit recording_source_impl(playback what)
        : gr::block("kite_recording_source", iq_ports(0), iq_ports(1)),
          d_what(std::move(what))
    {
        set_min_output_buffer(0, read_samples);
    }

    int error() const override { return d_error; }

    int general_work(int room,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& out) override
    {
        while (d_given == d_samples.size()) {
            d_given = 0;
            d_samples.clear();
            if (!is_wanted(*this) || !refill()) {
                return WORK_DONE;
            }
        }
        const size_t count = std::min<size_t>(room, d_samples.size() - d_given);
        std::copy_n(d_samples.data() + d_given, count, static_cast<sample*>(out[0]));
        d_given += count;
        return static_cast<int>(count);
    }

private:
    //! Takes one step, which may give no samples. Returns false at the end.
    bool refill()
    {
        if (d_capture == d_what.captures.size() ||
            (d_what.among && !d_what.among->may_read(d_steps++))) {
            d_capture = d_what.captures.size();
            d_samples.resize(std::min(read_samples, d_what.flush - d_flushed));
            d_flushed += d_samples.size();
            return !d_samples.empty();
        }
        const capture& now = d_what.captures[d_capture];
        if (!std::exchange(d_begun, true)) {
            begin(now);
        } else if (d_extent < now.extents.size()) {
            read(now.extents[d_extent], now.stored);
        } else {
            ++d_capture;
            d_begun = false;
        }
        return d_error == 0;
    }

    //! Zeros keep a burst's timing. They never outnumber the samples before them.
    void begin(const capture& next)
    {
        d_extent = d_spare = 0;
        if (next.cycles_per_sample != d_shifter.step()) {
            d_shifter = shifter(next.cycles_per_sample);
        }
        d_samples.resize(std::min<uint64_t>({ next.gap, d_zeros_allowed, read_samples }));
        d_zeros_allowed -= d_samples.size();
        d_shifter.shift(d_samples, false);
    }

    void read(const extent& from, const layout& stored)
    {
        const size_t stride = stored.sample_bytes() * d_what.channels;
        d_bytes.resize(read_samples / d_what.channels * stride);
        const size_t held = d_spare + read_bytes(from, d_bytes.size() - d_spare);
        d_samples.resize(held / stride);
        stored.decode(d_bytes.data() + d_what.channel * stored.sample_bytes(),
                      stride,
                      d_samples.size(),
                      d_samples.data());
        d_spare = held % stride;
        std::memmove(d_bytes.data(), d_bytes.data() + held - d_spare, d_spare);
        d_zeros_allowed += d_samples.size();
        if (d_what.flush != 0 || d_shifter.step() != 0) {
            auto* parts = reinterpret_cast<float*>(d_samples.data());
            for (size_t i = 0; i < 2 * d_samples.size(); ++i) {
                parts[i] = std::abs(parts[i]) < loudest ? parts[i] : 0;
            }
        }
        d_shifter.shift(d_samples, true);
    }

    size_t read_bytes(const extent& from, size_t most)
    {
        uint8_t* const to = d_bytes.data() + d_spare;
        pollfd wanted{ from.descriptor, POLLIN, 0 };
        if (!from.size && poll(&wanted, 1, pipe_wait_ms) <= 0) {
            return 0;
        }
        const ssize_t count =
            from.size ? pread(from.descriptor,
                              to,
                              std::clamp<int64_t>(*from.size - d_offset, 0, most),
                              from.start + d_offset)
                      : ::read(from.descriptor, to, most);
        if (count < 0) {
            d_error = errno == EINTR || errno == EAGAIN ? 0 : errno;
            return 0;
        }
        d_offset = count == 0 ? 0 : d_offset + count;
        d_extent += count == 0 ? 1 : 0;
        return count;
    }

    const playback d_what;
    size_t d_capture = 0;
    bool d_begun = false;
    size_t d_extent = 0;
    int64_t d_offset = 0;
    std::vector<uint8_t> d_bytes;
    size_t d_spare = 0; //!< bytes of a sample that is not whole yet
    std::vector<sample> d_samples;
    size_t d_given = 0;
    shifter d_shifter;
    uint64_t d_zeros_allowed = 0;
    uint64_t d_steps = 0;
    size_t d_flushed = 0;
    std::atomic<int> d_error{ 0 };
};

class recording_sink_impl final : public recording_sink
{
public:
    recording_sink_impl(layout stored, recording_file file, bool has_output)
        : gr::block("kite_recording_sink", iq_ports(1), iq_ports(has_output ? 1 : 0)),
          d_stored(stored),
          d_file(std::move(file)),
          d_bytes(write_samples * d_stored.sample_bytes())
    {
    }

    //! A write to a full pipe is not waited for.
    uint64_t close() override
    {
        d_closed = true;
        const std::unique_lock lock(d_writing, std::chrono::seconds(1));
        return d_size;
    }

    bool start() override
    {
        d_descriptor = -1;
        return true;
    }

    bool stop() override
    {
        const std::lock_guard lock(d_writing);
        if (!d_closed && detail()->done()) {
            d_file.ended(d_size, d_error);
        }
        return true;
    }

    void forecast(int, gr_vector_int& needed) override { needed[0] = 1; }

    int general_work(int room,
                     gr_vector_int& given,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const auto* samples = static_cast<const sample*>(in[0]);
        const int count = std::min(room, given[0]);
        for (int at = 0; at < count; at += write_samples) {
            if (!write(samples + at, std::min<size_t>(write_samples, count - at))) {
                return WORK_DONE;
            }
        }
        if (!out.empty()) {
            std::copy_n(samples, count, static_cast<sample*>(out[0]));
        }
        consume_each(count);
        return count;
    }

private:
    bool write(const sample* samples, size_t count)
    {
        const std::lock_guard lock(d_writing);
        const size_t size = count * d_stored.sample_bytes();
        if (!d_closed && (d_descriptor < 0 || d_file.wrote)) {
            d_descriptor = d_file.prepare(d_size + size);
        }
        d_stored.encode(samples, count, d_bytes.data());
        for (size_t sent = 0; sent < size;) {
            if (d_closed || d_descriptor < 0 || d_error != 0) {
                return false;
            }
            const ssize_t result = ::write(d_descriptor, &d_bytes[sent], size - sent);
            sent += std::max<ssize_t>(0, result);
            if (result < 0 && errno == EAGAIN) {
                pollfd wanted{ d_descriptor, POLLOUT, 0 };
                poll(&wanted, 1, pipe_wait_ms);
            } else if (result < 0 && errno != EINTR) {
                d_error = errno;
            }
        }
        d_size += size;
        if (d_file.wrote) {
            d_file.wrote(d_size);
        }
        return true;
    }

    const layout d_stored;
    const recording_file d_file;
    std::vector<uint8_t> d_bytes;
    std::timed_mutex d_writing;
    std::atomic<bool> d_closed{ false };
    std::atomic<uint64_t> d_size{ 0 };
    int d_descriptor = -1;
    int d_error = 0;
};

} // namespace

void race::finish()
{
    const std::lock_guard lock(d_mutex);
    d_finished = true;
}

bool race::may_read(uint64_t block)
{
    const std::lock_guard lock(d_mutex);
    d_furthest = d_finished ? d_furthest : std::max(d_furthest, block);
    return block <= d_furthest;
}

std::shared_ptr<recording_source> recording_source::make(playback what)
{
    return gnuradio::make_block_sptr<recording_source_impl>(std::move(what));
}

std::shared_ptr<recording_sink>
recording_sink::make(layout stored, recording_file file, bool has_output)
{
    return gnuradio::make_block_sptr<recording_sink_impl>(
        stored, std::move(file), has_output);
}

} // namespace gr::kite::radio
