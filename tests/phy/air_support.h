// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/air_receiver.h"
#include "phy/burst_builder.h"
#include "phy/pulse.h"
#include "support.h"
#include "util/bit_fields.h"

// These tests are compiled as one file, where CppUnit's names by line number would clash.
#undef CPPUNIT_MAKE_UNIQUE_NAME
#define CPPUNIT_MAKE_UNIQUE_NAME(prefix) CPPUNIT_JOIN(prefix, __COUNTER__)

// Bursts, a channel and a listener for the tests of lib/phy.

namespace gr::kite::air_test {

inline sample_window window_on(const std::vector<sample>& samples)
{
    return { samples.data(), 0, static_cast<int64_t>(samples.size()) };
}

inline std::vector<sample> random_qpsk(size_t count, random_source& random)
{
    return noisy_symbols(
        *point_modem::of(modulation::qpsk), random_bits(2 * count, random), 100, random);
}

inline void add_noise(sample* samples, size_t count, double power, random_source& random)
{
    gaussian_source(random).add(samples, count, static_cast<float>(power), samples);
}

//! A preamble, and then data.
inline std::vector<sample> preamble_and_data(const burst_style& style,
                                             random_source& random)
{
    std::vector<sample> symbols = preamble_symbols(style);
    const std::vector<sample> data = random_qpsk(400, random);
    symbols.insert(symbols.end(), data.begin(), data.end());
    return air::shape_pulses(symbols);
}

//! Where detection::start should be in those samples, or in a burst.
inline double start_in(const burst_style& style)
{
    return static_cast<double>(air::pulse_span +
                               2 * section_symbols * (preamble_sections(style) - 1));
}

struct echo {
    double delay; //!< samples
    sample gain;
};

//! A channel that shares nothing with the receiver. Levels are in dB over the signal.
struct path {
    double esn0_db = 60;
    double cfo = 0; //!< cycles per symbol
    double clock = 0;
    double delay = 0; //!< samples
    sample gain = 1;
    sample dc = 0;
    bool inverted = false;
    double drift = 0; //!< cycles per symbol, per symbol
    std::vector<echo> paths{ { 0, 1 } };
    std::optional<double> tone_db = {};
    double tone_at = 0; //!< cycles per sample

    std::vector<sample> operator()(const std::vector<sample>& in,
                                   random_source& random) const
    {
        std::vector<sample> out(in.size() + static_cast<size_t>(delay));
        for (const echo& e : paths) {
            add_delayed(in, e, out);
        }
        const double tone = tone_db ? std::sqrt(air::mean_power * from_db(*tone_db)) : 0;
        for (size_t i = 0; i < out.size(); ++i) {
            const auto t = static_cast<double>(i);
            out[i] *= sample(std::polar(1.0, M_PI * t * (cfo + drift * t / 4)));
            out[i] += tone_db ? sample(std::polar(tone, 2 * M_PI * tone_at * t)) : 0;
        }
        add_noise(
            out.data(), out.size(), 2 * air::mean_power * from_db(-esn0_db), random);
        for (sample& x : out) {
            x = gain * ((inverted ? sample(x.imag(), x.real()) : x) + dc);
        }
        return out;
    }

private:
    //! A windowed sinc, whose delay is held for 16 samples at a time.
    void add_delayed(const std::vector<sample>& in,
                     const echo& e,
                     std::vector<sample>& out) const
    {
        std::array<float, 16> taps{};
        int64_t shift = 0;
        for (int64_t i = 0; i < static_cast<int64_t>(out.size()); ++i) {
            if (i == 0 || (clock != 0 && i % 16 == 0)) {
                const auto middle = static_cast<double>(i + 8);
                const double lag = (middle - delay - e.delay) / (1 + clock) - middle;
                shift = static_cast<int64_t>(std::floor(lag)) - 7;
                for (int tap = 0; tap < 16; ++tap) {
                    const double x = lag - static_cast<double>(shift + tap) + 1e-9;
                    const double window = 1 - x * x / 72;
                    taps[tap] = static_cast<float>(std::sin(M_PI * x) / (M_PI * x) *
                                                   window * window * window);
                }
            }
            sample sum;
            const int64_t first = i + shift;
            const int64_t last = std::min<int64_t>(first + 16, in.size());
            for (int64_t at = std::max<int64_t>(first, 0); at < last; ++at) {
                sum += in[at] * taps[at - first];
            }
            out[i] += sum * e.gain;
        }
    }
};

//! Reads headers that are a count of 16QAM symbols, a length, filling, and a CRC.
struct events final : burst_handler {
    std::optional<burst_layout>
    parse(waveform, const uint8_t* bytes, size_t count) const override
    {
        field_reader in(bytes, count);
        const uint32_t symbols = in.get(20);
        for (uint32_t filling = in.get(12); filling != 0; --filling) {
            in.get(8);
        }
        if (!in.sealed()) {
            return std::nullopt;
        }
        return burst_layout{ { bytes, bytes + in.bytes_read() },
                             { { modulation::qam16, symbols } } };
    }
    bool header(waveform kind, const burst_layout& layout, size_t) override
    {
        kinds.push_back(kind);
        headers.push_back(layout.header);
        return true;
    }
    void payload(waveform, const burst_layout&, received_payload& got) override
    {
        payloads.push_back(got);
    }

    std::vector<waveform> kinds;
    std::vector<std::vector<uint8_t>> headers;
    std::vector<received_payload> payloads;
};

struct burst {
    std::vector<uint8_t> header;
    std::vector<sample> payload;
    std::vector<sample> samples;

    burst(const burst_style& style,
          size_t symbols,
          random_source& random,
          size_t header_bytes = 24,
          int64_t samples_per_symbol = 2)
    {
        field_writer out;
        out.put(symbols, 20);
        out.put(header_bytes - 8, 12);
        for (size_t i = 8; i < header_bytes; ++i) {
            out.put(random.below(256), 8);
        }
        header = out.seal();
        const std::vector<sample>& points = point_modem::of(modulation::qam16)->points();
        while (payload.size() < symbols) {
            payload.push_back(points[random.below(points.size())]);
        }
        static burst_builder usual(2); // it keeps its codes
        if (samples_per_symbol == 2) {
            usual.build(style, header, payload, samples);
        } else {
            burst_builder(samples_per_symbol).build(style, header, payload, samples);
        }
    }

    //! The true SNR of what came out, which must be near unit gain.
    double snr_db(const received_payload& got) const
    {
        CPPUNIT_ASSERT_EQUAL(payload.size(), got.symbols.size());
        const float energy = energy_of(payload.data(), payload.size());
        const float gain =
            correlate(got.symbols.data(), payload.data(), payload.size()).real() / energy;
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, gain, 0.5);
        double error = 0;
        for (size_t i = 0; i < payload.size(); ++i) {
            error += std::norm(got.symbols[i] / gain - payload[i]);
        }
        return to_db(energy / error);
    }
};

inline events receive(const std::vector<sample>& samples,
                      size_t chunk = 4096,
                      int64_t samples_per_symbol = 2)
{
    air_receiver receiver(samples_per_symbol);
    events heard;
    for (size_t i = 0; i < samples.size(); i += chunk) {
        receiver.push(&samples[i], std::min(chunk, samples.size() - i), heard);
    }
    return heard;
}

} // namespace gr::kite::air_test
