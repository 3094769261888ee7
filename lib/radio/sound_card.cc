// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/sound_card.h"

extern "C" { // ALSA 1.2.8 leaves snd_lib_error_set_local() outside its own
#include <alsa/asoundlib.h>
}

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <stdexcept>

namespace gr::kite::radio {
namespace {

//! Playing waits behind its buffer, so that is only as long as a busy computer needs.
constexpr unsigned playing_buffer_us = 200'000;
constexpr unsigned recording_buffer_us = 1'000'000;

constexpr int wait_ms = 100;
constexpr int most_waits = 40; //!< a sound server may take 2 s to wake a card

constexpr std::array formats{ SND_PCM_FORMAT_S16_LE,
                              SND_PCM_FORMAT_S32_LE,
                              SND_PCM_FORMAT_S24_3LE,
                              SND_PCM_FORMAT_S24_LE };

//! While one exists, ALSA prints nothing from this thread.
class quiet_alsa
{
public:
    quiet_alsa()
        : d_before(snd_lib_error_set_local(
              [](const char*, int, const char*, int, const char*, va_list) {}))
    {
    }
    ~quiet_alsa() { snd_lib_error_set_local(d_before); }

private:
    const snd_local_error_handler_t d_before;
};

std::string cause(int error)
{
    switch (-error) {
    case ENOENT:
        return "there is no such device; `gr_kite probe` lists them";
    case EBUSY:
        return "it is busy: another program has it";
    case ENODEV:
    case ENXIO:
        return "it is missing or unplugged";
    case EACCES:
        return "permission denied: join the group `audio`";
    case ECONNREFUSED:
        return "its sound server is not running";
    case EIO:
    case EBADFD:
        return "it is unplugged, or its sound server has stopped";
    case ETIMEDOUT:
        return "its samples have stopped: is it unplugged?";
    default:
        return snd_strerror(error);
    }
}

std::string hint(const void* device, const char* field)
{
    const std::unique_ptr<char, void (*)(void*)> text(
        snd_device_name_get_hint(device, field), free);
    return text ? text.get() : "";
}

bool opens(const std::string& name, snd_pcm_stream_t way)
{
    snd_pcm_t* pcm = nullptr;
    const int result = snd_pcm_open(&pcm, name.c_str(), way, SND_PCM_NONBLOCK);
    if (result == 0) {
        snd_pcm_close(pcm);
    }
    return result == 0 || result == -EBUSY;
}

//! ALSA also lists its converters, each card many times, and servers that do not run.
bool is_worth_listing(const std::string& name)
{
    static const std::set<std::string> plugins{ "null",      "lavrate", "samplerate",
                                                "speexrate", "speex",   "upmix",
                                                "vdownmix",  "oss",     "jack" };
    if (name.find(':') != std::string::npos) {
        return name.rfind("plughw:", 0) == 0;
    }
    return plugins.count(name) == 0 &&
           (opens(name, SND_PCM_STREAM_PLAYBACK) || opens(name, SND_PCM_STREAM_CAPTURE));
}

} // namespace

struct sound_card::device {
    ~device()
    {
        if (pcm != nullptr) {
            snd_pcm_close(pcm);
        }
    }

