// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/channel_fit.h"

#include "phy/dsp.h"
#include "phy/ofdm/band_limit.h"
#include "phy/ofdm/statistics.h"

namespace gr::kite::ofdm {
namespace {

constexpr size_t most_rounds = 12;
constexpr size_t tries_per_round = 10;
constexpr size_t most_sweeps = 4;

//! A sweep that leaves more than this share of the noise is the last.
constexpr float settled = 0.95F;

//! A response that those before it explain but for this share is nothing new.
constexpr float least_novelty = 0.02F;

//! The highest SNR that is believed, 55 dB. Rounding would soon pass for paths.
constexpr float least_noise_share = 3e-6F;

//! A new path must explain this much, in units of the noise, beyond twice its freedom,
//! which is Akaike's criterion.
constexpr float cost_of_a_path = 4;

constexpr float jump_sigmas = 6;

//! Freedom per row. The quickest of the smoother's slow models takes 0.11.
constexpr float strained_freedom = 0.1F;

//! In samples: what the band resolves twice over, and half of the nearest alias's delay.
constexpr double near_a_path = 4;

//! A known path with less of the power is dropped, and has to be found again.
constexpr float least_known_share = 0.003F;

//! A fit of aliases predicts the pilots as well as the true one does. So the fit that
//! suits the channel's speed may have this share more error, and less at a low SNR.
constexpr float benefit_of_doubt = 0.1F;

constexpr float missed_share = 0.3F; //!< of what is unexplained

} // namespace

channel_fit::channel_fit() { d_paths.reserve(max_paths); }

void channel_fit::start(const pilot_set& pilots, delay_range range, bool fast)
{
    d_fast = fast;
    d_doppler = 0;
    d_pilots = &pilots;
    d_range = range;
    d_paths.clear();
    d_common.fill(1);
    d_common_motion = {};
    d_residuals = pilots.values;
    d_least_noise = 1e-25F;
    measure_noise();
    d_least_noise += least_noise_share * d_noise;
    d_pilot_power = d_noise;
}

void channel_fit::fit(const pilot_set& pilots, delay_range range)
{
    start(pilots, range, pilots.dense());
    for (size_t round = 0; round < most_rounds && add_paths(); ++round) {
        for (path& p : d_paths) {
            follow(p, !d_fast);
        }
        measure_noise();
    }
    settle(false);
}

void channel_fit::fit_fast(const pilot_set& pilots,
                           delay_range range,
                           const std::vector<echo>& known)
{
    float total = 0;
    for (const echo& e : known) {
        total += e.power;
    }
    start(pilots, { any_delay.latest, any_delay.earliest }, true);
    for (const echo& e : known) {
        path p{ e.delay, response_of(e.delay), {} };
        if (e.power > least_known_share * total && has_room() && make_orthogonal(p)) {
            d_paths.push_back(p);
            search_near(e.delay);
        }
    }
    converge(range);
    if (moves_fast()) {
        d_doppler = doppler();
        for (path& p : d_paths) {
            follow(p, false);
        }
        measure_noise();
        converge(range);
    }
}

//! Each sweep lowers the noise, which lets the next follow the gains more closely.
void channel_fit::converge(delay_range range)
{
    for (size_t round = 0; round < most_rounds; ++round) {
        const float before = d_noise;
        for (path& p : d_paths) {
            follow(p, false);
        }
        measure_noise();
        if (d_noise >= settled * before && !add_missed_path(range) && !add_paths()) {
            break;
        }
    }
}

void channel_fit::search_near(double delay)
{
    d_range = { std::min(d_range.earliest, delay - near_a_path),
                std::max(d_range.latest, delay + near_a_path) };
}

//! A path that was in a fade during the lead is not known. Its delay may be mistaken for
//! an alias, which is a risk worth taking only if the path is much of the noise.
bool channel_fit::add_missed_path(delay_range range)
{
    float floor = d_noise;
    const auto& peaks = d_search.find(*d_pilots, d_residuals, range, floor, true);
    const float unexplained =
        d_noise * (static_cast<float>(d_residuals.size()) - freedom());
    if (peaks.empty() || !has_room() ||
        !try_path(peaks.front().delay, missed_share * unexplained)) {
        return false;
    }
    search_near(d_paths.back().delay);
    measure_noise();
    return true;
}

//! Whether paths turn quickly enough for fit() to take them for their aliases.
bool channel_fit::moves_fast() const { return doppler() > fast_doppler; }

bool channel_fit::strained(const std::vector<echo>& known) const
{
    const float most = 1 + strained_freedom * static_cast<float>(d_pilots->rows());
    const float least = least_known_share * power();
    bool moving = false;
    bool strays = false;
    for (const path& p : d_paths) {
        const auto near = [&p](const echo& e) {
            return std::abs(e.delay - p.delay) < near_a_path;
        };
        moving = moving || p.motion.freedom > most;
        strays = strays || (p.motion.power > least &&
                            std::none_of(known.begin(), known.end(), near));
    }
    return d_paths.empty() || (moving && (strays || moves_fast()));
}

bool channel_fit::beats(const channel_fit& slow) const
{
    const float error = slow.prediction_error();
    const float explained = std::max(0.0F, 1 - d_noise / d_pilot_power);
    const float doubt = benefit_of_doubt * explained * error;
    return prediction_error() < error + (moves_fast() ? doubt : -doubt);
}

//! Fast paths could soon explain every pilot, and leave none to measure the noise by.
bool channel_fit::has_room() const
{
    const auto count = static_cast<float>(d_residuals.size());
    return d_paths.size() < std::min(max_paths, d_residuals.size() * 2 / 3) &&
           (!d_fast || d_pilots->dense() || 2 * freedom() < count);
}

//! The expected power by which the fit would miss a further pilot of weight 1.
float channel_fit::prediction_error() const
{
    return d_noise * (1 + freedom() / static_cast<float>(d_residuals.size()));
}

void channel_fit::refine()
{
    for (size_t row = 0; row < d_pilots->rows(); ++row) {
        d_pilots->for_each(row, [&](size_t i, size_t) {
            d_residuals[i] = d_pilots->values[i] * std::conj(d_common[row]);
        });
    }
    d_least_noise = 1e-25F;
    measure_noise();
    d_least_noise += least_noise_share * d_noise;
    for (const path& p : d_paths) {
        for (size_t row = 0; row < d_pilots->rows(); ++row) {
            explain(p, row, p.motion.gain[row]);
        }
    }
    measure_noise();
    settle(true);
}

//! Sweeps until nothing improves. Whatever lowers the noise may uncover more paths.
void channel_fit::settle(bool search)
{
    for (size_t sweep = 0; sweep < most_sweeps; ++sweep) {
        const float before = d_noise;
        if (d_paths.size() > 1) {
            follow_common_phase();
        }
        for (path& p : d_paths) {
            follow(p, false);
        }
        measure_noise();
        search = search || d_noise < settled * before;
        if (!search || (!add_paths() && d_noise >= settled * before)) {
            return;
        }
        search = false;
    }
}

bool channel_fit::add_paths()
{
    const size_t before = d_paths.size();
    const auto& peaks = d_search.find(*d_pilots, d_residuals, d_range, d_noise, d_fast);
    for (size_t i = 0; i < std::min(peaks.size(), tries_per_round); ++i) {
        if (has_room()) {
            try_path(peaks[i].delay);
        }
    }
    measure_noise();
    return d_paths.size() > before;
}

//! An alias of a path that has just been added explains nothing, and is dropped here.
bool channel_fit::try_path(double delay, float least_explained)
{
    path p{ delay, response_of(delay), {} };
    if (!make_orthogonal(p)) {
        return false;
    }
    const float explained = follow(p, !d_fast);
    if (explained > least_explained &&
        explained > (cost_of_a_path + 2 * p.motion.freedom) * d_noise) {
        d_paths.push_back(p);
        return true;
    }
    for (size_t row = 0; row < d_pilots->rows(); ++row) {
        explain(p, row, -p.motion.gain[row]);
    }
    return false;
}

bool channel_fit::make_orthogonal(path& p) const
{
    for (const path& other : d_paths) {
        sample shared;
        for (size_t k = 0; k < carriers; ++k) {
            shared += p.response[k] * std::conj(other.response[k]);
        }
        shared /= carriers;
        for (size_t k = 0; k < carriers; ++k) {
            p.response[k] -= shared * other.response[k];
        }
    }
    float novelty = 0;
    for (const sample value : p.response) {
        novelty += std::norm(value) / carriers;
    }
    if (novelty < least_novelty) {
        return false;
    }
    for (sample& value : p.response) {
        value *= 1 / std::sqrt(novelty);
    }
    return true;
}

//! Estimates one path's gains afresh, and returns the weighted power that this explains.
float channel_fit::follow(path& p, bool slow)
{
    const size_t rows = d_pilots->rows();
    const float* const weights = d_pilots->weights.data();
    per_row<sample> measured;
    per_row<float> precisions;
    for (size_t row = 0; row < rows; ++row) {
        sample sum;
        float weight = 1e-20F;
        d_pilots->for_each(row, [&](size_t i, size_t k) {
            const sample weighted = weights[i] * std::conj(p.response[k]);
            sum += weighted * d_residuals[i];
            weight += weights[i] * std::norm(p.response[k]);
        });
        measured[row] = p.motion.gain[row] + sum / weight;
        precisions[row] = weight / d_noise;
    }
    const per_row<sample> before = p.motion.gain;
    smooth(measured, precisions, rows, slow, p.motion);
    if (d_doppler != 0) {
        limit_band(measured, precisions, rows, d_doppler, p.motion);
    }
    float explained = 0;
    for (size_t row = 0; row < rows; ++row) {
        explain(p, row, p.motion.gain[row] - before[row]);
        explained += precisions[row] * (std::norm(measured[row] - before[row]) -
                                        std::norm(measured[row] - p.motion.gain[row]));
    }
    return explained * d_noise;
}

//! Phase noise turns all paths alike, so all the pilots of a row measure it together.
void channel_fit::follow_common_phase()
{
    const size_t rows = d_pilots->rows();
    const pilot_set& pilots = *d_pilots;
    per_row<sample> measured;
    per_row<float> precisions;
    for (size_t row = 0; row < rows; ++row) {
        float sum = 0;
        float weight = 1e-20F;
        pilots.for_each(row, [&](size_t i, size_t) {
            const sample fitted =
                pilots.values[i] * std::conj(d_common[row]) - d_residuals[i];
            sum += (pilots.weights[i] * std::conj(fitted) * d_residuals[i]).imag();
            weight += pilots.weights[i] * std::norm(fitted);
        });
        measured[row] = d_common_motion.gain[row].real() + sum / weight;
        precisions[row] = weight / d_noise;
    }
    smooth(measured, precisions, rows, false, d_common_motion);
    for (size_t row = 0; row < rows; ++row) {
        const sample turn = std::polar(1.0F, d_common_motion.gain[row].real());
        const sample change = std::conj(turn - d_common[row]);
        pilots.for_each(
            row, [&](size_t i, size_t) { d_residuals[i] += change * pilots.values[i]; });
        d_common[row] = turn;
    }
}

void channel_fit::explain(const path& p, size_t row, sample change)
{
    sample* const residuals = d_residuals.data();
    d_pilots->for_each(
        row, [&](size_t i, size_t k) { residuals[i] -= change * p.response[k]; });
}

void channel_fit::measure_noise()
{
    float sum = 0;
    for (size_t i = 0; i < d_residuals.size(); ++i) {
        sum += d_pilots->weights[i] * std::norm(d_residuals[i]);
    }
    const auto count = static_cast<float>(d_residuals.size());
    d_noise = std::max(d_least_noise, sum / (count - freedom()));
}

float channel_fit::freedom() const
{
    float sum = d_common_motion.freedom / 2; // an angle is half of a complex number
    for (const path& p : d_paths) {
        sum += p.motion.freedom + 1; // its delay, and the luck of being picked
    }
    return std::min(sum, 0.8F * static_cast<float>(d_residuals.size()));
}

void channel_fit::response(size_t row, sample* by_carrier) const
{
    std::fill_n(by_carrier, carriers, 0);
    for (const path& p : d_paths) {
        const sample gain = d_common[row] * p.motion.gain[row];
        for (size_t k = 0; k < carriers; ++k) {
            by_carrier[k] += gain * p.response[k];
        }
    }
}

float channel_fit::error(size_t row) const
{
    float sum = 0;
    for (const path& p : d_paths) {
        sum += p.motion.variance[row] +
               d_common_motion.variance[row] / 2 * std::norm(p.motion.gain[row]);
    }
    return sum;
}

float channel_fit::change(size_t row) const
{
    float sum = 0;
    for (const path& p : d_paths) {
        sum += std::norm(d_common[row] * p.motion.gain[row] -
                         d_common[row - 1] * p.motion.gain[row - 1]);
    }
    return sum;
}

float channel_fit::doppler() const
{
    float changes = 0;
    float powers = 1e-30F;
    for (size_t row = 1; row < d_pilots->rows(); ++row) {
        changes += change(row);
        for (const path& p : d_paths) {
            powers += std::norm(p.motion.gain[row]);
        }
    }
    // A turn of x cycles moves a unit gain by 2 sin(pi x).
    return std::asin(std::min(1.0F, std::sqrt(changes / powers) / 2)) /
           static_cast<float>(M_PI);
}

std::vector<echo> channel_fit::echoes() const
{
    std::vector<echo> all;
    all.reserve(d_paths.size());
    for (const path& p : d_paths) {
        all.push_back({ p.delay, p.motion.power });
    }
    return all;
}

float channel_fit::power() const
{
    float sum = 0;
    for (const path& p : d_paths) {
        sum += p.motion.power;
    }
    return sum;
}

std::optional<size_t> channel_fit::jump(size_t margin) const
{
    const auto count = static_cast<float>(std::max<size_t>(1, d_paths.size()));
    float best = count * power_quantile(count, jump_sigmas);
    std::optional<size_t> found;
    for (size_t row = margin; row + margin <= d_pilots->rows(); ++row) {
        float evidence = 0;
        for (const path& p : d_paths) {
            evidence += p.motion.jump[row];
        }
        if (evidence > best) {
            best = evidence;
            found = row;
        }
    }
    return found;
}

} // namespace gr::kite::ofdm
