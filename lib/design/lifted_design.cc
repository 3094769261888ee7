// SPDX-License-Identifier: GPL-3.0-or-later

#include "design/lifted_design.h"

#include "code/ldpc_code.h"

namespace gr::kite {

std::string design_lifted(const lifted_design_config& config,
                          const design_progress& progress)
{
    require_range("seed", config.seed, 0, UINT32_MAX);
    require_range("data columns", config.data_columns, 6, 128);
    require_range("unsent columns", config.unsent_columns, 0, 3);
    require_range("core rows",
                  config.core_rows,
                  std::max<int64_t>(3, config.unsent_columns + 2),
                  8);
    require_range("core degree", config.core_degree, 2, config.core_rows);
    require_range("lowest rate", config.lowest_rate, 0.05, 0.5);
    require_range("iterations", config.iterations, 8, 100);
    require_range("edge charge", config.edge_charge, 0, 10);
    require_range("floor charge", config.floor_charge, 0, 10);
    require_range("effort", config.effort, 0.001, 100);
    require_range("min k", config.min_k, min_k, max_k);
    require_range("max k", config.max_k, config.min_k, max_k);
    require_range("trials", config.trials, 1, 1024);
    require_range("the count of only k", config.only_k.size(), 0, 64);
    // In rising order, no k finds half of another's lifting size before its own.
    int64_t least = std::max<int64_t>(min_k, 4 * config.data_columns);
    for (const int64_t k : config.only_k) {
        least = 1 + require_range("only k, which must rise,", k, least, max_k);
    }
    if (config.trials > 1 && config.only_k.empty()) {
        refuse("trials need only k, the block lengths to try the designs at");
    }
    protograph p = optimise_protograph(config, progress);
    if (config.only_k.empty()) {
        order_for_shortening(p, config.iterations);
    }
    return format_lifted_table(lift_protograph(p, config, progress));
}

} // namespace gr::kite
