// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/equaliser.h"

namespace gr::kite::ofdm {

namespace {

//! The mean SNR given, and the mean of the squared error times that SNR.
std::pair<double, double> equalise_all(made_grid& made)
{
    equaliser equalised;
    equalised.estimate(made.cells, made.plan, { -30, 30 });
    soft_cells out;
    per_carrier<float> by_carrier{};
    equalised.equalise(made.plan, out, by_carrier);
    double snr = 0, calibration = 0;
    size_t at = 0;
    for (size_t row = 0; row < made.cells.rows; ++row) {
        made.plan.for_each_data_run(row, [&](size_t first, size_t count) {
            for (size_t k = first; k < first + count; ++k, ++at) {
                snr += out.snrs.at(at);
                calibration += out.snrs[at] *
                               std::norm(out.values[at] - made.sent[row * carriers + k]);
            }
        });
    }
    CPPUNIT_ASSERT_EQUAL(at, out.size());
    return { to_db(snr / static_cast<double>(at)),
             calibration / static_cast<double>(at) };
}

} // namespace

KITE_TEST(ofdm_equaliser_gives_true_snrs)
{
    for (const double esn0_db : { -10, 5, 30 }) {
        made_grid made({ { -4, 0.8 }, { 5, 0.6, 0.002 } },
                       static_cast<float>(from_db(-esn0_db)),
                       160,
                       2);
        const auto [snr_db, calibration] = equalise_all(made);
        assert_within(esn0_db - 1, snr_db, esn0_db + 0.5);
        assert_within(0.9, calibration, 1.1);
    }
}

KITE_TEST(ofdm_equaliser_takes_out_the_image_of_the_sender)
{
    made_grid made({ { -4, 0.95 }, { 5, 0.3 } }, 0.001F);
    for (size_t i = 0; i < made.sent.size(); ++i) {
        const size_t k = i % carriers;
        const size_t opposite = carriers - 1 - k;
        const sample* const turns = made.plan.turns(i / carriers);
        made.cells.cells[i] +=
            sample(0.05F, 0.05F) * made.channel[i] *
            std::conj(made.sent[i - k + opposite] * turns[opposite] * turns[k]);
    }
    const auto [snr_db, calibration] = equalise_all(made);
    assert_within(29.3, snr_db, 30.5); // 22 dB with the image
    assert_within(0.9, calibration, 1.1);
}

KITE_TEST(ofdm_equaliser_distrusts_a_loud_cell_that_no_pilot_saw)
{
    made_grid made({ { 0, 1 } }, 0.01F);
    made.disturb(1000, [&](size_t row, size_t k) {
        return row % 9 == 8 && k == made.plan.pilots(row).first + 1;
    });
    assert_within(0.9, equalise_all(made).second, 1.1);
}

} // namespace gr::kite::ofdm
