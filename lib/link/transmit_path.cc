// SPDX-License-Identifier: GPL-3.0-or-later

#include "link/transmit_path.h"

#include "harq/frame_receiver.h"
#include "modem/point_modem.h"
#include "phy/waveform_table.h"

#include <utility>

namespace gr::kite {
namespace {

//! A transmit path that is held up this long needs only the latest news.
constexpr size_t most_news = 4096;

//! A peer that has missed so many polls may have restarted as another node.
constexpr int polls_to_lose_peer = 4;

} // namespace

burst_style style_of(const link_config& link, const sender& from, int format, bool urgent)
{
    const waveform_row& row = row_of(link.waveform, format);
    const bool light = link.shape == "light" ||
                       (link.shape == "auto" && link.loop &&
                        (link.modulation == "auto" ||
                         bits_per_symbol(parse_modulation(link.modulation)) <= 2));
    std::optional<float> esn0_db = from.expected_esn0_db();
    if (esn0_db && urgent) {
        *esn0_db -= from.urgent_reserve_db();
    }
    return { row.kind, esn0_db, light ? row.light_advice : from.advice() };
}

transmit_path::transmit_path(link_config link,
                             const transmit_settings& settings,
                             gate& door,
                             uint64_t seed)
    : d_link(std::move(link)),
      d_symbol_rate(settings.symbol_rate()),
      d_gate(door),
      d_sender(sender::make(d_link, { door.self().epoch, door.keying(), door.cipher() })),
      d_air(settings, seed, { &door, d_link.waveform, d_link.queue_s != 0 })
{
    d_sender->set_timing(
        d_air.timing(style_of(d_link, *d_sender, d_sender->format()), 0));
}

void transmit_path::on_news(std::function<void()> wake)
{
    const std::lock_guard lock(d_mutex);
    d_wake = std::move(wake);
}

void transmit_path::post(std::function<void()> news, bool urgent)
{
    const std::lock_guard lock(d_mutex);
    if (d_news.size() == most_news) {
        d_news.erase(d_news.begin(), d_news.begin() + most_news / 2);
    }
    d_news.push_back(std::move(news));
    if (urgent && d_wake) {
        d_wake();
    }
}

void transmit_path::post_clock(uint64_t samples, double now)
{
    post([=] { d_air.follow_clock(samples, now); }, false);
}

void transmit_path::post_header(const heard_burst& burst, bool proved, double now)
{
    post([=] {
        d_air.heard(burst, now);
        if (!burst.stranger && d_symbol_rate != 0) {
            d_sender->peer_on_air_until(now + burst.symbols_left / d_symbol_rate);
        }
        if (proved) {
            d_sender->prompt(); // what it sent before was not taken
        }
    });
}

void transmit_path::post_report_heard(bytes report, double now)
{
    post([this, now, report = std::move(report)] {
        take_report(report.data(), report.size(), now);
    });
}

void transmit_path::post_decoded(std::optional<link_quality> quality,
                                 const std::optional<report>& made,
                                 double now)
{
    const bool answers = made && !is_one_way(d_link);
    post([=,
          wire = answers ? serialise(*made) : bytes(),
          format = answers ? made->format : 0] {
        if (quality) {
            d_air.measured(*quality, now);
        }
        if (answers) {
            d_air.push_feedback(wire.data(), wire.size(), now);
            d_sender->follow_format(format);
            d_needed_until = now + quiet_time_s(d_symbol_rate);
        }
    });
}

bool transmit_path::take_report(const uint8_t* bytes, size_t count, double now)
{
    const sender::heard verdict = d_sender->hear_bytes(bytes, count, now);
    d_report_bytes = verdict == sender::heard::taken ? count : d_report_bytes;
    return verdict != sender::heard::malformed;
}

bool transmit_path::hear_feedback(const uint8_t* bytes, size_t count, double now)
{
    const auto header =
        d_gate.cipher() ? parse_air_header(format_2.number, bytes, count) : std::nullopt;
    if (!header) {
        // With a key, a bare report is as malformed as an empty one.
        return take_report(bytes, d_gate.cipher() ? 0 : count, now);
    }
    const gate::standing standing = d_gate.admit(*header, now);
    if (standing == gate::standing::proved) {
        d_sender->prompt();
    } else if (standing != gate::standing::peer) {
        ++d_reports_refused;
        return true;
    }
    return header->feedback.empty() ||
           take_report(header->feedback.data(), header->feedback.size(), now);
}

void transmit_path::fill_burst(double now)
{
    const int polls_before = d_sender->polls_unanswered();
    increment_header header;
    while (!d_air.full() &&
           (d_air.only_urgent() ? d_sender->next_urgent(now, header, d_bits)
                                : d_sender->next_increment(now, header, d_bits))) {
        sample* const room =
            d_air.push(header,
                       style_of(d_link, *d_sender, header.format, header.is_urgent()),
                       d_gate.link(),
                       now);
        if (header.is_poll() &&
            !(d_sender->expected_esn0_db() && d_sender->has_more(now))) {
            break;
        }
        if (room != nullptr && !header.is_poll()) {
            point_modem::of(header.mod)->map(d_bits.data(), header.symbols(), room);
        }
    }
    if (polls_before < polls_to_lose_peer &&
        d_sender->polls_unanswered() == polls_to_lose_peer) {
        d_gate.release_peer();
    }
}

burst_sender::output transmit_path::next(double now, std::vector<sample>& samples)
{
    std::unique_lock lock(d_mutex);
    const auto news = std::exchange(d_news, {});
    lock.unlock();
    for (const auto& act : news) {
        act();
    }
    if (now >= (d_air.empty() ? d_air.data_at() : d_air.open_at())) {
        d_sender->set_timing(d_air.timing(style_of(d_link, *d_sender, d_sender->format()),
                                          d_report_bytes));
        fill_burst(now);
    }
    d_air.close(d_sender->has_more(now));
    const burst_sender::output made = d_air.next(now, samples);
    if (made == burst_sender::output::burst && d_symbol_rate != 0) {
        d_sender->on_air_until(d_air.sent_until());
    }
    return made;
}

double transmit_path::deadline() const
{
    return std::min(d_air.deadline(), std::max(d_air.data_at(), d_sender->deadline()));
}

void transmit_path::write_stats(half_stats& stats) const
{
    d_sender->write_stats(stats.protocol);
    stats.protocol["reports_foreign"] += static_cast<double>(d_reports_refused);
    d_air.write_stats(stats.modem);
}

} // namespace gr::kite
