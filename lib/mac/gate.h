// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "mac/key_guard.h"
#include <gnuradio/kite/link_config.h>

#include <mutex>

namespace gr::kite {

//! The random numbers by which a node and its traffic are known.
struct node_identity {
    uint16_t node = 0; //!< 0 for one that only sends or only receives
    uint32_t epoch = 0;
    uint16_t receiver = 0;
};

/*!
 * Says whose each burst is, by link name, key and node, and marks this node's own so that
 * its peer can do the same. Any thread may call it.
 *
 * A two-way node keeps to one peer until that has gone quiet, and addresses its bursts to
 * it, so that a third node neither takes nor answers them. A one-way node only listens,
 * and takes bursts whoever they are for.
 */
class gate
{
public:
    enum class standing {
        peer,
        proved,     //!< the peer, whose key has just shown it to be live
        unproven,   //!< it has the key, but may be a recording
        overheard,  //!< keyed but readable, and this node has no key to check it with
        other_link, //!< and it has no key
        stranger,
        own
    };

    //! For a lone Burst Receiver: any link without a key, and any node but \p node.
    explicit gate(uint16_t node) : d_self{ node } {}

    //! Reads the link's key file, if it has one. \p symbol_rate may be 0, for unknown.
    gate(const link_config& link, node_identity self, double symbol_rate);

    standing admit(const air_header& header, double now);

    //! The peer has stopped answering, so another node may take its place at once.
    void release_peer();

    //! Adds the destination and the key's fields to a header that leaves at \p now.
    void address(air_header& header, double now);

    //! Serialises a header that is complete, with its tag.
    bytes seal(air_header& header) const;

    //! As key_guard's.
    bool owes_answer() const;
    uint64_t bursts_replayed(double now) const;

    const node_identity& self() const { return d_self; }
    uint32_t link() const { return d_link.value_or(0); }
    frame_keying keying() const { return d_guard ? d_guard->keying() : frame_keying{}; }

    //! Null without a key.
    std::shared_ptr<const link_key> cipher() const
    {
        return d_guard ? d_guard->key() : nullptr;
    }

    void write_stats(link_stats& stats) const;

private:
    bool is_own(const air_header& header) const;
    standing by_key(const air_header& header);
    bool is_third_node(const air_header& header, double now);

    const node_identity d_self;
    const std::optional<uint32_t> d_link{};
    const uint16_t d_code_id = 0;
    const double d_quiet_s = 0; //!< 0: it keeps to no peer

    mutable std::mutex d_mutex;
    std::optional<key_guard> d_guard;

    struct {
        uint16_t node;
        double heard_at;
    } d_peer{};

    //! What was ignored since the peer was last heard, and from which node.
    struct {
        uint16_t node;
        uint64_t bursts;
    } d_ignored{};

    struct {
        uint64_t own_bursts, bursts_other_link, bursts_third_node, bursts_keyed,
            bursts_unverified, bursts_without_key, bursts_unauthentic;
    } d_counts{};
};

} // namespace gr::kite
