// SPDX-License-Identifier: GPL-3.0-or-later

// Stands in for libiio with Plutos behind it, by LD_PRELOAD. KITE_AIR names the air, and
// `plutos` there is how many are on USB, 1 unless given. Each starts as another program
// might leave it: with automatic gain, a filter loaded, and the transmitter powered down.

#include "air.h"
#include "profiles.h"

#include <iio.h>

#include <algorithm>
#include <condition_variable>
#include <cstring>
#include <deque>

using namespace stand_in;

struct iio_channel {
    double number(const char* name) const { return std::stod(attributes.at(name)); }

    iio_context* context;
    std::map<std::string, std::string> attributes;
    bool enabled = false;
};

struct iio_device {
    iio_channel& at(const char* name, bool output)
    {
        return channels.at({ name, output });
    }

    iio_context* context;
    std::map<std::pair<std::string, bool>, iio_channel> channels;
    unsigned kernel_buffers = 4;
    std::atomic<uint32_t> status{ 0 };
};

struct iio_context {
    iio_context()
    {
        const auto add = [this](iio_device& device,
                                const char* name,
                                bool output,
                                std::map<std::string, std::string> attributes) {
            device.context = this;
            device.channels[{ name, output }] = { this, std::move(attributes) };
        };
        const std::string rate = "30720000";
        add(phy,
            "voltage0",
            false,
            { { "sampling_frequency", rate },
              { "rf_bandwidth", "18000000" },
              { "rf_bandwidth_available", "[200000 1 56000000]" },
              { "rf_port_select", "A_BALANCED" },
              { "gain_control_mode", "slow_attack" },
              { "hardwaregain", "71.000000 dB" },
              { "hardwaregain_available", "[-1 1 73]" } });
        add(phy,
            "voltage0",
            true,
            { { "rf_bandwidth", "18000000" },
              { "rf_port_select", "A" },
              { "hardwaregain", "-10.000000 dB" } });
        add(phy, "out", false, { { "voltage_filter_fir_en", "1" } });
        for (const char* name : { "altvoltage0", "altvoltage1" }) {
            add(phy, name, true, { { "frequency", "2450000000" }, { "powerdown", "1" } });
        }
        for (const char* name : { "voltage0", "voltage1" }) {
            add(rx, name, false, { { "sampling_frequency", rate } });
            add(tx, name, true, { { "sampling_frequency", rate } });
        }
    }

    bool accepts(const iio_channel& channel, const std::string& name, double value)
    {
        iio_channel& heard = phy.at("voltage0", false);
        if (name == "frequency") {
            return value >= 325e6 && value <= 3.8e9;
        }
        if (name == "hardwaregain") {
            return &channel == &heard ? heard.attributes["gain_control_mode"] == "manual"
                                      : value >= -89.75 && value <= 0;
        }
        if (name == "sampling_frequency" && &channel == &heard) {
            return value >= 25e6 / 12 && value <= 61.44e6;
        }
        const double clock = heard.number("sampling_frequency");
        return name != "sampling_frequency" || value == clock ||
               value == std::floor(clock / 8);
    }

    const air_settings air;
    iio_device phy;
    iio_device rx;
    iio_device tx;
};

struct iio_buffer {
    iio_buffer(iio_device& owner, size_t size)
        : device(owner), air(owner.context->air), parts(2 * size), heard(size)
    {
    }

    //! The hardware starts with the first transfer.
    front_end tuned(bool sends)
    {
        iio_device& phy = device.context->phy;
        const iio_channel& oscillator =
            phy.at(sends ? "altvoltage1" : "altvoltage0", true);
        const profile p = profile_named("pluto");
        const double gain = phy.at("voltage0", sends).number("hardwaregain");
        const bool works = oscillator.number("powerdown") == 0 &&
                           phy.at("out", false).number("voltage_filter_fir_en") == 0;
        air.log(!works ? "misconfigured" : sends ? "transmitting" : "receiving");
        rate = device.at("voltage0", sends).number("sampling_frequency");
        return { works ? oscillator.number("frequency") : 0,
                 rate,
                 air.crystal * p.worst_ppm,
                 gain + (sends ? 89 : 0) - p.ways.at(sends ? 0 : 1).sensible_gain,
                 p.bits };
    }

    void take(std::vector<sample>& buffer)
    {
        const std::lock_guard lock(mutex);
        if (queue.empty()) {
            device.status |= 1;
            return;
        }
        buffer = std::move(queue.front());
        queue.pop_front();
        taken.notify_all();
    }

    iio_device& device;
    const air_settings& air;
    double rate = 0;
    std::vector<int16_t> parts;
    std::vector<sample> heard;
    std::mutex mutex;
    std::condition_variable taken;
    std::deque<std::vector<sample>> queue;
    std::unique_ptr<receiver> listener;
    std::unique_ptr<transmitter> sender;
};

struct iio_context_info {
    std::string uri;
};

namespace {

std::vector<iio_context_info>& on_usb()
{
    static std::vector<iio_context_info> found = [] {
        std::vector<iio_context_info> made;
        for (int i = 0; i < air_settings().plutos; ++i) {
            made.push_back({ "usb:1." + std::to_string(i + 2) + ".5" });
        }
        return made;
    }();
    return found;
}

template <class Part>
Part* unlocked(const Part* part)
{
    return const_cast<Part*>(part);
}

} // namespace

