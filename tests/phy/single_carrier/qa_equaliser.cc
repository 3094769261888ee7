// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/single_carrier/equaliser.h"

namespace gr::kite::air_test {

KITE_TEST(phy_equaliser_undoes_an_echo_and_declines_without_one)
{
    random_source random(1);
    const std::vector<sample> sent = random_qpsk(3000, random);
    std::vector<uint32_t> places(400);
    std::iota(places.begin(), places.end(), 0);
    const auto with_echo = [&](sample gain) {
        std::vector<sample> symbols = sent;
        for (size_t i = 2; i < sent.size(); ++i) {
            symbols[i] += gain * sent[i - 2];
        }
        add_noise(symbols.data(), symbols.size(), 0.001, random);
        return symbols;
    };
    CPPUNIT_ASSERT(!equaliser::train(with_echo(0), sent, places));

    const std::vector<sample> symbols = with_echo({ 0.2F, -0.3F });
    std::vector<sample> out =
        equaliser::train(symbols, sent, places).value().apply(symbols);
    std::transform(out.begin(), out.end(), sent.begin(), out.begin(), std::minus<>());
    CPPUNIT_ASSERT(energy_of(out.data(), out.size()) < 3000 * from_db(-28.5));

    places.resize(100);
    CPPUNIT_ASSERT(!equaliser::train(symbols, sent, places));
}

} // namespace gr::kite::air_test
