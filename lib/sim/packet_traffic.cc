// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/packet_traffic.h"

#include "util/random.h"
#include "util/require.h"

#include <boost/endian/conversion.hpp>
#include <utility>

namespace gr::kite {
namespace {

constexpr size_t bulk_packet_bytes = 1400;

//! A packet starts with its number, doubled, and 1 more if it is bulk.
constexpr size_t number_bytes = 4;
constexpr double most_packets = 1e7;

} // namespace

packet_traffic::packet_traffic(const packet_flow& flow, double seconds)
    : d_flow(flow),
      d_count(std::llround(
          require_range("the number of packets", flow.per_s * seconds, 1, most_packets)))
{
    require_range("packet_bytes", flow.bytes, number_bytes, max_payload_bytes);
    require_range("packet_stream", flow.stream, 0, max_streams - 1);
    require_range("deadline_s", flow.deadline_s, 0, longest_lifetime_s);
}

bytes packet_traffic::packet(bool bulk, uint64_t number) const
{
    bytes data(bulk ? bulk_packet_bytes : d_flow.bytes);
    random_source random(number);
    std::generate(data.begin(), data.end(), [&random] { return random.next(); });
    boost::endian::store_big_u32(data.data(), 2 * number + (bulk ? 1 : 0));
    return data;
}

void packet_traffic::offer(sender& source, double now)
{
    const auto stream = static_cast<uint8_t>(d_flow.stream);
    while (d_offered[0] < d_count &&
           static_cast<double>(d_offered[0]) <= now * d_flow.per_s) {
        const bytes data = packet(false, d_offered[0]++);
        source.offer_payload(
            data.data(),
            data.size(),
            { false,
              stream,
              d_flow.deadline_s != 0 ? now + d_flow.deadline_s : HUGE_VAL });
    }
    for (; d_flow.beside_bulk; ++d_offered[1]) {
        const bytes data = packet(true, d_offered[1]);
        if (!source.offer_payload(data.data(), data.size())) {
            break;
        }
    }
}

bool packet_traffic::take(const delivery& arrived, double now)
{
    if (arrived.what != delivery::kind::payload) {
        return true; // shown by the packets that never come
    }
    const uint32_t word = arrived.payload.size() >= number_bytes
                              ? boost::endian::load_big_u32(arrived.payload.data())
                              : 0;
    const bool bulk = word % 2 != 0;
    const uint64_t number = word / 2;
    if (!bulk && number >= d_count / 5) {
        d_delays_s.push_back(now - static_cast<double>(number) / d_flow.per_s);
    }
    return number >= std::exchange(d_expected[word % 2], number + 1) &&
           arrived.payload == packet(bulk, number);
}

std::vector<double> packet_traffic::delays_s() const
{
    std::vector<double> all = d_delays_s;
    all.resize(
        std::max<size_t>(all.size(), d_offered[0] - std::min(d_offered[0], d_count / 5)),
        HUGE_VAL);
    std::sort(all.begin(), all.end());
    return all;
}

} // namespace gr::kite
