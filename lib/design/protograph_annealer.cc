// SPDX-License-Identifier: GPL-3.0-or-later

#include "design/lifted_design.h"
#include "design/race.h"
#include "util/random.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <iomanip>
#include <numeric>
#include <utility>

namespace gr::kite {
namespace {

class annealer
{
public:
    explicit annealer(const lifted_design_config& config)
        : d_config(config), d_min_core_degree(config.core_degree), d_random(config.seed)
    {
        d_graph.data_columns = config.data_columns;
        d_graph.unsent_columns = config.unsent_columns;
        d_graph.core_rows = config.core_rows;
        seed_core();
    }

    const protograph& result() const { return d_graph; }

    //! A copy with its own draws, and aims up to a factor from those of \p config.
    annealer variant(const lifted_design_config& config, random_source random) const
    {
        const auto within = [&](double factor) {
            return std::pow(factor, 2 * random.uniform() - 1);
        };
        annealer other = *this;
        other.d_config.iterations = config.iterations * within(1.5);
        other.d_config.edge_charge = config.edge_charge * within(3);
        other.d_config.floor_charge = config.floor_charge * within(3);
        other.d_random = random;
        return other;
    }

    void aim_as(const lifted_design_config& config) { d_config = config; }

    //! Extends the graph to \p end rows and anneals those from \p first on.
    void anneal(size_t first, size_t end)
    {
        const double moves_a_row =
            std::min(20000.0, 120000 * std::pow(end, -1.0) * (end > 150 ? 0.3 : 1));
        const auto moves = static_cast<size_t>(d_config.effort * moves_a_row *
                                               static_cast<double>(end - first));
        while (d_graph.rows.size() < end) {
            seed_row();
        }
        choose_prefixes(first, end);
        constexpr size_t stages = 24;
        // One row matters less the more rows there are, and so must the temperature.
        const double hot = 0.12 / static_cast<double>(end);
        for (size_t stage = 0; stage < stages; ++stage) {
            retune();
            const double temperature = hot * std::pow(0.02, stage / (stages - 1.0));
            for (size_t move = 0; move < moves / stages; ++move) {
                try_move(first, temperature);
            }
        }
    }

    //! The rate of a prefix, and how far from capacity it converges at all.
    std::string describe(size_t rows)
    {
        const double rate =
            static_cast<double>(d_graph.data_columns) /
            static_cast<double>(d_graph.data_columns - d_graph.unsent_columns + rows);
        const double gap =
            d_evolution.channel_for(d_graph, rows, 500) / mean_at_capacity(rate);
        std::ostringstream line;
        line << std::fixed << std::setprecision(3) << "rate " << rate << ": threshold "
             << 10 * std::log10(gap) << " dB from capacity";
        return line.str();
    }

private:
    struct prefix {
        size_t rows;

        double channel_mean = 0;
        double cost = 0; //!< ln(iterations), plus weakness()
    };

    void seed_core()
    {
        const size_t core = d_graph.core_rows;
        d_graph.rows.resize(core);
        for (size_t column = 0; column < d_graph.data_columns; ++column) {
            for (size_t row = 0; row < core; ++row) {
                // Each unsent column gets a row without the others, to start from.
                const bool unsent = column < d_graph.unsent_columns;
                if (unsent ? row == column || row >= d_graph.unsent_columns
                           : (row + column) % core < d_min_core_degree) {
                    d_graph.rows[row].push_back(column);
                }
            }
        }
        for (size_t row = 0; row < core; ++row) {
            for (const parity_edge& edge : core_parity(row, core)) {
                d_graph.rows[row].push_back(d_graph.data_columns + edge.column);
            }
        }
    }

    //! A new row starts as a recent one with some of its columns changed.
    void seed_row()
    {
        const size_t row = d_graph.rows.size();
        const size_t recent = row - 1 - d_random.below(std::max<size_t>(1, row / 6));
        std::vector<uint16_t> columns{ static_cast<uint16_t>(d_graph.data_columns +
                                                             row) };
        const size_t degree =
            std::min<size_t>(d_graph.rows[recent].size(), 3 + d_graph.data_columns / 4);
        if (d_graph.unsent_columns != 0) {
            columns.push_back(row % d_graph.unsent_columns);
        }
        while (columns.size() < degree) {
            if (const uint16_t column = draw_column(row); !has(columns, column)) {
                columns.push_back(column);
            }
        }
        d_graph.rows.push_back(columns);
    }

    void choose_prefixes(size_t first, size_t end)
    {
        d_prefixes.clear();
        const size_t step = end < 24 ? 1 : (end - first + 3) / (end < 100 ? 4 : 2);
        for (size_t rows = end; rows > first && rows >= d_graph.core_rows; rows -= step) {
            d_prefixes.insert(d_prefixes.begin(), { rows });
            if (rows < step) {
                break;
            }
        }
    }

