// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

// First, since its conversion must be declared before pybind11 uses its own.
#include "whole_number.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::kite::bindings {

namespace py = pybind11;
using namespace py::literals;

void bind_arrays(py::module_& m);
void bind_blocks(py::module_& m);
void bind_channels(py::module_& m);

//! The C++ blocks behind the classes of _hierarchy.py.
void bind_whole_ends(py::module_& m);

//! The parts of Kite Radio, which _radio/ puts together.
void bind_radio(py::module_& m);
void bind_sound(py::module_& m);

//! What the command line needs and users do not: no part of the public interface.
void bind_internal(py::module_& m);
void bind_two_nodes(py::module_& m);

} // namespace gr::kite::bindings
