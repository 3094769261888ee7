// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/digital/constellation.h>
#include <gnuradio/kite/link_config.h>

namespace gr::kite {

/*!
 * \brief Soft QAM Demapper: symbols to LLRs, ln P(1)/P(0), MSB first.
 *
 * With "auto" it demaps each burst as its `kite_burst` tag says. With a name from
 * modem::names(), or a constellation object, it demaps a plain stream.
 * With a \p noise_power of 0 it estimates the gain and the noise, unless a tag has the
 * noise power. Otherwise the symbols must come at unit gain.
 */
class KITE_API soft_demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<soft_demapper>;

    static sptr make(const std::string& modulation = "auto",
                     double noise_power = 0,
                     bool max_log = false);
    static sptr make(const gr::digital::constellation_sptr& constellation,
                     double noise_power = 0,
                     bool max_log = false);

    virtual void set_noise_power(double noise_power) = 0;
    virtual link_stats stats() const = 0;
};

} // namespace gr::kite
