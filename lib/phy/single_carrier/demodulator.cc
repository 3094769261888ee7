// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/single_carrier/demodulator.h"

#include "modem/point_modem.h"
#include "phy/matched_filter.h"
#include "phy/single_carrier/equaliser.h"
#include "phy/single_carrier/format_word.h"
#include "phy/single_carrier/symbol_timing.h"

namespace gr::kite {
namespace {

constexpr int64_t lead_samples = matched_filter_reach + 4;
constexpr double most_timing_move = 3;  //!< samples; the lead leaves room for it
constexpr int64_t trail_samples = 40;   //!< well inside the silence after a burst
constexpr double clock_wander = 0.3e-6; //!< from one burst to the next

constexpr size_t capacity_step = 32; //!< symbols; the capacity is a mean over a sample

//! Below this SNR a mild echo is lost in the noise.
constexpr double least_snr_to_equalise = 2;

//! Below this SNR the known symbols tell the clock better than the band edges do.
constexpr double least_snr_for_band_edges = 0.3;

//! Above this SNR the preamble gives the time well enough.
constexpr double most_snr_to_refine_timing = 1;
constexpr int most_timing_passes = 4;
constexpr double harmless_timing_error = 0.05; //!< symbols; it costs 0.04 dB

//! A transmitter's own DC comes in at the carrier offset, so it shows only here. Data
//! alone gives a mean this strong in one burst of 400.
void remove_leakage(std::vector<sample>& symbols)
{
    const auto count = static_cast<float>(symbols.size());
    const sample mean = mean_of(symbols.data(), symbols.size());
    if (std::norm(mean * count) > 6 * energy_of(symbols.data(), symbols.size())) {
        for (sample& symbol : symbols) {
            symbol -= mean;
        }
    }
}

class single_carrier_reading final : public burst_reading
{
public:
    single_carrier_reading(demodulator& owner, const detection& found) : d_owner(owner)
    {
        d_burst.found = found;
    }

    int64_t first_needed() const override { return demodulator::start_of(d_burst.found); }
    int64_t needs() const override
    {
        return demodulator::end_of(d_burst.found, d_symbols);
    }
    const burst_layout& layout() const override { return d_burst.layout; }

    progress read_header(const sample_window& samples,
                         const header_parser& parse) override
    {
        const air::format& f = d_burst.format;
        if (!d_has_format) {
            d_has_format = d_owner.read_format(samples, d_symbols, d_burst);
            d_symbols = d_has_format ? f.burst_symbols(f.header_symbols())
                                     : d_symbols + air::hadamard_size;
            return progress::more;
        }
        if (!d_owner.read_header(samples, d_burst, parse)) {
            return progress::failed;
        }
        d_symbols = f.burst_symbols(d_burst.body_symbols());
        return progress::header;
    }

