// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kite/link_config.h>

namespace gr::kite {

/*!
 * \brief ACK/NACK Feedback: packs the decoder's `status` into `feedback` PDUs.
 *
 * Each report holds the receiver's whole state, so when they come faster than
 * \p interval_s only the newest is sent.
 */
class KITE_API harq_feedback : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<harq_feedback>;

    static sptr make(double interval_s = 0);

    virtual link_stats stats() const = 0;
};

} // namespace gr::kite
