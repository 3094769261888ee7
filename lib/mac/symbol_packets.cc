// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/symbol_packets.h"

#include "modem/point_modem.h"
#include "util/bit_kernels.h"
#include "util/random.h"
#include "util/require.h"

#include <array>
#include <bitset>
#include <utility>

namespace gr::kite {
namespace {

constexpr size_t sync_symbols = 48;
constexpr size_t word_symbols = 32;  //!< one of 64 orthogonal words names the format
constexpr size_t pilot_spacing = 23; //!< prime, so that pilots visit every OFDM carrier

// A format is the header's size and its level of protection.
constexpr std::array<size_t, 8> header_sizes{ 256, 320, 384, 448, 512, 640, 768, 896 };
constexpr std::array<double, 8> symbols_per_bit{ 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8 };
constexpr size_t levels = symbols_per_bit.size();
constexpr size_t skip_bytes = 3; //!< say how much of the first increment went before

//! 2 dB for so short a code, and 1 dB for the spread of SNR between packets.
constexpr double header_margin_db = 3;

constexpr size_t most_queued = 64;        //!< increments; more than any header lists
constexpr double least_sync_match = 0.18; //!< noise reaches it once in 10^4 places
constexpr double least_pilot_match = 20;  //!< over noise's mean: 2e-9 for each trial turn
constexpr double most_turn = 0.04; //!< radians per symbol; the sync word bears no more

const point_modem& qpsk() { return *point_modem::of(modulation::qpsk); }
size_t bits_of(size_t format) { return header_sizes[format / levels]; }

code::sptr header_code(size_t bits)
{
    return code::make({ "lifted", static_cast<int64_t>(bits), 1, {}, "", 0 });
}

//! Symbol \p i of a row of the Walsh matrix, two chips to a symbol.
sample word_symbol(size_t format, size_t i)
{
    const auto chip = [format](size_t n) {
        return std::bitset<8>(format & n).count() % 2 == 0 ? 1.0F : -1.0F;
    };
    return sample(chip(2 * i), chip(2 * i + 1)) * std::sqrt(0.5F);
}

//! The smallest that holds \p header, or header_sizes.size().
size_t size_for(const air_header& header)
{
    const size_t bits = 8 * (skip_bytes + serialise(header).size());
    return std::lower_bound(header_sizes.begin(), header_sizes.end(), bits) -
           header_sizes.begin();
}

size_t level_for(std::optional<float> esn0_db)
{
    const double capacity =
        esn0_db ? std::log2(1 + from_db(*esn0_db - header_margin_db)) : 0;
    size_t level = 0;
    while (level + 1 < levels && !(symbols_per_bit[level] * capacity >= 1.25)) {
        ++level;
    }
    return level;
}

} // namespace

std::optional<air_header> header_for(const increment_header& increment, uint32_t link)
{
    air_header header;
    header.format = increment.format;
    header.link = link;
    if (!header.can_take(increment)) {
        return std::nullopt;
    }
    header.increments.push_back(increment);
    return header;
}

std::optional<air_header> parse_any_header(const uint8_t* bytes, size_t count)
{
    auto header = parse_air_header(2, bytes, count);
    return header ? header : parse_air_header(1, bytes, count);
}

packet_layout::packet_layout(int64_t length)
    : known(require_range("packet_length", length, 1024, 16384))
{
    random_source random(1);
    for (size_t i = 0; i < known.size(); ++i) {
        known[i] = qpsk().points()[random.below(4)];
        const bool after_word = i >= sync_symbols + word_symbols;
        if (i < sync_symbols || (after_word && i % pilot_spacing == 0)) {
            pilots.push_back(i);
        } else if (after_word) {
            slots.push_back(i);
        }
    }
}

size_t packet_layout::header_symbols(size_t format) const
{
    const double wanted =
        symbols_per_bit[format % levels] * static_cast<double>(bits_of(format));
    return std::min(static_cast<size_t>(std::lround(wanted)), slots.size() * 3 / 4);
}

bool packet_writer::add(packet_increment increment)
{
    const auto alone = header_for(increment.header, increment.link);
    if (!alone || size_for(*alone) == header_sizes.size()) {
        return false;
    }
    increment.symbols.resize(increment.header.symbols_on_air());
    d_queue.push_back(std::move(increment));
    return true;
}

bool packet_writer::full() const
{
    size_t queued = 0;
    for (const packet_increment& increment : d_queue) {
        queued += increment.symbols.size();
    }
    return queued - d_sent >= d_layout.slots.size() || d_queue.size() >= most_queued;
}

size_t packet_writer::plan(air_header& header) const
{
    if (d_queue.empty()) {
        header.format = 2;
        return size_for(header) * levels + levels - 1;
    }
    header.format = d_queue.front().header.format;
    header.link = d_queue.front().link;
    size_t format = 0;
    size_t taken = 0;
    for (const packet_increment& next : d_queue) {
        if (next.link != header.link || !header.can_take(next.header)) {
            break;
        }
        header.increments.push_back(next.header);
        const size_t size = size_for(header);
        const size_t with_it =
            size * levels + std::max(format % levels, level_for(next.esn0_db));
        if (size == header_sizes.size() ||
            d_layout.header_symbols(with_it) + taken >= d_layout.slots.size()) {
            header.increments.pop_back();
            break;
        }
        format = with_it;
        taken += next.symbols.size() - (header.increments.size() == 1 ? d_sent : 0);
    }
    return format;
}

void packet_writer::write_header(const air_header& header, size_t format, sample* packet)
{
    for (size_t i = 0; i < word_symbols; ++i) {
        packet[sync_symbols + i] *= word_symbol(format, i);
    }
    std::vector<uint8_t> bytes = serialise(header);
    for (size_t i = 0; i < skip_bytes; ++i) {
        bytes.insert(bytes.begin(), static_cast<uint8_t>(d_sent >> (8 * i)));
    }
    const size_t k = bits_of(format);
    const size_t count = d_layout.header_symbols(format);
    bytes.resize(k / 8);
    std::vector<uint8_t> bits(2 * count);
    unpack_bits(bytes.data(), bytes.size(), bits.data());
    encoder::sptr& coder = d_encoders[k];
    coder = coder ? coder : encoder::make(header_code(k));
    coder->load(bits.data());
    coder->read(0, bits.size(), bits.data());
    for (size_t i = 0; i < count; ++i) {
        sample symbol;
        qpsk().map(&bits[2 * i], 1, &symbol);
        // Turned by the known symbol, for a header has long runs of zeros.
        packet[d_layout.slots[i]] *= symbol;
    }
}

void packet_writer::write(std::vector<sample>& packet)
{
    air_header header;
    const size_t format = plan(header);
    packet = d_layout.known;
    write_header(header, format, packet.data());
    size_t slot = d_layout.header_symbols(format);
    for (size_t i = 0; i < header.increments.size(); ++i) {
        const std::vector<sample>& symbols = d_queue.front().symbols;
        while (d_sent < symbols.size() && slot < d_layout.slots.size()) {
            packet[d_layout.slots[slot++]] = symbols[d_sent++];
        }
        if (d_sent == symbols.size()) {
            d_queue.pop_front();
            d_sent = 0;
        }
    }
    d_unflushed = !header.increments.empty();
    d_padding += d_layout.slots.size() - slot;
    ++d_packets;
}

void packet_writer::write_stats(link_stats& stats) const
{
    put_stats(stats, { { "packets", d_packets }, { "symbols_padding", d_padding } });
}

void packet_reader::read(const sample* symbols,
                         size_t count,
                         std::vector<packet_increment>& out)
{
    for (size_t i = 0; i < count; ++i) {
        const bool finite = std::isfinite(std::norm(symbols[i]));
        d_not_finite += finite ? 0 : 1;
        d_input.push_back(finite ? symbols[i] : 0);
    }
    const size_t length = d_layout.known.size();
    size_t at = 0;
    while (at + length <= d_input.size()) {
        d_in_step = (d_in_step || has_sync_word(&d_input[at])) && equalise(&d_input[at]);
        if (d_in_step) {
            read_packet(out);
        }
        at += d_in_step ? length : 1;
    }
    d_input.erase(d_input.begin(), d_input.begin() + static_cast<ptrdiff_t>(at));
}

bool packet_reader::has_sync_word(const sample* packet) const
{
    std::complex<double> match;
    double energy = 0;
    for (size_t i = 0; i < sync_symbols; ++i) {
        match += packet[i] * std::conj(d_layout.known[i]);
        energy += std::norm(packet[i]);
    }
    return std::norm(match) > least_sync_match * sync_symbols * energy;
}

bool packet_reader::equalise(const sample* packet)
{
    const std::vector<size_t>& places = d_layout.pilots;
    const auto count = static_cast<double>(places.size());
    double energy = 0;
    d_pilots.clear();
    for (const size_t i : places) {
        d_pilots.emplace_back(packet[i] * std::conj(d_layout.known[i]));
        energy += std::norm(d_pilots.back());
    }
    // The sum of the pilots, with a turn of so many radians per symbol taken out.
    const auto match = [&](double turn) {
        const auto by_1 = std::polar(1.0, -turn);
        const auto by_spacing = std::polar(1.0, -turn * pilot_spacing);
        std::complex<double> sum;
        std::complex<double> phase = 1;
        for (size_t i = 0; i < places.size(); ++i) {
            if (i == sync_symbols) {
                phase = std::polar(1.0, -turn * static_cast<double>(places[i]));
            }
            sum += d_pilots[i] * phase;
            phase *= i < sync_symbols ? by_1 : by_spacing;
        }
        return sum;
    };
    double turn = 0;
    double best = 0;
    const auto try_turn = [&](double trial) {
        if (const double power = std::norm(match(trial)); power > best) {
            best = power;
            turn = trial;
        }
    };
    double step = 2 / static_cast<double>(d_layout.known.size()); // a third of the peak
    const auto steps = static_cast<int>(most_turn / step);
    for (int i = -steps; i <= steps; ++i) {
        try_turn(i * step);
    }
    for (int halvings = 0; halvings < 10; ++halvings) {
        const double centre = turn;
        step /= 2;
        try_turn(centre - step);
        try_turn(centre + step);
    }
    if (!(best > least_pilot_match * energy)) {
        return false;
    }
    const std::complex<double> gain = match(turn) / count;
    const double noise =
        (energy - best / count) / (count - 1.5); // three reals were fitted
    d_gain = std::abs(gain);
    d_snr = 1 / std::max(noise / std::norm(gain), 1e-6);
    d_packet.resize(d_layout.known.size());
    std::complex<double> correction = 1.0 / gain;
    const auto by_1 = std::polar(1.0, -turn);
    for (size_t i = 0; i < d_packet.size(); ++i, correction *= by_1) {
        d_packet[i] = std::complex<double>(packet[i]) * correction;
    }
    return true;
}

std::optional<air_header> packet_reader::read_header(size_t& format, size_t& skipped)
{
    const auto unturned = [this](size_t i) {
        return d_packet[i] * std::conj(d_layout.known[i]);
    };
    std::array<float, header_sizes.size() * levels> scores{};
    for (size_t f = 0; f < scores.size(); ++f) {
        for (size_t i = 0; i < word_symbols; ++i) {
            scores[f] +=
                (unturned(sync_symbols + i) * std::conj(word_symbol(f, i))).real();
        }
    }
    format = std::max_element(scores.begin(), scores.end()) - scores.begin();

    std::vector<sample> symbols(d_layout.header_symbols(format));
    std::transform(d_layout.slots.begin(),
                   d_layout.slots.begin() + static_cast<ptrdiff_t>(symbols.size()),
                   symbols.begin(),
                   unturned);
    std::vector<float> llrs(2 * symbols.size());
    qpsk().demap(symbols.data(),
                 symbols.size(),
                 static_cast<float>(1 / d_snr),
                 llrs.data(),
                 false);
    const size_t k = bits_of(format);
    decoder::sptr& solver = d_decoders[k];
    solver = solver ? solver : decoder::make(header_code(k));
    solver->reset();
    solver->add(0, llrs.data(), llrs.size());

    // The parity checks must hold too, since the CRC does not cover the first bytes.
    std::vector<uint8_t> bits(k);
    std::vector<uint8_t> bytes(k / 8);
    if (!solver->decode(bits.data()).converged) {
        return std::nullopt;
    }
    pack_bits(bits.data(), bytes.size(), bytes.data());
    skipped = 0;
    for (size_t i = 0; i < skip_bytes; ++i) {
        skipped = skipped << 8 | bytes[i];
    }
    auto header = parse_any_header(&bytes[skip_bytes], bytes.size() - skip_bytes);
    const bool sound = header && !header->key &&
                       (header->increments.empty() ||
                        skipped <= header->increments.front().symbols_on_air());
    return sound ? header : std::nullopt;
}

void packet_reader::read_packet(std::vector<packet_increment>& out)
{
    size_t format = 0;
    size_t skipped = 0;
    const std::optional<air_header> header = read_header(format, skipped);
    if (!header) {
        ++d_headers_failed;
        return;
    }
    ++d_packets;
    if (header->increments.empty()) {
        close(out);
    }
    size_t slot = d_layout.header_symbols(format);
    for (const increment_header& h : header->increments) {
        const bool runs_on = d_open && d_open->header.epoch == h.epoch &&
                             d_open->header.serial == h.serial &&
                             d_open->header.symbols() == h.symbols() &&
                             d_open->symbols.size() <= skipped;
        if (!runs_on) {
            close(out);
            d_open = { h, header->link, {} };
        }
        packet_increment& open = *d_open;
        open.esn0_db = static_cast<float>(to_db(d_snr));
        open.symbols.resize(skipped);
        open.snrs.resize(std::exchange(skipped, 0));
        while (open.symbols.size() < h.symbols_on_air() && slot < d_layout.slots.size()) {
            open.symbols.push_back(d_packet[d_layout.slots[slot++]]);
        }
        open.snrs.resize(open.symbols.size(), static_cast<float>(d_snr));
        if (open.symbols.size() == h.symbols_on_air()) {
            close(out);
        }
    }
}

void packet_reader::close(std::vector<packet_increment>& out)
{
    if (!d_open) {
        return;
    }
    packet_increment& done = out.emplace_back(std::move(*d_open));
    d_open.reset();
    done.symbols.resize(done.header.symbols());
    done.snrs.resize(done.header.symbols_on_air());
    double sum = 0;
    double heard = 0;
    for (const float snr : done.snrs) {
        sum += snr;
        heard += snr > 0 ? 1 : 0;
    }
    d_symbols_lost += done.snrs.size() - static_cast<size_t>(heard);
    if (heard > 0) {
        done.esn0_db = static_cast<float>(to_db(sum / heard));
    }
}

void packet_reader::write_stats(link_stats& stats) const
{
    put_stats(stats,
              { { "packets", d_packets },
                { "headers_failed", d_headers_failed },
                { "symbols_lost", d_symbols_lost },
                { "samples_not_finite", d_not_finite } });
    stats["esn0_db"] = to_db(d_snr);
    stats["gain"] = d_gain;
}

} // namespace gr::kite
