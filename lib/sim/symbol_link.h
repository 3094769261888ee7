// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/link_config.h>

namespace gr::kite {

struct symbol_path {
    double esn0_db = 10;
    double burst_loss = 0;    //!< the chance of losing a burst of data
    double feedback_loss = 0; //!< and a report
    double feedback_delay_s = 0;
    int64_t seed = 1;
};

/*!
 * Two nodes joined at one sample per symbol, with the time passed in. Payloads get noise,
 * which the receiving end estimates as the Soft QAM Demapper does. Headers take no time.
 *
 * Each step sends one batch of bursts while it decodes the batch before, in another
 * thread.
 */
class KITE_API symbol_link
{
public:
    symbol_link(const link_config& link, const symbol_path& path);
    ~symbol_link();

    //! Queues stream bytes.
    void offer(const uint8_t* data, size_t count);

    //! Whether the next step could run out of bytes.
    bool wants_input() const;

    //! Replaces \p delivered with the bytes that arrive.
    void step(double now, std::vector<uint8_t>& delivered);

    //! When step() will next have something to do, without more input.
    double deadline() const;

    //! All that was offered has arrived or been given up.
    bool idle() const;

    //! The sending end's `encoder.NAME`, and the other's `decoder.NAME`.
    link_stats stats() const;

private:
    struct parts;
    const std::unique_ptr<parts> d_parts;
};

} // namespace gr::kite
