// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "code/ldpc_code.h"

#include <algorithm>

namespace gr::kite {

/*!
 * Which coded bit rides on which bit level of a burst's symbols.
 *
 * The paper's codes go in order. For the lifted code a burst is cut into as many parts as
 * there are levels, and the earliest part takes the most reliable level.
 */
class bit_levels
{
public:
    bit_levels(const code& code, size_t bits_per_symbol)
        : d_bits(bits_per_symbol), d_in_order(code.unsent() == 0 || d_bits <= 2)
    {
    }

    //! From the order of the code to that of the symbols. \p spare is overwritten.
    void spread(std::vector<uint8_t>& bits, std::vector<uint8_t>& spare) const
    {
        reorder(bits, spare, [](auto from, auto to, size_t coded, size_t sent) { to[sent] = from[coded]; });
    }

    //! The inverse.
    void gather(std::vector<float>& llrs, std::vector<float>& spare) const
    {
        reorder(llrs, spare, [](auto from, auto to, size_t coded, size_t sent) { to[coded] = from[sent]; });
    }

private:
    template <class T, class Move>
    void reorder(std::vector<T>& items, std::vector<T>& spare, Move move) const
    {
        if (d_in_order || getenv("NOI")) {
            return;
        }
        items.swap(spare);
        items.resize(spare.size());
        const T* const from = spare.data();
        T* const to = items.data();
        const size_t bits = d_bits;
        const size_t symbols = items.size() / bits;
        for (size_t part = 0; part < bits; ++part) {
            // A QAM label is two Gray codes, each most reliable at its top.
            size_t level = part / 2 + (part % 2 == bits % 2 ? 0 : bits / 2);
            if (getenv("REV")) level = bits - 1 - level;
            for (size_t i = 0; i < symbols; ++i) {
                move(from, to, part * symbols + i, i * bits + level);
            }
        }
    }

    size_t d_bits;
    bool d_in_order;
};

} // namespace gr::kite
