// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/increment_policy.h"
#include "support.h"

namespace gr::kite {
namespace {

constexpr double k = 8192;

const code::sptr& usual_code()
{
    static const code::sptr made = code::make();
    return made;
}

increment_policy policy_at(float esn0_db, double round_s = 0.05, float variation = 0)
{
    increment_policy policy(link_config{}.checked());
    report r;
    r.esn0_db = esn0_db;
    r.channel.variation = variation;
    policy.hear(r, 0, round_s);
    return policy;
}

} // namespace

KITE_TEST(policy_plans_a_little_more_than_capacity_asks_at_every_snr)
{
    for (int esn0_db = -8; esn0_db <= 26; esn0_db += 2) {
        const transmission first =
            policy_at(static_cast<float>(esn0_db)).next(*usual_code(), {}, 0);
        const double symbols =
            first.length / static_cast<double>(bits_per_symbol(first.mod));
        const double share = k / symbols / std::log2(1 + from_db(esn0_db));
        CPPUNIT_ASSERT_MESSAGE(std::to_string(share),
                               first.offset == 0 && share > 0.84 && share < 0.93);
    }
}

KITE_TEST(policy_sends_more_on_a_long_path_and_less_in_fading)
{
    const uint32_t usual = policy_at(5).next(*usual_code(), {}, 0).length;
    CPPUNIT_ASSERT(policy_at(5, 1).next(*usual_code(), {}, 0).length > 1.005 * usual);
    CPPUNIT_ASSERT(policy_at(5, 0.05, 0.3F).next(*usual_code(), {}, 0).length <
                   0.9 * usual);
}

KITE_TEST(policy_answers_a_nack_from_where_it_stopped_and_more_surely_each_time)
{
    const increment_policy policy = policy_at(0);
    const frame_report nack{ false, 17000, 0.1F };
    const transmission second = policy.next(*usual_code(), nack, 1);
    const double information =
        second.length / 2.0 * symbol_information(modulation::qpsk, 0) / k;
    CPPUNIT_ASSERT(second.offset == 17000 && information > 0.1 && information < 0.14);
    CPPUNIT_ASSERT(policy.next(*usual_code(), nack, 3).length > second.length);
    CPPUNIT_ASSERT_EQUAL(second.offset + second.length,
                         policy.spare(*usual_code(), second).offset);
}

} // namespace gr::kite
