// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/acquisition/preamble.h"
#include "phy/air_support.h"
#include "phy/ofdm/pilots.h"
#include "sim/channel_model.h"

// Made-up grids and whole bursts for the tests of lib/phy/ofdm.

namespace gr::kite::ofdm {

inline void assert_within(double low, double value, double high)
{
    CPPUNIT_ASSERT_MESSAGE(std::to_string(value) + " is not from " + std::to_string(low) +
                               " to " + std::to_string(high),
                           value >= low && value <= high);
}

inline burst_style style_of(std::optional<float> esn0_db, std::optional<shape> body = {})
{
    return { waveform::ofdm,
             esn0_db,
             body ? std::optional(body->advice()) : std::nullopt };
}

//! One lead symbol, a guard of 14, and pilots by \p pilot_class.
inline symbol_plan plan_of(size_t pilot_class = 1)
{
    return symbol_plan(format{ format::levels - 1, 0, { 0, pilot_class }, true });
}

inline std::vector<sample> noise_of(size_t count, float power, random_source& random)
{
    std::vector<sample> noise(count);
    gaussian_source(random).add(noise.data(), count, power, noise.data());
    return noise;
}

struct ray {
    double delay;       //!< samples
    double amplitude;   //!< their squares should add up to 1
    double doppler = 0; //!< cycles per symbol
};

//! Cells of QPSK and pilots through a channel that is known, as a front end would give.
struct made_grid {
    symbol_plan plan;
    grid cells;
    std::vector<sample> sent;
    std::vector<sample> channel;
    random_source random{ 1 };

    made_grid(const std::vector<ray>& rays,
              float noise,
              size_t rows = 120,
              size_t pilot_class = 1)
        : plan(plan_of(pilot_class)), sent(rows * carriers), channel(sent.size())
    {
        cells.rows = rows;
        cells.level = 1 + noise;
        cells.idle.assign(rows, noise);
        cells.blanked.assign(rows, 0);
        const std::vector<sample> added = noise_of(sent.size(), noise, random);
        const auto& points = point_modem::of(modulation::qpsk)->points();
        for (size_t i = 0; i < sent.size(); ++i) {
            const size_t row = i / carriers;
            const size_t k = i % carriers;
            for (const ray& r : rays) {
                const double turns =
                    r.doppler * row - r.delay * (bin_of(k) + 300) / fft_size;
                channel[i] += sample(std::polar(r.amplitude, 2 * M_PI * turns));
            }
            const comb c = plan.pilots(row);
            sent[i] = k % c.step == c.first ? 1 : points[random.below(4)];
            cells.cells.push_back(channel[i] * sent[i] + added[i]);
        }
    }

    //! Adds noise to the cells for which where(row, carrier) holds.
    template <class Where>
    void disturb(float power, Where where)
    {
        const std::vector<sample> added = noise_of(sent.size(), power, random);
        for (size_t i = 0; i < sent.size(); ++i) {
            cells.cells[i] += where(i / carriers, i % carriers) ? added[i] : 0;
        }
    }

    pilot_set pilots() const
    {
        pilot_set set;
        set.gather(cells, plan);
        return set;
    }
};

//! What a receiver made of a run of bursts. The sender follows its readings.
struct link_trial {
    size_t lost = 0;
    double esn0_db = 0;     //!< the mean of the readings
    double calibration = 0; //!< the mean of each symbol's squared error times its SNR
    double share = 0;       //!< log2(1 + SNR) over the symbols, of the band's capacity
    received_payload last;

    //! The first two bursts only settle the advice, and are not counted.
    explicit link_trial(const channel_config& config,
                        size_t bursts = 6,
                        size_t symbols = 18000,
                        waveform kind = waveform::ofdm)
    {
        constexpr size_t settling = 2;
        channel_model channel(config);
        air_receiver receiver(2);
        air_test::events heard;
        random_source random(config.seed);
        std::vector<air_test::burst> sent;
        std::vector<sample> received;
        burst_style style{ kind, {}, {} };
        double capacity = 0;
        for (size_t i = 0; i < settling + bursts; ++i) {
            if (!heard.payloads.empty()) {
                const path_reading& path = heard.payloads.back().path;
                style.esn0_db = path.esn0_db - (config.doppler_hz > 0 ? 6 : 1);
                style.advice = path.advice;
            }
            capacity =
                i == settling ? config.band_capacity_bits(channel.seconds()) : capacity;
            std::vector<sample>& samples =
                sent.emplace_back(style, symbols, random).samples;
            received.clear();
            channel.pass(samples.data(), samples.size(), received);
            receiver.push(received.data(), received.size(), heard);
        }
        capacity = config.band_capacity_bits(channel.seconds()) - capacity;
        receiver.finish(heard);

        double counted = 0;
        for (size_t i = settling; i < sent.size(); ++i) {
            const auto at =
                std::find(heard.headers.begin(), heard.headers.end(), sent[i].header);
            if (at == heard.headers.end()) {
                ++lost;
                continue;
            }
            last = heard.payloads.at(at - heard.headers.begin());
            esn0_db += last.path.esn0_db;
            for (size_t j = 0; j < last.symbols.size(); ++j) {
                share += std::log2(1 + last.snrs[j]) / capacity;
                calibration +=
                    last.snrs[j] * std::norm(last.symbols[j] - sent[i].payload[j]);
                counted += last.snrs[j] > 0 ? 1 : 0;
            }
        }
        esn0_db /= static_cast<double>(bursts - lost);
        calibration /= counted;
    }
};

} // namespace gr::kite::ofdm
