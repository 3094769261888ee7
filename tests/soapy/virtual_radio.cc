// SPDX-License-Identifier: GPL-3.0-or-later

// A SoapySDR device for the tests: driver=kite_virtual,air=FOLDER,profile=NAME. It has
// the limits and the bad habits of the profile's driver. air.h lists the other arguments.

#include "air.h"
#include "profiles.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <utility>

namespace stand_in {
namespace {

using std::chrono::microseconds;
constexpr int tx = SOAPY_SDR_TX;
constexpr int rx = SOAPY_SDR_RX;

//! The arguments that a device really gets. While one is open, others may get its own.
std::shared_ptr<air_settings> context_for(const SoapySDR::Kwargs& args)
{
    static std::weak_ptr<air_settings> shared;
    auto own = std::make_shared<air_settings>(args);
    if (!profile_named(own->profile).one_context) {
        return own;
    }
    if (shared.expired()) {
        shared = own;
    }
    return shared.lock();
}

class virtual_radio final : public SoapySDR::Device
{
public:
    explicit virtual_radio(const SoapySDR::Kwargs& args)
        : d_context(context_for(args)),
          d_air(*d_context),
          d_profile(profile_named(d_air.profile))
    {
        for (const int way : { tx, rx }) {
            state& s = d_ways.at(way);
            s.profile = d_profile.ways.at(way);
            s.hz = d_profile.first_hz;
            s.bandwidth = d_profile.first_bandwidth;
            s.agc = way == rx && d_profile.starts_with_agc;
            if (!s.profile.stages.empty()) {
                s.gains[s.profile.stages[0].first] = s.profile.first_gain;
            }
        }
    }

    std::string getDriverKey() const override { return d_profile.driver; }
    std::string getHardwareKey() const override { return d_profile.hardware; }
    size_t getNumChannels(int way) const override
    {
        return way == tx && d_profile.receives_only ? 0 : 1;
    }
    bool getFullDuplex(int, size_t) const override { return !d_profile.half_duplex; }

    std::vector<std::string> listAntennas(int way, size_t) const override
    {
        const way_profile& p = d_ways.at(way).profile;
        return p.antennas.empty() ? std::vector(p.antenna.empty() ? 0 : 1, p.antenna)
                                  : p.antennas;
    }
    std::string getAntenna(int way, size_t) const override
    {
        const state& s = d_ways.at(way);
        const bool is_high =
            !s.profile.antennas.empty() && s.hz >= s.profile.antenna_changes_hz;
        return s.antenna != "Auto" ? s.antenna
               : is_high           ? s.profile.high_antenna
                                   : s.profile.antenna;
    }
    void setAntenna(int way, size_t, const std::string& name) override
    {
        d_ways.at(way).antenna = name;
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        return d_profile.rates;
    }
    double getSampleRate(int way, size_t) const override { return d_ways.at(way).rate; }
    void setSampleRate(int way, size_t, double rate) override
    {
        if (std::none_of(d_profile.rates.begin(), d_profile.rates.end(), [=](auto range) {
                return holds(range, rate);
            })) {
            throw std::runtime_error("setSampleRate failed");
        }
        d_ways.at(way).rate = std::floor(rate);
        if (d_profile.one_clock) {
            d_ways.at(1 - way).rate = std::floor(rate);
        }
    }

    SoapySDR::RangeList getFrequencyRange(int, size_t) const override
    {
        return d_profile.frequencies;
    }
    double getFrequency(int way, size_t) const override { return d_ways.at(way).hz; }
    void setFrequency(int way, size_t, double hz, const SoapySDR::Kwargs&) override
    {
        if (holds(d_profile.tunes, hz)) {
            d_ways.at(way).hz = std::floor(hz);
        } else if (d_profile.throws_if_untuned) {
            throw std::runtime_error("setFrequency failed");
        }
    }

    SoapySDR::RangeList getBandwidthRange(int, size_t) const override
    {
        return d_profile.bandwidths;
    }
    double getBandwidth(int way, size_t) const override
    {
        return d_ways.at(way).bandwidth;
    }
    void setBandwidth(int way, size_t, double hz) override
    {
        d_ways.at(way).bandwidth = hz;
        if (d_profile.fails_to_calibrate) {
            SoapySDR::log(SOAPY_SDR_ERROR, "calibration failed");
        }
    }

    bool hasGainMode(int way, size_t) const override { return way == rx; }
    bool getGainMode(int way, size_t) const override { return d_ways.at(way).agc; }
    void setGainMode(int way, size_t, bool agc) override { d_ways.at(way).agc = agc; }

