// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/symbol_link.h"

#include "link/node.h"
#include "modem/noise_estimate.h"
#include "phy/waveform_table.h"
#include "sim/gaussian_source.h"
#include "util/require.h"

#include <utility>

namespace gr::kite {
namespace {

// A batch is long beside a thread's wake-up and short beside the cache. Two of them stay
// within what a sender leaves unanswered.
constexpr size_t batch_increments = 40;
constexpr size_t batch_symbols = 1 << 18;

//! More than a batch can carry, with a last frame of the longest code.
constexpr size_t least_input_bytes = batch_symbols;

const symbol_path& checked(const symbol_path& path)
{
    require_snr_db("esn0_db", path.esn0_db);
    require_range("burst_loss", path.burst_loss, 0, 1);
    require_range("feedback_loss", path.feedback_loss, 0, 1);
    require_range("feedback_delay_s", path.feedback_delay_s, 0, 60);
    require_range("seed", path.seed, 0, UINT32_MAX);
    return path;
}


//! A node's PHY port with no waveform. It keeps each burst as the other end would get it.
class symbol_port final : public waveform_writer
{
public:
    struct burst {
        waveform kind;
        bytes header;
        received_payload got;
        double sent_at = HUGE_VAL;
    };

    symbol_port(double esn0_db, double loss, random_source dice)
        : d_noise_power(static_cast<float>(from_db(-esn0_db))), d_loss(loss), d_dice(dice)
    {
    }

    size_t length(const burst_style&, size_t, size_t) const override { return 0; }

    void write(const burst_style& style,
               const bytes& header,
               const std::vector<sample>& payload,
               std::vector<sample>& samples) override
    {
        samples.clear();
        const auto parsed =
            parse_air_header(row_of(style.kind).air_format, header.data(), header.size())
                .value();
        increments += parsed.increments.size();
        symbols += payload.size();
        if (d_dice.chance(d_loss)) {
            return;
        }
        received_payload& got = bursts.emplace_back(burst{ style.kind, header, {} }).got;
        got.symbols.resize(payload.size());
        d_noise.add(payload.data(), payload.size(), d_noise_power, got.symbols.data());
        got.path.esn0_db = NAN;
        for (const increment_header& h : parsed.increments) {
            if (!h.is_poll()) {
                d_tracker.update(
                    *point_modem::of(h.mod), &got.symbols[got.snrs.size()], h.symbols());
                got.snrs.insert(got.snrs.end(), h.symbols(), 1 / d_tracker.noise_power());
                got.path.esn0_db = static_cast<float>(to_db(got.snrs.back()));
            }
        }
    }

    std::deque<burst> bursts;
    size_t increments = 0, symbols = 0; //!< sent, lost or not

private:
    const float d_noise_power;
    const double d_loss;
    random_source d_dice;
    gaussian_source d_noise{ d_dice };
    noise_tracker d_tracker;
};

struct symbol_node : node {
    symbol_node(const link_config& link,
                const std::shared_ptr<symbol_port>& out,
                uint64_t seed)
        : node(
              link, { 2, 0, false, false, 0, 0.02, false, out }, role::transceiver, seed),
          port(*out)
    {
    }

    //! False if no burst was due.
    bool send(double now)
    {
        return tx().next(now, d_unused) == burst_sender::output::burst;
    }

    symbol_port& port;

private:
    std::vector<sample> d_unused;
};

} // namespace

struct symbol_link::parts {
    parts(const link_config& link, const symbol_path& path)
        : delay_s(path.feedback_delay_s),
          near(link,
               std::make_shared<symbol_port>(
                   path.esn0_db, path.burst_loss, random_source(path.seed, 0)),
               2 * path.seed),
          far(link,
              std::make_shared<symbol_port>(
                  path.esn0_db, path.feedback_loss, random_source(path.seed, 1)),
              2 * path.seed + 1)
    {
    }

    void send(double now)
    {
        near.port.increments = near.port.symbols = 0;
        do {
            input_taken += near.tx().source().offer_stream(input.data() + input_taken,
                                                           input.size() - input_taken);
        } while (near.port.increments < batch_increments &&
                 near.port.symbols < batch_symbols && near.send(now));
    }

    void receive(std::deque<symbol_port::burst>& batch, double now)
    {
        for (symbol_port::burst& b : batch) {
            far.rx().push_burst(b.kind, b.header, b.got, now);
        }
        while (far.send(now)) {
        }
    }

    const double delay_s;
    symbol_node near, far;
    decoder_pool threads{ 2 };
    bytes input;
    size_t input_taken = 0;
};

symbol_link::symbol_link(const link_config& link, const symbol_path& path)
    : d_parts(std::make_unique<parts>(link, checked(path)))
{
}

symbol_link::~symbol_link() = default;

void symbol_link::offer(const uint8_t* data, size_t count)
{
    bytes& input = d_parts->input;
    const auto taken = static_cast<ptrdiff_t>(std::exchange(d_parts->input_taken, 0));
    input.erase(input.begin(), input.begin() + taken);
    input.insert(input.end(), data, data + count);
}

bool symbol_link::wants_input() const
{
    return d_parts->input.size() - d_parts->input_taken < least_input_bytes;
}


void symbol_link::step(double now, std::vector<uint8_t>& delivered)
{
    parts& p = *d_parts;
    auto& reports = p.far.port.bursts;
    for (; !reports.empty() && reports.front().sent_at + p.delay_s <= now;
         reports.pop_front()) {
        symbol_port::burst& b = reports.front();
        p.near.rx().push_burst(b.kind, b.header, b.got, now);
    }
    auto batch = std::exchange(p.near.port.bursts, {});
    p.threads.run(batch.empty() ? 1 : 2,
                  [&](size_t job) { job == 0 ? p.send(now) : p.receive(batch, now); });
    for (symbol_port::burst& b : reports) {
        b.sent_at = std::min(b.sent_at, now);
    }
    delivered.clear();
    for (const delivery& d : std::exchange(p.far.rx().deliveries, {})) {
        delivered.insert(delivered.end(), d.payload.begin(), d.payload.end());
    }
}

double symbol_link::deadline() const
{
    const auto& reports = d_parts->far.port.bursts;
    return !d_parts->near.port.bursts.empty()
               ? -HUGE_VAL
               : std::min(d_parts->near.tx().deadline(),
                          reports.empty() ? HUGE_VAL
                                          : reports.front().sent_at + d_parts->delay_s);
}

bool symbol_link::idle() const
{
    parts& p = *d_parts;
    return p.input_taken == p.input.size() && p.near.tx().idle() &&
           p.near.port.bursts.empty();
}

link_stats symbol_link::stats() const
{
    half_stats sending, receiving;
    d_parts->near.tx().write_stats(sending);
    d_parts->far.rx().write_stats(receiving, 0);
    link_stats all = sending.of_sending();
    all.merge(receiving.of_receiving());
    return all;
}

} // namespace gr::kite
