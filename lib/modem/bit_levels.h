// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/code.h>

namespace gr::kite {

/*!
 * Which coded bit rides on which bit level of a burst's symbols.
 *
 * Mostly they go in order, so that each column of the code meets every level alike. The
 * lifted code at high rates gains about 0.5 % if the earliest bits take the most reliable
 * levels of a square QAM, as in 5G NR; at lower rates that order loses up to 6 %. A
 * matrix with punctured columns, such as NR's own, gets the same order.
 */
class bit_levels
{
public:
    //! For the burst of coded bits [offset, offset + length).
    bit_levels(const code& code, size_t bits_per_symbol, size_t offset, size_t length)
        : d_bits(bits_per_symbol),
          d_in_order((code.family() != "lifted" && code.unsent() == 0) || d_bits < 4 ||
                     d_bits % 2 != 0 || offset != 0 ||
                     13 * length > 20 * code.k()) // below rate 0.65
    {
    }

    //! From the order of the code to that of the symbols. \p spare is overwritten.
    void spread(std::vector<uint8_t>& bits, std::vector<uint8_t>& spare) const
    {
        reorder<true>(bits, spare);
    }

    //! The inverse.
    void gather(std::vector<float>& llrs, std::vector<float>& spare) const
    {
        reorder<false>(llrs, spare);
    }

private:
    template <bool Spread, class T>
    void reorder(std::vector<T>& items, std::vector<T>& spare) const
    {
        if (d_in_order) {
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
            const size_t level = part / 2 + part % 2 * (bits / 2);
#pragma GCC unroll 4
            for (size_t i = 0; i < symbols; ++i) {
                const size_t coded = part * symbols + i;
                const size_t sent = i * bits + level;
                to[Spread ? sent : coded] = from[Spread ? coded : sent];
            }
        }
    }

    size_t d_bits;
    bool d_in_order;
};

} // namespace gr::kite
