// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/kite_construction.h"
#include "code/ldpc_code.h"
#include "code/lifted_construction.h"
#include "code/q_sequence.h"
#include "code/short_codes.h"
#include "util/require.h"

namespace gr::kite {
namespace {

code::sptr make_short_code(const code_config& config)
{
    const lifted_table* table = short_table(config.k);
    if (table == nullptr) {
        std::string sizes;
        for (size_t size_class = 1; size_class <= short_classes; ++size_class) {
            sizes += ' ' + std::to_string(short_class_k(size_class));
        }
        refuse("k is ", config.k, "; in the short family it must be one of", sizes);
    }
    if (!config.design.empty()) {
        refuse("the short family takes no design; load a table with the lifted family");
    }
    return make_lifted_code(*table, config.k, config.seed, "short");
}

} // namespace

code::sptr code::make(const code_config& config)
{
    const bool original = config.family == "original";
    const bool quasi_cyclic = config.family == "lifted" || config.family == "short";
    if (!original && !quasi_cyclic && config.family != "improved") {
        refuse("code family is '",
               config.family,
               "'; it must be short, lifted, improved or original");
    }
    const size_t k = require_range("k", config.k, min_k, max_k);
    const uint32_t seed = require_range("seed", config.seed, 0, UINT32_MAX);
    size_t length = 20 * k;
    if (config.max_length != 0 && static_cast<size_t>(config.max_length) != length) {
        if (!original) {
            refuse("max_length is ",
                   config.max_length,
                   "; only the original family goes past 20k = ",
                   length);
        }
        length = require_range("max_length", config.max_length, 20 * k, 100 * k);
    }

    if (quasi_cyclic) {
        if (!config.q.empty()) {
            refuse("a q-sequence applies to the improved and original families only");
        }
        if (config.family == "short") {
            return make_short_code(config);
        }
        if (config.design.empty()) {
            return make_lifted_code(shipped_table(k), k, seed);
        }
        return make_lifted_code(
            read_lifted_table(number_file::open(config.design)), k, seed);
    }
    if (!config.q.empty() && !config.design.empty()) {
        refuse("both q and design were given; give one of them");
    }
    const q_sequence q = !config.design.empty() ? read_q(number_file::open(config.design))
                         : config.q.empty()     ? formula_q(k)
                                                : quantise_q(config.q);
    return std::make_shared<ldpc_code>(
        ldpc_code::description{ config.family, k, seed, 0, k, length },
        original ? original_graph(k, seed, q, length) : improved_graph(k, seed, q));
}

} // namespace gr::kite
