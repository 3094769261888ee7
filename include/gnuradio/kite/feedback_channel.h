// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kite/link_config.h>

namespace gr::kite {

//! \brief Feedback Channel: passes messages from `in` to `out`, late, and loses some.
class KITE_API feedback_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<feedback_channel>;

    static sptr make(double loss = 0, double delay_s = 0, int64_t seed = 1);

    virtual void set_loss(double loss) = 0;
    virtual void set_delay_s(double delay_s) = 0;
    virtual link_stats stats() const = 0;
};

} // namespace gr::kite