    //! Puts each prefix at the SNR where it takes the target number of iterations.
    void retune()
    {
        for (prefix& p : d_prefixes) {
            p.channel_mean =
                d_evolution.channel_for(d_graph, p.rows, d_config.iterations);
            p.cost = cost(p, 2 * d_config.iterations) + weakness(p);
        }
    }

    double cost(const prefix& p, double limit)
    {
        return std::log(d_evolution.iterations(d_graph, p.rows, p.channel_mean, limit));
    }

    //! Density evolution is blind to trapping sets. They form among the columns of the
    //! core that have the fewest checks, so this charges for those.
    double weakness(const prefix& p)
    {
        d_degrees.assign(d_graph.data_columns + p.rows, 0);
        for (size_t row = 0; row < p.rows; ++row) {
            for (const uint16_t column : d_graph.rows[row]) {
                ++d_degrees[column];
            }
        }
        constexpr std::array<double, 8> by_degree{ 1, 1, 1, 0.12, 0.03, 0.01, 0.003, 0 };
        double sum = 0.008 * static_cast<double>(d_graph.data_columns); // little enough
        for (size_t c = 0; c < d_graph.data_columns + d_graph.core_rows; ++c) {
            sum += by_degree[std::min(d_degrees[c], by_degree.size() - 1)];
        }
        return d_config.floor_charge * std::log(sum);
    }

    static bool has(const std::vector<uint16_t>& columns, uint16_t column)
    {
        return std::find(columns.begin(), columns.end(), column) != columns.end();
    }

    bool movable(size_t row, size_t column) const
    {
        return column < d_graph.data_columns + (row < d_graph.core_rows ? 0 : row);
    }

    //! Mostly the data and early parity columns, or one that other rows already use.
    uint16_t draw_column(size_t row)
    {
        const size_t data = d_graph.data_columns;
        if (row < d_graph.core_rows) {
            return d_random.below(data);
        }
        if (d_random.chance(0.4)) {
            const auto& other = d_graph.rows[d_random.below(row)];
            return other[d_random.below(other.size())];
        }
        return d_random.below(data + (d_random.chance(0.5) ? d_graph.core_rows : row));
    }

    size_t core_degree(uint16_t column) const
    {
        return std::count_if(d_graph.rows.begin(),
                             d_graph.rows.begin() +
                                 static_cast<ptrdiff_t>(d_graph.core_rows),
                             [column](const auto& row) { return has(row, column); });
    }

    //! Adds, drops or moves an edge of row \p a, perhaps to row \p b. False if the move
    //! drawn is not allowed, with the rows in any state.
    bool mutate(size_t a, size_t b)
    {
        std::vector<uint16_t>& row = d_graph.rows[a];
        const auto add = [this](size_t to, uint16_t column) {
            const bool allowed = movable(to, column) && !has(d_graph.rows[to], column);
            d_graph.rows[to].push_back(column);
            return allowed;
        };
        const uint32_t kind = d_random.below(8);
        if (kind == 0) {
            return add(a, draw_column(a));
        }
        const auto victim = row.begin() + d_random.below(row.size());
        const uint16_t column = *victim;
        row.erase(victim);
        bool allowed = movable(a, column);
        if (kind >= 5) {
            allowed = allowed && a != b && add(b, column);
        } else if (kind >= 2) {
            const uint16_t other = draw_column(a);
            allowed = allowed && other != column && add(a, other);
        }
        if (kind == 7) { // an exchange, which keeps every degree
            const auto back =
                d_graph.rows[b].begin() + d_random.below(d_graph.rows[b].size());
            const uint16_t other = *back;
            d_graph.rows[b].erase(back);
            allowed = allowed && other != column && movable(b, other) && add(a, other) &&
                      (b >= d_graph.core_rows || core_degree(other) >= d_min_core_degree);
        }
        return allowed && row.size() >= (a < d_graph.core_rows ? 5 : 2) &&
               (a >= d_graph.core_rows || core_degree(column) >= d_min_core_degree);
    }

    /*!
     * Where rate 0.92 leaves much of the last core column unsent, decoding has to start
     * without it: each unsent column must come out of rows that do not hold it.
     */
    bool starts_at_the_top_rate() const
    {
        const size_t core = d_graph.core_rows;
        const double parity_sent =
            static_cast<double>(d_graph.data_columns) * (1 / 0.92 - 1);
        if (static_cast<double>(core - d_graph.unsent_columns) - parity_sent < 0.25) {
            return true;
        }
        std::vector<uint16_t> unknown(d_graph.unsent_columns);
        std::iota(unknown.begin(), unknown.end(), 0);
        unknown.push_back(d_graph.data_columns + core - 1);
        for (size_t turn = 0; turn < core * core; ++turn) {
            const auto in_row = [&](uint16_t column) {
                return has(d_graph.rows[turn % core], column);
            };
            if (std::count_if(unknown.begin(), unknown.end(), in_row) == 1) {
                unknown.erase(std::find_if(unknown.begin(), unknown.end(), in_row));
            }
        }
        return unknown.empty();
    }

