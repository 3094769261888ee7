// SPDX-License-Identifier: GPL-3.0-or-later

#include "air.h"

#include <unistd.h>
#include <algorithm>
#include <array>
#include <deque>
#include <filesystem>
#include <fstream>
#include <utility>

namespace stand_in {
namespace {

using namespace std::chrono_literals;
using seconds = std::chrono::duration<double>;

// With sensible gains the link's signal is at -21 dBFS, and its Es/N0 about 25 dB.
constexpr double path_db = -12;
constexpr double noise_dbfs_per_mhz = -43;
constexpr float dc_spike = 0.02F;
constexpr float leakage = 0.01F;
constexpr float file_scale = 32767;
constexpr size_t noise_samples = 1 << 18;

struct record_header {
    double hz;
    double rate;
    double level_db;
    uint64_t count;
};

double amplitude_of(double db) { return std::pow(10.0, db / 20); }
double with_error(double value, double ppm) { return value * (1 + ppm * 1e-6); }
std::string own_prefix() { return std::to_string(getpid()) + "-"; }

sample quantised(sample x, int bits)
{
    const auto steps = static_cast<float>(1 << (bits - 1));
    const auto part = [steps](float value) {
        const float above_lowest =
            std::clamp((value + 1) * steps + 0.5F, 0.0F, 2 * steps - 1);
        return static_cast<float>(static_cast<int>(above_lowest)) / steps - 1;
    };
    return { part(x.real()), part(x.imag()) };
}

//! \p taps has each tap twice, and \p count is even, so that the loop vectorises.
sample filtered(const sample* samples, const float* taps, size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    std::array<float, 4> sums{};
    for (size_t i = 0; i < 2 * count; i += sums.size()) {
        for (size_t lane = 0; lane < sums.size(); ++lane) {
            sums[lane] += parts[i + lane] * taps[i + lane];
        }
    }
    return { sums[0] + sums[2], sums[1] + sums[3] };
}

bool ends_mid_burst(const std::vector<sample>& samples)
{
    return std::any_of(
        samples.end() - 4, samples.end(), [](sample x) { return x != 0.0F; });
}

void append(std::ofstream& file, const front_end& end, const std::vector<sample>& samples)
{
    const record_header header{ with_error(end.hz, end.ppm),
                                with_error(end.rate, end.ppm),
                                end.level_db,
                                samples.size() };
    std::vector<int16_t> parts(2 * samples.size());
    const auto* first = reinterpret_cast<const float*>(samples.data());
    std::transform(first, first + parts.size(), parts.begin(), [](float part) {
        return static_cast<int16_t>(part * file_scale);
    });
    file.write(reinterpret_cast<const char*>(&header), sizeof header);
    file.write(reinterpret_cast<const char*>(parts.data()),
               static_cast<std::streamsize>(parts.size() * sizeof(int16_t)));
    file.flush();
}

} // namespace

bool is_silent(const std::vector<sample>& samples)
{
    return std::all_of(
        samples.begin(), samples.end(), [](sample x) { return x == 0.0F; });
}

air_settings::air_settings(SoapySDR::Kwargs args)
{
    if (const char* text = std::getenv("KITE_AIR")) {
        args.merge(SoapySDR::KwargsFromString(text));
    }
    const auto number = [&](const char* key, double otherwise) {
        return args.count(key) != 0 ? std::stod(args[key]) : otherwise;
    };
    folder = args["air"];
    profile = args["profile"];
    crystal = number("crystal", 1);
    loss_db = number("loss", 0);
    unplug_s = number("unplug", HUGE_VAL);
    replay = number("replay", 0) != 0;
    strict = number("strict", 0) != 0;
    hears_itself = number("hears_itself", 0) != 0;
    plutos = static_cast<int>(number("plutos", 1));
}

void air_settings::log(const std::string& line) const
{
    std::ofstream(folder + "/log", std::ios::app) << line + "\n";
}

double pacer::wait(size_t count, double rate)
{
    d_due += std::chrono::duration_cast<wall_clock::duration>(
        seconds(static_cast<double>(count) / rate));
    std::this_thread::sleep_until(d_due);
    const auto now = wall_clock::now();
    const double late = seconds(now - d_due).count();
    d_due = std::max(d_due, now - 500ms);
    return late;
}

transmitter::transmitter(
    air_settings air, front_end end, size_t size, size_t in_flight, filler fill)
    : d_air(std::move(air)),
      d_end(end),
      d_thread(&transmitter::run, this, size, in_flight, std::move(fill))
{
}

transmitter::~transmitter()
{
    d_stopping = true;
    d_thread.join();
}

void transmitter::run(size_t size, size_t in_flight, const filler& fill)
{
    const std::string name = own_prefix() + std::to_string(std::llround(d_end.hz));
    std::ofstream file(d_air.folder + "/" + name + ".sent",
                       std::ios::app | std::ios::binary);
    std::deque<std::vector<sample>> buffers;
    pacer clock;
    bool mid_burst = false;
    for (double sent = 0; !d_stopping; sent += static_cast<double>(size)) {
        if (sent >= d_air.unplug_s * d_end.rate) {
            d_unplugged = true;
            return;
        }
        while (buffers.size() < in_flight) {
            fill(buffers.emplace_back(size));
        }
        clock.wait(size, with_error(d_end.rate, d_end.ppm));
        // Leaving silence out also closes the hole that an underflow makes in a burst.
        if (!is_silent(buffers.front()) || (d_air.strict && mid_burst)) {
            append(file, d_end, buffers.front());
            mid_burst = ends_mid_burst(buffers.front());
        }
        buffers.pop_front();
    }
    if (!std::all_of(buffers.begin(), buffers.end(), is_silent)) {
        d_air.log("dropped");
    }
}

//! One transmitter's file, moved to a receiver's frequency and rate.
class receiver::signal
{
public:
    signal(const std::string& path, const front_end& end, double gain_db, bool from_start)
        : d_file(path, std::ios::binary),
          d_hz(with_error(end.hz, end.ppm)),
          d_rate(with_error(end.rate, end.ppm)),
          d_gain_db(gain_db)
    {
        for (record_header header{}; !from_start && next_record(header, false);) {
        }
    }

