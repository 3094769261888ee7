// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "bindings.h"

namespace gr::kite::bindings {

//! link_config, with a keyword and a property for each row of the settings table.
void bind_link_config(py::module_& m);

} // namespace gr::kite::bindings
