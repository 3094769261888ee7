// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/burst_intake.h"

#include "harq/stats.h"
#include "modem/point_modem.h"

#include <algorithm>
#include <utility>

namespace gr::kite {
namespace {

//! The level and clipping are judged from one sample in so many.
constexpr size_t level_stride = 16;
constexpr double level_samples = 1 << 16;

//! Within a step of an 8-bit converter's full scale.
constexpr float full_scale = 0.99F;

constexpr size_t most_unproven = 16;

int format_of(waveform kind) { return kind == waveform::format_1 ? 1 : 2; }

air_header header_of(waveform kind, const burst_layout& layout)
{
    return parse_air_header(format_of(kind), layout.header.data(), layout.header.size())
        .value();
}

} // namespace

burst_intake::burst_intake(int64_t samples_per_symbol, burst_filter filter)
    : d_filter(std::move(filter)), d_air(samples_per_symbol)
{
}

void burst_intake::push(const sample* samples, size_t count)
{
    measure_input(samples, count);
    d_samples += count;
    d_air.push(samples, count, *this);
}

void burst_intake::measure_input(const sample* samples, size_t count)
{
    double energy = 0;
    double counted = 0;
    for (size_t i = -d_samples % level_stride; i < count; i += level_stride, ++counted) {
        const float power = std::norm(samples[i]);
        const float peak =
            std::max(std::abs(samples[i].real()), std::abs(samples[i].imag()));
        energy += std::isfinite(power) ? power : 0;
        d_counts.samples_clipped += peak >= full_scale ? level_stride : 0;
    }
    if (counted != 0) {
        const double span =
            std::min(level_samples, static_cast<double>(d_samples + count));
        const double weight = std::min(1.0, static_cast<double>(count) / span);
        d_input_power += weight * (energy / counted - d_input_power);
    }
}

std::optional<burst_layout>
burst_intake::parse(waveform kind, const uint8_t* bytes, size_t count) const
{
    size_t used = 0;
    const auto h = parse_air_header(format_of(kind), bytes, count, &used);
    if (!h) {
        return std::nullopt;
    }
    burst_layout layout{ { bytes, bytes + used }, {} };
    for (const increment_header& i : h->increments) {
        layout.runs.push_back(
            { i.mod, static_cast<uint32_t>(i.is_poll() ? 0 : i.symbols()) });
    }
    return layout;
}

burst_intake::standing burst_intake::screen(const air_header& h)
{
    const auto foreign = [](uint64_t& count) {
        ++count;
        return standing::foreign;
    };
    if (!d_filter.guard && d_filter.node != 0 && h.node == d_filter.node) {
        return standing::own;
    }
    if (h.link != d_filter.link.value_or(h.link) ||
        (h.destination != 0 && h.destination != d_filter.node)) {
        return foreign(d_counts.bursts_other_link);
    }
    if (!d_filter.guard) {
        return h.key ? foreign(d_counts.bursts_keyed) : standing::ours;
    }
    switch (d_filter.guard->admit(h)) {
    case key_guard::verdict::fresh:
        return standing::ours;
    case key_guard::verdict::proved:
        return standing::proved;
    case key_guard::verdict::unproven:
        return standing::unproven;
    case key_guard::verdict::own:
        return standing::own;
    case key_guard::verdict::no_key:
        return foreign(d_counts.bursts_without_key);
    case key_guard::verdict::unauthentic:
        return foreign(d_counts.bursts_unauthentic);
    default:
        return standing::foreign;
    }
}

bool burst_intake::header(waveform kind, const burst_layout& layout, size_t symbols_left)
{
    const air_header h = header_of(kind, layout);
    const standing s = screen(h);
    if (s == standing::own) {
        ++d_counts.own_bursts;
        return false;
    }
    const bool taken = s == standing::ours || s == standing::proved;
    heard_burst heard{ static_cast<uint32_t>(symbols_left),
                       taken && !h.increments.empty(),
                       kind };
    if (h.format != 1) {
        heard.next = h.next;
        heard.more = h.more;
        heard.last = h.last;
    }
    heard.stranger = s == standing::foreign;
    heard.symbols = static_cast<uint32_t>(h.payload_symbols());
    heard.serial = h.increments.empty() ? 0 : h.increments.back().serial;
    heard.hears = taken ? h.hears : std::nullopt;
    heard.path = d_quality;
    on_header(h, heard, s == standing::proved);

    // A lone modulator knows no link's name, so a report is judged by its epoch alone.
    if (!h.feedback.empty() && (taken || (!d_filter.guard && !h.key && h.link == 0))) {
        on_feedback(h);
    }
    if (taken) {
        ++d_counts.bursts;
        d_format = h.format;
    } else if (s == standing::unproven) {
        d_unproven.resize(std::min(d_unproven.size(), most_unproven - 1));
        d_unproven.insert(d_unproven.begin(), layout.header);
    }
    return s != standing::foreign;
}

void burst_intake::payload(waveform kind,
                           const burst_layout& layout,
                           received_payload& got)
{
    air_header h = header_of(kind, layout);
    d_path = got.path;
    d_quality = { got.path.esn0_db };
    if (kind == waveform::ofdm) {
        d_quality->advice = got.path.advice;
    }
    if (std::find(d_unproven.begin(), d_unproven.end(), layout.header) !=
        d_unproven.end()) {
        h.increments.clear();
    }
    const size_t arrived = std::min(got.symbols.size(), got.snrs.size());
    size_t first = 0;
    for (const increment_header& i : h.increments) {
        received_increment cut{
            i, h.link, nullptr, { d_path.esn0_db, nullptr, d_quality->advice }
        };
        if (!i.is_poll()) {
            const size_t from = std::exchange(first, first + i.symbols());
            const auto snrs = got.snrs.begin();
            if (from >= arrived ||
                std::all_of(snrs + static_cast<ptrdiff_t>(from),
                            snrs + static_cast<ptrdiff_t>(std::min(first, arrived)),
                            [](float snr) { return snr == 0; })) {
                ++d_counts.increments_lost;
                continue;
            }
            got.symbols.resize(std::max(got.symbols.size(), first));
            got.snrs.resize(std::max(got.snrs.size(), first));
            cut.symbols = &got.symbols[from];
            cut.path.snrs = &got.snrs[from];
        }
        on_increment(cut);
    }
    on_burst_end(h, *d_quality, got);
}

void burst_intake::write_stats(link_stats& stats) const
{
    const air_receiver::counts& totals = d_air.totals();
    put_stats(stats,
              { { "samples", d_samples },
                { "samples_clipped", d_counts.samples_clipped },
                { "samples_not_finite", totals.samples_not_finite },
                { "preambles", totals.preambles },
                { "headers_failed", totals.headers_failed },
                { "bursts", d_counts.bursts },
                { "own_bursts", d_counts.own_bursts },
                { "bursts_other_link", d_counts.bursts_other_link },
                { "bursts_without_key", d_counts.bursts_without_key },
                { "bursts_keyed", d_counts.bursts_keyed },
                { "bursts_unauthentic", d_counts.bursts_unauthentic },
                { "increments_lost", d_counts.increments_lost },
                { "air_format", d_format },
                { "inverted", d_path.inverted ? 1 : 0 } });
    stats["input_dbfs"] = d_samples != 0 ? to_db(std::max(d_input_power, 1e-20)) : NAN;
    stats["esn0_db"] = d_quality ? d_quality->esn0_db : NAN;
    stats["carrier_offset"] = d_path.carrier_offset;
    stats["clock_ppm"] = 1e6 * d_path.clock_offset;
}

} // namespace gr::kite
