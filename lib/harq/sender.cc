// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/arq_sender.h"
#include "harq/loop_sender.h"
#include "harq/one_way_sender.h"
#include "harq/stats.h"
#include "modem/bit_levels.h"

namespace gr::kite {
namespace {

//! Stream bytes held ready: more than the longest burst carries.
constexpr size_t stream_bytes = 128 << 10;

//! The most that the frames in flight take, and what each counts besides its body.
constexpr size_t max_flight_bytes = 32 << 20;
constexpr size_t frame_overhead = 128;

} // namespace

std::unique_ptr<sender> sender::make(const link_config& link, sender_identity identity)
{
    if (link.loop) {
        return std::make_unique<loop_sender>(link.checked(), std::move(identity));
    }
    if (is_one_way(link)) {
        return std::make_unique<one_way_sender>(link.checked(), std::move(identity));
    }
    return std::make_unique<arq_sender>(link.checked(), std::move(identity));
}

sender::sender(link_config link, sender_identity identity)
    : d_link(std::move(link)),
      d_identity(std::move(identity)),
      d_body_bytes(body_bytes(d_link.code->k()) -
                   (d_identity.cipher ? frame_cipher::tag_bytes : 0)),
      d_format(&format_of(static_cast<int>(d_link.air_format))),
      d_policy(d_link),
      d_queue(d_link, d_body_bytes),
      d_serial(d_identity.serial),
      d_code_id(code_id_of(*d_link.code)),
      d_encoder(encoder::make(d_link.code))
{
}

double sender::drain_rate() const
{
    return d_timing.symbol_rate != 0 ? static_cast<double>(d_body_bytes) *
                                           d_timing.symbol_rate / d_policy.mean_symbols()
                                     : HUGE_VAL;
}

bool sender::offer_payload(const uint8_t* data,
                           size_t count,
                           const payload_options& options)
{
    return d_queue.offer_payload(data, count, options, drain_rate());
}

size_t sender::offer_stream(const uint8_t* data, size_t count)
{
    return d_queue.offer_stream(
        data, count, d_timing.marks_last ? stream_bytes : 2 * d_body_bytes);
}

sender::heard sender::hear_bytes(const uint8_t* data, size_t count, double now)
{
    const std::optional<report> r = parse_report(data, count);
    if (r && hear(*r, now)) {
        return heard::taken;
    }
    ++(r ? d_counts.reports_foreign : d_counts.messages_malformed);
    return r ? heard::foreign : heard::malformed;
}

void sender::set_timing(const air_timing& timing)
{
    d_timing = timing;
    if (timing.symbol_rate != 0) {
        d_policy.go_on_air();
    }
}

size_t sender::window(size_t usual) const
{
    return std::min({ d_link.window != 0 ? static_cast<size_t>(d_link.window) : usual,
                      d_format->max_window,
                      max_flight_bytes / (d_body_bytes + frame_overhead) });
}

size_t sender::pop_body(uint64_t number, bytes& body)
{
    const size_t payload_bytes = d_queue.segments.pop_body(body);
    if (d_identity.cipher) {
        d_identity.cipher->protect(d_identity.keying, { d_identity.epoch, number }, body);
    }
    ++d_counts.frames_sent;
    d_counts.bytes_sent += payload_bytes;
    return payload_bytes;
}

void sender::count_transmission(const transmission& t)
{
    ++d_counts.transmissions;
    d_counts.bits_per_symbol = bits_per_symbol(t.mod);
}

increment_header sender::next_header(uint64_t frame, const transmission& part)
{
    const increment_header header{ d_identity.epoch,
                                   d_code_id,
                                   ++d_serial & d_format->serial_mask,
                                   d_base & d_format->frame_mask,
                                   frame & d_format->frame_mask,
                                   part.offset,
                                   part.length,
                                   part.mod,
                                   d_format->number,
                                   d_identity.keying,
                                   d_link.loop };
    d_counts.symbols += header.symbols();
    return header;
}

void sender::make_poll(increment_header& header, bytes& bits)
{
    header = next_header(d_base, { modulation::bpsk });
    bits.assign(header.bits(), 0);
}

void sender::make_increment(uint64_t frame,
                            const bytes& body,
                            transmission& unsent,
                            increment_header& header,
                            bytes& bits)
{
    const size_t width = bits_per_symbol(unsent.mod);
    const uint32_t length =
        std::min<size_t>(unsent.length, width * d_timing.most_symbols);
    header = next_header(frame, { unsent.mod, unsent.offset, length });
    unsent.offset += length;
    unsent.length -= length;

    // Encoding again is cheaper than keeping every frame's codeword in the cache.
    d_scratch.resize(d_link.code->k());
    seal_frame({ header.epoch, frame }, body, d_scratch.size(), d_scratch.data());
    d_encoder->load(d_scratch.data());
    bits.resize(length);
    d_encoder->read(header.offset, length, bits.data());
    bit_levels(*d_link.code, width, header.offset, length).spread(bits, d_scratch);
}

std::optional<float> sender::expected_esn0_db() const
{
    return d_policy.expected_esn0_db();
}

std::optional<uint8_t> sender::advice() const
{
    return expected_esn0_db() ? d_policy.advice() : std::nullopt;
}

void sender::write_stats(link_stats& stats) const
{
    put_stats(stats,
              { { "frames_sent", d_counts.frames_sent },
                { "frames_acked", d_counts.frames_acked },
                { "frames_given_up", d_counts.frames_given_up },
                { "bytes_sent", d_counts.bytes_sent },
                { "reports_foreign", d_counts.reports_foreign },
                { "messages_malformed", d_counts.messages_malformed },
                { "bytes_acked", d_counts.bytes_acked },
                { "bytes_queued", d_queue.segments.queued_bytes() },
                { "transmissions", d_counts.transmissions },
                { "nacks", d_counts.nacks },
                { "bursts_lost", d_counts.bursts_lost },
                { "timeouts", d_counts.timeouts },
                { "symbols", d_counts.symbols },
                { "receiver_restarts", d_counts.receiver_restarts },
                { "receiver_paused", 0 },
                { "round_trip_s", 0 },
                { "bits_per_symbol", d_counts.bits_per_symbol } });
    stats["loop_passes"] = stats["esn0_db"] = stats["since_report_s"] = NAN;
    stats["code_rate"] = d_counts.transmissions != 0 ? d_policy.first_rate() : NAN;
    stats["bit_rate"] = d_timing.symbol_rate == 0 ? NAN
                        : expected_esn0_db()      ? 8 * drain_rate()
                                                  : 0;
}

} // namespace gr::kite
