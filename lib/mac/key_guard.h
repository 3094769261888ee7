// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "mac/link_key.h"

#include <cmath>

namespace gr::kite {

/*!
 * Tags a node's headers, and lets in only those that are authentic and new.
 *
 * A tag shows who made a header, but not when. So on a two-way link a salt is trusted
 * only once a header of it has promptly sent back this node's random challenge. From
 * there on each header's count must rise, and keep up with this node's clock: it is its
 * sender's time in milliseconds, so a header that was held back shows it. When counts
 * fall behind, the sender is challenged again. A one-way link has no way to ask.
 */
class key_guard
{
public:
    enum class verdict {
        fresh,
        proved,   //!< fresh, after a time when its sender was not trusted
        unproven, //!< authentic, but it may be a recording
        replayed,
        own,
        unauthentic,
        no_key
    };

    //! The most that a header may have been held back, and that a proof may take.
    struct limits {
        double lag_s = 5;
        double proof_s = 5;
    };

    key_guard(std::shared_ptr<const link_key> key,
              bool encrypt,
              bool one_way,
              limits time);

    const std::shared_ptr<const link_key>& key() const { return d_key; }
    frame_keying keying() const { return d_keying; }

    //! Fills in the key fields of a header that leaves at \p now, but for the tag.
    void stamp(air_header& header, double now);

    //! Whether a header is another node's, made with this key. If so, gives `fresh`.
    verdict authenticate(const air_header& header) const;

    //! Whether a header that authenticate() has passed is also new.
    verdict admit(const air_header& header, double now);

    //! Whether the other node waits for a challenge or a proof, so that a header should
    //! go even with nothing else in it.
    bool owes_answer() const { return d_challenge_due || d_proof_due; }

    //! Those known to be old, and those of senders that have had time to prove otherwise.
    uint64_t bursts_replayed(double now) const;

private:
    const std::shared_ptr<const link_key> d_key;
    const frame_keying d_keying;
    const bool d_one_way;
    const limits d_limits;

    double d_began_at = HUGE_VAL;
    uint64_t d_count = 0;
    uint64_t d_challenge = 0;
    double d_challenge_ends = -HUGE_VAL;
    bool d_challenge_due = false;
    std::optional<uint64_t> d_proof;
    bool d_proof_due = false;

    struct trust {
        uint64_t salt;
        uint64_t count;
        double heard_at;
        double began_at; //!< when its count was 0, by this node's clock
        bool lagging;
    };
    std::optional<trust> d_peer;

    uint64_t d_replayed = 0;
    struct {
        uint64_t salt, bursts;
        double since;
    } d_unproven{};
};

} // namespace gr::kite
