// SPDX-License-Identifier: GPL-3.0-or-later

#include "settings/table.h"
#include "util/require.h"

#include <algorithm>

namespace gr::kite {
namespace {

bool has(const std::vector<std::string>& values, const std::string& value)
{
    return std::find(values.begin(), values.end(), value) != values.end();
}

//! "a, b or c"
std::string either(const std::vector<std::string>& values)
{
    std::string text = values.front();
    for (size_t i = 1; i < values.size(); ++i) {
        text += (i + 1 < values.size() ? ", " : " or ") + values[i];
    }
    return text;
}

double number_in(const link_config& link, const setting::member_pointer& member)
{
    const auto* whole = std::get_if<int64_t link_config::*>(&member);
    return whole != nullptr ? static_cast<double>(link.**whole)
                            : link.*std::get<double link_config::*>(member);
}

} // namespace

std::string setting::text_in(const link_config& link) const
{
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(10);
    std::visit([&](auto pointer) { text << std::boolalpha << link.*pointer; }, member);
    return text.str();
}

void setting::check(const link_config& link) const
{
    const std::string value = text_in(link);
    if (!choices.empty() && !has(choices, value)) {
        refuse(name, " is '", value, "'; it must be ", either(choices));
    }
    if (range) {
        const double number = number_in(link, member);
        const auto [low, high] = *range;
        if (!(number >= low && number <= high) && (number != 0 || zero.empty())) {
            const std::string or_zero = zero.empty() ? "" : ", or 0 (" + zero + ")";
            refuse(name, " is ", value, "; it must be from ", low, " to ", high, or_zero);
        }
    }
    if (!strict || value == text_in(link_config{})) {
        return;
    }
    for (const setting_condition& condition : conditions) {
        if (!has(condition.values, setting_named(condition.name).text_in(link))) {
            std::string other = condition.name;
            std::replace(other.begin(), other.end(), '_', ' ');
            refuse(name,
                   " is ",
                   value,
                   ", which needs ",
                   other,
                   " ",
                   either(condition.values));
        }
    }
}

const setting& setting_named(const std::string& name)
{
    for (const setting& row : settings_table()) {
        if (row.name == name) {
            return row;
        }
    }
    refuse("there is no link setting called ", name);
}

} // namespace gr::kite
