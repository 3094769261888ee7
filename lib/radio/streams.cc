// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/streams.h"

#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Logger.hpp>

#include <volk/volk.h>

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

namespace gr::kite::radio {
namespace {

constexpr long timeout_us = 100'000;
constexpr double retry_s = 0.005; //!< a failed device may answer at once
constexpr double status_every_s = 0.1;

//! For a driver that states no size, or a single packet's, as a LimeSDR's does.
constexpr size_t least_buffer = 4096;

constexpr float full_scale = 0.98F; //!< eight-bit converters end at 127/128
constexpr double level_average_s = 0.2;

//! More than any crystal's error, so that a slow one is not taken for a backlog.
constexpr double clock_tolerance = 200e-6;

//! Drivers cast to integers without saturating, so that 1.0 may wrap around.
constexpr float peak = 0.998F;

//! More than any driver's queue holds: a HackRF's has 19 buffers, a bladeRF's 2^17
//! samples.
constexpr size_t drain_buffers = 24;
constexpr size_t drain_samples = 1 << 18;
constexpr double drain_margin_s = 0.1;

//! Of silence, while a like radio at the other end is still changing direction.
constexpr size_t turn_lead_buffers = 3;

//! Interpolation raises some peaks over full scale.
void limit(sample* samples, size_t count)
{
    for (sample* x = samples; x != samples + count; ++x) {
        const float power = x->real() * x->real() + x->imag() * x->imag();
        if (!(power <= peak * peak)) {
            *x = std::isfinite(power) ? *x * (peak / std::sqrt(power)) : sample();
        }
    }
}

} // namespace

double timer::now() const
{
    const auto since_start = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(since_start).count();
}

void timer::sleep(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

stream::stream(device_ptr device, int direction, stream_config config)
    : d_config(std::move(config)),
      d_device(std::move(device)),
      d_stream(d_device->setupStream(direction, SOAPY_SDR_CF32, { 0 }, d_config.args)),
      d_buffer(std::max(least_buffer, d_device->getStreamMTU(d_stream)))
{
}

stream_health stream::health() const
{
    const std::lock_guard lock(d_health_mutex);
    return d_health;
}

void stream::close()
{
    abandon();
    const std::lock_guard lock(d_in_use);
    if (const device_ptr device = std::exchange(d_device, nullptr)) {
        try {
            device->deactivateStream(d_stream);
            device->closeStream(d_stream);
        } catch (const std::exception& error) {
            SoapySDR::log(SOAPY_SDR_WARNING, std::string("on closing: ") + error.what());
        }
    }
}

double stream::seconds(size_t samples) const
{
    return static_cast<double>(samples) / d_config.rate;
}

void stream::activate()
{
    const int result = d_device->activateStream(d_stream);
    if (result != 0 && result != SOAPY_SDR_NOT_SUPPORTED) {
        throw std::runtime_error(std::string("it did not start: ") +
                                 SoapySDR::errToStr(result));
    }
    d_active = true;
}

void stream::set_waiting(bool waiting)
{
    note([=](stream_health& health) { health.waiting = waiting; });
}

void stream::count_slip()
{
    note([](stream_health& health) { ++health.slips; });
}

void stream::missed(int result)
{
    if (result == SOAPY_SDR_OVERFLOW || result == SOAPY_SDR_UNDERFLOW) {
        count_slip();
        return;
    }
    if (result != 0 && result != SOAPY_SDR_TIMEOUT) {
        note([=](stream_health& health) {
            ++health.errors;
            health.last_error = SoapySDR::errToStr(result);
        });
    }
    d_config.time->sleep(retry_s);
}

int stream::status()
{
    size_t channels = 0;
    int flags = 0;
    long long time_ns = 0;
    return d_device->readStreamStatus(d_stream, channels, flags, time_ns, 0);
}

void stream::fail(const std::string& cause)
{
    d_failed = true;
    note([&](stream_health& health) {
        ++health.errors;
        health.failed = true;
        health.last_error = cause;
    });
}

reader::reader(device_ptr device, stream_config config)
    : stream(std::move(device), SOAPY_SDR_RX, std::move(config)), d_heard_until(now())
{
}

void reader::start()
{
    guarded([this] { activate(); });
}

size_t reader::read(sample* out, size_t room)
{
    size_t count = 0;
    const bool usable = guarded([&] {
        if (d_given == d_filled) {
            d_filled = refill();
            d_given = 0;
        }
        count = std::min(room, d_filled - d_given);
        std::copy_n(d_buffer.data() + d_given, count, out);
        d_given += count;
    });
    if (!usable) {
        d_config.time->sleep(retry_s);
    }
    return count;
}

size_t reader::refill()
{
    if (!d_active) {
        activate();
    }
    turns* const shared = d_config.half_duplex.get();
    if (shared == nullptr) {
        return receive();
    }
    if (const std::lock_guard lock(shared->reading); !shared->sending) {
        if (const size_t count = receive(); count != 0) {
            return count;
        }
    }
    if (shared->sending) {
        d_deaf = true;
        set_waiting(false);
        d_config.time->sleep(retry_s);
    }
    return d_deaf ? silence() : 0;
}

size_t reader::receive()
{
    void* buffer = d_buffer.data();
    int flags = 0;
    long long time_ns = 0;
    set_waiting(true);
    const int result =
        d_device->readStream(d_stream,
                             &buffer,
                             d_buffer.size(),
                             flags,
                             time_ns,
                             d_deaf ? std::lround(buffer_s() * 1e6) : timeout_us);
    if (result <= 0) {
        missed(result);
        return 0;
    }
    count_hidden_overflows(result);
    measure(result);
    d_deaf = false;
    d_heard_until = now();
    return result;
}

//! Zeros for the time spent sending, since the link takes its time from this stream.
size_t reader::silence()
{
    const auto due = static_cast<size_t>((now() - d_heard_until) * d_config.rate);
    const size_t count = std::min(d_buffer.size(), due);
    d_heard_until += seconds(count);
    std::fill_n(d_buffer.begin(), count, sample());
    return count;
}

void reader::measure(size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(d_buffer.data());
    float energy = 0;
    volk_32f_x2_dot_prod_32f(&energy, parts, parts, 2 * count);
    unsigned clipped = 0;
    for (size_t i = 0; i < 2 * count; i += 2) {
        clipped += std::max(std::abs(parts[i]), std::abs(parts[i + 1])) >= full_scale;
    }
    note([&](stream_health& health) {
        health.waiting = false;
        health.samples += count;
        health.clipped += clipped;
        const double span_s = std::min(seconds(health.samples), level_average_s);
        health.power += std::min(1.0, seconds(count) / span_s) *
                        (energy / static_cast<double>(count) - health.power);
    });
}

//! Those that readStream() does not return. A LimeSDR reports them as events, with a
//! packet lost on the bus as a time error. SoapyPlutoSDR leaves only the clock to go by.
void reader::count_hidden_overflows(size_t count)
{
    if (now() >= d_next_status_at) {
        d_next_status_at = now() + status_every_s;
        const int event = status();
        if (event == SOAPY_SDR_OVERFLOW || event == SOAPY_SDR_TIME_ERROR) {
            count_slip();
        }
    }
    if (d_config.silent_queue != 0 && health().samples != 0) {
        const double arrived_s = (now() - d_heard_until) * (1 - clock_tolerance);
        d_backlog_s = std::max(0.0, d_backlog_s + arrived_s - seconds(count));
        if (d_backlog_s > seconds(d_config.silent_queue * d_buffer.size())) {
            d_backlog_s = 0;
            count_slip();
        }
    }
}

writer::writer(device_ptr device, stream_config config)
    : stream(std::move(device), SOAPY_SDR_TX, std::move(config))
{
}

bool writer::write(const sample* samples, size_t count, place ends_at)
{
    return guarded([&] {
        d_undrained = true;
        d_within_burst = ends_at == place::within_burst;
        const bool ends_burst = ends_at == place::end_of_burst;
        if (gave_way() && d_filled == 0) {
            pad(turn_lead_buffers);
        }
        while (count != 0) {
            const size_t taken = std::min(count, d_buffer.size() - d_filled);
            std::copy_n(samples, taken, d_buffer.data() + d_filled);
            limit(d_buffer.data() + d_filled, taken);
            d_filled += taken;
            samples += taken;
            count -= taken;
            if (ends_burst && count == 0 && !d_config.whole_buffers) {
                send(SOAPY_SDR_END_BURST);
            } else if (d_filled == d_buffer.size()) {
                send();
            }
        }
        if (ends_burst && d_filled == 0) {
            d_unbroken = false;
        }
    });
}

void writer::idle()
{
    guarded([this] {
        if (d_within_burst) {
            return;
        }
        const double spare_s = d_due - now();
        if (d_filled != 0 && spare_s < buffer_s()) {
            pad(1);
        } else if (d_config.half_duplex && !gave_way() && d_filled == 0 && spare_s < 0) {
            pad(d_config.in_flight + 1);
            d_config.half_duplex->sending = d_undrained = false;
        }
    });
}

void writer::drain()
{
    guarded([this] {
        if (!std::exchange(d_undrained, false)) {
            return;
        }
        d_within_burst = false;
        pad(1);
        const double sent_by = d_due + drain_margin_s;
        const size_t buffers =
            std::max(drain_buffers, 1 + (drain_samples - 1) / d_buffer.size());
        pad(buffers);
        d_config.time->sleep(
            std::clamp(sent_by - now(), 0.0, seconds(buffers * d_buffer.size())));
    });
}

bool writer::gave_way() const
{
    return d_config.half_duplex && !d_config.half_duplex->sending;
}

void writer::pad(size_t buffers)
{
    for (size_t i = 0; i < buffers && usable(); ++i) {
        std::fill_n(d_buffer.data() + d_filled, d_buffer.size() - d_filled, sample());
        d_filled = d_buffer.size();
        send();
        d_unbroken = false;
    }
}

void writer::send(int flags)
{
    const size_t count = std::exchange(d_filled, 0);
    take_device();
    count_underflows();
    d_due = std::max(d_due, now()) + seconds(count);
    set_waiting(true);
    for (size_t sent = 0; sent < count && usable();) {
        const void* buffer = d_buffer.data() + sent;
        int given_flags = flags; // a driver may change them
        const int result = d_device->writeStream(
            d_stream, &buffer, count - sent, given_flags, 0, timeout_us);
        if (result > 0) {
            sent += result;
            note([=](stream_health& health) { health.samples += result; });
        } else {
            missed(result);
        }
    }
    set_waiting(false);
    d_unbroken = true;
}

void writer::take_device()
{
    if (gave_way()) {
        d_config.half_duplex->sending = true;
        const std::lock_guard lock(d_config.half_duplex->reading);
        activate();
    } else if (!d_active) {
        activate();
    }
}

//! Most drivers report none, so a write that comes too late counts as well. What is
//! reported up to the first look after a pause is the pause itself.
void writer::count_underflows()
{
    const double at = now();
    bool reported = false;
    if (!d_unbroken || at > d_next_status_at) {
        reported = status() == SOAPY_SDR_UNDERFLOW && d_next_status_at > 0;
        d_next_status_at = d_unbroken ? at + status_every_s : 0;
    }
    if (d_unbroken && (reported || at > d_due + buffer_s())) {
        count_slip();
    }
}

} // namespace gr::kite::radio