    size_t edge_count() const
    {
        size_t edges = 0;
        for (const auto& row : d_graph.rows) {
            edges += row.size();
        }
        return edges;
    }

    void try_move(size_t first, double temperature)
    {
        const size_t a = first + d_random.below(d_graph.rows.size() - first);
        const size_t b = first + d_random.below(d_graph.rows.size() - first);
        const std::vector<uint16_t> old_a = d_graph.rows[a];
        const std::vector<uint16_t> old_b = d_graph.rows[b];
        const auto old_edges = static_cast<double>(edge_count());
        if (mutate(a, b) && (first >= d_graph.core_rows || starts_at_the_top_rate())) {
            const double charge =
                d_config.edge_charge *
                std::log2(static_cast<double>(edge_count()) / old_edges);
            const size_t top = d_graph.rows[b] == old_b ? a : std::min(a, b);
            if (accept(top, -temperature * std::log(1 - d_random.uniform()) - charge)) {
                return;
            }
        }
        d_graph.rows[b] = old_b;
        d_graph.rows[a] = old_a;
    }

    //! Takes the change from row \p top on if it costs less than \p budget.
    bool accept(size_t top, double budget)
    {
        d_trial = d_prefixes;
        // Later prefixes rarely win back more than this, so most moves fail early.
        const double hope = 0.6 / static_cast<double>(d_graph.rows.size());
        const double weight = 1 / static_cast<double>(d_trial.size());
        double weight_left = 1;
        for (prefix& p : d_trial) {
            weight_left -= weight;
            if (p.rows > top) {
                const double weak = weakness(p);
                const double worst =
                    p.cost - weak + (budget + hope * weight_left) / weight;
                const double limit = std::min(std::exp(worst), 2 * d_config.iterations);
                const double now = cost(p, limit);
                if (now >= std::log(limit)) {
                    return false;
                }
                budget -= weight * (now + weak - std::exchange(p.cost, now + weak));
            }
        }
        d_prefixes.swap(d_trial);
        return true;
    }

    lifted_design_config d_config;
    size_t d_min_core_degree;
    random_source d_random;
    density_evolution d_evolution;
    protograph d_graph;
    std::vector<prefix> d_prefixes;
    std::vector<prefix> d_trial;
    std::vector<size_t> d_degrees;
};

/*!
 * Density evolution ranks short codes only roughly: its best differ twofold in FER. So
 * down to rate 0.2 each window of rows is annealed many times, and a race picks one.
 */
void anneal_by_trials(annealer& search,
                      const lifted_design_config& config,
                      const std::function<void(size_t, const std::string&)>& report)
{
    const std::vector<std::vector<double>> windows{
        { 0.85, 0.75, 0.67, 0.6 }, { 0.55, 0.5, 0.45 }, { 0.38, 0.32 }, { 0.25, 0.2 }
    };
    random_source random(config.seed, 1);
    size_t first = 0;
    size_t trials = config.trials;
    for (const std::vector<double>& rates : windows) {
        if (rates.back() < config.lowest_rate) {
            break;
        }
        const size_t end =
            std::max<size_t>(config.core_rows, rows_for_rate(config, rates.back()));
        std::vector<annealer> variants;
        std::vector<code::sptr> codes;
        while (variants.size() < trials) {
            report(end, "");
            variants.push_back(search.variant(config, random_source(random.next())));
            variants.back().anneal(first, end);
            codes.push_back(
                trial_code(variants.back().result(), config.only_k.front(), config.seed));
        }
        search = variants[race(
            codes, rates, random_source(random.next()), [&] { report(end, ""); })];
        report(end, search.describe(end));
        first = end;
        trials = (trials + 1) / 2; // later rows cost more to try, and differ less
    }
    search.aim_as(config);
}

} // namespace

size_t rows_for_rate(const lifted_design_config& config, double rate)
{
    const auto data = static_cast<double>(config.data_columns);
    return static_cast<size_t>(std::ceil(data / rate - data - 1e-9)) +
           config.unsent_columns;
}

protograph optimise_protograph(const lifted_design_config& config,
                               const design_progress& progress)
{
    const size_t total = rows_for_rate(config, config.lowest_rate);
    const auto report = [&](size_t rows, const std::string& line) {
        progress(std::log(rows) / std::log(total), line);
    };
    annealer search(config);
    size_t first = 0;
    size_t end = config.core_rows + 4;
    if (config.trials > 1) {
        anneal_by_trials(search, config, report);
        first = search.result().rows.size();
        end = first + std::max<size_t>(3, first / 4);
    }
    // Each window reopens the later half of the one before.
    for (bool last = first == total; !last;) {
        end = std::min(end, total);
        last = end == total;
        search.anneal(first, end);
        report(end, search.describe(end));
        first = std::max<size_t>(config.core_rows + 1, (first + end) / 2);
        end += std::max<size_t>(3, end / 4);
    }
    return search.result();
}

} // namespace gr::kite
