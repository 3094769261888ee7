// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/q_sequence.h"
#include "support.h"

#include <algorithm>
#include <numeric>

namespace gr::kite {
namespace {

std::vector<size_t> column_weights(const sparse_matrix& h)
{
    std::vector<size_t> weights(h.column_count);
    for (const uint32_t column : h.columns) {
        ++weights[column];
    }
    return weights;
}

size_t data_weight(const sparse_matrix& h, size_t row, size_t k)
{
    return std::count_if(h.columns.begin() + h.row_start[row],
                         h.columns.begin() + h.row_start[row + 1],
                         [k](size_t column) { return column < k; });
}

void assert_codeword(const code::sptr& c, const std::vector<uint8_t>& data, size_t n)
{
    const sparse_matrix h = c->parity_check(n);
    std::vector<uint8_t> word(data.data(), data.data() + c->unsent());
    const std::vector<uint8_t> sent = encode(c, data, h.column_count - c->unsent());
    word.insert(word.end(), sent.begin(), sent.end());
    CPPUNIT_ASSERT(std::equal(data.begin(), data.end(), word.begin()));
    CPPUNIT_ASSERT(h.row_start.size() - 1 >= n - c->k());
    size_t violated = 0;
    for (size_t row = 0; row + 1 < h.row_start.size(); ++row) {
        uint8_t sum = 0;
        for (size_t e = h.row_start[row]; e < h.row_start[row + 1]; ++e) {
            sum ^= word.at(h.columns[e]);
        }
        violated += sum;
    }
    CPPUNIT_ASSERT_EQUAL(size_t{ 0 }, violated);
}

} // namespace

KITE_TEST(code_prefixes_satisfy_their_checks)
{
    random_source random(1);
    for (const char* family : { "original", "improved", "lifted" }) {
        for (const int k : { 64, 65, 123, 1000, 1501, 1890, 8192 }) {
            const auto c = make_code(family, k, k);
            const auto data = random_bits(k, random);
            assert_codeword(c, data, c->min_length());
            assert_codeword(c, data, c->max_length());
            CPPUNIT_ASSERT_EQUAL(size_t{ 20 } * k, c->max_length());
            for (int i = 0; i < 4; ++i) {
                assert_codeword(c,
                                data,
                                c->min_length() +
                                    random.below(c->max_length() - c->min_length()));
            }
        }
        assert_codeword(make_code(family, 131072), random_bits(131072, random), 200003);
    }
}

KITE_TEST(code_encoder_gives_any_range_in_any_order)
{
    random_source random(2);
    for (const char* family : { "improved", "lifted" }) {
        const auto c = make_code(family, 500);
        const auto coder = encoder::make(c);
        for (int frame = 0; frame < 10; ++frame) {
            const auto data = random_bits(c->k(), random);
            const auto whole = encode(c, data, c->max_length());
            coder->load(data.data());
            for (int i = 0; i < 5; ++i) {
                const size_t offset = random.below(3 * whole.size());
                std::vector<uint8_t> part(random.below(3000));
                coder->read(offset, part.size(), part.data());
                for (size_t j = 0; j < part.size(); ++j) {
                    CPPUNIT_ASSERT_EQUAL(whole[(offset + j) % whole.size()], part[j]);
                }
            }
        }
    }
}

KITE_TEST(code_improved_meets_the_papers_remarks)
{
    for (const size_t k : { 64, 333, 1890 }) {
        const auto c = make_code("improved", static_cast<int64_t>(k));
        for (size_t band = 0; band < band_count; ++band) {
            const sparse_matrix h = c->parity_check(k + band_start(k, band + 1));
            std::vector<size_t> rows;
            for (size_t row = band_start(k, band); row < band_start(k, band + 1); ++row) {
                rows.push_back(data_weight(h, row, k));
            }
            const auto [least, most] = std::minmax_element(rows.begin(), rows.end());
            CPPUNIT_ASSERT(*most - *least <= 1);

            const std::vector<size_t> weights = column_weights(h);
            CPPUNIT_ASSERT(std::all_of(
                weights.data() + k, &weights.back(), [](size_t w) { return w == 2; }));
            CPPUNIT_ASSERT_EQUAL(size_t{ 1 }, weights.back());
        }
    }
}

KITE_TEST(code_improved_has_fewer_light_columns)
{
    const auto light = [](const char* family) {
        const auto weights = column_weights(make_code(family, 1890)->parity_check(2100));
        return std::count_if(
            weights.begin(), weights.begin() + 1890, [](size_t w) { return w <= 1; });
    };
    CPPUNIT_ASSERT(light("original") >= 40);
    CPPUNIT_ASSERT(light("improved") <= 2);
}

KITE_TEST(code_original_has_the_formulas_density_and_a_staircase)
{
    constexpr size_t k = 3780;
    const sparse_matrix h = make_code("original", k)->parity_check(20 * k);
    for (size_t band = 0; band < band_count; ++band) {
        const double per_row =
            1.65 / std::pow(1.5 - 0.05 * static_cast<double>(19 - band), 6) + 2;
        double ones = 0;
        double expected = 0;
        for (size_t row = band_start(k, band); row < band_start(k, band + 1); ++row) {
            ones += static_cast<double>(data_weight(h, row, k));
            expected += per_row;
            CPPUNIT_ASSERT_EQUAL(k + row, size_t{ h.columns[h.row_start[row + 1] - 1] });
            CPPUNIT_ASSERT(row == 0 ||
                           h.columns[h.row_start[row + 1] - 2] == k + row - 1);
        }
        CPPUNIT_ASSERT_DOUBLES_EQUAL(expected, ones, 4 * std::sqrt(expected));
    }
    CPPUNIT_ASSERT_EQUAL(1U << 31, formula_q(64)[0]);
}

KITE_TEST(code_original_goes_on_past_the_lowest_rate)
{
    random_source random(3);
    const auto longer = code::make({ "original", 200, 1, {}, "", 9000 });
    const auto data = random_bits(200, random);
    assert_codeword(longer, data, 9000);
    CPPUNIT_ASSERT(encode(longer, data, 4000) ==
                   encode(make_code("original", 200), data, 4000));
}

// These bits are a format. A change here breaks every link and recording made before it.
KITE_TEST(code_golden_hashes)
{
    const auto hash = [](const code::sptr& c) {
        random_source random(4);
        uint64_t sum = c->fingerprint();
        for (const uint8_t bit :
             encode(c, random_bits(c->k(), random), c->max_length())) {
            sum = random_source::mix(sum + bit);
        }
        return sum;
    };
    const std::vector<std::pair<code::sptr, uint64_t>> golden{
        { make_code("original", 64), 0x59a76a666736d7ff },
        { make_code("original", 1890, 7), 0xf5ef7b19f71fedfa },
        { make_code("improved", 64), 0xc977c3ffcc896638 },
        { make_code("improved", 9450), 0x65af8f492664d166 },
        { code::make({ "improved", 1890, 1, code::paper_q(1890), "", 0 }),
          0x5a8f1a6e7e78203a },
        { code::make({ "improved", 3780, 1, code::paper_q(3780), "", 0 }),
          0x427129e4e7796135 },
        { make_code("lifted", 64), 0x870a2b83775fea75 },
        { make_code("lifted", 520, 7), 0x437877617d607755 },
        { make_code("lifted", 1920), 0x18658b2d9353481a },
        { make_code("lifted", 8192), 0x62fdf6f4ec28dc1e },
        { make_code("lifted", 131072, 4000000000), 0xf290a0f808cf2418 },
    };
    for (const auto& [c, expected] : golden) {
        CPPUNIT_ASSERT_EQUAL_MESSAGE(
            c->family() + std::to_string(c->k()), expected, hash(c));
    }
    uint64_t every_lifting = 0;
    for (int64_t k = 64; k <= 131072; k += 1 + k / 20) {
        every_lifting =
            random_source::mix(every_lifting + make_code("lifted", k)->fingerprint());
    }
    CPPUNIT_ASSERT_EQUAL(uint64_t{ 0xb8a29ed81267ec3f }, every_lifting);
}

KITE_TEST(code_refuses_bad_settings)
{
    assert_refused("from 64 to 131072", [] { make_code("lifted", 63); });
    assert_refused("from 64 to 131072", [] { make_code("improved", 131073); });
    assert_refused("lifted, improved or original", [] { make_code("kite", 100); });
    assert_refused("seed is -1", [] { make_code("lifted", 100, -1); });
    assert_refused("0.05 to 0.92", [] { make_code("lifted", 8192)->length(0.95); });
    assert_refused("rate is nan", [] { make_code("original", 64)->length(NAN); });
    assert_refused("must have 19", [] {
        code::make({ "improved", 100, 1, { 0.1 }, "", 0 });
    });
    assert_refused("q_19 is 0.7", [] {
        code::make({ "improved", 100, 1, std::vector(19, 0.7), "", 0 });
    });
    assert_refused("the limit is", [] {
        code::make({ "improved", 100000, 1, std::vector(19, 0.5), "", 0 });
    });
    assert_refused("only the original", [] {
        code::make({ "improved", 100, 1, {}, "", 3000 });
    });
    assert_refused("1890", [] { code::paper_q(2000); });
    const auto coder = encoder::make(make_code("lifted", 64));
    std::vector<uint8_t> bits(64, 2);
    assert_refused("load()", [&] { coder->read(0, 1, bits.data()); });
    assert_refused("0 or 1", [&] { coder->load(bits.data()); });
}

} // namespace gr::kite
