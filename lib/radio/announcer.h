// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cmath>
#include <cstddef>
#include <deque>
#include <string>
#include <vector>

namespace gr::kite::radio {

struct sound_config {
    double rate;
    double tone_hz;
    float peak;
    double delay_s;       //!< that the transmitter takes to come up
    double limit_s;       //!< of one transmission, if it is keyed
    std::string callsign; //!< or none
    bool keyed;           //!< by push to talk; otherwise a tone fills the delay
};

/*!
 * Decides what a station's sound card plays, and when its transmitter is keyed. Its only
 * clock is the count of samples that it has made.
 */
class announcer
{
public:
    enum class state {
        idle,
        keying,   //!< the key was asked for, and is not yet down
        sending,  //!< the delay, then bursts and identifications
        ending,   //!< the card still holds sound
        releasing //!< the key is not yet up
    };

    //! What it is told at each step.
    struct surroundings {
        size_t unplayed = 0; //!< samples in the card
        bool key_is_down = false;
        bool busy = false;       //!< with traffic, which may be the other node's
        bool in_contact = false; //!< so a transmission is no call
        bool repeats = false;    //!< the link makes up for a burst that is dropped
    };

    explicit announcer(sound_config config);

    //! A whole burst, with a peak of 1. Throws if it is longer than the limit allows.
    void add(std::vector<float> burst);

    //! Makes the next samples.
    void step(const surroundings& now, std::vector<float>& samples);

    //! No more is to come, so it signs off once the rest has gone.
    void finish() { d_finishing = true; }

    //! Drops all that it has. The key is then released as usual.
    void cut();

    state present_state() const { return d_state; }
    bool wants_key() const
    {
        return d_state != state::idle && d_state != state::releasing;
    }
    bool has_room() const { return d_queue.size() < 2; }
    //! A call waits for the channel.
    bool defers() const { return d_defers; }
    bool is_done() const;

private:
    struct piece {
        std::vector<float> samples;
        size_t silence = 0; //!< after it, for which the key need not stay down
        double came_at = 0;
    };

    double seconds(size_t samples) const;
    double now_s() const { return seconds(d_made); }
    bool take_next(const surroundings& now);
    bool signs_off(const surroundings& now);
    bool fits(const std::vector<float>& samples) const;
    void drop_stale(size_t kept);
    void begin_delay();
    size_t fill(float* out, size_t room);

    const sound_config d_config;
    const std::vector<float> d_identification;
    state d_state = state::idle;
    std::deque<piece> d_queue;
    piece d_piece;
    size_t d_played = 0;     //!< of the piece
    size_t d_delay_left = 0; //!< samples before it
    bool d_identifying = false;
    bool d_defers = false;
    bool d_finishing = false;

    // In samples made.
    size_t d_made = 0;
    size_t d_keyed_at = 0;
    size_t d_sound_ends = 0;
    size_t d_silent_until = 0;

    double d_identified_at = -HUGE_VAL; //!< none since it last signed off
    double d_sign_off_by = HUGE_VAL;
    bool d_owes_identification = false;
};

} // namespace gr::kite::radio
