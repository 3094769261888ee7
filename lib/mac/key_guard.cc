// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/key_guard.h"

#include <utility>

namespace gr::kite {
namespace {

constexpr double count_s = 1e-3;

//! More than any two hosts' clocks differ by.
constexpr double clock_drift = 500e-6;

} // namespace

key_guard::key_guard(std::shared_ptr<const link_key> key,
                     bool encrypt,
                     bool one_way,
                     limits time)
    : d_key(std::move(key)),
      d_keying{ fresh_secret(), encrypt },
      d_one_way(one_way),
      d_limits(time)
{
}

void key_guard::stamp(air_header& header, double now)
{
    d_began_at = std::min(d_began_at, now);
    d_count = std::max(d_count + 1, static_cast<uint64_t>((now - d_began_at) / count_s));
    key_fields& fields = header.key.emplace(key_fields{ d_keying, d_count });
    if (!d_one_way &&
        (std::exchange(d_challenge_due, false) || !d_peer || d_peer->lagging)) {
        if (now > d_challenge_ends) {
            d_challenge = fresh_secret();
            d_challenge_ends = now + d_limits.proof_s;
        }
        fields.challenge = d_challenge;
    }
    fields.proof = d_proof;
    d_proof_due = false;
}

key_guard::verdict key_guard::authenticate(const air_header& header) const
{
    return !header.key                                ? verdict::no_key
           : !d_key->is_authentic(header)             ? verdict::unauthentic
           : header.key->keying.salt == d_keying.salt ? verdict::own
                                                      : verdict::fresh;
}

key_guard::verdict key_guard::admit(const air_header& header, double now)
{
    if (d_one_way) {
        return verdict::fresh;
    }
    const key_fields& fields = header.key.value();
    const uint64_t salt = fields.keying.salt;
    const bool known = d_peer && salt == d_peer->salt;
    if (known && fields.count <= d_peer->count) {
        ++d_replayed;
        return verdict::replayed;
    }
    if (fields.challenge || known) {
        d_proof = fields.challenge;
        d_proof_due = d_proof.has_value();
    }
    const double began_at = now - count_s * static_cast<double>(fields.count);
    const double lag_s =
        known ? began_at - d_peer->began_at - clock_drift * (now - d_peer->heard_at)
              : HUGE_VAL;
    const bool in_time = lag_s <= d_limits.lag_s;
    const bool proves = fields.proof == d_challenge && now <= d_challenge_ends;
    if (!in_time && !proves) {
        if (salt != d_unproven.salt) {
            d_replayed += std::exchange(d_unproven, { salt, 0, now }).bursts;
        }
        ++d_unproven.bursts;
        d_challenge_due = true;
        return verdict::unproven;
    }
    // The challenge goes out well before the limit, so that no burst is lost to it.
    const double excess_s = proves ? 0 : std::max(0.0, lag_s);
    d_peer = {
        salt, fields.count, now, began_at - excess_s, excess_s > d_limits.lag_s / 4
    };
    if (proves) {
        d_challenge_ends = -HUGE_VAL;
        d_challenge_due = false;
        d_unproven = salt == d_unproven.salt ? decltype(d_unproven){} : d_unproven;
    }
    return in_time ? verdict::fresh : verdict::proved;
}

uint64_t key_guard::bursts_replayed(double now) const
{
    return d_replayed +
           (now > d_unproven.since + d_limits.proof_s ? d_unproven.bursts : 0);
}

} // namespace gr::kite
