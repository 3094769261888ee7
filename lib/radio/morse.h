// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <string>
#include <vector>

// A station's identification: "DE" and its call sign, at 20 words a minute.

namespace gr::kite::radio {

//! With a word's gap before and after, and a peak of 1. It skips what has no Morse code.
std::vector<float>
morse_identification(const std::string& callsign, double tone_hz, double rate);

//! Reads identifications at that speed only, so that little else can pass for one.
class morse_reader
{
public:
    //! It is told every \p step_s whether the tone sounds.
    explicit morse_reader(double step_s) : d_step_s(step_s) {}

    //! Returns a call sign that has just ended, or nothing.
    std::string step(bool sounds);

private:
    void end_mark(double dots);
    std::string end_word();

    const double d_step_s;
    unsigned d_recent = 0; //!< the last three steps, a bit each
    bool d_sounds = false;
    double d_dots = 0; //!< since it last changed
    std::string d_letter, d_word, d_last_word;
};

} // namespace gr::kite::radio
