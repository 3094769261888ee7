// SPDX-License-Identifier: GPL-3.0-or-later

// A SoapySDR device for the tests. Its air is a folder, named by the `air` argument, with
// a Unix datagram socket for each frequency. It sends in real time, adds noise and a
// carrier offset on reception, and logs what it was asked to send.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>
#include <algorithm>
#include <array>
#include <chrono>
#include <fstream>
#include <random>
#include <thread>

namespace {

using sample = std::complex<float>;
using wall_clock = std::chrono::steady_clock;
constexpr size_t mtu = 4096;

class virtual_radio final : public SoapySDR::Device
{
public:
    explicit virtual_radio(std::string air) : d_air(std::move(air)) {}

    size_t getNumChannels(int) const override { return 1; }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return mtu; }
    void setSampleRate(int way, size_t, double rate) override
    {
        d_ways.at(way).rate = rate;
    }
    double getSampleRate(int way, size_t) const override { return d_ways.at(way).rate; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        return { { 1e4, 1e8 } };
    }
    void setFrequency(int way, size_t, double hz, const SoapySDR::Kwargs&) override
    {
        d_ways.at(way).hz = hz;
    }
    double getFrequency(int way, size_t) const override { return d_ways.at(way).hz; }

    SoapySDR::Stream* setupStream(int way,
                                  const std::string& format,
                                  const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        direction& d = d_ways.at(way);
        d.socket = socket(AF_UNIX, SOCK_DGRAM, 0);
        const std::string path = d_air + "/" + std::to_string(std::llround(d.hz));
        d.address = { AF_UNIX, {} };
        path.copy(d.address.sun_path, sizeof d.address.sun_path - 1);
        if (way == SOAPY_SDR_RX) {
            unlink(path.c_str());
        }
        if (format != SOAPY_SDR_CF32 ||
            (way == SOAPY_SDR_RX && bind(d.socket, d.name(), sizeof d.address) != 0)) {
            throw std::runtime_error("the virtual radio cannot open " + path);
        }
        return reinterpret_cast<SoapySDR::Stream*>(&d);
    }

    void closeStream(SoapySDR::Stream* stream) override
    {
        close(reinterpret_cast<direction*>(stream)->socket);
    }

    int writeStream(SoapySDR::Stream*,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long,
                    long) override
    {
        direction& d = d_ways[SOAPY_SDR_TX];
        const auto* samples = static_cast<const sample*>(buffers[0]);
        const size_t taken = std::min(count, mtu);
        if (std::any_of(samples, samples + taken, [](sample x) {
                return !(std::norm(x) <= 1);
            })) {
            log("clipped");
        }
        if ((flags & SOAPY_SDR_END_BURST) != 0 && taken == count) {
            log("burst");
        }
        std::this_thread::sleep_until(d_busy_until);
        d_busy_until =
            std::max(d_busy_until, wall_clock::now() - std::chrono::milliseconds(5)) +
            std::chrono::nanoseconds(
                std::llround(1e9 * static_cast<double>(taken) / d.rate));
        // With no listener, or a slow one, the samples are lost.
        sendto(d.socket,
               samples,
               taken * sizeof(sample),
               MSG_DONTWAIT,
               d.name(),
               sizeof d.address);
        return static_cast<int>(taken);
    }

    int readStream(SoapySDR::Stream*,
                   void* const* buffers,
                   size_t count,
                   int&,
                   long long&,
                   long) override
    {
        const direction& d = d_ways[SOAPY_SDR_RX];
        if (d_used == d_heard.size()) {
            pollfd waiting{ d.socket, POLLIN, 0 };
            d_heard.assign(mtu, 0);
            const ssize_t bytes =
                poll(&waiting, 1, 50) > 0
                    ? recv(d.socket, d_heard.data(), mtu * sizeof(sample), 0)
                    : -1;
            d_heard.resize(bytes > 0 ? bytes / sizeof(sample)
                                     : mtu); // silence still has noise
            d_used = 0;
        }
        count = std::min(count, d_heard.size() - d_used);
        std::generate_n(static_cast<sample*>(buffers[0]), count, [this] {
            d_phase = std::fmod(d_phase + 0.03F, 2 * static_cast<float>(M_PI));
            const sample noise{ d_noise(d_random), d_noise(d_random) };
            return 0.01F * (d_heard[d_used++] * std::polar(1.0F, d_phase) + noise);
        });
        return static_cast<int>(count);
    }

private:
    struct direction {
        double rate = 1e6;
        double hz = 0;
        int socket = -1;
        sockaddr_un address{};

        const sockaddr* name() const
        {
            return reinterpret_cast<const sockaddr*>(&address);
        }
    };

    void log(const char* event) const
    {
        std::ofstream(d_air + "/log", std::ios::app) << event << '\n';
    }

    const std::string d_air;
    std::array<direction, 2> d_ways;
    wall_clock::time_point d_busy_until;
    std::vector<sample> d_heard;
    size_t d_used = 0;
    float d_phase = 0;
    std::minstd_rand d_random{ std::random_device()() };
    std::normal_distribution<float> d_noise{
        0, 0.1F
    }; //!< Es/N0 11 dB at two samples a symbol
};

const SoapySDR::Registry registration(
    "kite_virtual",
    [](const SoapySDR::Kwargs& args) {
        return args.count("air") != 0 ? SoapySDR::KwargsList{ args }
                                      : SoapySDR::KwargsList{};
    },
    [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* {
        return new virtual_radio(args.at("air"));
    },
    SOAPY_SDR_ABI_VERSION);

} // namespace
