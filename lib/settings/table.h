// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/link_config.h>

#include <optional>
#include <variant>
#include <vector>

namespace gr::kite {

//! Another setting, and the values of it under which a setting applies.
struct setting_condition {
    std::string name;
    std::vector<std::string> values;
};

/*!
 * One member of link_config, whose declaration gives its type and default. Validation,
 * the Python class, the command's flags, the GRC block and the manual all follow this.
 */
struct setting {
    using member_pointer = std::variant<bool link_config::*,
                                        int64_t link_config::*,
                                        double link_config::*,
                                        std::string link_config::*>;

    std::string name;
    member_pointer member;
    std::string help;

    std::vector<std::string> choices{};
    std::optional<std::pair<double, double>> range{};
    std::string zero{};   //!< what 0 means, if it is allowed outside the range
    bool is_path = false; //!< the text names a file

    std::vector<setting_condition> conditions{}; //!< it applies if all of these hold
    bool strict = false; //!< otherwise it must keep its default; if not, it is ignored

    std::string flag{}; //!< empty if the commands have none; a bool's inverts its default
    std::string metavar{};

    std::string label{};  //!< in GRC
    std::string grc_id{}; //!< empty: the name
    std::string tab{};    //!< empty: the first
    bool on_face = false; //!< the block shows it even at its default

    //! Its value in \p link, as the choices and conditions spell it.
    std::string text_in(const link_config& link) const;

    //! Refuses a value that is out of range, or that \p link has no use for.
    void check(const link_config& link) const;
};

//! In the order of link_config's members.
KITE_API const std::vector<setting>& settings_table();

const setting& setting_named(const std::string& name);

} // namespace gr::kite
