// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kite/link_config.h>

namespace gr::kite {

/*!
 * \brief Burst Receiver: IQ samples at any gain to tagged symbols and reports.
 *
 * Stream out (optional): for a soft_demapper. Messages out: `feedback` (for a
 * harq_encoder), `heard` (for a half-duplex burst_modulator).
 * It ignores the bursts of \p node, unless that is 0.
 */
class KITE_API burst_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_receiver>;

    static sptr make(int64_t samples_per_symbol = 2, int64_t node = 0);

    virtual link_stats stats() const = 0;
};

} // namespace gr::kite
