// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

PYBIND11_MODULE(kite_python, m)
{
    using namespace gr::kite::bindings;
    // These register the base classes and argument types of our blocks.
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.digital");
    py::module_::import("gnuradio.fec");

    bind_arrays(m);
    bind_blocks(m);
    bind_channels(m);
    bind_whole_ends(m);
    py::module_ internal = m.def_submodule("_internal");
    bind_internal(internal);
    bind_two_nodes(internal);
    py::module_ radio = internal.def_submodule("radio");
    bind_radio(radio);
    bind_sound(radio);
}
