// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_kite_EXPORTS
#define KITE_API __GR_ATTR_EXPORT
#else
#define KITE_API __GR_ATTR_IMPORT
#endif
