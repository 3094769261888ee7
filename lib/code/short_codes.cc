// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/short_codes.h"

#include "code/lifted_construction.h"

#include <array>
#include <mutex>

namespace gr::kite {
namespace {

// Each is named after the least k that it serves.
const char* const text_128 =
#include "short_128.txt.inc"
    ;
const char* const text_224 =
#include "short_224.txt.inc"
    ;
const char* const text_512 =
#include "short_512.txt.inc"
    ;
const char* const text_1024 =
#include "short_1024.txt.inc"
    ;

template <const char* const& Text>
const lifted_table* parsed()
{
    static const lifted_table table = read_lifted_table({ "short", Text });
    return &table;
}

} // namespace

const lifted_table* short_table(size_t k)
{
    for (size_t size_class = 1; size_class <= short_classes; ++size_class) {
        if (k == short_class_k(size_class)) {
            return k < 224    ? parsed<text_128>()
                   : k < 512  ? parsed<text_224>()
                   : k < 1024 ? parsed<text_512>()
                   : k < 2048 ? parsed<text_1024>()
                              : &shipped_table(k);
        }
    }
    return nullptr;
}

const code::sptr& short_code(size_t size_class)
{
    require_range("the size class", size_class, size_t{ 1 }, short_classes);
    static std::array<std::once_flag, short_classes> built;
    static std::array<code::sptr, short_classes> codes;
    code::sptr& slot = codes[size_class - 1];
    std::call_once(built[size_class - 1], [&] {
        const size_t k = short_class_k(size_class);
        slot = make_lifted_code(*short_table(k), k, 1, "short");
    });
    return slot;
}

} // namespace gr::kite
