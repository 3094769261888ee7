// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <SoapySDR/Types.hpp>

#include <atomic>
#include <chrono>
#include <complex>
#include <functional>
#include <map>
#include <memory>
#include <random>
#include <thread>

namespace stand_in {

using sample = std::complex<float>;
using wall_clock = std::chrono::steady_clock;

/*!
 * The air between stand-in radios is a folder. Each transmitter appends to a file there,
 * and each receiver reads all the files, so a slow computer delays samples but loses
 * none.
 *
 * The settings come from a device's arguments, or else from the variable KITE_AIR.
 */
struct air_settings {
    explicit air_settings(SoapySDR::Kwargs args = {});

    //! Adds a line to the folder's file `log`, for the tests to read.
    void log(const std::string& line) const;

    std::string folder; //!< `air`
    std::string profile;
    double crystal;    //!< the share of the radio's worst error, -1 to 1; 1 by default
    double loss_db;    //!< `loss`: on reception, beyond the usual
    double unplug_s;   //!< `unplug`: the radio goes after this much of a stream
    bool replay;       //!< hear all that was ever sent, slower than real time
    bool strict;       //!< real time: late samples are lost, as on a radio
    bool hears_itself; //!< and not only other processes
    int plutos;        //!< on USB, for libiio.cc
};

//! One way of a radio, as the air needs to know it.
struct front_end {
    double hz;
    double rate;
    double ppm;
    double level_db; //!< relative to a sensible gain
    int bits;
};

//! Sleeps so that samples pass at their rate.
class pacer
{
public:
    //! Returns how many seconds the caller was late.
    double wait(size_t count, double rate);

    //! The time lost so far is not made up.
    void restart() { d_due = wall_clock::now(); }

private:
    wall_clock::time_point d_due = wall_clock::now();
};

/*!
 * A transmitter's hardware. It asks \p fill for a buffer each time that one has gone out,
 * and \p in_flight of them are on their way at once. Those are lost when it stops.
 */
class transmitter
{
public:
    using filler = std::function<void(std::vector<sample>&)>;

    transmitter(
        air_settings air, front_end end, size_t size, size_t in_flight, filler fill);
    transmitter(const transmitter&) = delete;
    transmitter& operator=(const transmitter&) = delete;
    ~transmitter();

    bool unplugged() const { return d_unplugged; }

private:
    void run(size_t size, size_t in_flight, const filler& fill);

    const air_settings d_air;
    const front_end d_end;
    std::atomic<bool> d_stopping{ false };
    std::atomic<bool> d_unplugged{ false };
    std::thread d_thread;
};

//! A receiver's hardware: what is on the air, with noise and a DC spike, through a
//! converter.
class receiver
{
public:
    receiver(air_settings air, front_end end);
    receiver(const receiver&) = delete;
    receiver& operator=(const receiver&) = delete;
    ~receiver();

    //! Fills \p out in its own time. Returns how many seconds the caller was late.
    double listen(std::vector<sample>& out);

    //! As when a driver empties its queue: the caller is no longer late.
    void catch_up() { d_pacer.restart(); }

    bool unplugged() const { return d_seconds >= d_air.unplug_s; }

private:
    class signal;

    void find_signals(bool from_start);
    void convert(std::vector<sample>& out);

    const air_settings d_air;
    const front_end d_end;
    std::map<std::string, std::unique_ptr<signal>> d_signals;
    std::vector<sample> d_noise;
    std::minstd_rand d_random{ 1 };
    pacer d_pacer;
    double d_seconds = 0;
    wall_clock::time_point d_searched;
};

bool is_silent(const std::vector<sample>& samples);

} // namespace stand_in
