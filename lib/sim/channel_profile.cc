// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/channel_profile.h"

#include "util/require.h"

#include <algorithm>
#include <cmath>
#include <locale>

namespace gr::kite {
namespace {

constexpr size_t max_paths = 64;
constexpr double max_delay_samples = 1e6;
constexpr double max_doppler = 0.005; // cycles per sample
constexpr double echo_symbols = 1.5;

struct named_profile {
    const char* name;
    const char* paths;
    double doppler_hz;
    doppler_spectrum spectrum;
};

// 3GPP TS 36.101, annex B.2.
constexpr const char* epa = "0:0/30:-1/70:-2/90:-3/110:-8/190:-17.2/410:-20.8";
constexpr const char* eva =
    "0:0/30:-1.5/150:-1.4/310:-3.6/370:-0.6/710:-9.1/1090:-7/1730:-12/2510:-16.9";
constexpr const char* etu = "0:-1/50:-1/120:-1/200:0/230:0/500:0/1600:-3/2300:-5/5000:-7";

constexpr named_profile named_profiles[] = {
    { "awgn", "0:0:0", 0, doppler_spectrum::classical },
    { "flat", "0:0", 0, doppler_spectrum::classical },
    { "epa", epa, 0, doppler_spectrum::classical },
    { "eva", eva, 0, doppler_spectrum::classical },
    { "etu", etu, 0, doppler_spectrum::classical },
    { "epa5", epa, 5, doppler_spectrum::classical },
    { "eva5", eva, 5, doppler_spectrum::classical },
    { "eva70", eva, 70, doppler_spectrum::classical },
    { "etu70", etu, 70, doppler_spectrum::classical },
    { "etu300", etu, 300, doppler_spectrum::classical },
    // ITU-R F.1487, annex 3: two equal paths, by latitude and state of the ionosphere.
    { "hf-low-quiet", "0:0/0.5e6:0", 0.5, doppler_spectrum::gaussian },
    { "hf-low-moderate", "0:0/2e6:0", 1.5, doppler_spectrum::gaussian },
    { "hf-low-disturbed", "0:0/6e6:0", 10, doppler_spectrum::gaussian },
    { "hf-mid-quiet", "0:0/0.5e6:0", 0.1, doppler_spectrum::gaussian },
    { "hf-mid-moderate", "0:0/1e6:0", 0.5, doppler_spectrum::gaussian },
    { "hf-mid-disturbed", "0:0/2e6:0", 1, doppler_spectrum::gaussian },
    { "hf-mid-nvis", "0:0/7e6:0", 1, doppler_spectrum::gaussian },
    { "hf-high-quiet", "0:0/1e6:0", 0.5, doppler_spectrum::gaussian },
    { "hf-high-moderate", "0:0/3e6:0", 10, doppler_spectrum::gaussian },
    { "hf-high-disturbed", "0:0/7e6:0", 30, doppler_spectrum::gaussian },
};

[[noreturn]] void refuse_profile(const std::string& text)
{
    std::string names;
    for (const named_profile& known : named_profiles) {
        names.append(known.name).append(", ");
    }
    refuse("profile is '",
           text.substr(0, 80),
           "'; it must be one of ",
           names,
           "or paths as NS:DB/NS:DB/...");
}

std::vector<channel_profile::path> parse_paths(const std::string& text,
                                               double samples_per_ns)
{
    std::istringstream words(text);
    words.imbue(std::locale::classic()); // a Qt program may have set a decimal comma
    std::vector<channel_profile::path> paths;
    double total = 0;
    for (char separator = '/'; words; words >> separator) {
        double ns = 0;
        double db = 0;
        char colon = 0;
        if (separator != '/' || !(words >> ns >> colon >> db) || colon != ':') {
            refuse_profile(text);
        }
        std::optional<double> phase;
        if (!words.eof() && words.peek() == ':') {
            double degrees = 0;
            if (!(words >> colon >> degrees)) {
                refuse_profile(text);
            }
            phase = require_range("a path's phase", degrees, -360, 360) * M_PI / 180;
        }
        if (paths.size() == max_paths) {
            refuse("profile has too many paths; it may have ", max_paths);
        }
        require_range("a path's delay in ns", ns, 0, max_delay_samples / samples_per_ns);
        require_range("a path's power in dB", db, -100, 100);
        paths.push_back({ ns * samples_per_ns, std::pow(10, db / 10), phase });
        total += paths.back().power;
    }
    for (channel_profile::path& path : paths) {
        path.power /= total;
    }
    return paths;
}

} // namespace

std::vector<std::string> channel_config::profiles()
{
    std::vector<std::string> names;
    for (const named_profile& known : named_profiles) {
        names.emplace_back(known.name);
    }
    return names;
}

channel_profile channel_profile::of(const channel_config& config)
{
    std::string name = config.profile;
    for (char& letter : name) {
        letter = std::tolower(letter, std::locale::classic());
    }
    named_profile chosen{ "", nullptr, 0, doppler_spectrum::classical };
    for (const named_profile& known : named_profiles) {
        chosen = name == known.name ? known : chosen;
    }
    const double doppler_hz =
        config.doppler_hz != 0 ? config.doppler_hz : chosen.doppler_hz;
    require_range("doppler_hz", doppler_hz, 0, max_doppler * config.sample_rate);
    std::vector<path> paths = parse_paths(chosen.paths ? chosen.paths : config.profile,
                                          1e-9 * config.sample_rate * config.delay_scale);
    for (size_t i = 0, direct = paths.size(); config.echo_db && i < direct; ++i) {
        const double ratio = std::pow(10, *config.echo_db / 10);
        const auto [delay, power, phase] = paths[i];
        paths[i].power = power / (1 + ratio);
        paths.push_back({ delay + echo_symbols * config.samples_per_symbol,
                          power * ratio / (1 + ratio),
                          phase ? std::optional(*phase + M_PI / 2) : phase });
    }
    for (path& each : paths) {
        each.delay += config.delay_s * config.sample_rate;
    }
    const auto fixed = [](const path& p) { return p.phase.has_value(); };
    if (doppler_hz != 0 && std::all_of(paths.begin(), paths.end(), fixed)) {
        refuse("doppler_hz is ",
               doppler_hz,
               ", but no path of '",
               config.profile.substr(0, 80),
               "' fades; use flat, or a path without a phase");
    }
    return { std::move(paths), chosen.spectrum, doppler_hz / config.sample_rate };
}

} // namespace gr::kite
