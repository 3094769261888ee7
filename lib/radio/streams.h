// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <SoapySDR/Device.hpp>

#include <atomic>
#include <complex>
#include <memory>
#include <mutex>

// Reads and writes a SoapySDR device's streams.
//
// gr-soapy's blocks will not do here. They hide errors and underflows, close a stream
// with samples still in it, lose the first tagged burst, and cannot share a half-duplex
// device.
//
// Only whole buffers are read and written: SoapyHackRF loses or repeats a part of one if
// the call times out, or if it changes direction.

namespace gr::kite::radio {

using sample = std::complex<float>;
using device_ptr = std::shared_ptr<SoapySDR::Device>;

//! Seconds by this computer's clock. Tests have their own.
class timer
{
public:
    virtual ~timer() = default;
    virtual double now() const;
    virtual void sleep(double seconds);
};

//! Gives a half-duplex device to its writer, or else to its reader.
struct turns {
    std::mutex reading;
    std::atomic<bool> sending{ false };
};

struct stream_config {
    double rate = 0;
    SoapySDR::Kwargs args;
    //! The driver ignores the end of a burst, and sends only full buffers.
    bool whole_buffers = false;
    //! Buffers that have left the driver's queue, and are lost if the transmitter stops.
    size_t in_flight = 0;
    //! The buffers in the receive queue of a driver that never reports an overflow.
    size_t silent_queue = 0;
    std::shared_ptr<turns> half_duplex;
    std::shared_ptr<timer> time = std::make_shared<timer>();
};

struct stream_health {
    uint64_t samples = 0;
    uint64_t slips = 0; //!< overflows or underflows
    uint64_t errors = 0;
    bool waiting = false; //!< for the device, and not for the rest of the flowgraph
    bool failed = false;  //!< the driver threw, or would not start
    std::string last_error;

    // At a receiver's converter, since clipping cannot be seen after a filter.
    uint64_t clipped = 0;
    double power = 0; //!< relative to full scale
};

//! Any thread may call any member. What a driver throws is kept in health().
class stream
{
public:
    stream(const stream&) = delete;
    stream& operator=(const stream&) = delete;
    virtual ~stream() { close(); }

    stream_health health() const;
    double buffer_s() const { return seconds(d_buffer.size()); }

    //! Makes a call that is waiting for the device return, and later ones do nothing.
    void abandon() { d_abandoned = true; }
    bool abandoned() const { return d_abandoned; }

    void set_waiting(bool waiting);
    void close();

protected:
    stream(device_ptr device, int direction, stream_config config);

    //! Runs \p action alone, unless the stream has ended. Returns whether it ran through.
    template <class Action>
    bool guarded(Action action)
    {
        const std::lock_guard lock(d_in_use);
        try {
            if (usable()) {
                action();
            }
        } catch (const std::exception& error) {
            fail(error.what());
        }
        return usable();
    }

    template <class Change>
    void note(Change change)
    {
        const std::lock_guard lock(d_health_mutex);
        change(d_health);
    }

    bool usable() const { return !d_abandoned && !d_failed; }
    double seconds(size_t samples) const;
    double now() const { return d_config.time->now(); }
    void activate();
    void count_slip();
    //! After a call that moved no samples.
    void missed(int result);
    //! The driver's next event, such as SOAPY_SDR_UNDERFLOW.
    int status();

    const stream_config d_config;
    device_ptr d_device;
    SoapySDR::Stream* const d_stream;
    std::vector<sample> d_buffer;
    bool d_active = false;

private:
    void fail(const std::string& cause);

    std::mutex d_in_use;
    mutable std::mutex d_health_mutex;
    stream_health d_health;
    std::atomic<bool> d_abandoned{ false };
    std::atomic<bool> d_failed{ false };
};

class reader final : public stream
{
public:
    reader(device_ptr device, stream_config config);

    //! Otherwise the first read() does it.
    void start();

    //! Returns how many samples it gave, which may be none.
    size_t read(sample* out, size_t room);

private:
    size_t refill();
    size_t receive();
    size_t silence();
    void measure(size_t count);
    void count_hidden_overflows(size_t count);

    size_t d_given = 0;
    size_t d_filled = 0;
    bool d_deaf = false;    //!< since a half-duplex device last began to send
    double d_heard_until;   //!< the time that samples or zeros have covered
    double d_backlog_s = 0; //!< in the driver's queue, going by the clock
    double d_next_status_at = 0;
};

//! Takes an unbroken stream, or bursts.
class writer final : public stream
{
public:
    writer(device_ptr device, stream_config config);

    enum class place { stream, within_burst, end_of_burst };

    //! Returns false if the stream has failed or was abandoned.
    bool write(const sample* samples, size_t count, place ends_at = place::stream);

    //! Call it often in burst mode. It waits for the next while the device has work.
    void idle();

    //! Pushes every sample out of the device with zeros. Closing it would drop them.
    void drain();

private:
    bool gave_way() const;
    void pad(size_t buffers);
    void send(int flags = 0);
    void take_device();
    void count_underflows();

    size_t d_filled = 0;
    double d_due = 0;        //!< when the driver will want more
    bool d_unbroken = false; //!< so that running dry now would be a fault
    bool d_undrained = false;
    bool d_within_burst = false;
    double d_next_status_at = 0;
};

} // namespace gr::kite::radio
