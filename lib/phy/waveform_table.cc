// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/waveform_table.h"

#include "phy/ofdm/reader.h"
#include "phy/ofdm/writer.h"
#include "phy/single_carrier/demodulator.h"
#include "phy/single_carrier/writer.h"
#include "util/require.h"

#include <climits>
#include <set>

namespace gr::kite {
namespace {

constexpr std::string_view single_carrier = "single-carrier";

template <class Writer>
std::unique_ptr<waveform_writer> new_writer(size_t samples_per_symbol)
{
    return std::make_unique<Writer>(samples_per_symbol);
}

template <class Reader>
std::unique_ptr<waveform_reader> new_reader()
{
    return std::make_unique<Reader>();
}

const waveform_row* newest(std::string_view name, int air_format)
{
    const waveform_row* found = nullptr;
    for (const waveform_row& row : waveform_table()) {
        found = row.name == name && row.air_format <= air_format ? &row : found;
    }
    return found;
}

} // namespace

// One section of a preamble is found from -5 dB on a clean channel, and two from -8 dB.
// OFDM is for channels with echoes, where no path may have over a quarter of the power.
const std::vector<waveform_row>& waveform_table()
{
    static const std::vector<waveform_row> rows{
        { waveform::format_1,
          single_carrier,
          1,
          std::nullopt,
          { 0, -HUGE_VALF, -HUGE_VALF, false },
          new_writer<single_carrier_writer>,
          new_reader<demodulator> },
        { waveform::single_carrier,
          single_carrier,
          2,
          std::nullopt,
          { 1, -3.5F, -6.5F, true },
          new_writer<single_carrier_writer>,
          new_reader<demodulator> },
        { waveform::ofdm,
          "ofdm",
          2,
          ofdm::shape{ 2, 1 }.advice(), // a guard of 28, and a pilot in every 20th cell
          { 2, 8, -6.5F, true },
          new_writer<ofdm::writer>,
          ofdm::make_reader },
    };
    return rows;
}

const waveform_row& row_of(std::string_view name, int air_format)
{
    if (newest(name, INT_MAX) == nullptr) {
        std::string names;
        for (const std::string& known : waveform_names()) {
            names += (names.empty() ? "" : " or ") + known;
        }
        refuse("waveform is '", name, "'; it must be ", names);
    }
    const waveform_row* found = newest(name, air_format);
    found = found != nullptr ? found : newest(single_carrier, air_format);
    if (found == nullptr) {
        refuse("air_format is ", air_format, "; it must be 1 or more");
    }
    return *found;
}

std::vector<std::string> waveform_names()
{
    std::set<std::string> names;
    for (const waveform_row& row : waveform_table()) {
        names.emplace(row.name);
    }
    return { names.begin(), names.end() };
}

} // namespace gr::kite