    SoapySDR::Range getGainRange(int way, size_t) const override
    {
        double low = 0;
        double high = 0;
        for (const auto& [name, range] : d_ways.at(way).profile.stages) {
            low += range.minimum();
            high += range.maximum();
        }
        return { low, high };
    }
    std::vector<std::string> listGains(int way, size_t) const override
    {
        std::vector<std::string> names;
        for (const auto& [name, range] : d_ways.at(way).profile.stages) {
            names.push_back(name);
        }
        return names;
    }
    SoapySDR::Range getGainRange(int way, size_t, const std::string& stage) const override
    {
        for (const auto& [name, range] : d_ways.at(way).profile.stages) {
            if (name == stage) {
                return range;
            }
        }
        return {};
    }
    double getGain(int way, size_t) const override
    {
        if (way == rx && d_profile.hides_gain && !d_ways[rx].is_set_up) {
            return d_ways[rx].profile.first_gain;
        }
        double sum = 0;
        for (const auto& [name, gain] : d_ways.at(way).gains) {
            sum += gain;
        }
        return sum;
    }
    void setGain(int way, size_t, double gain) override
    {
        for (const std::string& name : listGains(way, 0)) {
            setGain(way, 0, name, gain);
            gain -= d_ways.at(way).gains[name];
        }
    }
    void setGain(int way, size_t, const std::string& stage, double gain) override
    {
        const SoapySDR::Range range = getGainRange(way, 0, stage);
        if (range.step() > 0) {
            gain = range.step() * std::trunc(gain / range.step());
        }
        if (!d_ways.at(way).agc) {
            d_ways.at(way).gains[stage] =
                std::clamp(gain, range.minimum(), range.maximum());
        }
    }

    SoapySDR::Stream* setupStream(int way,
                                  const std::string& format,
                                  const std::vector<size_t>&,
                                  const SoapySDR::Kwargs& args) override
    {
        state& s = d_ways.at(way);
        if (format != SOAPY_SDR_CF32 || getNumChannels(way) == 0) {
            throw std::runtime_error("the virtual radio has no such stream");
        }
        if (args.count("bufflen") != 0) {
            s.profile.buffer = std::stoul(args.at("bufflen")) / 2;
        }
        if (args.count("buffers") != 0) {
            s.profile.buffers = std::stoul(args.at("buffers"));
        }
        s.is_set_up = true;
        return reinterpret_cast<SoapySDR::Stream*>(&s);
    }
    size_t getStreamMTU(SoapySDR::Stream* stream) const override
    {
        return reinterpret_cast<state*>(stream)->profile.buffer;
    }
    int activateStream(SoapySDR::Stream* stream, int, long long, size_t) override
    {
        const auto alone = one_way_at_a_time();
        start(way_of(stream));
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* stream, int, long long) override
    {
        const auto alone = one_way_at_a_time();
        stop(way_of(stream));
        return 0;
    }

    int writeStream(SoapySDR::Stream*,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long,
                    long timeout_us) override
    {
        const auto alone = one_way_at_a_time();
        start(tx);
        const way_profile& p = d_ways[tx].profile;
        if (d_transmitter->unplugged()) {
            return when_unplugged(timeout_us);
        }
        std::unique_lock lock(d_mutex);
        if (!d_taken.wait_for(lock, microseconds(timeout_us), [&] {
                return d_queue.size() < p.buffers;
            })) {
            return SOAPY_SDR_TIMEOUT;
        }
        const auto* samples = static_cast<const sample*>(buffers[0]);
        const size_t taken = std::min(count, p.buffer - d_partial.size());
        if (std::any_of(samples, samples + taken, [](sample x) {
                return !(std::norm(x) <= 1);
            })) {
            d_air.log("clipped");
        }
        d_partial.insert(d_partial.end(), samples, samples + taken);
        if ((flags & SOAPY_SDR_END_BURST) != 0 && taken == count &&
            !d_profile.whole_buffers) {
            d_air.log("burst");
            d_partial.resize(p.buffer);
        }
        if (d_partial.size() == p.buffer) {
            d_queue.push_back(std::exchange(d_partial, {}));
        }
        return static_cast<int>(taken);
    }

    int
    readStreamStatus(SoapySDR::Stream* stream, size_t&, int&, long long&, long) override
    {
        if (way_of(stream) == rx && d_profile.overflows == overflow::from_status) {
            return std::exchange(d_overflow, false) ? SOAPY_SDR_OVERFLOW
                                                    : SOAPY_SDR_TIMEOUT;
        }
        if (way_of(stream) == rx || !d_profile.reports_underflow) {
            return SOAPY_SDR_NOT_SUPPORTED;
        }
        return d_underflow.exchange(false) ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_TIMEOUT;
    }

    int readStream(SoapySDR::Stream*,
                   void* const* buffers,
                   size_t count,
                   int&,
                   long long&,
                   long timeout_us) override
    {
        if (d_profile.half_duplex) {
            std::unique_lock lock(d_mutex);
            if (!d_taken.wait_for(
                    lock, microseconds(timeout_us), [&] { return d_queue.empty(); })) {
                return SOAPY_SDR_TIMEOUT;
            }
        }
        const auto alone = one_way_at_a_time();
        start(rx);
        if (d_used == d_heard.size()) {
            if (d_receiver->unplugged()) {
                return when_unplugged(timeout_us);
            }
            if (const int result = listen(); result != 0) {
                return result;
            }
        }
        count = std::min(count, d_heard.size() - d_used);
        std::copy_n(&d_heard[d_used], count, static_cast<sample*>(buffers[0]));
        d_used += count;
        return static_cast<int>(count);
    }

private:
    struct state {
        way_profile profile;
        double rate = 1e6;
        double hz = 0;
        double bandwidth = 0;
        bool agc = false;
        bool is_set_up = false;
        std::string antenna = "Auto";
        std::map<std::string, double> gains;
    };

