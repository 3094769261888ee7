// SPDX-License-Identifier: GPL-3.0-or-later

#include "design/lifted_design.h"

#include "code/ldpc_code.h"

namespace gr::kite {

std::string design_lifted(const lifted_design_config& config,
                          const design_progress& progress)
{
    require_range("seed", config.seed, 0, UINT32_MAX);
    require_range("data columns", config.data_columns, 8, 128);
    require_range("unsent columns", config.unsent_columns, 0, 3);
    require_range("core rows",
                  config.core_rows,
                  std::max<int64_t>(3, config.unsent_columns + 2),
                  8);
    require_range("lowest rate", config.lowest_rate, 0.05, 0.5);
    require_range("iterations", config.iterations, 8, 100);
    require_range("edge charge", config.edge_charge, 0, 10);
    require_range("floor charge", config.floor_charge, 0, 10);
    require_range("effort", config.effort, 0.001, 100);
    require_range("min k", config.min_k, min_k, max_k);
    require_range("max k", config.max_k, config.min_k, max_k);
    protograph p = optimise_protograph(config, progress);
    order_for_shortening(p, config.iterations);
    return format_lifted_table(lift_protograph(p, config));
}

} // namespace gr::kite
