// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kite/link_config.h>

namespace gr::kite {

/*!
 * \brief Incremental Decoder: combines bursts of LLRs and delivers the data in order.
 *
 * Stream in: LLRs with `kite_burst` tags. Stream out (optional): bytes, with a `kite_gap`
 * tag after any break. Messages out: `pdus`, `status` (for harq_feedback), `stats`.
 */
class KITE_API harq_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<harq_decoder>;

    static sptr make(const link_config& link = {});

    virtual link_stats stats() const = 0;
};

} // namespace gr::kite
