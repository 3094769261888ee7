// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/decoder.h>

#include <map>

namespace gr::kite {

/*!
 * \brief The settings of one link. Give both ends the same.
 *
 * The manual's page docs/settings.md gives the meaning and range of each. It is made from
 * the table in lib/settings/table.cc, which has a row for every member but the code.
 */
struct KITE_API link_config {
    kite::code::sptr code; //!< null selects code::make()
    std::string modulation = "auto";
    std::string policy = "adaptive";
    double rate = 0;
    double step = 0.05;
    int64_t passes = 1;
    int64_t window = 0;
    double give_up_after = 4;
    double timeout_s = 10;
    int64_t queue_bytes = 1 << 20;
    std::string decoder = "fast";
    int64_t iterations = 50;
    int64_t threads = 0;
    int64_t air_format = 0;
    std::string waveform = "ofdm";
    std::string name{};
    std::string key_file{};
    bool encrypt = true;
    double queue_s = 0;
    bool loop = false;
    std::string shape = "auto";

    //! A copy with the defaults filled in. Throws on any setting out of range.
    link_config checked() const;
};

//! Counters and readings by name; docs/blocks.md lists them.
using link_stats = std::map<std::string, double>;

} // namespace gr::kite