#pragma GCC visibility push(default)
extern "C" {

iio_scan_context* iio_create_scan_context(const char*, unsigned)
{
    return reinterpret_cast<iio_scan_context*>(&on_usb());
}

void iio_scan_context_destroy(iio_scan_context*) {}

ssize_t iio_scan_context_get_info_list(iio_scan_context*, iio_context_info*** list)
{
    *list = new iio_context_info*[on_usb().size()];
    std::transform(
        on_usb().begin(), on_usb().end(), *list, [](auto& info) { return &info; });
    return static_cast<ssize_t>(on_usb().size());
}

void iio_context_info_list_free(iio_context_info** list) { delete[] list; }

const char* iio_context_info_get_uri(const iio_context_info* info)
{
    return info->uri.c_str();
}

const char* iio_context_info_get_description(const iio_context_info*)
{
    return "0456:b673 (Analog Devices Inc. PlutoSDR (ADALM-PLUTO))";
}

iio_context* iio_create_context_from_uri(const char* uri)
{
    const auto is_it = [=](const iio_context_info& info) { return info.uri == uri; };
    if (std::none_of(on_usb().begin(), on_usb().end(), is_it) &&
        std::strcmp(uri, "ip:pluto.test") != 0) {
        errno = ENODEV;
        return nullptr;
    }
    return new iio_context;
}

void iio_context_destroy(iio_context* context) { delete context; }
int iio_context_set_timeout(iio_context*, unsigned) { return 0; }

iio_device* iio_context_find_device(const iio_context* context, const char* name)
{
    const std::map<std::string, const iio_device*> devices{
        { "ad9361-phy", &context->phy },
        { "cf-ad9361-lpc", &context->rx },
        { "cf-ad9361-dds-core-lpc", &context->tx }
    };
    return devices.count(name) != 0 ? unlocked(devices.at(name)) : nullptr;
}

iio_channel*
iio_device_find_channel(const iio_device* device, const char* name, bool output)
{
    const auto found = device->channels.find({ name, output });
    return found == device->channels.end() ? nullptr : unlocked(&found->second);
}

const char* iio_channel_find_attr(const iio_channel* channel, const char* name)
{
    return channel->attributes.count(name) != 0 ? name : nullptr;
}

ssize_t
iio_channel_attr_read(const iio_channel* channel, const char* name, char* to, size_t room)
{
    if (channel->attributes.count(name) == 0) {
        return -ENOENT;
    }
    return std::snprintf(to, room, "%s", channel->attributes.at(name).c_str()) + 1;
}

ssize_t
iio_channel_attr_write(const iio_channel* channel, const char* name, const char* text)
{
    if (channel->attributes.count(name) == 0) {
        return -ENOENT;
    }
    if (!channel->context->accepts(*channel, name, std::strtod(text, nullptr))) {
        return -EINVAL;
    }
    unlocked(channel)->attributes[name] = text;
    return static_cast<ssize_t>(std::strlen(text) + 1);
}

void iio_channel_enable(iio_channel* channel) { channel->enabled = true; }

int iio_device_set_kernel_buffers_count(const iio_device* device, unsigned count)
{
    unlocked(device)->kernel_buffers = count;
    return 0;
}

int iio_device_reg_read(iio_device* device, uint32_t address, uint32_t* value)
{
    *value = address == 0x80000088 ? device->status.load() : 0;
    return 0;
}

int iio_device_reg_write(iio_device* device, uint32_t, uint32_t value)
{
    device->status &= ~value;
    return 0;
}

iio_buffer* iio_device_create_buffer(const iio_device* device, size_t size, bool)
{
    for (const auto& [name, channel] : device->channels) {
        if (!channel.enabled) {
            errno = EINVAL;
            return nullptr;
        }
    }
    return new iio_buffer(*unlocked(device), size);
}

void iio_buffer_destroy(iio_buffer* buffer)
{
    iio_context& context = *buffer->device.context;
    if (buffer->sender && context.phy.at("altvoltage1", true).number("powerdown") == 0) {
        context.air.log("tones");
    }
    buffer->sender.reset();
    if (!std::all_of(buffer->queue.begin(), buffer->queue.end(), is_silent)) {
        context.air.log("dropped");
    }
    delete buffer;
}

void* iio_buffer_start(const iio_buffer* buffer)
{
    return unlocked(buffer)->parts.data();
}

ssize_t iio_buffer_refill(iio_buffer* b)
{
    if (!b->listener) {
        b->listener = std::make_unique<receiver>(b->air, b->tuned(false));
    }
    if (b->listener->unplugged()) {
        return -ENODEV;
    }
    const double queue_s =
        static_cast<double>(b->heard.size() * b->device.kernel_buffers) / b->rate;
    if (b->listener->listen(b->heard) > queue_s && b->air.strict) {
        b->listener->catch_up();
        b->device.status |= 4;
    }
    const auto* first = reinterpret_cast<const float*>(b->heard.data());
    std::transform(first, first + b->parts.size(), b->parts.begin(), [](float part) {
        return static_cast<int16_t>(part * 2048);
    });
    return static_cast<ssize_t>(2 * b->parts.size());
}

ssize_t iio_buffer_push(iio_buffer* b)
{
    std::vector<sample> samples(b->heard.size());
    std::transform(b->parts.begin(),
                   b->parts.end(),
                   reinterpret_cast<float*>(samples.data()),
                   [](int16_t part) { return static_cast<float>(part & ~15) / 32768; });
    if (!b->sender) {
        b->sender = std::make_unique<transmitter>(
            b->air, b->tuned(true), samples.size(), 1, [b](auto& to) { b->take(to); });
    }
    std::unique_lock lock(b->mutex);
    if (b->sender->unplugged()) {
        return -ENODEV;
    }
    if (!b->taken.wait_for(lock, std::chrono::seconds(1), [b] {
            return b->queue.size() < b->device.kernel_buffers;
        })) {
        return -ETIMEDOUT;
    }
    b->queue.push_back(std::move(samples));
    return static_cast<ssize_t>(2 * b->parts.size());
}

} // extern "C"
#pragma GCC visibility pop
