// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/frame_bank.h"
#include "support.h"

namespace gr::kite {

KITE_TEST(soft_bits_still_decode_at_one_byte_each_however_weak)
{
    const code::sptr c = make_code("lifted", 2048);
    random_source random(1);
    for (const auto& [esn0_db, length] :
         { std::pair{ 0.0, 3800 }, std::pair{ -11.0, 30000 } }) {
        const bytes data = random_bits(2048, random);
        const std::vector<float> llrs =
            noisy_llrs(encode(c, data, length), esn0_db, random);
        soft_bits store;
        std::vector<std::vector<float>> spares;
        for (const int offset : { length / 2, 0 }) {
            std::vector<float> half(llrs.begin() + offset,
                                    llrs.begin() + offset + length / 2);
            store.add(offset, half);
        }
        store.park(spares);
        CPPUNIT_ASSERT(store.bytes() < length + 200U && spares.size() == 2);

        const decoder::sptr d = decoder::make(c);
        std::vector<float> scratch;
        store.load(*d, scratch);
        bytes got(2048);
        CPPUNIT_ASSERT(d->decode(got.data()).converged && got == data);
        store.clear(spares);
        CPPUNIT_ASSERT_EQUAL(size_t{ 0 }, store.bytes());
    }
}

KITE_TEST(frame_bank_says_what_is_missing_without_an_attempt_and_decodes_once_it_comes)
{
    const link_config link = link_config{}.checked();
    random_source random(1);
    const bytes body = random_bytes(body_bytes(8192), random);
    bytes data(8192);
    seal_frame({ 1, 0 }, body, data.size(), data.data());
    const std::vector<float> llrs =
        noisy_llrs(encode(link.code, data, 20000), -3, random);

    frame_bank bank(link, nullptr);
    held_frame f;
    const auto add = [&](uint32_t from, uint32_t to) {
        std::vector<float> part(llrs.begin() + from, llrs.begin() + to);
        bank.add(f, { 1, 0, 0, 0, 0, from, to - from }, part, false);
        bank.attempt({ { &f, { 1, 0 } } }, {});
    };
    add(0, 10000); // at 0.487 bits each, of some 1.06 k
    CPPUNIT_ASSERT(!f.state.decoded && f.state.have == 10000 &&
                   bank.soft_bytes() > 10000);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.45, f.state.missing, 0.04);
    add(10000, 20000);
    link_stats stats;
    bank.write_stats(stats);
    CPPUNIT_ASSERT(f.state.decoded && f.body == body && bank.soft_bytes() == 0);
    CPPUNIT_ASSERT(stats["attempts"] == 1 && stats["attempts_skipped"] == 1);
}

} // namespace gr::kite
