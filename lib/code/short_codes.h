// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/code.h>

namespace gr::kite {

//! Short frames come in size classes, numbered from 1, with four to each doubling of k.
constexpr size_t short_classes = 24;

//! Data bits: 128, 160, 192, 224, 256, 320, ... 7168.
constexpr size_t short_class_k(size_t size_class)
{
    return (4 + (size_class - 1) % 4) * 32 << ((size_class - 1) / 4);
}

//! Built on first use, then shared. Any thread may call it.
const code::sptr& short_code(size_t size_class);

} // namespace gr::kite
