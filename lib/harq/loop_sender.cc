// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/loop_sender.h"

#include "harq/frame_bank.h"
#include "util/aligned.h"

#include <utility>

namespace gr::kite {
namespace {

constexpr double piece_share = 0.3; //!< of k
constexpr size_t core_pieces = 5;
constexpr size_t core_period = 3;

//! A loop starts once no frame has come for so long, and so long after the first at most.
constexpr double quiet_s = 0.1;
constexpr double longest_wait_s = 3;

} // namespace

loop_sender::loop_sender(link_config link, sender_identity identity)
    : sender(std::move(link), std::move(identity)),
      d_modulation(d_policy.next(*d_link.code, {}, 0).mod),
      d_pieces_per_pass(std::lround(1 / (d_link.rate * piece_share))),
      d_piece_bits(round_up(ceil_div(d_link.code->length(d_link.rate), d_pieces_per_pass),
                            bits_per_symbol(d_modulation))),
      d_pieces(ceil_div(d_link.code->max_length(), d_piece_bits)),
      d_group_frames(frame_bank::max_soft_bytes / 2 / (d_pieces_per_pass * d_piece_bits))
{
}

bool loop_sender::offer_payload(const uint8_t* data, size_t count, const payload_options&)
{
    const size_t frames =
        std::max<size_t>(1, ceil_div(count, segment_bytes(d_body_bytes)));
    if (count > max_payload_bytes ||
        d_frames.size() + frames > max_loop_frames(d_link.code->k())) {
        return false;
    }
    for (d_queues[0].segments.push_payload(data, count); !d_queues[0].segments.empty();
         ++d_unfinished) {
        d_frames.emplace_back();
        d_frames.back().number = d_frames.size() - 1;
        seal(d_frames.back(), 0, 0);
    }
    return true;
}

double loop_sender::deadline() const
{
    return idle() ? HUGE_VAL : d_frames_seen != d_frames.size() ? -HUGE_VAL : d_start_at;
}

size_t loop_sender::piece_at(uint64_t turn) const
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

bool loop_sender::next_increment(double now, increment_header& header, bytes& bits)
{
    const size_t size = d_frames.size();
    if (std::exchange(d_frames_seen, size) != size) {
        d_start_by = std::min(d_start_by, now + longest_wait_s);
        d_start_at = std::min(d_start_by, now + quiet_s);
    }
    if (!has_more(now)) {
        return false;
    }
    d_start_by = -HUGE_VAL;
    if (d_next == std::min(size, d_group + d_group_frames)) {
        d_round = (d_round + 1) % d_pieces_per_pass;
        d_group = d_round != 0 ? d_group : d_next % size;
        d_next = d_group;
    }
    frame& f = d_frames[d_next++];
    transmission piece{ d_modulation,
                        static_cast<uint32_t>(piece_at(f.pieces_sent++) * d_piece_bits),
                        static_cast<uint32_t>(d_piece_bits) };
    d_unfinished -= f.pieces_sent == d_link.passes * d_pieces_per_pass ? 1 : 0;
    count_transmission(f, piece);
    header = make_increment(f, 0, piece, now, bits);
    return true;
}

void loop_sender::write_stats(link_stats& stats) const
{
    sender::write_stats(stats);
    const uint64_t pieces = d_frames.empty() ? 0 : d_frames.back().pieces_sent;
    stats["loop_passes"] =
        static_cast<double>(pieces) / static_cast<double>(d_pieces_per_pass);
}

} // namespace gr::kite
