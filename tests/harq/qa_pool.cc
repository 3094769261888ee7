// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/frame_receiver.h"
#include "harq/sender.h"
#include "support.h"

#include <set>
#include <thread>

namespace gr::kite {

KITE_TEST(pool_runs_each_job_once_on_several_threads)
{
    decoder_pool pool(4);
    std::set<std::thread::id> threads;
    for (size_t count = 0; count < 200; ++count) {
        std::vector<std::thread::id> ran_on(count % 17);
        std::vector<int> runs(ran_on.size());
        pool.run(runs.size(), [&](size_t job) {
            ++runs[job];
            ran_on[job] = std::this_thread::get_id();
            std::this_thread::sleep_for(std::chrono::microseconds(50));
        });
        CPPUNIT_ASSERT(runs == std::vector<int>(runs.size(), 1));
        threads.insert(ran_on.begin(), ran_on.end());
    }
    CPPUNIT_ASSERT(threads.size() > 1 && threads.size() <= 4);
    CPPUNIT_ASSERT_THROW(
        pool.run(9, [](size_t job) { (void)std::vector<int>(8).at(job); }),
        std::out_of_range);
}

KITE_TEST(pool_decodes_a_window_of_frames_at_once)
{
    for (const char* family : { "lifted", "improved" }) {
        link_config link;
        link.code = make_code(family, 1024);
        link.threads = 4;
        const auto tx_owner = sender::make(link, { 1 });
        sender& tx = *tx_owner;
        frame_receiver rx(link, 1);
        random_source random(1);
        const bytes payload = random_bytes(60000, random);
        tx.offer_payload(payload.data(), payload.size());
        std::vector<delivery> deliveries;
        for (int round = 0; round < 1000 && !tx.idle(); ++round) {
            increment_header header;
            for (bytes bits; tx.next_increment(0.01 * round, header, bits);) {
                std::vector<float> llrs = noisy_llrs(bits, 6, random, header.mod);
                rx.hear(header, llrs, { 6 }, 0);
            }
            if (const auto r = rx.decode(deliveries, 0)) {
                tx.hear(*r, 0.01 * round);
            }
        }
        CPPUNIT_ASSERT(deliveries.size() == 1 && deliveries[0].payload == payload);
    }
}

} // namespace gr::kite
