// SPDX-License-Identifier: GPL-3.0-or-later

// The names of devices, channels and attributes are those of Linux's AD9361 driver.

#include "radio/drivers.h"

#include <iio.h>
#include <volk/volk.h>

#include <array>
#include <cstring>
#include <sstream>
#include <system_error>

namespace gr::kite::radio {
namespace {

constexpr unsigned pluto_timeout_ms = 1000;

//! Without a filter loaded the transceiver goes no lower. The FPGA can divide its rate.
constexpr long long least_transceiver_rate = 2'083'334;
constexpr long long fpga_factor = 8;
constexpr long long any_filter_rate = 3'000'000; //!< valid with the filter on or off
constexpr double most_rate = 61.44e6;

//! The transmitter has an attenuator. This turns it into a gain from 0 up.
constexpr double full_power_db = 89;

//! A buffer is at least this long, as each costs a round trip over USB.
constexpr double least_buffer_s = 0.005;
constexpr size_t least_buffer_samples = 4096;
constexpr unsigned queued_buffers = 16;

//! The FPGA's sticky flags, which are cleared by writing them.
constexpr uint32_t status_register = 0x80000088;
constexpr uint32_t underflow_flag = 1;
constexpr uint32_t overflow_flag = 4;

constexpr float received_scale = 2048; //!< 12 bits, at the bottom of 16
constexpr float sent_scale = 32767;    //!< 12 bits, at the top

template <class Result>
Result checked(Result result, const std::string& what)
{
    if (result < 0) {
        throw std::system_error(static_cast<int>(-result), std::generic_category(), what);
    }
    return result;
}

template <class Part>
Part* present(Part* part, const std::string& name)
{
    if (part == nullptr) {
        throw std::runtime_error("it has no " + name + ", so it is not a Pluto");
    }
    return part;
}

std::string read_text(const iio_channel* channel, const char* name)
{
    std::array<char, 256> text{};
    checked(iio_channel_attr_read(channel, name, text.data(), text.size() - 1), name);
    return text.data();
}

std::istringstream parsing(const std::string& text)
{
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    return stream;
}

double read_number(const iio_channel* channel, const char* name)
{
    double value = 0;
    if (!(parsing(read_text(channel, name)) >> value)) {
        throw std::runtime_error(std::string(name) + " is not a number");
    }
    return value;
}

//! Of the form [least step most]. Older firmware has no such attributes.
SoapySDR::Range
read_range(const iio_channel* channel, const char* name, SoapySDR::Range otherwise)
{
    char bracket = 0;
    double least = 0;
    double step = 0;
    double most = 0;
    const bool known =
        iio_channel_find_attr(channel, name) != nullptr &&
        parsing(read_text(channel, name)) >> bracket >> least >> step >> most;
    return known ? SoapySDR::Range(least, most) : otherwise;
}

//! A value that the driver refuses is left for the caller to find, by reading it back.
void write_text(const iio_channel* channel, const char* name, const std::string& text)
{
    const ssize_t result = iio_channel_attr_write(channel, name, text.c_str());
    checked(result == -EINVAL ? 0 : result, name);
}

void write_number(const iio_channel* channel, const char* name, double value)
{
    write_text(channel, name, std::to_string(std::llround(value)));
}

//! One direction: its part of the transceiver, and its samples' way through the FPGA.
struct pluto_path {
    pluto_path(const iio_context* context, bool sends)
        : transceiver(present(iio_context_find_device(context, "ad9361-phy"), "AD9361")),
          core(present(iio_context_find_device(
                           context, sends ? "cf-ad9361-dds-core-lpc" : "cf-ad9361-lpc"),
                       "converter")),
          settings(channel(transceiver, "voltage0", sends)),
          oscillator(channel(transceiver, sends ? "altvoltage1" : "altvoltage0", true)),
          i(channel(core, "voltage0", sends)),
          q(channel(core, "voltage1", sends))
    {
    }

    static iio_channel* channel(const iio_device* device, const char* name, bool output)
    {
        return present(iio_device_find_channel(device, name, output), name);
    }

    iio_device* transceiver;
    iio_device* core;
    iio_channel* settings;
    iio_channel* oscillator;
    iio_channel* i;
    iio_channel* q;

    std::unique_ptr<iio_buffer, void (*)(iio_buffer*)> buffer{ nullptr,
                                                               iio_buffer_destroy };
    size_t samples = 0; //!< in a buffer
};

//! Its streams move one whole buffer a call, which is all that reader and writer ask.
class pluto final : public SoapySDR::Device
{
public:
    explicit pluto(iio_context* context)
        : d_context(context, iio_context_destroy),
          d_tx(context, true),
          d_rx(context, false)
    {
        iio_context_set_timeout(context, pluto_timeout_ms);
    }

