// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/raptor_construction.h"

#include "code/ldpc_code.h"
#include "code/number_file.h"
#include "util/aligned.h"
#include "util/random.h"

#include <cmath>

namespace gr::kite {
namespace {

constexpr size_t data_per_precode_check = 19; // rate 0.95
constexpr size_t precode_degree = 4;
constexpr size_t max_degree = 1000;
constexpr double max_edges = 1e8;
constexpr double rounding_slack = 0.02; // of the sum of a published table

//! \p count different numbers from [first, end) in rising order, or all if they are
//! fewer.
std::vector<uint32_t>
draw_distinct(size_t count, size_t first, size_t end, random_source& random)
{
    std::vector<uint32_t> drawn;
    while (drawn.size() < std::min(count, end - first)) {
        const auto next = static_cast<uint32_t>(first + random.below(end - first));
        const auto at = std::lower_bound(drawn.begin(), drawn.end(), next);
        if (at == drawn.end() || *at != next) {
            drawn.insert(at, next);
        }
    }
    return drawn;
}

void add_row(graph& g, const std::vector<uint32_t>& earlier_columns)
{
    g.columns.insert(g.columns.end(), earlier_columns.begin(), earlier_columns.end());
    g.columns.push_back(static_cast<uint32_t>(g.column_count++));
    g.end_row();
}

//! Every bit is in four checks. A parity bit's are its own and later ones, which makes
//! the matrix triangular, and leaves the last three with fewer.
graph precode(size_t k, random_source random)
{
    const size_t checks = ceil_div(k, data_per_precode_check);
    std::vector<std::vector<uint32_t>> rows(checks);
    for (uint32_t bit = 0; bit < k + checks; ++bit) {
        const size_t count = bit < k ? precode_degree : precode_degree - 1;
        const size_t first = bit < k ? 0 : bit - k + 1;
        for (const uint32_t row : draw_distinct(count, first, checks, random)) {
            rows[row].push_back(bit);
        }
    }
    graph g;
    g.data_columns = g.column_count = k;
    for (const std::vector<uint32_t>& row : rows) {
        add_row(g, row);
    }
    return g;
}

//! Refuses a distribution that gives no code, and returns its sum.
double checked_sum(const degree_distribution& degrees, size_t outputs)
{
    double sum = 0;
    double edges = 0;
    for (const auto& [degree, probability] : degrees) {
        sum += require_range("a degree's probability", probability, 0, 1);
        edges += probability * require_range("a degree", degree, 1, max_degree);
    }
    if (std::abs(sum - 1) > rounding_slack) {
        refuse("the probabilities of the degrees add up to ", sum, "; it must be 1");
    }
    if (degrees.count(1) == 0 || degrees.at(1) == 0) {
        refuse("degree 1 has no probability, and without it decoding cannot start");
    }
    require_range("the mean degree", edges, 0, max_edges / static_cast<double>(outputs));
    return sum;
}

size_t draw_degree(const degree_distribution& degrees, double left)
{
    for (const auto& [degree, probability] : degrees) {
        left -= probability;
        if (left < 0) {
            return degree;
        }
    }
    return 1; // only by rounding
}

} // namespace

degree_distribution shokrollahi_degrees()
{
    return { { 1, 0.007969 },  { 2, 0.493570 }, { 3, 0.166220 }, { 4, 0.072646 },
             { 5, 0.082558 },  { 8, 0.056058 }, { 9, 0.037229 }, { 19, 0.055590 },
             { 65, 0.025023 }, { 66, 0.003135 } };
}

degree_distribution read_degrees(const std::string& path)
{
    number_file file = number_file::open(path);
    file.set_dialect({ true, false, false });
    degree_distribution degrees;
    file.expect_line("a degree and its probability");
    do {
        file.expect_count(2, "a degree and its probability");
        const size_t degree = file.integer(0, "the degree", 1, max_degree);
        if (!degrees.emplace(degree, file.values()[1]).second) {
            file.fail("degree ", degree, " is given twice");
        }
    } while (file.next_line());
    return degrees;
}

code::sptr make_raptor_code(int64_t k, int64_t seed, const degree_distribution& degrees)
{
    ldpc_code::description shape{ "raptor" };
    shape.k = shape.unsent = shape.min_length = require_range("k", k, min_k, max_k);
    shape.seed = require_range("seed", seed, 0, UINT32_MAX);
    shape.max_length = 20 * shape.k;
    const double sum = checked_sum(degrees, shape.max_length);

    graph g = precode(shape.k, random_source(shape.seed, 0));
    shape.unsent_parity = g.rows();
    const size_t inputs = g.column_count;
    random_source random(shape.seed, 1);
    for (size_t output = 0; output < shape.max_length; ++output) {
        const size_t degree = draw_degree(degrees, sum * random.uniform());
        add_row(g, draw_distinct(degree, 0, inputs, random));
    }
    return std::make_shared<ldpc_code>(shape, std::move(g));
}

} // namespace gr::kite
