// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "radio/announcer.h"
#include "radio/band_watch.h"
#include "radio/blocks.h"
#include "radio/sound_card.h"

#include <condition_variable>

// A sound card runs from when it is opened, in a thread of its own, whatever the
// flowgraph does. So a flowgraph that stops or stalls never leaves a transmitter keyed.

namespace gr::kite::radio {

struct sound_health {
    std::string error; //!< that has stopped it
    uint64_t slips = 0;
    uint64_t samples = 0; //!< this and the next three are of an input
    uint64_t clipped = 0;
    double power = 0; //!< over the last quarter second or so; a full-scale sine has 1
    float peak = 0;   //!< ever
    bool defers = false;
    bool done = false; //!< an output has nothing left to play
};

class sound_stream : public std::enable_shared_from_this<sound_stream>
{
public:
    virtual ~sound_stream() = default;

    void start();
    sound_health health();

    //! Waits for the card to be closed, but not for one that hangs.
    void close();

protected:
    explicit sound_stream(std::unique_ptr<sound_card> card) : d_card(std::move(card)) {}

    //! Moves one period. Returns false once it has closed.
    virtual bool step() = 0;
    virtual void ended() {}

    std::unique_ptr<sound_card> d_card;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    sound_health d_health;
    bool d_closing = false;

private:
    void run();

    bool d_running = false;
};

class sound_input final : public sound_stream
{
public:
    sound_input(std::unique_ptr<sound_card> card, std::shared_ptr<band_watch> watch);

    //! Gives the card's samples as real parts.
    gr::block_sptr source();

private:
    class source_block;
    bool step() override;

    const std::shared_ptr<band_watch> d_watch;
    std::vector<float> d_period;
    std::vector<float> d_queue;
    bool d_is_read = false;
};

class sound_output final : public sound_stream
{
public:
    /*!
     * \p key is a socket to python/kite/_radio/keyer.py, if the config is keyed. With a
     * \p watch, calls wait for a clear channel.
     */
    sound_output(std::unique_ptr<sound_card> card,
                 const sound_config& config,
                 int key,
                 std::shared_ptr<band_watch> watch);
    ~sound_output() override;

    //! Takes bursts under length tags, and plays their real parts.
    gr::block_sptr sink();

    void set_link(bool in_contact, bool repeats);
    void finish();

private:
    class sink_block;
    bool step() override;
    void ended() override;
    void tend_key(bool wanted);

    announcer d_announcer;
    const int d_key;
    const std::shared_ptr<band_watch> d_watch;
    announcer::surroundings d_now;
    std::vector<float> d_period;
    bool d_key_asked = false;
    unsigned d_steps = 0;
};

} // namespace gr::kite::radio
