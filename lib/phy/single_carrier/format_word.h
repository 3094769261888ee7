// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/single_carrier/air_format.h"

namespace gr::kite {

struct format_guess {
    air::format format;
    bool sure = false; //!< or no more symbols could change it
};

/*!
 * Finds the likeliest format word in \p symbols, which start at the preamble's last
 * section and hold at least the shortest word.
 *
 * The more robust a level, the longer its words, so the receiver cannot know beforehand
 * how many symbols to wait for. Each word is joined to the preamble's word, which gives
 * it a phase, and is scored by the energy that the two explain. That is fair between
 * lengths: a word that is too short leaves some out, and one that is too long takes in
 * data. In units of the noise power the score is a log-likelihood, and a lead of 12 is
 * sure.
 *
 * Fast fading turns the phase within a word. So a word is also scored in pieces of 64
 * symbols, each with a phase of its own, and the higher score counts.
 */
format_guess
read_format_word(waveform kind, const std::vector<sample>& symbols, double noise_power);

} // namespace gr::kite
