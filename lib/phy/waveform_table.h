// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/waveform.h"

#include <string>
#include <string_view>

// Every waveform, and all that the rest of the library may know of one. To add a
// waveform, implement waveform_writer and waveform_reader in a new file, give it a value
// in the enum of waveform.h, and add its row to waveform_table.cc.

namespace gr::kite {

//! How a waveform's bursts begin; see acquisition/preamble.h.
struct preamble_plan {
    //! The word of the last section, which names the waveform. Words 3 to 7 are those of
    //! the sections before the last, so the next free one is 8.
    size_t word;

    //! Below the first Es/N0, in dB, there are two sections, and below the second six.
    float least_db_for_one_section;
    float least_db_for_two_sections;

    bool padded; //!< a short burst is followed by silence, up to least_burst_symbols
};

struct waveform_row {
    waveform kind;
    std::string_view name; //!< as in link_config::waveform
    int air_format;        //!< the lowest whose headers it carries

    //! The advice that suits a plain channel. None if the waveform has only one shape.
    std::optional<uint8_t> light_advice;

    preamble_plan preamble;
    std::unique_ptr<waveform_writer> (*make_writer)(size_t samples_per_symbol);
    std::unique_ptr<waveform_reader> (*make_reader)();

    //! Whether its reader gives advice and its writer takes it.
    bool uses_advice() const { return light_advice.has_value(); }
};

//! In the order of the enum.
const std::vector<waveform_row>& waveform_table();

inline size_t index_of(waveform kind) { return static_cast<size_t>(kind); }

inline const waveform_row& row_of(waveform kind)
{
    return waveform_table()[index_of(kind)];
}

//! The newest waveform of this name that \p air_format allows or, if there is none, that
//! format's single carrier. Throws if no waveform has the name.
const waveform_row& row_of(std::string_view name, int air_format);

//! The values of link_config::waveform, in alphabetical order.
std::vector<std::string> waveform_names();

} // namespace gr::kite
