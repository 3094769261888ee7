// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/half_duplex.h"
#include "support.h"

namespace gr::kite {
namespace {

using state = half_duplex::state;
constexpr double header_s = 0.02;

heard_burst from_peer(turn next, bool more = false)
{
    heard_burst burst;
    burst.format = 2;
    burst.next = next;
    burst.more = more;
    burst.hears = link_quality{ 10 };
    return burst;
}

//! Sends bursts of \p burst_s from \p now until the turn ends, and gives its last word.
turn send_turn(half_duplex& access, double& now, double burst_s = 0.04)
{
    turn next = turn::continues;
    for (; next == turn::continues; now += burst_s) {
        CPPUNIT_ASSERT(access.clear_at() <= now);
        next = access.take({ now, now + burst_s, true, true });
    }
    return next;
}

} // namespace

KITE_TEST(half_duplex_goes_through_its_states)
{
    half_duplex access(header_s, 1);
    CPPUNIT_ASSERT(access.present_state() == state::idle && access.clear_at() < 0);
    CPPUNIT_ASSERT(access.take({ 0, 0.04, true, true }) == turn::continues);
    CPPUNIT_ASSERT(access.present_state() == state::sending);
    CPPUNIT_ASSERT(access.take({ 0.04, 0.08, true, false }) == turn::over);
    CPPUNIT_ASSERT(access.present_state() == state::awaiting_turn &&
                   access.clear_at() > 0.2);

    access.heard(from_peer(turn::continues, true), 0.13, 0.17);
    CPPUNIT_ASSERT(access.present_state() == state::listening &&
                   access.clear_at() > 0.25);
    access.heard(from_peer(turn::over, true), 0.18, 0.21);
    CPPUNIT_ASSERT(access.present_state() == state::answering && access.owes_answer());
    CPPUNIT_ASSERT_EQUAL(0.21, access.clear_at());
    CPPUNIT_ASSERT(access.take({ 0.21, 0.22, false, false }) ==
                   turn::over); // it has more

    access.heard(from_peer(turn::yields), 0.27, 0.3);
    CPPUNIT_ASSERT(access.present_state() == state::reporting && access.report_only());
    CPPUNIT_ASSERT(access.take({ 0.3, 0.31, false, false }) == turn::free);
    CPPUNIT_ASSERT(access.present_state() == state::idle && access.clear_at() > 0.35);
}

KITE_TEST(half_duplex_turns_last_eight_turnarounds_on_any_time_scale)
{
    for (const double turnaround_s : { 0.05, 0.6, 8.0 }) {
        half_duplex access(turnaround_s, 1);
        double now = 0;
        send_turn(access, now);
        now += turnaround_s;
        access.heard(from_peer(turn::free), now, now);
        const double began = now;
        send_turn(access, now, turnaround_s / 2);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(8, (now - began) / turnaround_s, 0.51);
    }
}

KITE_TEST(half_duplex_answers_only_once_a_burst_is_decoded)
{
    half_duplex access(header_s, 1);
    heard_burst data = from_peer(turn::over);
    data.has_increments = true;
    access.heard(data, 1, 1.1);
    CPPUNIT_ASSERT(access.clear_at() > 1.2);
    access.heard_out(1.11);
    CPPUNIT_ASSERT_EQUAL(1.11, access.clear_at());
}

KITE_TEST(half_duplex_leaves_the_air_to_another_link_and_then_yields_every_turn)
{
    half_duplex access(header_s, 1);
    heard_burst other = from_peer(turn::over);
    other.stranger = true;
    access.heard(other, 0, 0.1);
    CPPUNIT_ASSERT(access.present_state() == state::idle && access.clear_at() > 0.3);
    double now = access.clear_at();
    CPPUNIT_ASSERT(send_turn(access, now) == turn::yields);
    CPPUNIT_ASSERT(access.present_state() == state::awaiting_report);
}

KITE_TEST(half_duplex_pauses_before_answers_once_two_in_a_row_are_missed)
{
    half_duplex access(header_s, 1);
    heard_burst deaf = from_peer(turn::over, true);
    deaf.hears.reset();
    std::vector<bool> paused;
    for (const double now : { 0, 1, 2 }) {
        access.heard(deaf, now, now);
        paused.push_back(access.clear_at() > now + 0.04);
        access.take({ access.clear_at(), now + 0.1, false, false });
    }
    CPPUNIT_ASSERT((paused == std::vector{ false, false, true }));
}

} // namespace gr::kite