    void read_payload(const sample_window& samples, received_payload& out) override
    {
        d_owner.read_payload(samples, d_burst, out);
    }

private:
    demodulator& d_owner;
    burst_progress d_burst;
    bool d_has_format = false;
    size_t d_symbols = section_symbols + air::hadamard_size; //!< that the next step reads
};

} // namespace

std::unique_ptr<burst_reading> demodulator::begin(const detection& found)
{
    return std::make_unique<single_carrier_reading>(*this, found);
}

int64_t demodulator::start_of(const detection& found)
{
    return static_cast<int64_t>(std::floor(found.start)) - lead_samples;
}

int64_t demodulator::end_of(const detection& found, size_t symbols)
{
    return start_of(found) + lead_samples + 2 * static_cast<int64_t>(symbols) +
           trail_samples;
}

//! Fills d_samples, free of DC and carrier offset. Returns the first symbol's time in it.
double
demodulator::load(const sample_window& samples, const detection& found, size_t symbols)
{
    d_samples.resize(end_of(found, symbols) - start_of(found));
    samples.copy_without_dc(start_of(found), d_samples.size(), d_samples.data());
    remove_frequency(d_samples, found.frequency / 2);
    d_samples.resize(d_samples.size() + symbols / 2000); // room for the slowest clock
    return found.start - static_cast<double>(start_of(found));
}

bool demodulator::read_format(const sample_window& samples,
                              size_t symbols,
                              burst_progress& burst)
{
    const double first = load(samples, burst.found, symbols);
    const std::vector<sample>& preamble = section(burst.found.kind);
    d_symbols.resize(symbols);
    const auto match = [&](double shift, size_t count = section_symbols) {
        matched_filter(d_samples.data(), first + shift, 2, count, d_symbols.data());
        return std::norm(correlate(d_symbols.data(), preamble.data(), section_symbols));
    };
    double shift = 0;
    for (const double step : { 0.6, 0.25 }) {
        shift +=
            step * parabola_peak(match(shift - step), match(shift), match(shift + step));
    }
    const double signal = match(shift, symbols) / section_symbols + 1e-30;
    const double noise = energy_of(d_symbols.data(), section_symbols) - signal;
    const format_guess guess =
        read_format_word(burst.found.kind, d_symbols, noise / section_symbols);
    if (guess.sure) {
        burst.found.start += shift;
        burst.noise_power = std::max(1e-5, noise / signal);
        burst.format = guess.format;
    }
    return guess.sure;
}

//! Fills d_symbols and d_corrected to match d_known, and returns the clock that it used.
clock_offset demodulator::track(const sample_window& samples, const burst_progress& burst)
{
    const size_t count = d_known.size();
    const double first = load(samples, burst.found, count);
    symbol_timing timing{ 0, d_clock };
    if (burst.noise_power * least_snr_for_band_edges < 1) {
        timing.clock = d_clock_estimator.refine(
            d_clock, &d_samples[lead_samples], 2 * count, burst.noise_power);
    }
    const kite::clock_offset prior = timing.clock;
    d_symbols.resize(count);
    for (int pass = 1;; ++pass) {
        matched_filter(
            d_samples.data(),
            first + std::clamp(2 * timing.at(0), -most_timing_move, most_timing_move),
            2 * (1 + timing.clock.value),
            count,
            d_symbols.data());
        remove_leakage(d_symbols);
        d_tracker.fit(d_symbols, d_known, burst.format.pilot_spacing());
        d_tracker.correct(d_symbols, d_corrected);
        if (burst.noise_power * most_snr_to_refine_timing < 1) {
            return timing.clock;
        }
        const symbol_timing used = timing;
        timing = refine_timing(used, prior, d_corrected, d_known, d_tracker);
        const auto moved = [&](size_t i) { return std::abs(timing.at(i) - used.at(i)); };
        if (pass == most_timing_passes ||
            std::max(moved(0), moved(count)) < harmless_timing_error) {
            return timing.clock;
        }
    }
}

//! That of a steady channel with the capacity of the body, whose SNRs are times \p scale.
double demodulator::equivalent_snr(air::format f, float scale) const
{
    double capacity = 1e-6;
    double places = 1e-6;
    for (size_t i = f.body_start(); i < std::min(d_known.size(), d_tracker.end());
         i += capacity_step) {
        capacity += std::log1p(scale * d_tracker.snr_at(i));
        ++places;
    }
    return std::expm1(capacity / places);
}

//! Puts d_corrected through an equaliser if that helps. Returns by how much the tracker
//! then overrates the SNR, or 0 if it does not help.
float demodulator::equalise(const burst_progress& burst)
{
    const size_t spacing = burst.format.pilot_spacing();
    std::vector<uint32_t> trusted; // not in a fade of over 6 dB
    for (const uint32_t i : d_tracker.known_places()) {
        if (d_tracker.snr_at(i) * burst.noise_power >= 0.25) {
            trusted.push_back(i);
        }
    }
    const auto filter = equaliser::train(d_corrected, d_known, trusted);
    if (!filter) {
        return 0;
    }
    // The filter is fitted mostly to the burst's start. If the echoes move, it may do
    // more harm later on than it did good there.
    const double without = equivalent_snr(burst.format, 1);
    std::vector<sample> filtered = filter->apply(d_symbols);
    d_tracker.fit(filtered, d_known, spacing);
    const bool helps = equivalent_snr(burst.format, 1 / filter->optimism) > without;
    if (helps) {
        d_symbols.swap(filtered);
    } else {
        d_tracker.fit(d_symbols, d_known, spacing);
    }
    d_tracker.correct(d_symbols, d_corrected);
    return helps ? filter->optimism : 0;
}

//! The SNRs of body symbols from number \p first on, times \p scale.
void demodulator::fill_snrs(air::format f,
                            size_t first,
                            float scale,
                            std::vector<float>& snrs) const
{
    const size_t between = f.pilot_spacing() - 1; // body symbols, from pilot to pilot
    for (size_t i = 0; i < snrs.size();) {
        const size_t run = between - (first + i + between / 2) % between;
        const size_t end = std::min(snrs.size(), i + run);
        for (size_t position = f.position_of(first + i); i < end; ++i, ++position) {
            snrs[i] = scale * d_tracker.snr_at(position);
        }
    }
}

bool demodulator::read_header(const sample_window& samples,
                              burst_progress& burst,
                              const header_parser& parse)
{
    // Whether filler or payload follows the header is not yet known.
    const air::format f = burst.format;
    const size_t length = f.burst_symbols(f.header_symbols());
    d_known = air::known_symbols(f, length, length);
    track(samples, burst);

    std::vector<float> snrs(f.header_symbols());
    const auto decode = [&] {
        air::extract(f, 0, snrs.size(), d_corrected, burst.header_symbols);
        fill_snrs(f, 0, 1, snrs);
        return d_codec.decode(f, burst.header_symbols, snrs, parse);
    };
    auto header = decode();
    if (!header && equalise(burst) != 0) {
        header = decode();
        burst.distorted = true;
    }
    burst.layout = header.value_or(burst_layout());
    return header.has_value();
}

void demodulator::read_payload(const sample_window& samples,
                               const burst_progress& burst,
                               received_payload& out)
{
    const air::format f = burst.format;
    const size_t header = f.header_symbols();
    const auto arrived = static_cast<size_t>(
        std::max<int64_t>(0, samples.end - start_of(burst.found) - lead_samples) / 2);
    size_t length = f.burst_symbols(burst.body_symbols());
    if (arrived < length) { // the tracker needs a pilot in every cell
        length = std::max(arrived - arrived % f.pilot_spacing(), f.burst_symbols(header));
    }
    d_known = air::known_symbols(f, burst.body_symbols(), length);
    air::place(f, 0, burst.header_symbols.data(), header, d_known);

    d_clock.variance += clock_wander * clock_wander;
    kite::clock_offset clock = track(samples, burst);
    // What came after an early end has misled every estimate, so make them again.
    if (const size_t end = std::max(d_tracker.end(), f.body_start() + f.pilot_spacing());
        end < length) {
        d_known.resize(end);
        clock = track(samples, burst);
    }
    d_clock = clock;

    const size_t count =
        std::min(burst.body_symbols(), f.body_symbols_before(length)) - header;
    float scale = 1;
    if (burst.distorted ||
        (count != 0 && burst.noise_power * least_snr_to_equalise < 1)) {
        scale = 1 / std::max(1.0F, equalise(burst));
    }
    d_corrected.resize(length);
    air::extract(f, header, count, d_corrected, out.symbols);
    out.snrs.resize(count);
    fill_snrs(f, header, scale, out.snrs);

    out.path = { static_cast<float>(to_db(equivalent_snr(f, scale))),
                 0,
                 burst.found.frequency,
                 d_clock.value,
                 false };
    out.snrs_by_carrier.clear();
}

} // namespace gr::kite
