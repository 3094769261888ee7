// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/lifted_table.h"

namespace gr::kite {
namespace {

constexpr size_t format_version = 1;

void read_heading(number_file& file, lifted_table& table, size_t& rows)
{
    file.expect_line("the format version");
    file.expect_count(1, "the format version of a table from `design lifted`");
    file.integer(0, "the format version", format_version, format_version);
    file.expect_line("the shape");
    file.expect_count(4, "data columns, unsent columns, core rows, rows");
    table.base.data_columns = file.integer(0, "the data column count", 4, 128);
    table.unsent_columns = file.integer(1, "the unsent column count", 0, 3);
    table.core_rows = file.integer(2, "the core row count", 3, 16);
    rows = file.integer(3, "the row count", table.core_rows, 4096);
    table.base.column_count = table.base.data_columns + rows;
    file.expect_line("the lifting sizes");
    if (file.values().size() > 64) {
        file.fail("there are ", file.values().size(), " lifting sizes; the limit is 64");
    }
    for (size_t set = 0; set < file.values().size(); ++set) {
        table.top_sizes.push_back(file.integer(set, "a lifting size", 2, 32768));
    }
    table.shifts.resize(table.top_sizes.size());
}

//! The encoder relies on the last edges of each row being these.
void check_parity_part(const number_file& file, const lifted_table& table, size_t row)
{
    const graph& g = table.base;
    const bool core = row < table.core_rows;
    const std::vector<parity_edge> wanted =
        core ? core_parity(row, table.core_rows)
             : std::vector<parity_edge>{ { static_cast<uint32_t>(row), 0 } };
    bool good = g.degree(row) > wanted.size();
    const size_t first = g.columns.size() - wanted.size();
    good = good && (!core || g.columns[first - 1] < g.data_columns);
    for (size_t i = 0; good && i < wanted.size(); ++i) {
        good = g.columns[first + i] == g.data_columns + wanted[i].column;
        for (const auto& shifts : table.shifts) {
            good = good && shifts[first + i] == wanted[i].shift;
        }
    }
    if (!good) {
        file.fail("row ", row, " does not have the parity columns that encoding needs");
    }
}

} // namespace

std::vector<parity_edge> core_parity(size_t row, size_t core_rows)
{
    std::vector<parity_edge> edges;
    const auto r = static_cast<uint32_t>(row);
    if (row == 0 || row + 1 == core_rows) {
        edges.push_back({ 0, 1 });
    } else if (row == core_rows / 2) {
        edges.push_back({ 0, 0 });
    }
    if (row != 0) {
        edges.push_back({ r, 0 });
    }
    if (row + 1 != core_rows) {
        edges.push_back({ r + 1, 0 });
    }
    return edges;
}

lifted_table read_lifted_table(number_file file)
{
    lifted_table table;
    size_t rows = 0;
    read_heading(file, table, rows);
    graph& g = table.base;
    for (size_t row = 0; row < rows; ++row) {
        const size_t last = g.data_columns + (row + 1 < table.core_rows ? row + 1 : row);
        for (size_t next = 0; next <= last; next = g.columns.back() + 1) {
            file.expect_line("the last row is complete");
            file.expect_count(2 + table.shifts.size(), "row, column and a shift a set");
            file.integer(0, "the row", row, row);
            g.columns.push_back(file.integer(1, "the column", next, last));
            for (size_t set = 0; set < table.shifts.size(); ++set) {
                table.shifts[set].push_back(
                    file.integer(2 + set, "a shift", 0, table.top_sizes[set] - 1));
            }
        }
        g.end_row();
        check_parity_part(file, table, row);
    }
    file.expect_end();
    return table;
}

std::string format_lifted_table(const lifted_table& table)
{
    const graph& g = table.base;
    std::ostringstream text;
    text << "# format version\n"
         << format_version << "\n# data columns, unsent columns, core rows, rows\n"
         << g.data_columns << ' ' << table.unsent_columns << ' ' << table.core_rows << ' '
         << g.rows() << "\n# the largest lifting size of each set\n";
    for (size_t set = 0; set < table.top_sizes.size(); ++set) {
        text << (set == 0 ? "" : " ") << table.top_sizes[set];
    }
    text << "\n# row, column, the shift in each set\n";
    for (size_t row = 0; row < g.rows(); ++row) {
        for (size_t e = g.row_start[row]; e < g.row_start[row + 1]; ++e) {
            text << row << ' ' << g.columns[e];
            for (const auto& shifts : table.shifts) {
                text << ' ' << shifts[e];
            }
            text << '\n';
        }
    }
    return text.str();
}

} // namespace gr::kite
