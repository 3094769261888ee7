// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace gr::kite::radio {

/*!
 * One direction of an ALSA device, as one channel of floats. Every failure is a
 * std::runtime_error with its cause.
 *
 * GNU Radio's audio blocks cannot serve: they tell neither when a sample has been played,
 * which push to talk must know, nor why a device has failed.
 */
class sound_card
{
public:
    //! Takes the card's own rate that is nearest to \p rate.
    sound_card(const std::string& name, bool plays, unsigned rate);
    ~sound_card();

    unsigned rate() const { return d_rate; }
    unsigned channels() const { return d_channels; }

    //! How many samples to move at a time.
    size_t period() const { return d_rate / periods_per_s; }

    //! To every channel. Returns false if the card had run dry.
    bool play(const std::vector<float>& samples);

    //! The mean of the channels. Returns false if samples were lost before these.
    bool record(std::vector<float>& samples);

    //! Samples that it was given, and that have not sounded yet.
    size_t unplayed();

private:
    static constexpr unsigned periods_per_s = 50;

    void configure();
    bool transfer(size_t frames);
    int checked(int result, const char* action) const;

    struct device;
    const std::string d_name;
    const bool d_plays;
    const std::unique_ptr<device> d_device;
    unsigned d_rate;
    unsigned d_channels = 1;
    int d_bits = 0;
    size_t d_width = 0; //!< of one channel's sample, in bytes
    std::vector<uint8_t> d_bytes;
};

//! The name and the description of each device that is there.
std::vector<std::pair<std::string, std::string>> find_sound_cards();

} // namespace gr::kite::radio
