// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/sending_block.h"

#include "util/require.h"
#include <gnuradio/block_detail.h>

namespace gr::kite {
namespace {

//! Longer than the round trip of any path but the slowest.
constexpr double first_report_s = 3;

//! When one source of reports has ended, another has this long to show itself.
constexpr double other_reporter_s = 0.5;

} // namespace

sending_block::sending_block(const link_config& link,
                             const char* pdu_port,
                             bool reports_by_air)
    : d_pdu_port(pmt::mp(pdu_port)),
      d_one_way(is_one_way(link)),
      d_loop(link.loop),
      d_doubts_wiring(!d_one_way && !reports_by_air)
{
    message_port_register_in(d_pdu_port);
    message_port_register_in(d_feedback_port);
    message_port_register_out(d_stats_port);
    message_port_register_out(pmt::mp("refused"));
    set_msg_handler(d_pdu_port, [this](const pmt::pmt_t& m) { take_pdu(m); });
    set_msg_handler(d_feedback_port, [this](const pmt::pmt_t& m) { take_feedback(m); });
    // The stock handler would end the block with frames still in flight.
    set_msg_handler(d_system_port, [this](const pmt::pmt_t&) { take_end_of_source(); });
}

half_stats sending_block::read_stats() const
{
    const auto held = hold();
    return collect_stats();
}

half_stats sending_block::collect_stats() const
{
    half_stats stats;
    write_stats(stats);
    stats.protocol["pdus_refused"] = static_cast<double>(d_counts.pdus_refused);
    stats.protocol["messages_malformed"] +=
        static_cast<double>(d_counts.messages_malformed);
    return stats;
}

void sending_block::hearing_ended()
{
    if (!d_one_way) {
        d_reporter_ended = true;
        wake();
    }
}

void sending_block::post(pmt::pmt_t port, pmt::pmt_t message)
{
    if (port == d_feedback_port) {
        d_reporting_thread = std::this_thread::get_id();
    } else if (port == d_system_port &&
               d_reporting_thread == std::this_thread::get_id()) {
        hearing_ended();
    }
    buffered::post(port, message);
}

bool sending_block::check_topology(int inputs, int)
{
    if (inputs != 0) {
        allow_stream();
    }
    return true;
}

void sending_block::allow_stream() const
{
    if (d_loop) {
        refuse("a loop arrives in any order, so it takes PDUs and not a byte stream");
    }
}

bool sending_block::start()
{
    d_reporting_thread = std::thread::id();
    d_reporter_ended = false;
    d_pdus_ended = false;
    d_deaf_since = HUGE_VAL;
    d_first_sent_at = HUGE_VAL;
    return buffered::start();
}

int sending_block::general_work(int room,
                                gr_vector_int& available,
                                gr_vector_const_void_star& inputs,
                                gr_vector_void_star& outputs)
{
    auto held = hold();
    stay_awake();
    const double now = monotonic_now();
    const size_t offered = inputs.empty() ? 0 : available[0];
    byte_view input{ inputs.empty() ? nullptr : static_cast<const uint8_t*>(inputs[0]),
                     offered };
    const size_t filled = send(input, outputs[0], room, now);
    const size_t taken = offered - input.size;
    const bool done =
        reader_gone() ||
        (filled == 0 && ends(inputs.empty() ? d_pdus_ended || d_reporter_ended
                                            : input_ended(*this, taken),
                             now));
    consume_each(static_cast<int>(taken));
    d_first_sent_at = filled != 0 ? std::min(d_first_sent_at, now) : d_first_sent_at;
    watch(now, done);
    if (filled == 0 && taken == 0 && !done) {
        const double until = deadline();
        held.unlock();
        rest(until, input.size);
    }
    return done ? WORK_DONE : static_cast<int>(filled);
}

bool sending_block::ends(bool input_is_over, double now)
{
    if (d_reporter_ended.exchange(false)) {
        d_deaf_since = std::min(d_deaf_since, now);
    }
    if (input_is_over && idle() && nmsgs(d_pdu_port) == 0 &&
        now >= std::min(needed_until(), d_deaf_since)) {
        return true;
    }
    if (now < d_deaf_since + other_reporter_s) {
        return false;
    }
    if (!idle()) {
        d_logger->info("ends with data unacknowledged, since its reports have ended");
    }
    return true;
}

void sending_block::take_end_of_source()
{
    d_pdus_ended = true;
    if (detail()->ninputs() != 0 && !d_had_pdus) {
        hearing_ended();
    }
}

void sending_block::take_pdu(const pmt::pmt_t& message)
{
    d_had_pdus = true;
    const std::optional<std::string> text = text_of(message);
    const std::optional<byte_view> payload =
        text ? byte_view{ reinterpret_cast<const uint8_t*>(text->data()), text->size() }
             : pdu_bytes(message);
    const std::optional<payload_options> options =
        payload ? options_of(message, monotonic_now()) : std::nullopt;
    if (!payload) {
        warn_malformed(*d_logger,
                       ++d_counts.messages_malformed,
                       pmt::symbol_to_string(d_pdu_port),
                       "text, or a pair of metadata and a u8vector");
    } else if (!options ||
               !source().offer_payload(payload->data, payload->size, *options)) {
        if (worth_logging(++d_counts.pdus_refused)) {
            d_logger->warn("refused a PDU of {} bytes on port {} ({} so far): {}",
                           payload->size,
                           pmt::symbol_to_string(d_pdu_port),
                           d_counts.pdus_refused,
                           !options ? "kite_stream must be a whole number from 0 to 3, "
                                      "and kite_deadline_s from 0 to 2000"
                           : payload->size > max_payload_bytes ? "the limit is 65535"
                           : d_loop ? "a loop holds 64 MiB, in up to 131072 frames"
                                    : "the link's queue is full (queue_bytes, queue_s)");
        }
        message_port_pub(pmt::mp("refused"), message);
    }
}

void sending_block::take_feedback(const pmt::pmt_t& message)
{
    d_doubts_wiring = false;
    const std::optional<byte_view> pdu = pdu_bytes(message);
    if (pdu && hear(*pdu, monotonic_now())) {
        d_deaf_since = HUGE_VAL;
        return;
    }
    d_counts.messages_malformed += pdu ? 0 : 1;
    warn_malformed(*d_logger,
                   ++d_counts.reports_malformed,
                   "feedback",
                   "the reports of a Kite Receiver or an ACK/NACK Feedback block");
}

void sending_block::watch(double now, bool done)
{
    const bool news =
        d_given_up.rose_to(source().frames_given_up(), [this](uint64_t total) {
            d_logger->warn("gave up on a frame ({} so far)", total);
        });
    if (d_doubts_wiring &&
        (news || (now > d_first_sent_at + first_report_s && !idle()))) {
        d_doubts_wiring = false;
        d_logger->warn("nothing has come on port feedback, and this link waits for "
                       "reports: connect the receiver's feedback to it, or set the "
                       "link's policy to one-way");
    }
    if (stats_due(now, news || done)) {
        publish(collect_stats());
    }
}

void sending_block::publish(const half_stats& stats)
{
    if (subscribed(d_stats_port)) {
        message_port_pub(d_stats_port, to_pmt(stats.protocol));
    }
}

} // namespace gr::kite
