// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/burst_builder.h"

#include "phy/acquisition/preamble.h"
#include "phy/pulse.h"
#include "phy/waveform_table.h"

namespace gr::kite {

burst_builder::burst_builder(int64_t samples_per_symbol)
    : d_oversampling(air::require_samples_per_symbol(samples_per_symbol))
{
    for (const waveform_row& row : waveform_table()) {
        d_writers.push_back(row.make_writer(d_oversampling));
    }
}

waveform_writer& burst_builder::writer_for(const burst_style& style) const
{
    return *d_writers[index_of(style.kind)];
}

void burst_builder::build(const burst_style& style,
                          const std::vector<uint8_t>& header,
                          const std::vector<sample>& payload,
                          std::vector<sample>& samples)
{
    writer_for(style).write(style, header, payload, samples);
    samples.resize(std::max(samples.size(), least_length(style)));
}

size_t burst_builder::length(const burst_style& style,
                             size_t header_bytes,
                             size_t payload_symbols) const
{
    return std::max(writer_for(style).length(style, header_bytes, payload_symbols),
                    least_length(style));
}

//! Silence makes up a shorter burst, so that it is found without waiting for another.
size_t burst_builder::least_length(const burst_style& style) const
{
    return !row_of(style.kind).preamble.padded
               ? 0
               : d_oversampling * ((preamble_sections(style) - 1) * section_symbols +
                                   least_burst_symbols);
}

} // namespace gr::kite
