// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/announcer.h"

#include "radio/morse.h"
#include "util/require.h"

#include <algorithm>

namespace gr::kite::radio {
namespace {

//! The key outlasts the sound by this, for the delays that a card does not report.
constexpr double tail_s = 0.06;

//! Of the limit, this is left for keying, the card's buffer and the tail.
constexpr double spare_s = 2;

//! Between two transmissions that together would pass the limit.
constexpr double rest_s = 2;

//! A burst that is held for longer would go out when its node expects the answer.
constexpr double stale_s = 1;

//! Ten minutes, less the longest wait for the channel and the identification itself.
constexpr double identify_every_s = 570;
constexpr double sign_off_wait_s = 15;

//! A station that has sent nothing for so long has ended its contact.
constexpr double contact_ends_s = 120;

constexpr double tone_edge_s = 0.005;

} // namespace

announcer::announcer(sound_config config)
    : d_config(std::move(config)),
      d_identification(
          d_config.callsign.empty()
              ? std::vector<float>()
              : morse_identification(d_config.callsign, d_config.tone_hz, d_config.rate))
{
    if (!fits(d_identification)) {
        refuse("--tx-limit is ", d_config.limit_s, " s, too short for the call sign");
    }
}

double announcer::seconds(size_t samples) const
{
    return static_cast<double>(samples) / d_config.rate;
}

bool announcer::fits(const std::vector<float>& samples) const
{
    const double used_s = wants_key() ? seconds(d_made - d_keyed_at) : d_config.delay_s;
    return !d_config.keyed ||
           used_s + seconds(samples.size()) + spare_s <= d_config.limit_s;
}

void announcer::add(std::vector<float> burst)
{
    for (float& x : burst) {
        x = std::isfinite(x) ? std::clamp(x, -1.0F, 1.0F) : 0;
    }
    const size_t silence =
        std::find_if(burst.rbegin(), burst.rend(), [](float x) { return x != 0; }) -
        burst.rbegin();
    burst.resize(burst.size() - silence);
    const double needed_s = d_config.delay_s + seconds(burst.size()) + spare_s;
    if (d_config.keyed && needed_s > d_config.limit_s) {
        refuse("a burst needs the transmitter for ",
               std::ceil(needed_s),
               " s, but --tx-limit is ",
               d_config.limit_s);
    }
    if (!burst.empty()) {
        d_queue.push_back({ std::move(burst), silence, now_s() });
    }
}

void announcer::cut()
{
    d_queue.clear();
    d_piece = {};
    d_played = d_delay_left = 0;
    d_owes_identification = false;
}

bool announcer::is_done() const
{
    return d_state == state::idle && d_queue.empty() && !d_owes_identification;
}

//! It lets the other station finish, but not for ever.
bool announcer::signs_off(const surroundings& now)
{
    const bool is_due = d_finishing || now_s() > d_identified_at + identify_every_s ||
                        now_s() > seconds(d_sound_ends) + contact_ends_s;
    if (!d_owes_identification || !is_due) {
        return false;
    }
    d_sign_off_by = std::min(d_sign_off_by, now_s() + sign_off_wait_s);
    return wants_key() || !now.busy || now_s() > d_sign_off_by;
}

bool announcer::take_next(const surroundings& now)
{
    const bool has_burst = !d_queue.empty();
    if (d_made < d_silent_until || (has_burst ? d_defers : !signs_off(now))) {
        return false;
    }
    // Just after one identification, a burst goes however long it is.
    const bool identifies =
        !has_burst || (!d_identification.empty() &&
                       (d_owes_identification || std::isinf(d_identified_at)) &&
                       now_s() + seconds(d_queue.front().samples.size()) >
                           d_identified_at + identify_every_s);
    if (!fits(identifies ? d_identification : d_queue.front().samples)) {
        d_silent_until = d_made + static_cast<size_t>(rest_s * d_config.rate);
        return false;
    }
    if (identifies) {
        d_piece = { d_identification };
        d_identified_at = has_burst ? now_s() : -HUGE_VAL;
        d_sign_off_by = HUGE_VAL;
    } else {
        d_piece = std::move(d_queue.front());
        d_queue.pop_front();
    }
    d_played = 0;
    d_identifying = identifies;
    d_owes_identification = !identifies && !d_identification.empty();
    return true;
}

void announcer::drop_stale(size_t kept)
{
    while (d_queue.size() > kept && now_s() > d_queue[kept].came_at + stale_s) {
        d_queue.erase(d_queue.begin() + static_cast<ptrdiff_t>(kept));
    }
}

void announcer::begin_delay()
{
    d_delay_left = static_cast<size_t>(d_config.delay_s * d_config.rate);
    d_state = state::sending;
}

size_t announcer::fill(float* out, size_t room)
{
    size_t count = 0;
    for (; count < room && d_delay_left != 0; ++count) {
        const double left_s = seconds(--d_delay_left);
        const double edge = std::min(left_s, d_config.delay_s - left_s) / tone_edge_s;
        const double tone =
            std::min(1.0, edge) * std::sin(2 * M_PI * d_config.tone_hz * left_s);
        out[count] = d_config.keyed ? 0 : d_config.peak * static_cast<float>(tone);
    }
    for (; count < room && d_played < d_piece.samples.size(); ++count) {
        out[count] = d_config.peak * d_piece.samples[d_played++];
    }
    d_made += count;
    d_sound_ends = d_made;
    return count;
}

void announcer::step(const surroundings& now, std::vector<float>& samples)
{
    const size_t end = d_made + samples.size();
    std::fill(samples.begin(), samples.end(), 0.0F);
    d_defers = !wants_key() && !d_queue.empty() && now.busy && !now.in_contact;
    if (now.repeats && (d_defers || (d_identifying && wants_key()))) {
        // The other node is kept waiting by an identification, so one burst may follow
        // it.
        drop_stale(d_defers ? 0 : 1);
    }

    if (d_state == state::releasing && !now.key_is_down) {
        d_state = state::idle;
    }
    if (d_state == state::idle && take_next(now)) {
        d_state = state::keying;
        d_keyed_at = d_made;
    }
    if (d_state == state::keying && (now.key_is_down || !d_config.keyed)) {
        begin_delay();
    }
    if (d_state == state::ending && take_next(now)) {
        begin_delay();
        d_delay_left = d_config.keyed ? 0 : d_delay_left;
    }
    for (size_t filled = 0; d_state == state::sending && filled < samples.size();) {
        filled += fill(samples.data() + filled, samples.size() - filled);
        if (filled < samples.size()) {
            d_silent_until = d_made + d_piece.silence;
            // VOX may have dropped in the gap after an identification.
            d_state = !d_identifying && take_next(now) ? state::sending : state::ending;
        }
    }
    if (d_state == state::ending &&
        seconds(end - samples.size()) > seconds(d_sound_ends + now.unplayed) + tail_s) {
        d_state = state::releasing;
    }
    d_made = end;
}

} // namespace gr::kite::radio
