// SPDX-License-Identifier: GPL-3.0-or-later

#include "link_settings.h"

#include "settings/table.h"

#include <algorithm>

namespace gr::kite::bindings {
namespace {

py::object value_in(const link_config& link, const setting& row)
{
    return std::visit([&](auto member) { return py::cast(link.*member); }, row.member);
}

py::object type_of(const setting& row)
{
    return py::type::of(value_in({}, row)).attr("__name__");
}

void assign(link_config& link, const std::string& name, py::object value)
{
    const std::vector<setting>& table = settings_table();
    const auto row = std::find_if(
        table.begin(), table.end(), [&](const setting& s) { return s.name == name; });
    if (row == table.end()) {
        throw py::type_error("link_config has no setting called '" + name + "'");
    }
    if (row->is_path) {
        value = py::module_::import("os").attr("fspath")(value);
    }
    try {
        std::visit(
            [&](auto member) {
                link.*member = value.cast<std::decay_t<decltype(link.*member)>>();
            },
            row->member);
    } catch (const py::cast_error&) {
        throw py::type_error(py::str("{} is {!r}; it must be of type {}")
                                 .format(name, value, type_of(*row)));
    }
}

link_config make_link(const std::optional<code::sptr>& code, const py::kwargs& settings)
{
    link_config link;
    link.code = code.value_or(nullptr);
    for (const auto& [name, value] : settings) {
        assign(link, name.cast<std::string>(), py::reinterpret_borrow<py::object>(value));
    }
    link = link.checked();
    // Not refused, since releases 1.0 and 1.1 took it.
    if (!link.encrypt && link.key_file.empty()) {
        py::module_::import("warnings")
            .attr("warn")("encrypt=False has no effect without a key_file: nothing on "
                          "this link is authenticated");
    }
    return link;
}

//! As pybind11 would write it if each setting were an argument.
std::string signature()
{
    std::string text = "__init__(self, code: Optional[code] = None, *";
    for (const setting& row : settings_table()) {
        text +=
            py::str(", {}: {} = {!r}").format(row.name, type_of(row), value_in({}, row));
    }
    return text + ") -> None\n";
}

py::list rows()
{
    py::list all;
    for (const setting& row : settings_table()) {
        py::dict conditions;
        for (const setting_condition& condition : row.conditions) {
            conditions[condition.name.c_str()] = condition.values;
        }
        all.append(py::dict("name"_a = row.name,
                            "default"_a = value_in({}, row),
                            "help"_a = row.help,
                            "choices"_a = row.choices,
                            "range"_a = row.range,
                            "zero"_a = row.zero,
                            "is_path"_a = row.is_path,
                            "conditions"_a = conditions,
                            "strict"_a = row.strict,
                            "flag"_a = row.flag,
                            "metavar"_a = row.metavar,
                            "label"_a = row.label,
                            "grc_id"_a = row.grc_id.empty() ? row.name : row.grc_id,
                            "tab"_a = row.tab,
                            "on_face"_a = row.on_face));
    }
    return all;
}

} // namespace

void bind_link_config(py::module_& m)
{
    py::class_<link_config> link(
        m, "link_config", "The settings of one link. Give both ends the same.");
    {
        py::options options;
        options.disable_function_signatures();
        link.def(py::init(&make_link), "code"_a = py::none(), signature().c_str());
    }
    link.def("__str__",
             [](const link_config& self) { return self.policy + ", " + self.modulation; })
        .def_static("_table", &rows)
        .def_readonly("code", &link_config::code, "The kite.code of both ends.");
    for (const setting& row : settings_table()) {
        link.def_property_readonly(
            row.name.c_str(),
            [&row](const link_config& self) { return value_in(self, row); },
            row.help.c_str());
    }
}

} // namespace gr::kite::bindings
