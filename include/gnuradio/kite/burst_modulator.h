// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kite/link_config.h>

namespace gr::kite {

struct modulator_config {
    int64_t samples_per_symbol = 2; //!< even, 2 to 32

    //! Given this, output keeps just ahead of the clock; with 0 it runs flat out.
    double sample_rate = 0;

    bool idle_fill = false;   //!< zeros between bursts, for radios with no burst mode
    bool half_duplex = false; //!< take turns with the other node; connect `heard`
    int64_t node = 0;         //!< 1 to 65535 lets a burst_receiver ignore these bursts
};

/*!
 * \brief Burst Modulator: tagged symbols and reports to bursts of IQ samples.
 *
 * Stream in (optional): from a qam_mapper. Stream out: samples of magnitude at most 1,
 * with a `packet_len` tag on each burst. Messages in: `feedback`, `heard`.
 */
class KITE_API burst_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_modulator>;

    static sptr make(const modulator_config& config = {});

    virtual link_stats stats() const = 0;
};

} // namespace gr::kite
