// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/burst_builder.h"

namespace gr::kite::air_test {

KITE_TEST(phy_builder_knows_the_length_beforehand_and_is_briefer_at_high_snr)
{
    burst_builder builder(4);
    std::vector<sample> samples;
    for (const waveform kind :
         { waveform::format_1, waveform::single_carrier, waveform::ofdm }) {
        for (const size_t symbols : { 0, 1, 777 }) {
            for (const size_t bytes : { 12, 150 }) {
                std::vector<size_t> lengths;
                for (const float esn0_db : { -10.0F, 0.0F, 20.0F }) {
                    const burst_style style{ kind, esn0_db, {} };
                    builder.build(style,
                                  std::vector<uint8_t>(bytes),
                                  std::vector<sample>(symbols, 1),
                                  samples);
                    CPPUNIT_ASSERT_EQUAL(builder.length(style, bytes, symbols),
                                         samples.size());
                    lengths.push_back(samples.size());
                }
                CPPUNIT_ASSERT(lengths[0] > lengths[1] && lengths[1] > lengths[2]);
            }
        }
    }
    CPPUNIT_ASSERT_EQUAL(4 * least_burst_symbols,
                         builder.length({ waveform::single_carrier, 10, {} }, 20, 0));
    assert_refused("even number from 2 to 32", [] { burst_builder{ 0 }; });
}

} // namespace gr::kite::air_test
