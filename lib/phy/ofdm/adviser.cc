// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/adviser.h"

namespace gr::kite::ofdm {
namespace {

//! Of the newest burst in the scores. Fading changes the echoes from one to the next.
constexpr float newest_share = 0.2F;

//! Samples of guard kept for the error of the timing.
constexpr size_t timing_margin = 2;

//! Fewer rows say nothing of how fast the channel moves.
constexpr size_t least_rows_for_pilots = 16;

//! The freedom is doubled: sparse pilots also blur paths together and hide interference.
constexpr float freedom_margin = 2;

//! Cycles per symbol. An alias that turns by less looks as still as its path.
constexpr double least_alias_turn = 0.06;

//! Paths turn by up to twice the rms Doppler shift, either way. Fast ones are first
//! fitted freely, and their aliases must lie twice as far off to be told from them.
constexpr double doppler_span = 4;
constexpr double fast_doppler_span = 8;

//! One header may be lost to a fade or a pulse, whatever its pilots.
constexpr size_t failures_to_blame_pilots = 2;

constexpr double alias_margin = 10; //!< samples

//! The widest spread of echoes, in samples, that a class of pilots resolves. With spacing
//! D and move M, alias m of a path is 256 m / D samples later, and turns by m M / D more.
double longest_spread(size_t pilot_class, double doppler)
{
    const auto spacing = static_cast<double>(pilot_spacings[pilot_class]);
    const double turn = static_cast<double>(pilot_moves[pilot_class]) / spacing;
    const double span =
        std::max(least_alias_turn,
                 (doppler > fast_doppler ? fast_doppler_span : doppler_span) * doppler);
    int alias = 1;
    while (std::abs(std::remainder(alias * turn, 1)) > span) {
        ++alias;
    }
    return alias * (fft_size / spacing) - alias_margin;
}

//! The spill of a path that lies this many samples beyond the flat part of the guard.
//! What is missing of its own symbol and what intrudes of the next are equal.
float spill_of(double beyond)
{
    static const auto table = [] {
        std::array<float, fft_size / 2 + taper> sums{};
        for (size_t i = 1; i < sums.size(); ++i) {
            const double missing = i <= taper ? rise(static_cast<double>(i - 1)) : 1;
            sums[i] = sums[i - 1] + static_cast<float>(2 * missing * missing / fft_size);
        }
        return sums;
    }();
    return table[static_cast<size_t>(std::clamp(beyond + 0.5, 0.0, table.size() - 1.0))];
}

//! From the first to the last of the echoes that have more than this share of the power.
double spread_of(const std::vector<echo>& echoes, float share)
{
    float total = 0;
    for (const echo& e : echoes) {
        total += e.power;
    }
    double first = HUGE_VAL;
    double last = -HUGE_VAL;
    for (const echo& e : echoes) {
        if (e.power > share * total) {
            first = std::min(first, e.delay);
            last = std::max(last, e.delay);
        }
    }
    return std::max(0.0, last - first);
}

template <class Scores>
void blend(Scores& scores, const Scores& newest)
{
    const float share = scores.back() == 0 ? 1 : newest_share;
    for (size_t i = 0; i < scores.size(); ++i) {
        scores[i] += share * (newest[i] - scores[i]);
    }
}

template <class Scores>
size_t best_of(const Scores& scores, size_t otherwise)
{
    return scores.back() == 0
               ? otherwise
               : std::max_element(scores.begin(), scores.end()) - scores.begin();
}

} // namespace

float spill_at(const std::vector<echo>& echoes, size_t guard, double delay)
{
    const double flat = (static_cast<double>(guard) - taper) / 2;
    float spilt = 0;
    float total = 1e-30F;
    for (const echo& e : echoes) {
        // The second term centres the echoes where there is room to spare.
        const double away = std::abs(e.delay - delay);
        spilt +=
            e.power * (spill_of(away - flat) + static_cast<float>(1e-9 * away * away));
        total += e.power;
    }
    return spilt / total;
}

placement place_window(const std::vector<echo>& echoes, size_t guard)
{
    if (echoes.empty()) {
        return {};
    }
    const auto [first, last] = std::minmax_element(
        echoes.begin(), echoes.end(), [](auto& a, auto& b) { return a.delay < b.delay; });
    placement best{ 0, HUGE_VALF };
    for (long i = std::lround(first->delay); i <= std::lround(last->delay); ++i) {
        const auto delay = static_cast<double>(i);
        if (const float spill = spill_at(echoes, guard, delay); spill < best.spill) {
            best = { delay, spill };
        }
    }
    return best;
}

void adviser::observe(const observation& seen)
{
    if (seen.echoes.empty() || !(seen.snr > 0)) {
        return;
    }
    // The noise there would be without spill. A difference of estimates is not trusted
    // beyond a factor of 4.
    const float spill = spill_at(seen.echoes, seen.used.guard(), 0);
    const float noise = std::max(1 / seen.snr - spill, 0.25F / seen.snr);
    guard_scores by_guard{};
    for (size_t i = 0; i < guards.size(); ++i) {
        const float lost =
            std::min(1.0F, place_window(seen.echoes, guards[i] - timing_margin).spill);
        by_guard[i] = std::log2(1 + (1 - lost) / (noise + lost)) * fft_size /
                      static_cast<float>(fft_size + guards[i]);
    }
    blend(d_guards, by_guard);

    if (seen.rows >= least_rows_for_pilots) {
        const double spread = spread_of(seen.echoes, 0.05F / seen.snr);
        pilot_scores by_spacing{};
        for (size_t i = 0; i < pilot_spacings.size(); ++i) {
            const auto spacing = static_cast<float>(pilot_spacings[i]);
            const float error = freedom_margin * seen.freedom * spacing /
                                static_cast<float>(seen.rows * carriers);
            by_spacing[i] = (spread > longest_spread(i, seen.doppler) ? 0.5F : 1) *
                            (1 - 1 / spacing) *
                            std::log2(1 + seen.snr / (1 + error * (1 + 1 / seen.snr)));
        }
        blend(d_pilots, by_spacing);
        d_failures = 0;
    }
}

void adviser::header_failed(shape used)
{
    if (++d_failures >= failures_to_blame_pilots) {
        for (size_t i = 0; i <= used.pilot_class && i + 1 < d_pilots.size(); ++i) {
            d_pilots[i] /= 2;
        }
    }
}

shape adviser::best() const
{
    const shape robust;
    return { best_of(d_guards, robust.guard_class),
             best_of(d_pilots, robust.pilot_class) };
}

} // namespace gr::kite::ofdm
