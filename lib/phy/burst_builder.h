// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/waveform.h"

namespace gr::kite {

constexpr double burst_power = 0.125; //!< the mean over a burst's samples

/*!
 * Turns a header and its payload symbols into one burst, in any waveform.
 *
 * The waveform's writer makes the samples. In format 2, silence is added up to
 * least_burst_symbols, since the detector works in blocks and would otherwise find a
 * short burst only when more samples came.
 */
class burst_builder
{
public:
    explicit burst_builder(int64_t samples_per_symbol);

    void build(const burst_style& style,
               const std::vector<uint8_t>& header,
               const std::vector<sample>& payload,
               std::vector<sample>& samples);

    //! How many samples build() would give.
    size_t
    length(const burst_style& style, size_t header_bytes, size_t payload_symbols) const;

private:
    waveform_writer& writer_for(const burst_style& style) const;
    size_t least_length(const burst_style& style) const;

    size_t d_oversampling;
    std::vector<std::unique_ptr<waveform_writer>> d_writers; //!< by waveform
};

} // namespace gr::kite