    static bool holds(const SoapySDR::Range& range, double value)
    {
        return value >= range.minimum() && value <= range.maximum();
    }

    //! Starting one way of a half-duplex radio destroys the other, which another thread
    //! may be using.
    std::unique_lock<std::mutex> one_way_at_a_time()
    {
        return d_profile.half_duplex ? std::unique_lock(d_direction)
                                     : std::unique_lock<std::mutex>();
    }

    int way_of(SoapySDR::Stream* stream) const
    {
        return reinterpret_cast<state*>(stream) == &d_ways[tx] ? tx : rx;
    }

    int when_unplugged(long timeout_us) const
    {
        if (!d_profile.errs_when_unplugged) {
            std::this_thread::sleep_for(microseconds(timeout_us));
            return SOAPY_SDR_TIMEOUT;
        }
        SoapySDR::log(SOAPY_SDR_ERROR, "No device(s) available");
        return SOAPY_SDR_STREAM_ERROR;
    }

    void start(int way)
    {
        if (way == tx ? d_transmitter != nullptr : d_receiver != nullptr) {
            return;
        }
        if (d_profile.half_duplex) {
            stop(1 - way);
        }
        const state& s = d_ways.at(way);
        const front_end end{ s.hz,
                             s.rate,
                             d_air.crystal * d_profile.worst_ppm,
                             getGain(way, 0) - s.profile.sensible_gain,
                             d_profile.bits };
        d_air.log(way == tx ? "transmitting" : "receiving");
        if (way == tx) {
            d_transmitter = std::make_unique<transmitter>(
                d_air, end, s.profile.buffer, d_profile.in_flight, [this](auto& buffer) {
                    take(buffer);
                });
        } else {
            d_receiver = std::make_unique<receiver>(d_air, end);
            d_receiving = true;
        }
    }

    void stop(int way)
    {
        if (way == rx) {
            d_receiver.reset();
            d_receiving = false;
            d_used = d_heard.size();
            return;
        }
        d_transmitter.reset();
        const std::lock_guard lock(d_mutex);
        if (!is_silent(d_partial) ||
            !std::all_of(d_queue.begin(), d_queue.end(), is_silent)) {
            d_air.log("dropped");
        }
        d_queue.clear();
        d_partial.clear();
    }

    void take(std::vector<sample>& buffer)
    {
        const std::lock_guard lock(d_mutex);
        if (d_receiving && d_ways[tx].rate > d_profile.gapless_rate &&
            ++d_takes % 64 == 0) {
            d_air.log("gap");
            return;
        }
        if (d_queue.empty()) {
            d_underflow = true;
            return;
        }
        buffer = std::move(d_queue.front());
        d_queue.pop_front();
        d_taken.notify_all();
    }

    int listen()
    {
        const state& s = d_ways[rx];
        const double queue_s =
            static_cast<double>(s.profile.buffer * s.profile.buffers) / s.rate;
        d_heard.resize(s.profile.buffer);
        const bool lost = d_receiver->listen(d_heard) > queue_s && d_air.strict;
        if (lost) {
            d_receiver->catch_up();
            d_overflow = true;
        }
        const bool told = lost && d_profile.overflows == overflow::from_read;
        d_used = told ? d_heard.size() : 0;
        return told ? SOAPY_SDR_OVERFLOW : 0;
    }

    const std::shared_ptr<air_settings> d_context;
    const air_settings& d_air;
    const profile d_profile;
    std::array<state, 2> d_ways;

    std::mutex d_direction;
    std::mutex d_mutex;
    std::condition_variable d_taken;
    std::deque<std::vector<sample>> d_queue;
    std::vector<sample> d_partial;
    std::atomic<bool> d_underflow{ false };
    std::atomic<bool> d_receiving{ false };
    size_t d_takes = 0;
    std::unique_ptr<transmitter>
        d_transmitter; //!< after the queue, which its thread uses

    std::unique_ptr<receiver> d_receiver;
    std::vector<sample> d_heard;
    size_t d_used = 0;
    bool d_overflow = false;
};

const SoapySDR::Registry registration(
    "kite_virtual",
    [](const SoapySDR::Kwargs& args) {
        return air_settings(args).folder.empty() ? SoapySDR::KwargsList{}
                                                 : SoapySDR::KwargsList{ args };
    },
    [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* {
        return new virtual_radio(args);
    },
    SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace stand_in