    snd_pcm_t* pcm = nullptr;
    snd_pcm_uframes_t buffer = 0;
};

sound_card::sound_card(const std::string& name, bool plays, unsigned rate)
    : d_name(name), d_plays(plays), d_device(std::make_unique<device>()), d_rate(rate)
{
    const quiet_alsa quiet;
    checked(snd_pcm_open(&d_device->pcm,
                         name.c_str(),
                         plays ? SND_PCM_STREAM_PLAYBACK : SND_PCM_STREAM_CAPTURE,
                         SND_PCM_NONBLOCK),
            "cannot be opened");
    configure();
}

sound_card::~sound_card() = default;

int sound_card::checked(int result, const char* action) const
{
    if (result < 0) {
        throw std::runtime_error((d_plays ? "the sound output '" : "the sound input '") +
                                 d_name + "' " + action + ": " + cause(result));
    }
    return result;
}

void sound_card::configure()
{
    const char* const refused = "cannot be set up";
    snd_pcm_t* const pcm = d_device->pcm;
    snd_pcm_hw_params_t* params = nullptr;
    checked(snd_pcm_hw_params_malloc(&params), refused);
    const std::unique_ptr<snd_pcm_hw_params_t, void (*)(snd_pcm_hw_params_t*)> owner(
        params, snd_pcm_hw_params_free);
    checked(snd_pcm_hw_params_any(pcm, params), refused);
    // ALSA's own resampler may be a linear one.
    snd_pcm_hw_params_set_rate_resample(pcm, params, 0);
    checked(snd_pcm_hw_params_set_access(pcm, params, SND_PCM_ACCESS_RW_INTERLEAVED),
            refused);
    const auto* const format =
        std::find_if(formats.begin(), formats.end(), [&](auto one) {
            return snd_pcm_hw_params_set_format(pcm, params, one) == 0;
        });
    checked(format == formats.end() ? -EINVAL : 0,
            "has no samples of 16 to 32 bits, but may have under its plughw name");
    d_bits = snd_pcm_format_width(*format);
    d_width = snd_pcm_format_physical_width(*format) / 8;
    checked(snd_pcm_hw_params_set_channels_near(pcm, params, &d_channels), refused);
    checked(snd_pcm_hw_params_set_rate_near(pcm, params, &d_rate, nullptr), refused);
    unsigned period_us = 1'000'000 / periods_per_s;
    unsigned buffer_us = d_plays ? playing_buffer_us : recording_buffer_us;
    snd_pcm_hw_params_set_period_time_near(pcm, params, &period_us, nullptr);
    snd_pcm_hw_params_set_buffer_time_near(pcm, params, &buffer_us, nullptr);
    checked(snd_pcm_hw_params(pcm, params), refused);
    checked(snd_pcm_hw_params_get_buffer_size(params, &d_device->buffer), refused);
}

bool sound_card::transfer(size_t frames)
{
    const quiet_alsa quiet;
    snd_pcm_t* const pcm = d_device->pcm;
    bool whole = true;
    int waits = 0;
    for (size_t done = 0; done < frames;) {
        uint8_t* const at = d_bytes.data() + done * d_channels * d_width;
        auto result = static_cast<int>(d_plays ? snd_pcm_writei(pcm, at, frames - done)
                                               : snd_pcm_readi(pcm, at, frames - done));
        if (result > 0) {
            done += result;
            continue;
        }
        if (result == 0 || result == -EAGAIN) {
            result = snd_pcm_wait(pcm, wait_ms);
            waits += result == 0 ? 1 : 0;
        }
        if (result == -EPIPE || result == -ESTRPIPE || result == -EINTR) {
            whole = whole && result == -EINTR;
            result = snd_pcm_recover(pcm, result, 1);
            ++waits;
        }
        checked(waits < most_waits ? result : -ETIMEDOUT, "has failed");
    }
    return whole;
}

bool sound_card::play(const std::vector<float>& samples)
{
    const double full_scale = std::ldexp(1, d_bits - 1) - 1;
    d_bytes.resize(samples.size() * d_channels * d_width);
    uint8_t* out = d_bytes.data();
    for (const float x : samples) {
        const auto number = static_cast<uint32_t>(std::lrint(x * full_scale));
        for (unsigned channel = 0; channel < d_channels; ++channel) {
            for (size_t byte = 0; byte < d_width; ++byte) {
                *out++ = static_cast<uint8_t>(number >> (8 * byte));
            }
        }
    }
    return transfer(samples.size());
}

bool sound_card::record(std::vector<float>& samples)
{
    d_bytes.resize(samples.size() * d_channels * d_width);
    const bool whole = transfer(samples.size());
    const float scale = std::ldexp(1.0F, -31) / static_cast<float>(d_channels);
    const uint8_t* in = d_bytes.data();
    for (float& x : samples) {
        x = 0;
        for (unsigned channel = 0; channel < d_channels; ++channel) {
            uint32_t number = 0;
            for (size_t byte = 0; byte < d_width; ++byte) {
                number |= uint32_t{ *in++ } << (8 * byte);
            }
            x +=
                scale * static_cast<float>(static_cast<int32_t>(number << (32 - d_bits)));
        }
    }
    return whole;
}

size_t sound_card::unplayed()
{
    const quiet_alsa quiet;
    snd_pcm_sframes_t frames = 0;
    // A sound server's answer is a guess, and has been 0.1 s short.
    const auto least = static_cast<snd_pcm_sframes_t>(d_device->buffer + 3 * period());
    return snd_pcm_delay(d_device->pcm, &frames) == 0 ? std::max(frames, least) : least;
}

std::vector<std::pair<std::string, std::string>> find_sound_cards()
{
    const quiet_alsa quiet;
    std::vector<std::pair<std::string, std::string>> found;
    void** hints = nullptr;
    if (snd_device_name_hint(-1, "pcm", &hints) < 0) {
        return found;
    }
    for (void** one = hints; *one != nullptr; ++one) {
        if (const std::string name = hint(*one, "NAME"); is_worth_listing(name)) {
            const std::string text = hint(*one, "DESC"), way = hint(*one, "IOID");
            found.emplace_back(name,
                               text.substr(0, text.find('\n')) +
                                   (way.empty() ? "" : " (" + way + " only)"));
        }
    }
    snd_device_name_free_hint(hints);
    return found;
}

} // namespace gr::kite::radio
