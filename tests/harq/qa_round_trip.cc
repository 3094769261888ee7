// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/round_trip.h"
#include "support.h"

namespace gr::kite {

KITE_TEST(round_trip_counts_from_the_end_of_the_burst_and_times_out_just_after)
{
    round_trip trip;
    for (uint64_t serial = 1; serial <= 40; ++serial) {
        const auto now = static_cast<double>(serial);
        trip.sent(serial, false, now);
        trip.on_air_until(now + 0.3);
        trip.answered(serial, now + 0.4);
    }
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.1, trip.least(), 1e-9);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.4, trip.elapsed(), 1e-9);
    trip.sent(41, false, 50);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(50.105, trip.deadline(9), 0.002);
}

KITE_TEST(round_trip_leaves_a_queue_out_of_the_least_but_follows_a_longer_path)
{
    round_trip trip;
    trip.sent(1, false, 0);
    trip.answered(1, 0.1);
    trip.sent(2, false, 1);
    trip.sent(3, false, 1);
    trip.answered(2, 1.1);
    trip.answered(3, 2);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.1, trip.least(), 1e-9);
    for (uint64_t serial = 4; serial < 14; ++serial) {
        trip.sent(serial, false, static_cast<double>(serial));
        trip.answered(serial, static_cast<double>(serial) + 0.5);
    }
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.5, trip.least(), 0.001);
}

KITE_TEST(round_trip_backs_off_to_four_polls_a_second_and_learns_nothing_from_an_outage)
{
    round_trip trip;
    trip.sent(1, false, 0);
    trip.answered(1, 0.01);
    trip.sent(2, false, 1);
    double now = 1;
    for (int poll = 0; poll < 20; ++poll) {
        trip.timed_out(now = trip.deadline(0));
    }
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.25, trip.deadline(0) - now, 1e-9);
    CPPUNIT_ASSERT_EQUAL(20, trip.overdue());
    trip.answered(2, now);
    CPPUNIT_ASSERT(trip.overdue() == 0 && trip.unanswered() == 0 &&
                   trip.elapsed() < 0.011);
}

} // namespace gr::kite
