// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/gate.h"

#include "harq/frame_receiver.h"
#include "harq/stats.h"

#include <utility>

namespace gr::kite {
namespace {

//! A header must be refused by the time that its sender would give its frames up, and a
//! proof has half of that for its round trip.
key_guard::limits limits_for(const link_config& link, double symbol_rate)
{
    const double air_s = quiet_time_s(symbol_rate) - quiet_time_s(0);
    const double half_s =
        link.timeout_s != 0 ? std::max(1.0, link.timeout_s / 2) : HUGE_VAL;
    return { std::min(half_s, key_guard::limits{}.lag_s) + air_s, half_s + air_s };
}

std::optional<report> report_in(const air_header& h)
{
    return parse_report(h.feedback.data(), h.feedback.size());
}

} // namespace

gate::gate(const link_config& link, node_identity self, double symbol_rate)
    : d_self(self),
      d_link(link_number(link.name)),
      d_code_id(code_id_of(*link.code)),
      d_quiet_s(is_one_way(link) ? 0 : quiet_time_s(symbol_rate))
{
    if (!link.key_file.empty()) {
        d_guard.emplace(link_key::load(link.key_file, link.name),
                        link.encrypt,
                        is_one_way(link),
                        limits_for(link, symbol_rate));
    }
}

//! Another node may have drawn the same number, but not the same epoch and receiver too.
bool gate::is_own(const air_header& h) const
{
    if (d_guard || d_self.node == 0 || h.node != d_self.node) {
        return false;
    }
    if (!d_link || !h.increments.empty()) {
        return !d_link || h.increments.front().epoch == d_self.epoch;
    }
    const std::optional<report> r = report_in(h);
    return !r || r->receiver == d_self.receiver;
}

gate::standing gate::by_key(const air_header& h)
{
    if (!d_guard) {
        // The separate blocks could not take the frames' tags off.
        const bool readable = d_link && h.key && !h.key->keying.encrypted;
        d_counts.bursts_keyed += h.key && !readable ? 1 : 0;
        return readable ? standing::overheard
               : h.key  ? standing::stranger
                        : standing::peer;
    }
    const key_guard::verdict verdict = d_guard->authenticate(h);
    d_counts.bursts_without_key += verdict == key_guard::verdict::no_key ? 1 : 0;
    d_counts.bursts_unauthentic += verdict == key_guard::verdict::unauthentic ? 1 : 0;
    return verdict == key_guard::verdict::fresh ? standing::peer
           : verdict == key_guard::verdict::own ? standing::own
                                                : standing::stranger;
}

bool gate::is_third_node(const air_header& h, double now)
{
    const bool for_another =
        d_self.node != 0 && h.destination != 0 && h.destination != d_self.node;
    if (now >= d_peer.heard_at + d_quiet_s || (for_another && h.node == d_peer.node)) {
        d_peer = {};
    }
    const bool ignored = for_another || (d_peer.node != 0 && h.node != d_peer.node);
    // After a restart at either end, one other node is ignored for a while. So bursts
    // count only once a second node has been heard.
    if (h.node != d_ignored.node && (ignored || h.node == d_peer.node)) {
        d_counts.bursts_third_node += d_ignored.bursts;
    }
    d_ignored = { h.node,
                  !ignored                   ? 0
                  : h.node == d_ignored.node ? d_ignored.bursts + 1
                                             : 1 };
    return ignored;
}

gate::standing gate::admit(const air_header& h, double now)
{
    const std::lock_guard lock(d_mutex);
    if (h.link != d_link.value_or(h.link) && !is_own(h)) {
        ++d_counts.bursts_other_link;
        return h.key || d_guard ? standing::stranger : standing::other_link;
    }
    standing s = is_own(h) ? standing::own : by_key(h);
    d_counts.own_bursts += s == standing::own ? 1 : 0;
    if (s == standing::own || s == standing::stranger) {
        return s;
    }
    if (d_quiet_s != 0 && (s != standing::overheard || d_peer.node != 0) &&
        is_third_node(h, now)) {
        return standing::stranger;
    }
    if (s == standing::overheard) {
        ++d_counts.bursts_unverified;
        return s;
    }
    switch (d_guard ? d_guard->admit(h, now) : key_guard::verdict::fresh) {
    case key_guard::verdict::replayed:
        return standing::stranger;
    case key_guard::verdict::unproven:
        return standing::unproven;
    case key_guard::verdict::proved:
        s = standing::proved;
        break;
    default:
        break;
    }
    // A node becomes the peer by sending data in this link's code, or a report on ours.
    if (h.node == d_peer.node ||
        (!h.increments.empty() && h.increments.front().code_id == d_code_id) ||
        report_in(h).value_or(report{ ~d_self.epoch }).epoch == d_self.epoch) {
        d_peer = { h.node, now };
    }
    return s;
}

void gate::release_peer()
{
    const std::lock_guard lock(d_mutex);
    d_peer = {};
}

void gate::address(air_header& header, double now)
{
    const std::lock_guard lock(d_mutex);
    header.destination = now < d_peer.heard_at + d_quiet_s ? d_peer.node : 0;
    if (d_guard) {
        d_guard->stamp(header, now);
    }
}

bytes gate::seal(air_header& header) const
{
    if (header.key) {
        header.key->tag = cipher()->tag_of(header);
    }
    return serialise(header);
}

bool gate::owes_answer() const
{
    const std::lock_guard lock(d_mutex);
    return d_guard && d_guard->owes_answer();
}

uint64_t gate::bursts_replayed(double now) const
{
    const std::lock_guard lock(d_mutex);
    return d_guard ? d_guard->bursts_replayed(now) : 0;
}

void gate::write_stats(link_stats& stats) const
{
    const std::lock_guard lock(d_mutex);
    put_stats(stats,
              { { "own_bursts", d_counts.own_bursts },
                { "bursts_other_link", d_counts.bursts_other_link },
                { "bursts_third_node", d_counts.bursts_third_node },
                { "bursts_keyed", d_counts.bursts_keyed },
                { "bursts_unverified", d_counts.bursts_unverified },
                { "bursts_without_key", d_counts.bursts_without_key },
                { "bursts_unauthentic", d_counts.bursts_unauthentic } });
}

} // namespace gr::kite