    //! Returns whether there was anything. Waits for the rest of a burst until \p
    //! deadline.
    bool add_to(std::vector<sample>& out, wall_clock::time_point deadline)
    {
        size_t made = 0;
        d_made.resize(out.size());
        while (made < out.size()) {
            const auto first = static_cast<size_t>(d_place);
            if (d_taps != 0 && first + d_taps <= d_samples.size()) {
                const auto phase =
                    static_cast<size_t>((d_place - static_cast<double>(first)) * phases);
                d_made[made++] =
                    filtered(&d_samples[first], &d_filter[2 * phase * d_taps], d_taps);
                d_place += d_step;
            } else if (!refill(deadline)) {
                break;
            }
        }
        if (d_step <= 1) {
            shift(d_made.data(), made, d_rate);
        }
        std::transform(
            d_made.data(), d_made.data() + made, out.begin(), out.begin(), std::plus<>());
        return made != 0;
    }

    //! Since it was last asked.
    bool has_waited() { return std::exchange(d_waited, false); }

private:
    static constexpr size_t phases = 256;

    //! False, and nothing is read, unless a whole record is there.
    bool next_record(record_header& header, bool keep)
    {
        d_file.clear();
        const std::streamoff size = d_file.seekg(0, std::ios::end).tellg();
        d_file.seekg(d_read).read(reinterpret_cast<char*>(&header), sizeof header);
        const auto bytes =
            static_cast<std::streamoff>(2 * sizeof(int16_t) * header.count);
        const std::streamoff end = d_read + std::streamoff{ sizeof header } + bytes;
        if (!d_file || end > size) {
            return false;
        }
        if (keep) {
            d_parts.resize(2 * header.count);
            d_file.read(reinterpret_cast<char*>(d_parts.data()), bytes);
        }
        d_read = end;
        return true;
    }

    bool refill(wall_clock::time_point deadline)
    {
        record_header header{};
        while (!next_record(header, true)) {
            d_mid_burst = d_mid_burst && wall_clock::now() < deadline;
            if (!d_mid_burst) {
                return false;
            }
            std::this_thread::sleep_for(1ms);
            d_waited = true;
        }
        d_offset_hz = header.hz - d_hz;
        if (std::abs(d_offset_hz) > std::max(header.rate, d_rate) / 2) {
            return true;
        }
        design_filter(header.rate / d_rate);
        std::vector<sample> fresh(header.count);
        std::transform(
            d_parts.begin(),
            d_parts.end(),
            reinterpret_cast<float*>(fresh.data()),
            [](int16_t part) { return static_cast<float>(part) / file_scale; });
        d_mid_burst = ends_mid_burst(fresh);
        const auto gain = static_cast<float>(amplitude_of(header.level_db + d_gain_db));
        for (sample& x : fresh) {
            x = gain * (x + leakage);
        }
        if (d_step > 1) { // at the higher of the two rates, so that nothing wraps around
            shift(fresh.data(), fresh.size(), header.rate);
        }
        const size_t used = std::min(static_cast<size_t>(d_place), d_samples.size());
        d_samples.erase(d_samples.begin(), d_samples.begin() + static_cast<long>(used));
        d_place -= static_cast<double>(used);
        d_samples.insert(d_samples.end(), fresh.begin(), fresh.end());
        return true;
    }

