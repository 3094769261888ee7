// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/morse.h"

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <string_view>
#include <utility>

namespace gr::kite::radio {
namespace {

constexpr double dot_s = 0.06;
constexpr double edge_s = 0.005; //!< a sharper one clicks outside the band
constexpr size_t shortest_callsign = 3, longest_word = 16;

// ITU-R M.1677-1
constexpr std::string_view letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/-";
constexpr std::array<std::string_view, letters.size()> codes{
    ".-",    "-...",  "-.-.",  "-..",   ".",     "..-.",  "--.",   "....",
    "..",    ".---",  "-.-",   ".-..",  "--",    "-.",    "---",   ".--.",
    "--.-",  ".-.",   "...",   "-",     "..-",   "...-",  ".--",   "-..-",
    "-.--",  "--..",  "-----", ".----", "..---", "...--", "....-", ".....",
    "-....", "--...", "---..", "----.", "-..-.", "-....-"
};

} // namespace

std::vector<float>
morse_identification(const std::string& callsign, double tone_hz, double rate)
{
    std::vector<float> samples;
    const auto dot = static_cast<size_t>(dot_s * rate);
    const auto gap = [&](size_t dots) { samples.resize(samples.size() + dots * dot); };
    const auto mark = [&](size_t length) {
        for (size_t i = 0; i < length; ++i) {
            const double edge = static_cast<double>(std::min(i, length - i)) / rate;
            const double level = std::sin(M_PI / 2 * std::min(1.0, edge / edge_s));
            const double phase = 2 * M_PI * tone_hz * static_cast<double>(i) / rate;
            samples.push_back(static_cast<float>(level * level * std::sin(phase)));
        }
    };
    gap(7);
    for (const char letter : "DE " + callsign + " ") {
        const size_t index = letters.find(letter);
        for (const char element : index < codes.size() ? codes.at(index) : "") {
            mark(element == '.' ? dot : 3 * dot);
            gap(1);
        }
        gap(letter == ' ' ? 4 : 2);
    }
    return samples;
}

std::string morse_reader::step(bool sounds)
{
    d_recent = d_recent << 1 | (sounds ? 1 : 0);
    sounds = std::bitset<3>(d_recent).count() >= 2;
    if (sounds != d_sounds) {
        if (d_sounds) {
            end_mark(d_dots);
        }
        d_sounds = sounds;
        d_dots = 0;
    }
    d_dots += d_step_s / dot_s;
    if (sounds) {
        return {};
    }
    // Gaps last 1, 3 or 7 dots.
    if (d_dots > 2 && !d_letter.empty()) {
        const size_t index =
            std::find(codes.begin(), codes.end(), d_letter) - codes.begin();
        d_word += index < letters.size() ? letters[index] : '?';
        d_word = d_word.size() > longest_word ? "?" : d_word;
        d_letter.clear();
    }
    if (d_dots > 10) {
        d_last_word.clear();
    }
    return d_dots > 5 && !d_word.empty() ? end_word() : "";
}

void morse_reader::end_mark(double dots)
{
    const bool is_dot = dots > 0.5 && dots<1.9, is_dash = dots> 2.3 && dots < 4;
    d_letter += is_dot ? '.' : is_dash ? '-' : '?';
    d_letter = d_letter.size() > longest_word ? "?" : d_letter;
}

std::string morse_reader::end_word()
{
    const std::string before = std::exchange(d_last_word, std::exchange(d_word, {}));
    const bool is_callsign = before == "DE" && d_last_word.size() >= shortest_callsign &&
                             d_last_word.find('?') == std::string::npos;
    return is_callsign ? d_last_word : "";
}

} // namespace gr::kite::radio
