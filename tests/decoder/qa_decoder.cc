// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/experiment.h"
#include "support.h"

#include <algorithm>

namespace gr::kite {
namespace {

struct decoder_case {
    code::sptr its_code;
    decoder::sptr solver;
    std::vector<uint8_t> data;
    random_source random;

    std::vector<float> llrs(size_t n, double esn0_db)
    {
        return noisy_llrs(encode(its_code, data, n), esn0_db, random);
    }

    bool decodes() const
    {
        std::vector<uint8_t> out(data.size());
        const bool converged = solver->decode(out.data()).converged;
        CPPUNIT_ASSERT(!converged || out == data);
        return converged;
    }
};

template <class Body>
void for_each_decoder(Body body)
{
    for (const char* family : { "improved", "lifted" }) {
        for (const char* algorithm : { "fast", "exact" }) {
            random_source random(5);
            const auto c = make_code(family, 2000);
            body(decoder_case{
                c, decoder::make(c, { algorithm }), random_bits(2000, random), random });
        }
    }
}

double frame_error_rate(const code::sptr& c,
                        const char* algorithm,
                        double rate,
                        double ebn0_db,
                        size_t frames)
{
    experiment setup{ c, { algorithm } };
    setup.esn0_db = ebn0_db + to_db(rate);
    return static_cast<double>(
               count_errors(setup, c->length(rate), 0, frames).frame_errors) /
           static_cast<double>(frames);
}

} // namespace

KITE_TEST(decoder_resumes_as_increments_come)
{
    for_each_decoder([](decoder_case t) {
        const auto llrs = t.llrs(8000, -2);
        t.solver->add(0, llrs.data(), 2500);
        CPPUNIT_ASSERT(!t.decodes());
        size_t n = 2500;
        for (; !t.decodes() && n < 7000; n += 137) {
            t.solver->add(n, &llrs[n], 137);
        }
        CPPUNIT_ASSERT(n > 3300 && n < 4400); // capacity is at 3550
    });
}

KITE_TEST(decoder_takes_ranges_out_of_order_with_gaps)
{
    for_each_decoder([](decoder_case t) {
        const auto llrs = t.llrs(6000, 2);
        t.solver->add(3000, &llrs[3000], 3000);
        t.solver->add(0, llrs.data(), 700);
        t.solver->add(1000, &llrs[1000], 1900);
        CPPUNIT_ASSERT(t.decodes());
    });
}

KITE_TEST(decoder_adds_repeats_and_wraps_round)
{
    for_each_decoder([](decoder_case t) {
        for (size_t copy = 0; copy < 8; ++copy) {
            t.solver->add(copy * t.its_code->max_length(), t.llrs(4000, -8).data(), 4000);
            if (copy == 0 || copy == 7) {
                CPPUNIT_ASSERT_EQUAL(copy == 7, t.decodes());
            }
        }
    });
}

KITE_TEST(decoder_claims_nothing_from_nothing_and_forgets_on_reset)
{
    for_each_decoder([](decoder_case t) {
        CPPUNIT_ASSERT(!t.decodes());
        t.solver->add(0, t.llrs(3000, 10).data(), 3000);
        CPPUNIT_ASSERT(t.decodes());
        t.solver->reset();
        t.solver->add(0, std::vector<float>(3000).data(), 3000);
        CPPUNIT_ASSERT(!t.decodes());
    });
}

KITE_TEST(decoder_takes_infinity_and_refuses_nan)
{
    for_each_decoder([](decoder_case t) {
        auto llrs = t.llrs(2300, 60);
        std::transform(
            llrs.begin(), llrs.end(), llrs.begin(), [](float x) { return x * INFINITY; });
        t.solver->add(0, llrs.data(), llrs.size());
        std::transform(llrs.begin(), llrs.end(), llrs.begin(), std::negate<>());
        llrs[2000] = NAN;
        assert_refused("LLR 2000 is NaN",
                       [&] { t.solver->add(0, llrs.data(), llrs.size()); });
        CPPUNIT_ASSERT(t.decodes());
    });
}

KITE_TEST(decoder_defers_to_the_acceptor)
{
    for_each_decoder([](decoder_case t) {
        std::vector<uint8_t> out(t.data.size());
        t.solver->add(0, t.llrs(3000, 10).data(), 3000);
        const decode_result refused =
            t.solver->decode(out.data(), [](const uint8_t*) { return false; });
        CPPUNIT_ASSERT(!refused.converged && refused.iterations == 50);
        CPPUNIT_ASSERT(out == t.data);
    });
}

KITE_TEST(decoder_stops_early_on_a_stall)
{
    random_source random(6);
    const auto c = make_code("lifted", 8192);
    const auto solver = decoder::make(c, { "fast", 50, true });
    std::vector<uint8_t> data = random_bits(c->k(), random);
    solver->add(0, noisy_llrs(encode(c, data, 16384), -3.3, random).data(), 16384);
    const decode_result result = solver->decode(data.data());
    CPPUNIT_ASSERT(!result.converged && result.iterations < 25);
}

KITE_TEST(decoder_batches_keep_frames_apart)
{
    for_each_decoder([](decoder_case t) {
        constexpr size_t frames = 70;
        std::vector<float> llrs;
        std::vector<std::vector<uint8_t>> sent;
        for (size_t frame = 0; frame < frames; ++frame) {
            sent.push_back(t.data = random_bits(2000, t.random));
            const auto one = t.llrs(3000, frame % 33 == 1 ? -5 : 4);
            llrs.insert(llrs.end(), one.begin(), one.end());
        }
        std::vector<uint8_t> out(frames * 2000);
        const auto results =
            t.solver->decode_batch(llrs.data(), 3000, frames, out.data());
        for (size_t frame = 0; frame < frames; ++frame) {
            CPPUNIT_ASSERT_EQUAL(frame % 33 != 1, results[frame].converged);
            CPPUNIT_ASSERT_EQUAL(
                frame % 33 != 1,
                std::equal(sent[frame].begin(), sent[frame].end(), &out[frame * 2000]));
        }
    });
}

KITE_TEST(decoder_lifted_works_at_every_size_and_both_ends_of_its_rates)
{
    for (int64_t k = 64; k <= 131072; k += 1 + k / 17) {
        const auto c = make_code("lifted", k);
        CPPUNIT_ASSERT_EQUAL_MESSAGE(
            std::to_string(k), 0.0, frame_error_rate(c, "fast", 0.92, 13, 2));
        CPPUNIT_ASSERT_EQUAL_MESSAGE(
            std::to_string(k),
            0.0,
            frame_error_rate(c, "fast", k < 9000 ? 0.05 : 0.6, 5, 1));
    }
}

// An independent simulator puts FER 0.01 at 1.99 dB and 2.11 dB for these codes. The
// full comparison is `gr_kite ber`; this catches a loss of a few tenths of a dB.
KITE_TEST(decoder_waterfalls_are_where_they_belong)
{
    for (const auto& [family, ebn0_db] :
         { std::pair{ "improved", 1.99 }, std::pair{ "original", 2.11 } }) {
        const auto c = make_code(family, 1890);
        CPPUNIT_ASSERT(frame_error_rate(c, "exact", 0.5, ebn0_db, 150) <= 0.04);
        CPPUNIT_ASSERT(frame_error_rate(c, "fast", 0.5, ebn0_db, 1024) <= 0.025);
        CPPUNIT_ASSERT(frame_error_rate(c, "fast", 0.5, ebn0_db - 0.7, 256) >= 0.2);
    }
    const auto lifted = make_code("lifted", 8448);
    for (const auto& [rate, ebn0_db] :
         { std::pair{ 0.9, 3.81 }, std::pair{ 0.5, 0.72 }, std::pair{ 0.1, -0.62 } }) {
        CPPUNIT_ASSERT(frame_error_rate(lifted, "fast", rate, ebn0_db, 300) <= 0.02);
        CPPUNIT_ASSERT_EQUAL(0.0,
                             frame_error_rate(lifted, "fast", rate, ebn0_db + 1, 300));
    }
}

} // namespace gr::kite
