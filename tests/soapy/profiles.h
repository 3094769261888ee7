// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <SoapySDR/Types.hpp>

#include <array>

namespace stand_in {

//! One way of a radio, as its SoapySDR driver presents it.
struct way_profile {
    std::vector<std::pair<std::string, SoapySDR::Range>> stages; //!< of gain
    std::string antenna;
    double first_gain = 0;
    double sensible_gain = 0; //!< gives the air's usual level
    size_t buffer = 4096;     //!< samples
    size_t buffers = 8;
    //! With a choice of them, the driver takes `antenna` below a frequency, and another
    //! above.
    std::vector<std::string> antennas{};
    std::string high_antenna{};
    double antenna_changes_hz = 0;
};

//! How a driver tells that it has lost received samples.
enum class overflow { from_read, from_status, never };

struct profile {
    std::string driver = "kite_virtual";
    std::string hardware;
    SoapySDR::RangeList rates{ { 1e4, 1e8 } };
    SoapySDR::RangeList frequencies;  //!< as advertised
    SoapySDR::Range tunes{ 0, 1e12 }; //!< any other frequency is ignored
    bool throws_if_untuned = false;   //!< in place of ignoring it
    double first_hz = 0;
    SoapySDR::RangeList bandwidths;
    double first_bandwidth = 0;
    bool starts_with_agc = false;    //!< and then ignores a gain
    bool hides_gain = false;         //!< until the receive stream is set up
    bool one_context = false;        //!< a second device in a process is the first
    bool fails_to_calibrate = false; //!< logs an error, and works
    double gapless_rate = 1e12;      //!< above it, full duplex has gaps
    overflow overflows = overflow::from_read;
    bool one_clock = false; //!< for both ways
    bool receives_only = false;
    bool half_duplex = false;
    bool whole_buffers = false; //!< END_BURST is ignored
    size_t in_flight = 1;
    bool reports_underflow = false;
    bool errs_when_unplugged = false; //!< in place of timing out
    double worst_ppm = 0;
    int bits = 12;
    std::array<way_profile, 2> ways; //!< indexed by SOAPY_SDR_TX and SOAPY_SDR_RX
};

//! "hackrf", "pluto", "rtlsdr", "bladerf", "lime-mini", or "" for a radio with no limits.
profile profile_named(const std::string& name);

} // namespace stand_in
