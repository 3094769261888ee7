// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/symbol_link.h"

#include "harq/frame_receiver.h"
#include "harq/sender.h"
#include "modem/noise_estimate.h"
#include "sim/gaussian_source.h"
#include "util/require.h"

#include <utility>

namespace gr::kite {
namespace {

// A batch is long beside a thread's wake-up and short beside the cache. Two of them stay
// within what a sender leaves unanswered.
constexpr size_t batch_increments = 48;
constexpr size_t batch_bits = 1 << 19;

//! More than a batch can carry, with a last frame of the longest code.
constexpr size_t least_input_bytes = batch_bits / 4;

struct batch {
    struct increment {
        increment_header header;
        float esn0_db = NAN;
        std::vector<float> llrs;
    };

    std::array<increment, batch_increments> increments;
    size_t count = 0;
};

struct report_on_its_way {
    double arrives_at;
    bytes serialised;
};

const symbol_path& checked(const symbol_path& path)
{
    require_snr_db("esn0_db", path.esn0_db);
    require_range("burst_loss", path.burst_loss, 0, 1);
    require_range("feedback_loss", path.feedback_loss, 0, 1);
    require_range("feedback_delay_s", path.feedback_delay_s, 0, 60);
    require_range("seed", path.seed, 0, UINT32_MAX);
    return path;
}

//! Mapper, noise and demapper.
class symbol_channel
{
public:
    symbol_channel(double esn0_db, random_source& seeder)
        : d_noise_power(static_cast<float>(from_db(-esn0_db))), d_noise(seeder)
    {
    }

    //! Fills in what the receiving end makes of \p bits, which go with i.header.
    void pass(const bytes& bits, batch::increment& i)
    {
        if (i.header.is_poll()) {
            i.esn0_db = NAN;
            i.llrs.assign(i.header.bits(), 0);
            return;
        }
        const point_modem& modem = *point_modem::of(i.header.mod);
        const size_t count = i.header.symbols();
        d_symbols.resize(std::max(d_symbols.size(), count));
        sample* const symbols = d_symbols.data();
        modem.map(bits.data(), count, symbols);
        d_noise.add(symbols, count, d_noise_power, symbols);

        d_tracker.update(modem, symbols, count);
        i.esn0_db = static_cast<float>(-to_db(d_tracker.noise_power()));
        i.llrs.resize(i.header.bits());
        modem.demap(symbols, count, d_tracker.noise_power(), i.llrs.data(), false);
    }

private:
    const float d_noise_power;
    gaussian_source d_noise;
    noise_tracker d_tracker;
    std::vector<sample> d_symbols;
};

} // namespace

struct symbol_link::parts {
    parts(const link_config& link, const symbol_path& given)
        : path(checked(given)),
          dice(path.seed),
          channel(path.esn0_db, dice),
          sending_end(sender::make(link, { static_cast<uint32_t>(dice.next()) })),
          receiving_end(link, 1)
    {
    }

    void send(double now);
    std::optional<report> receive(double now, bytes& delivered);

    const symbol_path path;
    decoder_pool threads{ 2 };

    // What send() uses.
    random_source dice;
    symbol_channel channel;
    const std::unique_ptr<sender> sending_end;
    std::deque<report_on_its_way> reports;
    bytes input;
    size_t input_taken = 0;
    bytes bits;
    batch making;

    // What receive() uses.
    frame_receiver receiving_end;
    batch made;
    std::vector<delivery> deliveries;
};

void symbol_link::parts::send(double now)
{
    for (; !reports.empty() && reports.front().arrives_at <= now; reports.pop_front()) {
        const bytes& heard = reports.front().serialised;
        if (const std::optional<report> r = parse_report(heard.data(), heard.size())) {
            sending_end->hear(*r, now);
        }
    }
    making.count = 0;
    size_t total = 0;
    for (size_t sent = 0; sent < batch_increments && total < batch_bits; ++sent) {
        input_taken += sending_end->offer_stream(input.data() + input_taken,
                                                 input.size() - input_taken);
        batch::increment& next = making.increments[making.count];
        if (!sending_end->next_increment(now, next.header, bits)) {
            break;
        }
        total += bits.size();
        if (!dice.chance(path.burst_loss)) {
            channel.pass(bits, next);
            ++making.count;
        }
    }
}

std::optional<report> symbol_link::parts::receive(double now, bytes& delivered)
{
    for (size_t i = 0; i < made.count; ++i) {
        batch::increment& got = made.increments[i];
        receiving_end.hear(got.header, got.llrs, { got.esn0_db }, now);
    }
    deliveries.clear();
    std::optional<report> answer = receiving_end.decode(deliveries, now);
    for (const delivery& d : deliveries) {
        delivered.insert(delivered.end(), d.payload.begin(), d.payload.end());
    }
    return answer;
}

symbol_link::symbol_link(const link_config& link, const symbol_path& path)
    : d_parts(std::make_unique<parts>(link.checked(), path))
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
    delivered.clear();
    std::optional<report> answer;
    p.threads.run(p.made.count != 0 ? 2 : 1, [&](size_t job) {
        if (job == 0) {
            p.send(now);
        } else {
            answer = p.receive(now, delivered);
        }
    });
    std::swap(p.made, p.making);
    if (answer && !p.dice.chance(p.path.feedback_loss)) {
        p.reports.push_back({ now + p.path.feedback_delay_s, serialise(*answer) });
    }
}

double symbol_link::deadline() const
{
    const parts& p = *d_parts;
    if (p.made.count != 0) {
        return -HUGE_VAL;
    }
    return std::min(p.sending_end->deadline(),
                    p.reports.empty() ? HUGE_VAL : p.reports.front().arrives_at);
}

bool symbol_link::idle() const
{
    const parts& p = *d_parts;
    return p.input_taken == p.input.size() && p.sending_end->idle() && p.made.count == 0;
}

link_stats symbol_link::stats() const
{
    link_stats encoder, decoder, all;
    d_parts->sending_end->write_stats(encoder);
    d_parts->receiving_end.write_stats(decoder);
    for (const auto& [name, value] : encoder) {
        all["encoder." + name] = value;
    }
    for (const auto& [name, value] : decoder) {
        all["decoder." + name] = value;
    }
    return all;
}

} // namespace gr::kite
