// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/header_codec.h"

namespace gr::kite::air_test {

KITE_TEST(phy_header_codec_reads_1_5_db_under_each_level)
{
    random_source random(1);
    header_codec codec;
    const events reader;
    const auto parse = [&](const uint8_t* bytes, size_t count) {
        return reader.parse(waveform::single_carrier, bytes, count);
    };
    const int trials = long_run() ? 1000 : 20;
    for (const float esn0_db : { -9.0F, -7.5F, -5.5F, -3.5F, -0.5F, 2.5F, 7.0F, 17.0F }) {
        const burst_style style{ waveform::single_carrier, esn0_db, {} };
        const std::vector<uint8_t> header = burst(style, 0, random, 45).header;
        const auto f = air::format::choose(style, header.size());
        const std::vector<sample> sent = codec.encode(f, header);
        const auto read_at = [&](double db) {
            std::vector<sample> symbols = sent;
            add_noise(symbols.data(), symbols.size(), from_db(-db), random);
            const auto layout =
                codec.decode(f,
                             symbols,
                             std::vector(sent.size(), static_cast<float>(from_db(db))),
                             parse);
            CPPUNIT_ASSERT(!layout || (layout->header == header && symbols == sent));
            return layout.has_value();
        };
        int read = 0;
        for (int i = 0; i < trials; ++i) {
            read += static_cast<int>(read_at(esn0_db - 1.5));
        }
        CPPUNIT_ASSERT(read >= 0.95 * trials);
        CPPUNIT_ASSERT(!read_at(esn0_db - 15));
    }
}

} // namespace gr::kite::air_test
