// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/dsp.h"
#include "phy/header_codec.h"

namespace gr::kite {

//! Turns a header and its payload symbols into the samples of one burst.
class burst_builder
{
public:
    explicit burst_builder(int64_t samples_per_symbol);

    //! \p esn0_db is what the receiver is expected to see, if anything is known.
    std::vector<sample> build(const air_header& header,
                              const std::vector<sample>& payload,
                              std::optional<float> esn0_db);

private:
    std::vector<real_taps> d_phases; //!< of the pulse, one an output sample
    header_codec d_codec;
};

} // namespace gr::kite
