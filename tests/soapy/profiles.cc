// SPDX-License-Identifier: GPL-3.0-or-later

// Read from SoapyHackRF 0.3.4, SoapyPlutoSDR 0.2.2, SoapyRTLSDR 0.3.3, SoapyBladeRF
// 0.4.1, libbladeRF and LimeSuite 23.11. The crystals' errors are the worst that owners
// should expect.

#include "profiles.h"

#include <stdexcept>

namespace stand_in {
namespace {

SoapySDR::RangeList only(const std::vector<double>& megahertz)
{
    SoapySDR::RangeList ranges;
    for (const double value : megahertz) {
        ranges.emplace_back(value * 1e6, value * 1e6);
    }
    return ranges;
}

profile hackrf()
{
    profile p;
    p.driver = "HackRF";
    p.rates =
        only({ 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20 });
    p.frequencies = { { 0, 7.25e9 } };
    p.bandwidths =
        only({ 1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28 });
    p.half_duplex = p.whole_buffers = p.reports_underflow = true;
    p.in_flight = 4;
    p.worst_ppm = 20;
    p.bits = 8;
    const SoapySDR::Range amplifier(0, 14, 14);
    p.ways = {
        { { { { "VGA", { 0, 47, 1 } }, { "AMP", amplifier } },
            "TX/RX",
            0,
            30,
            131072,
            15 },
          { { { "LNA", { 0, 40, 8 } }, { "AMP", amplifier }, { "VGA", { 0, 62, 2 } } },
            "TX/RX",
            16,
            44,
            131072,
            15 } }
    };
    return p;
}

profile pluto()
{
    profile p;
    p.driver = "PlutoSDR";
    p.rates = { { 25e6 / 96, 61.44e6 } };
    p.frequencies = { { 70e6, 6e9 } };
    p.tunes = { 325e6, 3.8e9 };
    p.first_hz = 2.45e9;
    p.bandwidths = only({ 0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10 });
    p.first_bandwidth = 18e6;
    p.one_clock = p.one_context = true;
    p.gapless_rate = 2.9e6;
    p.overflows = overflow::never;
    p.worst_ppm = 25;
    p.ways = { { { { { "PGA", { 0, 89, 1 } } }, "A", 79, 69, 4096, 4 },
                 { { { "PGA", { 0, 73, 1 } } }, "A_BALANCED", 71, 43, 65536, 4 } } };
    return p;
}

profile rtlsdr()
{
    profile p;
    p.driver = "RTLSDR";
    p.rates = { { 225001, 300000 }, { 900001, 3200000 } };
    p.frequencies = { { 24e6, 1764e6 } };
    p.tunes = p.frequencies[0];
    p.throws_if_untuned = p.half_duplex = p.receives_only = true;
    p.first_hz = 100e6;
    p.bandwidths = { { 0, 8e6 } };
    p.worst_ppm = 100;
    p.bits = 8;
    p.ways[1] = { { { "TUNER", { 0, 49.6 } } }, "RX", 0, 30, 131072, 15 };
    return p;
}

profile bladerf()
{
    profile p;
    p.driver = "bladeRF";
    p.rates = { { 520834, 15.36e6 }, { 15.36e6, 30.72e6 }, { 30.72e6, 61.44e6 } };
    p.frequencies = { { 70e6, 6e9 } };
    p.tunes = p.frequencies[0];
    p.throws_if_untuned = p.starts_with_agc = p.one_clock = p.errs_when_unplugged = true;
    p.hides_gain = true;
    p.first_hz = 2.4e9;
    p.bandwidths = { { 200e3, 56e6 } };
    p.first_bandwidth = 18e6;
    p.worst_ppm = 2;
    p.ways = { { { { { "dsa", { -23.75, 66, 1 } } }, "TX", 56, 46, 4096, 32 },
                 { { { "full", { -16, 60, 1 } } }, "RX", 60, 29, 4096, 32 } } };
    return p;
}

profile lime_mini()
{
    profile p;
    p.driver = "FT601";
    p.hardware = "LimeSDR-Mini";
    p.rates = { { 100e3, 30.72e6 } };
    p.frequencies = { { 0, 3.8e9 } };
    p.bandwidths = { { 1.4e6, 130e6 } };
    p.one_clock = p.reports_underflow = p.fails_to_calibrate = true;
    p.overflows = overflow::from_status;
    p.worst_ppm = 4;
    auto& [sending, hearing] = p.ways;
    sending = { { { "PAD", { -12, 64, 1 } } }, "BAND2", 0, 44, 1020, 128 };
    sending.antennas = { "NONE", "BAND1", "BAND2", "Auto" };
    sending.high_antenna = "BAND1";
    sending.antenna_changes_hz = 2e9;
    hearing = { { { "LNA", { -12, 61, 1 } } }, "LNAW", 0, 31, 1020, 256 };
    hearing.antennas = { "NONE", "LNAH", "LNAL_NC", "LNAW", "Auto" };
    hearing.high_antenna = "LNAH";
    hearing.antenna_changes_hz = 1.7e9;
    return p;
}

} // namespace

profile profile_named(const std::string& name)
{
    if (name.empty()) {
        return {};
    }
    const std::map<std::string, profile (*)()> makers{ { "hackrf", hackrf },
                                                       { "pluto", pluto },
                                                       { "rtlsdr", rtlsdr },
                                                       { "bladerf", bladerf },
                                                       { "lime-mini", lime_mini } };
    if (makers.count(name) == 0) {
        throw std::runtime_error("the virtual radio has no profile " + name);
    }
    return makers.at(name)();
}

} // namespace stand_in
