// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/short_codes.h"
#include "harq/arq_sender.h"
#include "harq/loop_sender.h"
#include "harq/one_way_sender.h"
#include "harq/stats.h"
#include "modem/bit_levels.h"

#include <numeric>

namespace gr::kite {
namespace {

//! Stream bytes held ready: more than the longest burst carries.
constexpr size_t stream_bytes = 128 << 10;

//! A stream that waits gets this much of what the higher ones take.
constexpr double least_share = 1.0 / 8;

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
      d_format(&first_format(d_link.air_format)),
      d_policy(d_link),
      d_serial(d_identity.serial),
      d_code_id(code_id_of(*d_link.code))
{
    for (uint8_t stream = 0; stream < max_streams; ++stream) {
        d_queues.emplace_back(d_link, d_body_bytes, stream >= first_urgent_stream);
        d_owed[stream] = -static_cast<double>(d_body_bytes);
    }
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
    return d_queues.at(options.stream).offer_payload(data, count, options, drain_rate());
}

size_t sender::offer_stream(const uint8_t* data, size_t count)
{
    return d_queues[0].offer_stream(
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

const code& sender::code_of(const sealed_frame& f) const
{
    return f.size_class != 0 ? *short_code(f.size_class) : *d_link.code;
}

bool sender::others_wait(size_t queue) const
{
    for (size_t stream = 0; stream < max_streams; ++stream) {
        if (stream != queue && !d_queues[stream].segments.empty()) {
            return true;
        }
    }
    return false;
}

void sender::drop_expired(double now)
{
    for (send_queue& queue : d_queues) {
        d_counts.pdus_expired += queue.segments.drop_expired(now);
        if (queue.segments.empty()) {
            queue.stop_gathering();
        }
    }
}

uint8_t sender::next_shared_queue() const
{
    for (uint8_t stream = 0; stream < max_streams; ++stream) {
        if (d_queues[stream].segments.within_payload()) {
            return stream;
        }
    }
    for (const uint8_t stream : stream_order()) {
        if (!d_queues[stream].segments.empty()) {
            return stream;
        }
    }
    return 0;
}

std::array<uint8_t, max_streams> sender::stream_order() const
{
    std::array<uint8_t, max_streams> order{};
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [this](uint8_t a, uint8_t b) {
        return std::pair(d_owed[a] > 0, a) > std::pair(d_owed[b] > 0, b);
    });
    return order;
}

void sender::seal(sealed_frame& f, uint8_t queue, double now, bool may_split)
{
    static_cast<frame_contents&>(f) =
        d_queues[queue].segments.pop_body(f.body, now, may_split);
    f.queue = queue;
    // Whoever chose a code or a policy to study gets nothing but that.
    const bool may_shorten = d_format->has_streams && !d_link.loop &&
                             d_link.code->family() == "lifted" &&
                             (d_link.policy == "adaptive" || is_one_way(d_link));
    const size_t tag_bytes = d_identity.cipher ? frame_cipher::tag_bytes : 0;
    for (uint8_t size = may_shorten ? short_classes : 0;
         size != 0 && body_bytes(short_class_k(size)) >= f.body.size() + tag_bytes;
         --size) {
        f.size_class = short_class_k(size) < d_link.code->k() ? size : 0;
    }
    f.body.resize(body_bytes(code_of(f).k()) - tag_bytes);
    if (d_identity.cipher) {
        d_identity.cipher->protect(
            d_identity.keying, id_of(d_identity.epoch, f.stream, f.number), f.body);
    }
    ++d_counts.frames_sent;
    d_counts.bytes_sent += f.payload_bytes;
}

void sender::count_transmission(const sealed_frame& f, const transmission& t)
{
    const auto size = static_cast<double>(f.body.size());
    for (uint8_t stream = 0; stream < f.queue; ++stream) {
        d_owed[stream] = waits(stream) ? d_owed[stream] + least_share * size
                                       : -static_cast<double>(d_body_bytes);
    }
    d_owed[f.queue] = std::min(0.0, std::max(0.0, d_owed[f.queue]) - size);
    ++d_counts.transmissions;
    d_counts.bits_per_symbol = bits_per_symbol(t.mod);
}

increment_header sender::next_header(uint8_t stream,
                                     uint64_t base,
                                     uint64_t frame,
                                     const transmission& part)
{
    const increment_header header{ d_identity.epoch,
                                   d_code_id,
                                   ++d_serial & d_format->serial_mask,
                                   base & d_format->frame_mask,
                                   frame & d_format->frame_mask,
                                   part.offset,
                                   part.length,
                                   part.mod,
                                   d_format->number,
                                   d_identity.keying,
                                   d_link.loop,
                                   stream };
    d_counts.symbols += header.symbols();
    return header;
}

increment_header sender::make_poll(uint8_t stream, uint64_t base, bytes& bits)
{
    bits.assign(poll_symbols, 0);
    return next_header(stream, base, base, { modulation::bpsk });
}

increment_header sender::make_increment(
    const sealed_frame& f, uint64_t base, transmission& unsent, double now, bytes& bits)
{
    const size_t width = bits_per_symbol(unsent.mod);
    const uint32_t length =
        std::min<size_t>(unsent.length, width * d_timing.most_symbols);
    increment_header header =
        next_header(f.stream, base, f.number, { unsent.mod, unsent.offset, length });
    header.size_class = f.size_class;
    header.lifetime = d_format->has_streams ? lifetime_steps(f.deadline - now) : 0;
    unsent.offset += length;
    unsent.length -= length;

    // Encoding again is cheaper than keeping every frame's codeword in the cache.
    encoder::sptr& coder = d_encoders[f.size_class];
    if (!coder) {
        coder = encoder::make(f.size_class != 0 ? short_code(f.size_class) : d_link.code);
    }
    d_scratch.resize(code_of(f).k());
    seal_frame(id_of(header.epoch, f.stream, f.number),
               f.body,
               d_scratch.size(),
               d_scratch.data());
    coder->load(d_scratch.data());
    bits.resize(length);
    coder->read(header.offset, length, bits.data());
    bit_levels(code_of(f), width, header.offset, length).spread(bits, d_scratch);
    return header;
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
    size_t queued = 0;
    for (const send_queue& queue : d_queues) {
        queued += queue.segments.queued_bytes();
    }
    put_stats(stats,
              { { "frames_sent", d_counts.frames_sent },
                { "frames_acked", d_counts.frames_acked },
                { "frames_given_up", d_counts.frames_given_up },
                { "bytes_sent", d_counts.bytes_sent },
                { "reports_foreign", d_counts.reports_foreign },
                { "messages_malformed", d_counts.messages_malformed },
                { "bytes_acked", d_counts.bytes_acked },
                { "bytes_queued", queued },
                { "pdus_expired", d_counts.pdus_expired },
                { "air_format", d_format->number },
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
