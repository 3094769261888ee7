// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "mac/heard_burst.h"
#include "mac/key_guard.h"
#include <gnuradio/kite/link_config.h>

#include <variant>

namespace gr::kite {

//! What the two halves of a node share. They may run in different threads.
class mailbox
{
public:
    //! A report from the other node, for the sender.
    struct report_heard {
        std::vector<uint8_t> bytes;
        uint16_t node;
    };

    //! A report from this node's receiver, for the air.
    struct report_made {
        std::vector<uint8_t> bytes;
    };

    //! The other node has shown that it holds the key now.
    struct peer_proved {
    };

    //! The receiver has taken increments in this air format.
    struct format_taken {
        uint8_t format;
    };

    struct clock_reading {
        uint64_t samples;
    };

    struct letter {
        double time;
        std::variant<heard_burst,
                     link_quality,
                     report_heard,
                     report_made,
                     peer_proved,
                     format_taken,
                     clock_reading>
            content;
    };

    //! Reads the link's key file, if it has one. \p node is 0 unless both halves exist.
    mailbox(const link_config& link, uint16_t node);

    uint16_t node() const { return d_node; }
    uint32_t link() const { return d_link; }

    //! Null without a key.
    const std::shared_ptr<key_guard>& guard() const { return d_guard; }

    //! From the receive path. Dropped if the node has no transmit path, or one that has
    //! ended.
    void post(letter l);

    //! Replaces \p letters with all that have come, in order.
    void collect(std::vector<letter>& letters);

    //! \p wake is called in the receive path's thread, when a letter needs an answer.
    void on_post(std::function<void()> wake);

    //! \p node is the other end of this link.
    void confirm_peer(uint16_t node, double now);

    //! Whether the other end is some node but \p node, and was heard in the last \p
    //! seconds.
    bool has_other_peer(uint16_t node, double now, double seconds) const;

private:
    const uint16_t d_node;
    const uint32_t d_link;
    const std::shared_ptr<key_guard> d_guard;

    mutable std::mutex d_mutex;
    std::vector<letter> d_letters;
    std::function<void()> d_wake;
    uint16_t d_peer = 0;
    double d_peer_heard_at = 0;
};

} // namespace gr::kite
