// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/delivering_block.h"

#include <gnuradio/buffer.h>

namespace gr::kite {
namespace {

//! The sender is paused once the backlog has been so large for so long. A fast reader
//! sees it for a moment too, when one late frame releases a whole window.
constexpr size_t pause_bytes = 256 << 10;
constexpr double pause_after_s = 0.05;

//! Room for a sender's widest window, which may be in flight when it is paused.
constexpr size_t most_backlog_bytes = 48 << 20;

//! Nothing tells a block that waits for input of room in its output. It looks again after
//! as long as it has waited already, within these limits.
constexpr double soonest_retry_s = 0.001;
constexpr double latest_retry_s = 0.05;

//! Bounds a work call, which stats() waits for.
constexpr size_t most_items = 1 << 18;

} // namespace

delivering_block::delivering_block(const link_config& link) : d_one_way(is_one_way(link))
{
    message_port_register_out(d_pdus_port);
    message_port_register_out(d_stats_port);
}

void delivering_block::end_input()
{
    d_told_to_end = true;
    wake();
}

half_stats delivering_block::read_stats() const
{
    const auto held = hold();
    return collect_stats();
}

half_stats delivering_block::collect_stats() const
{
    half_stats stats;
    write_stats(stats);
    stats.protocol["bytes_waiting"] = static_cast<double>(d_backlog_bytes);
    return stats;
}

bool delivering_block::start()
{
    d_unconsumed = 0;
    d_finished = d_told_to_end = false;
    return buffered::start();
}

bool delivering_block::stop()
{
    if (!d_finished) {
        const auto held = hold();
        watch(monotonic_now(), true);
    }
    return buffered::stop();
}

void delivering_block::forecast(int, gr_vector_int& required)
{
    const bool needs_more = asleep() && !input_ended(*this, d_unconsumed);
    required[0] = static_cast<int>(d_unconsumed) + (needs_more ? 1 : 0);
}

bool delivering_block::holds_input_up() const
{
    return d_backlog_bytes > (d_one_way ? 0 : most_backlog_bytes);
}

int delivering_block::general_work(int room,
                                   gr_vector_int& available,
                                   gr_vector_const_void_star& inputs,
                                   gr_vector_void_star& outputs)
{
    const auto held = hold();
    const double now = monotonic_now();
    if (!d_finished && !holds_input_up()) {
        const size_t seen = std::min<size_t>(available[0], most_items);
        const size_t item_size = input_signature()->sizeof_stream_item(0);
        d_finished = d_told_to_end || input_ended(*this, seen);
        take({ static_cast<const char*>(inputs[0]) + d_unconsumed * item_size,
               seen - d_unconsumed,
               nitems_read(0) + d_unconsumed,
               d_finished,
               d_paused },
             now,
             d_deliveries);
        d_unconsumed = std::min<size_t>(seen, 1);
        consume_each(static_cast<int>(seen - d_unconsumed));
        deliver(!outputs.empty());
        watch(now, d_finished);
    }
    if ((d_finished && d_backlog.empty()) || reader_gone()) {
        return WORK_DONE;
    }
    const bool may_block = d_finished || holds_input_up();
    const bool was_paused = d_paused;
    const size_t written =
        d_backlog.empty()
            ? 0
            : write_backlog(static_cast<uint8_t*>(outputs[0]), room, may_block, now);
    d_kept_up_at = d_backlog_bytes < pause_bytes ? now : d_kept_up_at;
    d_paused = was_paused ? !d_backlog.empty() : now > d_kept_up_at + pause_after_s;

    double next = deadline();
    if (d_paused != was_paused || (written != 0 && !d_backlog.empty())) {
        next = now;
    } else if (!d_backlog.empty()) {
        next = std::min(
            next, now + std::clamp(now - d_written_at, soonest_retry_s, latest_retry_s));
    }
    sleep_until(next, now);
    return static_cast<int>(written);
}

size_t
delivering_block::write_backlog(uint8_t* out, size_t room, bool may_block, double now)
{
    if (!may_block) {
        const gr::buffer_sptr output = detail()->output(0);
        const gr::thread::scoped_lock lock(*output->mutex());
        // With one of several readers gone, a full buffer is what ends a block.
        room =
            std::min<size_t>(room, output->space_available() - (output->done() ? 0 : 1));
    }
    const size_t written = d_backlog.write(*this, out, 0, room);
    d_backlog_bytes -= written;
    d_written_at = written != 0 ? now : d_written_at;
    return written;
}

void delivering_block::deliver(bool has_stream)
{
    const bool has_pdus = !d_deliveries.empty() && subscribed(d_pdus_port);
    for (delivery& d : d_deliveries) {
        if (d.what == delivery::kind::new_sender) {
            d_pdu_gaps.fill(d_stream_gap = pmt::mp("restart"));
        } else if (d.what == delivery::kind::frames_lost) {
            for (pmt::pmt_t* gap :
                 { &d_pdu_gaps.at(d.stream),
                   d.stream == 0 ? &d_stream_gap : &d_pdu_gaps.at(d.stream) }) {
                *gap = *gap ? *gap : pmt::mp("lost");
            }
        }
        if (d.what != delivery::kind::payload) {
            continue;
        }
        if (const pmt::pmt_t gap = std::exchange(d_pdu_gaps.at(d.stream), nullptr);
            has_pdus) {
            const pmt::pmt_t pdu = make_pdu(d.payload);
            if (gap) {
                pmt::set_car(pdu, pmt::dict_add(pmt::car(pdu), d_gap_key, gap));
            }
            if (d.stream != 0) {
                pmt::set_car(
                    pdu,
                    pmt::dict_add(pmt::car(pdu), d_stream_key, pmt::from_long(d.stream)));
            }
            message_port_pub(d_pdus_port, pdu);
        }
        if (has_stream && !d.payload.empty()) {
            d_backlog_bytes += d.payload.size();
            d_backlog.push(d_stream_gap ? d_gap_key : nullptr, d_stream_gap)
                .swap(d.payload);
            d_stream_gap = nullptr;
        }
    }
    d_deliveries.clear();
}

void delivering_block::watch(double now, bool done)
{
    const bool news = d_lost.rose_to(frames_lost(), [this](uint64_t total) {
        d_logger->warn("the sender moved past a frame that never decoded ({} so far)",
                       total);
    });
    if (stats_due(now, news || done)) {
        publish(collect_stats());
    }
}

void delivering_block::publish(const half_stats& stats)
{
    const auto wrong_code = static_cast<uint64_t>(stats.protocol.at("bursts_wrong_code"));
    d_wrong_code.rose_to(wrong_code, [this](uint64_t total) {
        d_logger->warn("dropped a burst of another code ({} so far): give both ends the "
                       "same family, k and seed",
                       total);
    });
    if (subscribed(d_stats_port)) {
        message_port_pub(d_stats_port, to_pmt(stats.protocol));
    }
}

} // namespace gr::kite
