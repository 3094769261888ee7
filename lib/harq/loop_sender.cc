// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/loop_sender.h"

#include "harq/frame_bank.h"
#include "util/aligned.h"

#include <algorithm>

namespace gr::kite {
namespace {

constexpr double piece_share = 0.3; //!< of k
constexpr size_t core_pieces = 5;
constexpr size_t core_period = 3;

//! A loop starts once no frame has come for so long, and so long after the first at most.
constexpr double quiet_s = 0.1;
constexpr double longest_wait_s = 3;

size_t pieces_per_pass(const link_config& link)
{
    return static_cast<size_t>(std::lround(1 / (link.rate * piece_share)));
}

size_t piece_bits(const link_config& link, modulation mod)
{
    const size_t pieces = pieces_per_pass(link);
    return round_up((link.code->length(link.rate) + pieces - 1) / pieces,
                    bits_per_symbol(mod));
}

} // namespace

carousel::carousel(const link_config& link)
    : d_modulation(increment_policy(link).next({}, 0).mod),
      d_most_frames(max_loop_frames(link.code->k())),
      d_passes(link.passes),
      d_pieces_per_pass(pieces_per_pass(link)),
      d_piece_bits(piece_bits(link, d_modulation)),
      d_pieces((link.code->max_length() + d_piece_bits - 1) / d_piece_bits),
      d_group_frames(frame_bank::max_soft_bytes / 2 / (d_pieces_per_pass * d_piece_bits))
{
}

bool carousel::has_room(size_t frames) const { return size() + frames <= d_most_frames; }

void carousel::add(bytes body)
{
    d_frames.push_back({ std::move(body) });
    ++d_unfinished;
}

double carousel::start_time(double now)
{
    if (d_frames_seen != size()) {
        d_frames_seen = size();
        d_start_by = std::min(d_start_by, now + longest_wait_s);
        d_start_at = std::min(d_start_by, now + quiet_s);
    }
    return start_time();
}

double carousel::start_time() const
{
    return d_unfinished == 0         ? HUGE_VAL
           : d_frames_seen != size() ? -HUGE_VAL
                                     : d_start_at;
}

size_t carousel::piece_at(uint64_t turn) const
{
    if (turn < d_pieces_per_pass || d_pieces <= core_pieces) {
        return turn % d_pieces;
    }
    const uint64_t later = turn - d_pieces_per_pass;
    if (later % core_period == 0) {
        return later / core_period % core_pieces;
    }
    const uint64_t parity_before = std::max(d_pieces_per_pass, core_pieces) -
                                   core_pieces + later - 1 - later / core_period;
    return core_pieces + parity_before % (d_pieces - core_pieces);
}

carousel::piece carousel::next()
{
    d_start_by = -HUGE_VAL;
    if (d_next == std::min(size(), d_group + d_group_frames)) {
        d_round = (d_round + 1) % d_pieces_per_pass;
        d_group = d_round != 0 ? d_group : d_next % size();
        d_next = d_group;
    }
    uint64_t& sent = d_frames[d_next].pieces_sent;
    const size_t offset = piece_at(sent++) * d_piece_bits;
    d_unfinished -= sent == d_passes * d_pieces_per_pass ? 1 : 0;
    return { d_next++,
             { d_modulation,
               static_cast<uint32_t>(offset),
               static_cast<uint32_t>(d_piece_bits) } };
}

double carousel::passes() const
{
    return d_frames.empty() ? 0
                            : static_cast<double>(d_frames.back().pieces_sent) /
                                  static_cast<double>(d_pieces_per_pass);
}

} // namespace gr::kite
