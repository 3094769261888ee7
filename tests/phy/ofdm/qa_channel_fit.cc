// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/channel_fit.h"

namespace gr::kite::ofdm {

namespace {

struct fitted_grid {
    pilot_set pilots;
    channel_fit fit;
    double error = 0; //!< over every cell

    explicit fitted_grid(const made_grid& made) : pilots(made.pilots())
    {
        fit.fit(pilots, { -45, 45 });
        per_carrier<sample> response;
        for (size_t i = 0; i < made.channel.size(); ++i) {
            if (i % carriers == 0) {
                fit.response(i / carriers, response.data());
            }
            error += std::norm(response[i % carriers] - made.channel[i]) /
                     static_cast<double>(made.channel.size());
        }
    }
};

} // namespace

KITE_TEST(ofdm_channel_fit_spends_the_freedom_that_the_channel_needs)
{
    constexpr float noise = 0.01F;
    const fitted_grid cable(made_grid({ { 0.4, 1 } }, noise));
    assert_within(0, cable.error / noise, 0.01);
    assert_within(1, cable.fit.freedom(), 5);
    assert_within(0.98, cable.fit.power(), 1.02);

    // With a pilot in 20, the second path is an alias of the first but for its Doppler.
    const fitted_grid echoes(
        made_grid({ { -10, 0.7 }, { 15.6, 0.5 }, { -9.2, 0.5 } }, noise));
    assert_within(0, echoes.error / noise, 0.03);

    const fitted_grid moving(
        made_grid({ { -3, 0.7, 0.015 }, { 0, 0.5, -0.01 }, { 8, 0.5, 0.004 } }, noise));
    assert_within(0, moving.error / noise, 0.15);
    assert_within(0.5, moving.fit.error(60) / moving.error, 2);
    CPPUNIT_ASSERT(!moving.fit.jump(3));
}

KITE_TEST(ofdm_channel_fit_follows_paths_too_dense_to_stand_out)
{
    random_source random(1);
    std::vector<ray> rays(60);
    for (ray& r : rays) {
        r = { 60 * random.uniform() - 30, std::sqrt(1.0 / 60) };
    }
    assert_within(0, fitted_grid(made_grid(rays, 0.01F, 120, 2)).error, 0.001);
    assert_within(0, fitted_grid(made_grid(rays, 0.01F, 1)).error, 0.02);
}

KITE_TEST(ofdm_channel_fit_follows_the_phase_noise_that_all_paths_share)
{
    made_grid made(
        { { -20, 0.5 }, { -5, 0.5 }, { 3, 0.5 }, { 14, 0.5 } }, 0.003F, 120, 2);
    double phase = 0;
    for (size_t i = 0; i < made.channel.size(); ++i) {
        phase += i % carriers == 0 ? 0.25 * (made.random.uniform() - 0.5) : 0;
        made.channel[i] *= sample(std::polar(1.0, phase));
        made.cells.cells[i] *= sample(std::polar(1.0, phase));
    }
    assert_within(0, fitted_grid(made).error, 0.0008);
}

KITE_TEST(ofdm_channel_fit_finds_a_jump_and_nothing_in_noise)
{
    made_grid made({ { -5, 0.8 }, { 3, 0.6 } }, 0.01F);
    for (size_t i = 77 * carriers; i < made.channel.size(); ++i) {
        made.cells.cells[i] *= 1.3F;
    }
    CPPUNIT_ASSERT(fitted_grid(made).fit.jump(3) == size_t{ 77 });
    CPPUNIT_ASSERT(fitted_grid(made_grid({}, 1)).fit.power() == 0);
}

} // namespace gr::kite::ofdm
