// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/frame_codec.h"

#include "util/bit_fields.h"
#include "util/bit_kernels.h"
#include "util/random.h"

#include <boost/endian/conversion.hpp>
#include <algorithm>

namespace gr::kite {
namespace {

void whiten(frame_id id, bytes& data)
{
    // Every format has the low 16 bits of a frame number.
    random_source random(id.epoch,
                         id.frame / max_counter << 16 | (id.frame & UINT16_MAX));
    const size_t size = data.size();
    data.resize(round_up(size, 8));
    for (size_t i = 0; i < size; i += 8) {
        boost::endian::store_little_u64(
            &data[i], boost::endian::load_little_u64(&data[i]) ^ random.next());
    }
    data.resize(size);
}

} // namespace

void seal_frame(frame_id id, const bytes& body, size_t k, uint8_t* bits)
{
    bytes data = body;
    data.resize(k / 8);
    boost::endian::store_big_u32(&data[body_bytes(k)], crc32(data.data(), body_bytes(k)));
    whiten(id, data);
    unpack_bits(data.data(), data.size(), bits);
    std::fill(bits + 8 * data.size(), bits + k, 0);
}

bool open_frame(frame_id id, const uint8_t* bits, size_t k, bytes& body)
{
    body.resize(k / 8);
    pack_bits(bits, body.size(), body.data());
    whiten(id, body);
    const uint32_t crc = boost::endian::load_big_u32(&body[body_bytes(k)]);
    body.resize(body_bytes(k));
    return crc == crc32(body.data(), body.size());
}

} // namespace gr::kite