    //! A Hann-windowed sinc, cut off at half of the lower rate.
    void design_filter(double step)
    {
        if (step == d_step) {
            return;
        }
        d_step = step;
        const double stretch = std::max(1.0, step);
        d_taps = 8 * static_cast<size_t>(std::lround(2 * stretch));
        const double half = static_cast<double>(d_taps) / 2;
        d_filter.clear();
        for (size_t phase = 0; phase < phases; ++phase) {
            for (size_t tap = 0; tap < d_taps; ++tap) {
                const double t = static_cast<double>(tap) + 1 - half -
                                 (static_cast<double>(phase) + 0.5) / phases;
                const double window = 0.5 + 0.5 * std::cos(M_PI * t / half);
                d_filter.insert(d_filter.end(),
                                2,
                                static_cast<float>(window * std::sin(M_PI * t / stretch) /
                                                   (M_PI * t)));
            }
        }
    }

    void shift(sample* samples, size_t count, double rate)
    {
        const std::complex<double> turn = std::polar(1.0, 2 * M_PI * d_offset_hz / rate);
        for (size_t i = 0; i < count; ++i) {
            samples[i] *= sample(d_carrier);
            d_carrier *= turn;
        }
    }

    std::ifstream d_file;
    std::streamoff d_read = 0;
    const double d_hz;
    const double d_rate;
    const double d_gain_db;
    double d_offset_hz = 0;
    std::complex<double> d_carrier = 1;
    bool d_mid_burst = false;
    bool d_waited = false;
    std::vector<int16_t> d_parts;
    std::vector<sample> d_samples;
    std::vector<sample> d_made;
    std::vector<float> d_filter;
    size_t d_taps = 0;
    double d_place = 0; //!< in d_samples, of the next output
    double d_step = 0;
};

receiver::receiver(air_settings air, front_end end)
    : d_air(std::move(air)), d_end(end), d_noise(noise_samples)
{
    const double power = std::pow(amplitude_of(noise_dbfs_per_mhz + end.level_db), 2);
    std::normal_distribution<float> noise(
        0, static_cast<float>(std::sqrt(power * end.rate / 1e6 / 2)));
    for (sample& x : d_noise) {
        x = sample{ noise(d_random), noise(d_random) } + dc_spike;
    }
    find_signals(d_air.replay);
}

receiver::~receiver() = default;

void receiver::find_signals(bool from_start)
{
    d_searched = wall_clock::now();
    std::error_code gone;
    for (const auto& entry : std::filesystem::directory_iterator(d_air.folder, gone)) {
        const std::string name = entry.path().filename();
        const bool own = name.rfind(own_prefix(), 0) == 0;
        if (entry.path().extension() == ".sent" && d_signals.count(name) == 0 &&
            (!own || d_air.hears_itself)) {
            d_signals[name] =
                std::make_unique<signal>(entry.path(),
                                         d_end,
                                         d_end.level_db + path_db - d_air.loss_db,
                                         from_start);
        }
    }
}

double receiver::listen(std::vector<sample>& out)
{
    const double late = d_pacer.wait(out.size(), with_error(d_end.rate, d_end.ppm));
    if (wall_clock::now() > d_searched + 20ms) {
        find_signals(true);
    }
    std::fill(out.begin(), out.end(), 0);
    const auto deadline = wall_clock::now() + (d_air.replay ? 0s : 1s);
    bool heard = false;
    for (const auto& [name, each] : d_signals) {
        heard = each->add_to(out, deadline) || heard;
        if (each->has_waited()) { // for the sender, which is not the caller's fault
            d_pacer.restart();
        }
    }
    if (d_air.replay) { // so that no driver's queue overflows on a busy computer
        const double lasts = static_cast<double>(out.size()) / d_end.rate;
        std::this_thread::sleep_for(seconds(std::min(0.5, (heard ? 8 : 30) * lasts)));
    }
    convert(out);
    d_seconds += static_cast<double>(out.size()) / d_end.rate;
    return late;
}

void receiver::convert(std::vector<sample>& out)
{
    size_t place = d_random();
    for (sample& x : out) {
        x = quantised(x + d_noise[place++ % noise_samples], d_end.bits);
    }
}

} // namespace stand_in
