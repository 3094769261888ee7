// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/burst_intake.h"

#include "harq/stats.h"
#include "modem/point_modem.h"
#include "phy/waveform_table.h"

#include <algorithm>
#include <utility>

namespace gr::kite {
namespace {

//! The level and clipping are judged from one sample in so many.
constexpr size_t level_stride = 16;
constexpr double level_samples = 1 << 16;

//! Within a step of an 8-bit converter's full scale.
constexpr float full_scale = 0.99F;

} // namespace

void burst_intake::push(const sample* samples, size_t count, double now)
{
    d_now = now;
    measure_input(samples, count);
    d_samples += count;
    d_air.push(samples, count, *this);
}

void burst_intake::push_burst(waveform kind,
                              const bytes& serialised,
                              received_payload& got,
                              double now)
{
    d_now = now;
    const auto layout = parse(kind, serialised.data(), serialised.size());
    if (layout && header(kind, *layout, 0)) {
        payload(kind, *layout, got);
    }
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
    const auto h = parse_air_header(row_of(kind).air_format, bytes, count, &used);
    if (!h) {
        return std::nullopt;
    }
    burst_layout layout{ { bytes, bytes + used }, {} };
    for (const increment_header& i : h->increments) {
        layout.runs.push_back({ i.mod, static_cast<uint32_t>(i.symbols_on_air()) });
    }
    return layout;
}

bool burst_intake::header(waveform kind, const burst_layout& layout, size_t symbols_left)
{
    using standing = gate::standing;
    air_header h = parse_air_header(row_of(kind).air_format,
                                    layout.header.data(),
                                    layout.header.size())
                       .value();
    const standing s = d_gate->admit(h, d_now);
    if (s == standing::own) {
        return false;
    }
    const bool trusted = s == standing::peer || s == standing::proved;
    const bool from_peer = trusted || s == standing::unproven;
    on_header({ static_cast<uint32_t>(symbols_left),
                trusted && !h.increments.empty(),
                kind,
                h.format,
                h.next,
                h.more,
                h.last,
                !from_peer,
                static_cast<uint32_t>(h.payload_symbols()),
                h.increments.empty() ? 0 : h.increments.back().serial,
                trusted ? h.hears : std::nullopt,
                d_quality,
                std::any_of(h.increments.begin(),
                            h.increments.end(),
                            std::mem_fn(&increment_header::is_urgent)) },
              s == standing::proved);

    // A lone modulator knows no link's name, so a report is judged by its epoch alone.
    if (!h.feedback.empty() && (trusted || (s == standing::other_link && h.link == 0))) {
        on_feedback(h.feedback);
    }
    if (trusted || s == standing::overheard) {
        ++d_counts.bursts;
        d_format = h.format;
    } else if (from_peer) {
        h.increments.clear();
    } else {
        return false;
    }
    // A header ends the burst before it, so no older payload can be still to come.
    if (d_accepted.size() > 1) {
        d_accepted.pop_front();
    }
    d_accepted.push_back({ layout.header, std::move(h), from_peer });
    return true;
}

void burst_intake::payload(waveform kind,
                           const burst_layout& layout,
                           received_payload& got)
{
    const accepted& burst = d_accepted.back().serialised == layout.header
                                ? d_accepted.back()
                                : d_accepted.front();
    const air_header& h = burst.header;
    d_path = got.path;
    d_quality = { got.path.esn0_db };
    if (row_of(kind).uses_advice()) {
        d_quality->advice = got.path.advice;
    }
    const size_t arrived = std::min(got.symbols.size(), got.snrs.size());
    size_t first = 0;
    for (const increment_header& i : h.increments) {
        received_increment cut{
            i, kind, h.link, nullptr, { d_path.esn0_db, nullptr, d_quality->advice }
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
    on_burst_end(burst.from_peer ? d_quality : std::nullopt, got);
}

void burst_intake::write_stats(link_stats& stats) const
{
    d_gate->write_stats(stats);
    const air_receiver::counts& totals = d_air.totals();
    put_stats(stats,
              { { "samples", d_samples },
                { "samples_clipped", d_counts.samples_clipped },
                { "samples_not_finite", totals.samples_not_finite },
                { "preambles", totals.preambles },
                { "headers_failed", totals.headers_failed },
                { "bursts", d_counts.bursts },
                { "increments_lost", d_counts.increments_lost },
                { "air_format", d_format },
                { "inverted", d_path.inverted ? 1 : 0 } });
    stats["input_dbfs"] = d_samples != 0 ? to_db(std::max(d_input_power, 1e-20)) : NAN;
    stats["esn0_db"] = d_quality ? d_quality->esn0_db : NAN;
    stats["carrier_offset"] = d_path.carrier_offset;
    stats["clock_ppm"] = 1e6 * d_path.clock_offset;
}

} // namespace gr::kite
