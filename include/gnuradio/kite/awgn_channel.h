// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/link_config.h>
#include <gnuradio/sync_block.h>

namespace gr::kite {

/*!
 * \brief AWGN Channel: adds noise of power 10^(-esn0_db / 10) to each sample.
 *
 * It loses a burst with probability \p burst_loss: by dropping its `kite_burst` tag, or
 * by silencing the samples that its `packet_len` tag spans.
 */
class KITE_API awgn_channel : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<awgn_channel>;

    static sptr make(double esn0_db = 10, double burst_loss = 0, int64_t seed = 1);

    virtual void set_esn0_db(double esn0_db) = 0;
    virtual void set_burst_loss(double burst_loss) = 0;
    virtual link_stats stats() const = 0;
};

} // namespace gr::kite
