// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/single_carrier/clock_estimator.h"

namespace gr::kite::air_test {

KITE_TEST(phy_clock_estimator_needs_no_data_and_knows_its_error)
{
    random_source random(1);
    clock_estimator estimator;
    for (const double esn0_db : { 0, 20 }) {
        for (const double clock : { -180e-6, 0.0, 35e-6 }) {
            const std::vector<sample> samples = path{ esn0_db, 0, clock }(
                air::shape_pulses(random_qpsk(16000, random)), random);
            const clock_offset found =
                estimator.refine({}, samples.data(), samples.size(), from_db(-esn0_db));
            CPPUNIT_ASSERT(std::sqrt(found.variance) < 2e-6);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(
                clock, found.value, 4 * std::sqrt(found.variance));

            const clock_offset brief = estimator.refine(found, samples.data(), 1500, 1);
            CPPUNIT_ASSERT_EQUAL(found.value, brief.value);
        }
    }
}

} // namespace gr::kite::air_test
