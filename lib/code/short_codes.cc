// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/short_codes.h"

#include "code/lifted_construction.h"

#include <array>
#include <mutex>

namespace gr::kite {

const code::sptr& short_code(size_t size_class)
{
    require_range("the size class", size_class, size_t{ 1 }, short_classes);
    static std::array<std::once_flag, short_classes> built;
    static std::array<code::sptr, short_classes> codes;
    code::sptr& slot = codes[size_class - 1];
    std::call_once(built[size_class - 1], [&] {
        const size_t k = short_class_k(size_class);
        slot = make_lifted_code(shipped_table(k), k, 1);
    });
    return slot;
}

} // namespace gr::kite
