// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/demodulator.h"

#include "phy/ofdm/format_word.h"


namespace gr::kite::ofdm {
namespace {

//! Echoes mostly follow the strongest path, so the lead is read this many samples late.
constexpr double lead_lateness = 16;


//! The pilots of one lead symbol tell delays apart over 128 samples only. These spans
//! are tried in turn: the usual one, then for a long echo after or before the strongest.
constexpr std::array<delay_range, 3> short_lead_ranges{
    { { -63, 63 }, { -24, 102 }, { -127, -1 } }
};

//! A longer lead is for an SNR at which one symbol says too little of the channel.
constexpr size_t longest_lead_by_symbol = 4;

//! If the shortest guard would spill less, there is no echo that could be an alias.
constexpr float least_lead_spill = 1e-3F;

//! Paths are looked for this far beyond the guard and those already known.
constexpr double range_margin = 12;

constexpr size_t frequency_rows = 12; //!< of the body, for the first search
constexpr size_t resumption_rows = 20;
constexpr size_t searches_per_jump = 2; //!< the first may have only the header's symbols
constexpr float like_power = 4;         //!< a ratio that fading may explain
constexpr float clearly_better = 1.5F;  //!< a ratio of SNRs, each from a few symbols

//! The header's symbols, up to this many, are read again as part of a longer segment.
constexpr size_t most_read_twice = 64;

//! A segment has at least this many rows, and there is one break for so many at most.
//! That bounds the work on a burst of any content.
constexpr size_t least_rows = 3;
constexpr size_t first_breaks = 4;
constexpr size_t rows_per_break = 24;

//! A segment is read again if its tuning cost more than this share of the noise.
constexpr float worth_reading_again = 0.1F;

//! The last window may end this late without being erased: it is at most the tail.
constexpr int64_t end_slack = 32;

constexpr float image_memory = 1e6F; //!< samples
constexpr float clear_image = 9;     //!< in power, over its error
constexpr float largest_image = 0.3F;

} // namespace

void experience::add_image(sample image, size_t samples)
{
    const auto count = static_cast<float>(samples);
    const float kept = std::max(0.0F, 1 - count / image_memory);
    image_sum = kept * image_sum + count * image;
    image_samples = kept * image_samples + count;
}

sample experience::image() const
{
    const sample mean = image_sum / (image_samples + 1);
    return std::norm(mean) * image_samples > clear_image && std::abs(mean) < largest_image
               ? mean
               : 0;
}

demodulator::demodulator(workspace& shared,
                         const experience& past,
                         double start,
                         double frequency)
    : d_shared(shared),
      d_learnt(past),
      d_tuned{ start + lead_lateness, frequency, past.clock.stretch(), past.image() }
{
}

int64_t demodulator::end_of(size_t symbols) const
{
    return d_tuned.window(d_plan, symbols - 1) + static_cast<int64_t>(fft_size);
}

std::optional<format>
demodulator::read_lead(const sample_window& samples, size_t lead_class, bool sure)
{
    const size_t rows = lead_lengths[lead_class];
    const double detected = d_tuned.frequency;
    std::optional<size_t> word;
    if (rows > 1) {
        d_rough = response_of(-lead_lateness);
        tune_frequency(samples, rows);
        d_range = any_delay;
        soft_cells cells;
        add_lead_cells(samples, 0, rows, cells);
        word = decode_word(lead_class, cells.values, cells.snrs, sure);
    }
    if (!word && rows <= longest_lead_by_symbol) {
        word = read_word_by_symbol(samples, lead_class, sure);
    }
    if (!word) {
        d_tuned.frequency = detected;
        return std::nullopt;
    }

    d_format = format::from_word(lead_class, *word);
    d_plan = symbol_plan(d_format);
    d_range = any_delay;
    estimate(samples, rows);
    const double delay =
        place_window(d_shared.equalised.channel().echoes(), d_format.body.guard()).delay;
    move_window(delay);
    d_rough = response_of(-delay);
    for (size_t k = 0; k < carriers; ++k) {
        (*d_rough)[k] *= d_shared.equalised.response(rows - 1)[k];
    }
    return d_format;
}

void demodulator::add_lead_cells(const sample_window& samples,
                                 size_t first,
                                 size_t rows,
                                 soft_cells& out)
{
    d_shared.front.load(samples, d_plan, d_tuned, first, rows, d_shared.cells);
    d_shared.equalised.estimate(d_shared.cells, d_plan, d_range);
    per_carrier<float> unused{};
    d_shared.equalised.equalise(d_plan, out, unused);
}

//! Estimates the channel of each symbol alone, since fast fading may leave them nothing
//! in common.
std::optional<size_t> demodulator::read_word_by_symbol(const sample_window& samples,
                                                       size_t lead_class,
                                                       bool sure)
{
    bool echoes = false;
    for (const delay_range& range : short_lead_ranges) {
        d_range = range;
        soft_cells cells;
        for (size_t row = 0; row < lead_lengths[lead_class]; ++row) {
            add_lead_cells(samples, row, 1, cells);
            echoes = echoes || spill_at(d_shared.equalised.channel().echoes(),
                                        guards.front(),
                                        -lead_lateness) >= least_lead_spill;
        }
        const auto word = decode_word(lead_class, cells.values, cells.snrs, sure);
        if (word || !echoes) {
            return word;
        }
    }
    return std::nullopt;
}

void demodulator::tune_frequency(const sample_window& samples, size_t rows)
{
    d_shared.front.load(samples, d_plan, d_tuned, 0, rows, d_shared.cells);
    d_tuned.frequency += search_frequency(d_shared.cells, d_plan, d_rough.value().data());
    d_rough.reset();
}

void demodulator::estimate(const sample_window& samples, size_t rows)
{
    d_shared.front.load(samples, d_plan, d_tuned, d_next, rows, d_shared.cells);
    d_shared.equalised.estimate(d_shared.cells, d_plan, d_range, d_echoes);
}

//! Puts \p delay of the last estimate in the middle of the guard.
void demodulator::move_window(double delay)
{
    d_tuned.start += delay;
    const double reach = static_cast<double>(d_format.body.guard()) / 2;
    d_range = { -reach, reach };
    float most = 0;
    d_echoes = d_shared.equalised.channel().echoes();
    for (echo& e : d_echoes) {
        e.delay -= delay;
        d_strongest = e.power > most ? e.delay : d_strongest;
        most = std::max(most, e.power);
        d_range = { std::min(d_range.earliest, e.delay),
                    std::max(d_range.latest, e.delay) };
    }
    d_range = { d_range.earliest - range_margin, d_range.latest + range_margin };
}

float demodulator::signal_share() const
{
    return std::min(1.0F, d_shared.equalised.channel().power() / d_shared.cells.level);
}

//! Tunes to the last estimate. Returns whether that would make it much better.
bool demodulator::retune()
{
    const grid& cells = d_shared.cells;
    const std::vector<echo> echoes = d_shared.equalised.channel().echoes();
    if (echoes.empty()) {
        return false;
    }
    const drift seen = measure_drift(d_shared.equalised, cells, d_plan);
    if (!std::isfinite(seen.frequency + seen.stretch + seen.variance)) {
        return false;
    }
    d_tuned.frequency += seen.frequency;
    d_tuned.ripple = d_shared.equalised.ripple();

    const size_t middle = cells.first + cells.rows / 2;
    const double position = d_tuned.position(d_plan, middle);
    d_learnt.clock.update(seen);
    const double slide = (d_learnt.clock.stretch() - d_tuned.stretch) *
                         static_cast<double>(cells.rows * fft_size);
    d_tuned.stretch = d_learnt.clock.stretch();
    d_tuned.start += position - d_tuned.position(d_plan, middle);

    const size_t guard = d_format.body.guard();
    const placement best = place_window(echoes, guard);
    move_window(best.delay);

    // An offset of f carriers spills (pi f)^2 / 3. A slide of one sample in a segment
    // takes the fit about one more path for each, and so some of the pilots.
    const double offset = M_PI * seen.frequency * fft_size;
    const double spill = spill_at(echoes, guard, 0) - best.spill + offset * offset / 3;
    return spill * d_shared.equalised.snr() > worth_reading_again ||
           std::abs(slide) > 0.5;
}

size_t demodulator::symbols_in(const sample_window& samples, size_t end) const
{
    const int64_t room = samples.end + end_slack - end_of(d_next + 1);
    const auto period = static_cast<int64_t>(fft_size + guards.front()) - 1;
    end = std::min<size_t>(end, d_next + (room < 0 ? 0 : room / period + 1));
    while (end > d_next && end_of(end) > samples.end + end_slack) {
        --end;
    }
    return end;
}

void demodulator::read_body(const sample_window& samples, size_t end, soft_cells& out)
{
    const size_t came = symbols_in(samples, end);
    if (came == d_next) {
        return;
    }
    if (d_rough) {
        tune_frequency(samples, std::min(came, d_format.lead_symbols() + frequency_rows));
    }
    back_up(came, out);
    while (true) {
        if (d_next != 0) {
            resume(samples, end, out);
        }
        const size_t left = symbols_in(samples, end) - d_next;
        if (left == 0) {
            return;
        }
        const size_t rows = ceil_div(left, ceil_div(left, max_rows));
        estimate(samples, rows);
        // A jump between two segments shows only as a loss of signal.
        if (signal_share() < d_signal_share / 2 && may_break()) {
            ++d_breaks;
            d_searches = searches_per_jump;
            d_unbroken = d_next;
            d_signal_share = 0;
        } else {
            finish_segment(samples, rows, out);
        }
    }
}

bool demodulator::may_break() const
{
    return d_breaks < first_breaks + d_next / rows_per_break;
}

//! Goes on from an estimate of \p rows symbols, or as far as a jump in them.
void demodulator::finish_segment(const sample_window& samples,
                                 size_t rows,
                                 soft_cells& out)
{
    const equaliser& equalised = d_shared.equalised;
    const size_t breaks = d_breaks;

    while (may_break()) {
        const auto jump = equalised.jump(least_rows);
        if (!jump || d_next + *jump < d_format.lead_symbols()) {
            break;
        }
        ++d_breaks;
        d_searches = searches_per_jump;
        rows = *jump;
        estimate(samples, rows);
    }
    if (retune()) {
        estimate(samples, rows);
        retune();
    }
    equalised.equalise(d_plan, out, d_snr_sums);
    d_next += rows;
    d_rows_summed += rows;
    d_unbroken = d_breaks != breaks ? d_next : d_unbroken;
    d_signal_share = d_breaks != breaks ? 0 : signal_share();
    d_power = d_shared.front.power();
    d_learnt.advice.observe({ d_format.body,
                              equalised.channel().echoes(),
                              equalised.snr(),
                              equalised.channel().freedom(),
                              rows,
                              equalised.channel().doppler() });
    d_learnt.add_image(d_shared.front.image(), d_shared.front.samples_loaded());
    d_tuned.image = d_learnt.image();
}

//! Checks that the burst goes on where it should. After a jump it is also looked for
//! further on, and the symbols up to there are erased.
void demodulator::resume(const sample_window& samples, size_t end, soft_cells& out)
{
    const size_t first = d_next + 1; // the next may be the one that was cut
    const size_t last = symbols_in(samples, end);
    if (first + least_rows > last || d_next < d_format.lead_symbols()) {
        return;
    }
    const size_t rows = std::min(resumption_rows, last - first);
    const bool jumped = d_searches != 0;
    d_searches -= jumped ? 1 : 0;
    const auto search = [&](double earlier) {
        tuning tried = d_tuned;
        tried.start -= earlier;
        d_shared.front.load(samples, d_plan, tried, first, rows, d_shared.cells);
        // A drop leaves the power as it was. A pulse or an outage is not worth the
        // search.
        const float power = d_shared.front.power();
        const bool far =
            jumped && power < like_power * d_power && d_power < like_power * power;
        auto result = find_resumption(d_shared.cells,
                                      d_plan,
                                      far ? end - first - 1 : 0,
                                      jumped ? any_delay : d_range,
                                      d_shared.search);
        if (result) {
            result->delay -= earlier;
        }
        return result;
    };
    auto found = search(0);
    if (jumped && (!found || std::abs(found->delay) > fft_size / 4.0)) {
        // Windows that straddle two symbols show little, and not which of them is ahead.
        const auto between = search(fft_size / 2.0);
        found = between && (!found || between->score > found->score) ? between : found;
    }

    if (!found) {
        return;
    }
    d_searches = 0;
    if (found->symbols_lost == 0 && d_range.holds(found->delay)) {
        // A few dropped samples make every path earlier.
        d_range.earliest -= jumped ? std::max(0.0, d_strongest - found->delay) : 0;
        return;
    }
    // The other paths lie about the strongest as before, unless one has outgrown it.
    const size_t next = first + found->symbols_lost;
    tuning moved = d_tuned;
    moved.start += d_tuned.position(d_plan, first) - d_tuned.position(d_plan, next) +
                   found->delay - d_strongest;
    // To the pilots, a path that fades fast looks like one at another delay. Only a
    // window in the right place is free of the neighbouring symbols.
    if (found->symbols_lost == 0 &&
        snr_with(samples, moved, first, rows) <
            clearly_better * snr_with(samples, d_tuned, first, rows)) {
        return;
    }
    d_tuned = moved;
    d_range = { d_range.earliest - range_margin, d_range.latest + range_margin };
    out.resize(out.size() + (next - d_next) * d_format.body.data_cells());
    d_next = d_unbroken = next;
    ++d_breaks;
}

float demodulator::snr_with(const sample_window& samples,
                            const tuning& tried,
                            size_t first,
                            size_t rows)
{
    d_shared.front.load(samples, d_plan, tried, first, rows, d_shared.cells);
    d_shared.equalised.estimate(d_shared.cells, d_plan, d_range, d_echoes);
    return d_shared.equalised.snr();
}

//! Takes back symbols that have been read, so that the next segment is a long one. A few
//! symbols alone hold too few pilots.
void demodulator::back_up(size_t end, soft_cells& out)
{
    const size_t wanted = d_next - d_unbroken <= most_read_twice
                              ? d_unbroken
                              : std::min(d_next, end - std::min(end, max_rows));
    d_next = std::max(wanted, d_unbroken);
    const size_t lead = d_format.lead_symbols();
    out.resize((std::max(d_next, lead) - lead) * d_format.body.data_cells());
}

std::vector<float> demodulator::snrs_by_carrier() const
{
    std::vector<float> snrs(d_snr_sums.begin(), d_snr_sums.end());
    for (float& snr : snrs) {
        snr /= static_cast<float>(std::max<size_t>(1, d_rows_summed));
    }
    return snrs;
}

} // namespace gr::kite::ofdm