    std::string getDriverKey() const override { return "ADALM-Pluto"; }
    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return true; }

    //! The other ports of the transceiver lead nowhere.
    std::vector<std::string> listAntennas(int way, size_t) const override
    {
        return { way == SOAPY_SDR_TX ? "A" : "A_BALANCED" };
    }
    std::string getAntenna(int way, size_t) const override
    {
        return read_text(path(way).settings, "rf_port_select");
    }
    void setAntenna(int way, size_t, const std::string& name) override
    {
        write_text(path(way).settings, "rf_port_select", name);
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        return { { std::ceil(static_cast<double>(least_transceiver_rate) / fpga_factor),
                   most_rate } };
    }
    double getSampleRate(int way, size_t) const override
    {
        return read_number(path(way).i, "sampling_frequency");
    }
    //! Both ways have one clock.
    void setSampleRate(int, size_t, double rate) override
    {
        remove_filter();
        const double factor = rate < least_transceiver_rate ? fpga_factor : 1;
        write_number(d_rx.settings, "sampling_frequency", std::round(rate) * factor);
        const double taken = read_number(d_rx.settings, "sampling_frequency");
        for (const pluto_path* each : { &d_tx, &d_rx }) {
            write_number(each->i, "sampling_frequency", std::floor(taken / factor));
        }
    }

    SoapySDR::RangeList getFrequencyRange(int way, size_t) const override
    {
        return { read_range(path(way).oscillator, "frequency_available", { 70e6, 6e9 }) };
    }
    double getFrequency(int way, size_t) const override
    {
        return read_number(path(way).oscillator, "frequency");
    }
    void setFrequency(int way, size_t, double hz, const SoapySDR::Kwargs&) override
    {
        write_number(path(way).oscillator, "frequency", hz);
    }

    SoapySDR::RangeList getBandwidthRange(int way, size_t) const override
    {
        return { read_range(path(way).settings, "rf_bandwidth_available", { 2e5, 2e7 }) };
    }
    double getBandwidth(int way, size_t) const override
    {
        return read_number(path(way).settings, "rf_bandwidth");
    }
    void setBandwidth(int way, size_t, double hz) override
    {
        write_number(path(way).settings, "rf_bandwidth", hz);
    }

    bool getGainMode(int, size_t) const override
    {
        return read_text(d_rx.settings, "gain_control_mode") != "manual";
    }
    void setGainMode(int, size_t, bool automatic) override
    {
        write_text(
            d_rx.settings, "gain_control_mode", automatic ? "slow_attack" : "manual");
    }
    SoapySDR::Range getGainRange(int way, size_t) const override
    {
        return way == SOAPY_SDR_TX
                   ? SoapySDR::Range(0, full_power_db)
                   : read_range(d_rx.settings, "hardwaregain_available", { 0, 73 });
    }
    double getGain(int way, size_t) const override
    {
        return read_number(path(way).settings, "hardwaregain") + gain_offset(way);
    }
    void setGain(int way, size_t, double gain) override
    {
        write_number(path(way).settings, "hardwaregain", gain - gain_offset(way));
    }

    SoapySDR::Stream* setupStream(int way,
                                  const std::string&,
                                  const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        pluto_path& p = way == SOAPY_SDR_TX ? d_tx : d_rx;
        if (p.samples != 0) {
            throw std::runtime_error("another block is using this way of the Pluto");
        }
        const double least = least_buffer_s * getSampleRate(way, 0);
        p.samples = least_buffer_samples;
        while (static_cast<double>(p.samples) < least) {
            p.samples *= 2;
        }
        return reinterpret_cast<SoapySDR::Stream*>(&p);
    }
    void closeStream(SoapySDR::Stream* stream) override { path(stream).samples = 0; }
    size_t getStreamMTU(SoapySDR::Stream* stream) const override
    {
        return path(stream).samples;
    }

    int activateStream(SoapySDR::Stream* stream, int, long long, size_t) override
    {
        pluto_path& p = path(stream);
        iio_channel_enable(p.i);
        iio_channel_enable(p.q);
        iio_device_set_kernel_buffers_count(p.core, queued_buffers); // or else it has 4
        p.buffer.reset(iio_device_create_buffer(p.core, p.samples, false));
        checked(p.buffer ? 0 : -errno, "making a buffer");
        write_text(p.oscillator, "powerdown", "0");
        iio_device_reg_write(p.core, status_register, underflow_flag | overflow_flag);
        return 0;
    }
    //! Without a buffer the FPGA may send its test tones, so the transmitter goes first.
    int deactivateStream(SoapySDR::Stream* stream, int, long long) override
    {
        pluto_path& p = path(stream);
        if (p.buffer && &p == &d_tx) {
            iio_channel_attr_write(p.oscillator, "powerdown", "1");
        }
        p.buffer.reset();
        return 0;
    }

