// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/streams.h"
#include "support.h"

#include <SoapySDR/Errors.h>

#include <deque>

namespace gr::kite::radio {
namespace {

constexpr size_t buffer = 4096;
constexpr double buffer_s = 0.1;

struct stopped_clock final : timer {
    double now() const override { return at; }
    void sleep(double) override {}

    double at = 1;
};

//! Answers each read or write with the next of `results`, and then moves all samples.
struct scripted_device final : SoapySDR::Device {
    int next(size_t count)
    {
        if (throws) {
            throw std::runtime_error("it is gone");
        }
        if (results.empty()) {
            return static_cast<int>(count);
        }
        const int result = results.front();
        results.pop_front();
        return result;
    }

    int readStream(SoapySDR::Stream*,
                   void* const* out,
                   size_t count,
                   int&,
                   long long&,
                   long) override
    {
        std::copy_n(heard.begin(), count, static_cast<sample*>(out[0]));
        return next(count);
    }

    int writeStream(SoapySDR::Stream*,
                    const void* const* in,
                    size_t count,
                    int&,
                    long long,
                    long) override
    {
        const int result = next(count);
        const auto* first = static_cast<const sample*>(in[0]);
        written.insert(written.end(), first, first + std::max(0, result));
        return result;
    }

    std::deque<int> results;
    bool throws = false;
    std::vector<sample> heard = std::vector<sample>(buffer);
    std::vector<sample> written;
};

struct bench {
    bench()
    {
        config.rate = buffer / buffer_s;
        config.time = clock;
    }

    size_t read(reader& from) { return from.read(samples.data(), samples.size()); }

    std::shared_ptr<scripted_device> device = std::make_shared<scripted_device>();
    std::shared_ptr<stopped_clock> clock = std::make_shared<stopped_clock>();
    stream_config config;
    std::vector<sample> samples = std::vector<sample>(buffer, 0.5F);
};

} // namespace

KITE_TEST(a_reader_counts_overflows_and_errors_and_keeps_what_a_driver_throws)
{
    bench b;
    b.device->results = { SOAPY_SDR_OVERFLOW, SOAPY_SDR_TIMEOUT, SOAPY_SDR_CORRUPTION };
    reader from(b.device, b.config);
    for (const size_t count : { size_t(0), size_t(0), size_t(0), buffer }) {
        CPPUNIT_ASSERT_EQUAL(count, b.read(from));
    }
    CPPUNIT_ASSERT(from.health().slips == 1 && from.health().errors == 1);
    b.device->throws = true;
    CPPUNIT_ASSERT(b.read(from) == 0 && from.health().failed);
    CPPUNIT_ASSERT_EQUAL(std::string("it is gone"), from.health().last_error);
}

KITE_TEST(a_reader_measures_level_and_clipping)
{
    bench b;
    reader from(b.device, b.config);
    b.device->heard.assign(buffer, { 0, 0.1F });
    b.read(from);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.01, from.health().power, 1e-6);
    const std::vector<sample> loud{ -1, { 0, 127.0F / 128 }, { 1, 1 }, { 0.9F, 0.9F } };
    std::copy(loud.begin(), loud.end(), b.device->heard.begin());
    b.read(from);
    CPPUNIT_ASSERT_EQUAL(uint64_t(3), from.health().clipped);
}

KITE_TEST(a_silent_overflow_is_told_from_a_late_read_and_from_a_slow_crystal)
{
    bench b;
    b.config.silent_queue = 4;
    reader from(b.device, b.config);
    const auto slips_after = [&](int reads, double apart_s) {
        for (int i = 0; i < reads; ++i) {
            b.clock->at += apart_s;
            b.read(from);
        }
        return from.health().slips;
    };
    CPPUNIT_ASSERT(slips_after(1, 60) == 0); // the stream had not begun
    CPPUNIT_ASSERT(slips_after(1, 4.5 * buffer_s) == 0);
    CPPUNIT_ASSERT(slips_after(2000, buffer_s * (1 + 190e-6)) == 0);
    CPPUNIT_ASSERT(slips_after(6, 1.1 * buffer_s) == 1);
}

KITE_TEST(short_and_failed_writes_lose_nothing_and_no_peak_wraps)
{
    bench b;
    b.device->results = { 30, SOAPY_SDR_TIMEOUT, SOAPY_SDR_UNDERFLOW, 1 };
    writer to(b.device, b.config);
    std::vector<sample> ramp(12000);
    for (size_t i = 0; i < ramp.size(); ++i) {
        ramp[i].imag(1e-4F * static_cast<float>(i));
    }
    CPPUNIT_ASSERT(to.write(ramp.data(), ramp.size(), writer::place::end_of_burst));
    CPPUNIT_ASSERT_EQUAL(ramp.size(), b.device->written.size());
    for (size_t i = 0; i < ramp.size(); ++i) {
        const sample expected(0, std::min(ramp[i].imag(), 0.998F));
        CPPUNIT_ASSERT(std::abs(b.device->written[i] - expected) < 1e-6);
    }
    CPPUNIT_ASSERT(to.health().slips == 1);
}

KITE_TEST(a_late_write_is_an_underflow_but_not_between_bursts)
{
    bench b;
    writer to(b.device, b.config);
    const auto slips_after = [&](double wait_s, writer::place ends_at) {
        b.clock->at += wait_s;
        to.write(b.samples.data(), buffer, ends_at);
        return to.health().slips;
    };
    CPPUNIT_ASSERT(slips_after(0, writer::place::within_burst) == 0);
    CPPUNIT_ASSERT(slips_after(buffer_s, writer::place::within_burst) == 0);
    CPPUNIT_ASSERT(slips_after(5 * buffer_s, writer::place::end_of_burst) == 1);
    CPPUNIT_ASSERT(slips_after(9, writer::place::within_burst) == 1);
}

KITE_TEST(a_half_duplex_reader_gives_zeros_for_as_long_as_the_writer_has_the_device)
{
    bench b;
    b.config.half_duplex = std::make_shared<turns>();
    b.device->heard.assign(buffer, 0.25F);
    reader from(b.device, b.config);
    writer to(b.device, b.config);
    to.write(b.samples.data(), buffer, writer::place::end_of_burst);
    b.clock->at += buffer_s / 2;
    to.idle();
    CPPUNIT_ASSERT_DOUBLES_EQUAL(buffer / 2.0, b.read(from), 1);
    CPPUNIT_ASSERT(b.samples[0] == 0.0F);
    b.clock->at += 4 * buffer_s; // its lead of silence, and the burst
    to.idle();
    CPPUNIT_ASSERT(b.read(from) == buffer && b.samples[0] == 0.25F);
}

} // namespace gr::kite::radio
