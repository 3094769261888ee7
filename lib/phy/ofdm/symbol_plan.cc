// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/symbol_plan.h"

#include "phy/ofdm/format_word.h"
#include "util/random.h"

namespace gr::kite::ofdm {
namespace {

constexpr uint64_t scrambler_seed = 4;
constexpr uint64_t start_seed = 5;
constexpr size_t scrambler_period = 4093; //!< a prime
constexpr size_t scrambler_step = 1187;   //!< from one symbol to the next

const sample* scrambler(size_t symbol)
{
    static const std::vector<sample> table = [] {
        constexpr std::array<sample, 4> turns{
            { { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } }
        };
        random_source random(scrambler_seed);
        std::vector<sample> values(scrambler_period + carriers);
        for (sample& value : values) {
            value = turns[random.below(turns.size())];
        }
        return values;
    }();
    return &table[symbol * scrambler_step % scrambler_period];
}

} // namespace

symbol_plan::symbol_plan() : d_lead(lead_lengths.back()) {}

symbol_plan::symbol_plan(const format& f) : d_lead(f.lead_symbols()), d_body(f.body)
{
    const std::vector<sample> word = encode_word(f.lead_class(), f.word());
    auto next = word.begin();
    for (size_t symbol = 0; symbol < d_lead; ++symbol) {
        const sample* const turn = scrambler(symbol);
        for (size_t k = 0; k < carriers; ++k) {
            d_lead_turns.push_back((k + symbol) % 2 == 0 ? turn[k] : turn[k] * *next++);
        }
    }
}

size_t symbol_plan::offset(size_t symbol) const
{
    const size_t lead = std::min(symbol, d_lead);
    return symbol * fft_size + lead * lead_guard + (symbol - lead) * d_body.guard();
}

comb symbol_plan::pilots(size_t symbol) const
{
    if (symbol < d_lead) {
        return d_lead_turns.empty() ? comb{ symbol % 2, 2 } : comb{ 0, 1 };
    }
    const size_t step = d_body.pilot_spacing();
    return { (symbol - d_lead) * pilot_moves[d_body.pilot_class] % step, step };
}

//! Otherwise the interleaver's even steps would, at some lengths, keep an increment to a
//! few carriers.
size_t symbol_plan::first_filled(size_t symbol) const
{
    return symbol < d_lead ? 0 : random_source(start_seed, symbol).below(carriers);
}

const sample* symbol_plan::turns(size_t symbol) const
{
    return symbol * carriers < d_lead_turns.size() ? &d_lead_turns[symbol * carriers]
                                                   : scrambler(symbol);
}

} // namespace gr::kite::ofdm
