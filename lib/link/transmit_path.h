// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/sender.h"
#include "link/mailbox.h"
#include "mac/burst_sender.h"

namespace gr::kite {

//! The waveform that \p link sends in, when its increments are of air format \p format.
waveform waveform_of(const link_config& link, int format);

//! How the burst with \p header should go, from all that \p from knows of the path.
burst_style
style_of(const link_config& link, const sender& from, const increment_header& header);

/*!
 * The sending half of a node: bytes in, samples out, with the time passed in.
 *
 * It asks the sender for increments only as a burst is made, so each is chosen from the
 * latest report. Call next() whenever input or a letter has come, and at deadline().
 */
class transmit_path
{
public:
    enum class output { nothing, burst, silence };

    //! \p settings.node is ignored, for the mailbox's. \p seed must differ at each start.
    transmit_path(const link_config& link,
                  transmit_settings settings,
                  std::shared_ptr<mailbox> mail,
                  uint64_t seed);

    //! As in sender.
    bool
    offer_payload(const uint8_t* data, size_t count, const payload_options& options = {})
    {
        return d_sender->offer_payload(data, count, options);
    }
    size_t offer_stream(const uint8_t* data, size_t count)
    {
        return d_sender->offer_stream(data, count);
    }

    //! Takes what receive_path::take_feedback() gave. False if it is malformed.
    bool hear_feedback(const uint8_t* bytes, size_t count, double now);

    //! Reads the mailbox and replaces \p samples with whatever should go out now.
    output next(double now, std::vector<sample>& samples);

    double deadline() const;

    //! All that was offered is done with, and no report waits to go.
    bool idle() const { return d_sender->idle() && d_queue.empty(); }

    //! When this node's receiver last made a report; the other node may want more.
    double last_report_made() const { return d_report_made_at; }

    uint64_t frames_given_up() const { return d_sender->frames_given_up(); }

    //! As `encoder.NAME` and `modulator.NAME`.
    void write_stats(link_stats& encoder, link_stats& modulator) const;

private:
    void read(const mailbox::letter& letter);
    bool take_report(const std::vector<uint8_t>& bytes, uint16_t node, double now);
    void update_timing();
    void fill_queue(double now);

    const link_config d_link;
    const transmit_settings d_settings;
    const bool d_one_way;
    const std::shared_ptr<mailbox> d_mail;
    const std::unique_ptr<sender> d_sender;
    burst_sender d_queue;
    std::vector<mailbox::letter> d_letters;
    bytes d_bits;
    double d_report_made_at = -HUGE_VAL;
    double d_report_gap_s = 0; //!< the air time between reports, lately

    struct {
        uint64_t bursts, samples, reports_foreign, messages_malformed;
    } d_counts{};
};

} // namespace gr::kite