    int readStream(
        SoapySDR::Stream*, void* const* out, size_t room, int&, long long&, long) override
    {
        const ssize_t bytes = iio_buffer_refill(d_rx.buffer.get());
        if (bytes < 0) {
            return failure(bytes);
        }
        const size_t count = std::min(room, bytes / (2 * sizeof(int16_t)));
        volk_16i_s32f_convert_32f(
            static_cast<float*>(out[0]), parts(d_rx), received_scale, 2 * count);
        return static_cast<int>(count);
    }

    int writeStream(SoapySDR::Stream*,
                    const void* const* in,
                    size_t count,
                    int&,
                    long long,
                    long) override
    {
        count = std::min(count, d_tx.samples);
        volk_32f_s32f_convert_16i(
            parts(d_tx), static_cast<const float*>(in[0]), sent_scale, 2 * count);
        std::fill(parts(d_tx) + 2 * count, parts(d_tx) + 2 * d_tx.samples, 0);
        const ssize_t bytes = iio_buffer_push(d_tx.buffer.get());
        return bytes < 0 ? failure(bytes) : static_cast<int>(count);
    }

    int
    readStreamStatus(SoapySDR::Stream* stream, size_t&, int&, long long&, long) override
    {
        const pluto_path& p = path(stream);
        const uint32_t flag = &p == &d_tx ? underflow_flag : overflow_flag;
        uint32_t flags = 0;
        if (iio_device_reg_read(p.core, status_register, &flags) != 0 ||
            (flags & flag) == 0) {
            return SOAPY_SDR_TIMEOUT;
        }
        iio_device_reg_write(p.core, status_register, flag);
        return &p == &d_tx ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_OVERFLOW;
    }

private:
    const pluto_path& path(int way) const { return way == SOAPY_SDR_TX ? d_tx : d_rx; }
    static pluto_path& path(SoapySDR::Stream* stream)
    {
        return *reinterpret_cast<pluto_path*>(stream);
    }
    static double gain_offset(int way) { return way == SOAPY_SDR_TX ? full_power_db : 0; }
    static int16_t* parts(const pluto_path& p)
    {
        return static_cast<int16_t*>(iio_buffer_start(p.buffer.get()));
    }
    static int failure(ssize_t result)
    {
        checked(result == -ETIMEDOUT ? 0 : result, "is it unplugged? libiio says");
        return SOAPY_SDR_TIMEOUT;
    }

    //! Another program may have left one on that suits only its own rate.
    void remove_filter()
    {
        const iio_channel* both = iio_device_find_channel(d_rx.transceiver, "out", false);
        const char* const enabled = "voltage_filter_fir_en";
        if (both != nullptr && iio_channel_find_attr(both, enabled) != nullptr &&
            read_number(both, enabled) != 0) {
            write_number(d_rx.settings, "sampling_frequency", any_filter_rate);
            write_text(both, enabled, "0");
        }
    }

    const std::unique_ptr<iio_context, void (*)(iio_context*)> d_context;
    pluto_path d_tx;
    pluto_path d_rx;
};

} // namespace

device_ptr open_pluto(const std::string& uri)
{
    static std::mutex mutex;
    static std::map<std::string, std::weak_ptr<SoapySDR::Device>> opened;
    const std::lock_guard lock(mutex);
    device_ptr device = opened[uri].lock();
    if (!device) {
        iio_context* context = iio_create_context_from_uri(uri.c_str());
        if (context == nullptr) {
            throw std::runtime_error(std::strerror(errno));
        }
        opened[uri] = device = std::make_shared<pluto>(context);
    }
    return device;
}

std::map<std::string, std::string> find_plutos()
{
    std::map<std::string, std::string> found;
    iio_scan_context* scan = iio_create_scan_context("usb", 0);
    if (scan == nullptr) {
        return found;
    }
    iio_context_info** list = nullptr;
    const ssize_t count = iio_scan_context_get_info_list(scan, &list);
    for (ssize_t i = 0; i < count; ++i) {
        const std::string description = iio_context_info_get_description(list[i]);
        if (description.find("0456:b673") != std::string::npos) {
            found[iio_context_info_get_uri(list[i])] = description;
        }
    }
    if (count >= 0) {
        iio_context_info_list_free(list);
    }
    iio_scan_context_destroy(scan);
    return found;
}

} // namespace gr::kite::radio
