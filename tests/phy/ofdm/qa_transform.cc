// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/transform.h"

namespace gr::kite::ofdm {

KITE_TEST(ofdm_transform_goes_forward_and_keeps_its_input)
{
    transform fft(fft_size);
    fft.at(-3) = 1;
    for (int run = 0; run < 2; ++run) {
        const sample* const bins = fft.run();
        for (size_t k = 0; k < fft_size; ++k) {
            const sample exact(std::polar(1.0, 2 * M_PI * 3 * k / fft_size));
            CPPUNIT_ASSERT(std::abs(bins[k] - exact) < 1e-5);
        }
    }
}

} // namespace gr::kite::ofdm
