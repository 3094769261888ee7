// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/front_end.h"
#include "phy/ofdm/statistics.h"

namespace gr::kite::ofdm {

namespace {

//! A burst through \p config, loaded with its true timing and carrier.
struct loaded_burst {
    front_end front;
    grid cells;
    double pilot_snr_db = 0;

    explicit loaded_burst(const channel_config& config, sample image = 0, float spike = 0)
    {
        random_source random(1);
        const burst_style style = style_of(20, shape{ 1, 2 });
        const symbol_plan plan(format::choose(style, 24, 16000));
        channel_model channel(config);
        std::vector<sample> samples =
            channel.pass(air_test::burst(style, 16000, random).samples);
        for (sample& x : samples) {
            x += sample(0.03F, -0.02F) * std::conj(x);
        }
        samples[9000] += spike;
        const tuning tuned{ static_cast<double>(preamble_samples(style).size() +
                                                channel.latency()),
                            config.offset_hz / config.sample_rate,
                            0,
                            image };
        front.load({ samples.data(), 0, static_cast<int64_t>(samples.size()) },
                   plan,
                   tuned,
                   0,
                   100,
                   cells);

        pilot_set pilots;
        pilots.gather(cells, plan);
        const sample gain = mean_of(pilots.values.data(), pilots.values.size());
        std::vector<float> errors;
        errors.reserve(pilots.values.size());
        for (const sample value : pilots.values) {
            errors.push_back(std::norm(value / gain - 1.0F));
        }
        pilot_snr_db = -to_db(quantile_of(errors, 0.5) / std::log(2));
    }
};

} // namespace

KITE_TEST(ofdm_front_end_takes_out_offset_dc_image_and_a_spike)
{
    channel_config config;
    config.esn0_db = 35;
    config.offset_hz = -140e3;
    config.dc_db = 10;
    const loaded_burst first(config);
    assert_within(27, first.pilot_snr_db, 33);
    assert_within(0, std::abs(first.front.image() - sample(0.03F, -0.02F)), 0.01);

    const loaded_burst second(config, sample(0.03F, -0.02F), 1e5);
    assert_within(33.3, second.pilot_snr_db, 34.5);
    CPPUNIT_ASSERT(second.cells.excised.empty());
    CPPUNIT_ASSERT_EQUAL(
        ptrdiff_t{ 99 },
        std::count(second.cells.blanked.begin(), second.cells.blanked.end(), 0));
    assert_within(-35.5, to_db(second.cells.idle[5] / second.cells.level), -32.5);
}

KITE_TEST(ofdm_front_end_keeps_a_carrier_from_leaking)
{
    channel_config config;
    config.tone_db = 20;
    const loaded_burst loaded(config, sample(0.03F, -0.02F));
    CPPUNIT_ASSERT(!loaded.cells.excised.empty());
    assert_within(18, loaded.pilot_snr_db, 19.5);
}

} // namespace gr::kite::ofdm
