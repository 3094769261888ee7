// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/messages.h"

#include "phy/waveform_table.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::kite {
namespace {

//! Interned once: interning takes a process-wide lock.
struct key_set {
    const pmt::pmt_t epoch = pmt::mp("epoch"), code_id = pmt::mp("code_id"),
                     serial = pmt::mp("serial"), base = pmt::mp("base"),
                     frame = pmt::mp("frame"), offset = pmt::mp("offset"),
                     length = pmt::mp("length"), modulation = pmt::mp("modulation"),
                     noise_power = pmt::mp("noise_power"), receiver = pmt::mp("receiver"),
                     next = pmt::mp("next"), esn0_db = pmt::mp("esn0_db"),
                     margin = pmt::mp("margin"), decoded = pmt::mp("decoded"),
                     have = pmt::mp("have"), missing = pmt::mp("missing"),
                     reliability = pmt::mp("reliability"),
                     symbols_left = pmt::mp("symbols_left"),
                     has_increments = pmt::mp("has_increments"),
                     air_format = pmt::mp("air_format"), loop = pmt::mp("loop"),
                     single_carrier = pmt::mp("single_carrier"), link = pmt::mp("link"),
                     advice = pmt::mp("advice"), paused = pmt::mp("paused"),
                     yields = pmt::mp("yields"), variation = pmt::mp("variation"),
                     turn = pmt::mp("turn"), more = pmt::mp("more"),
                     last = pmt::mp("last"), stranger = pmt::mp("stranger"),
                     symbols = pmt::mp("symbols"), hears = pmt::mp("hears"),
                     path = pmt::mp("path"), follows = pmt::mp("kite_follows"),
                     waveform = pmt::mp("waveform"), stream = pmt::mp("stream"),
                     size_class = pmt::mp("size_class"), lifetime = pmt::mp("lifetime"),
                     streams = pmt::mp("streams"),
                     newest_format = pmt::mp("newest_format"), urgent = pmt::mp("urgent"),
                     kite_stream = pmt::mp("kite_stream"),
                     deadline_s = pmt::mp("kite_deadline_s");
    std::array<pmt::pmt_t, modulation_names.size()> modulations;

    key_set()
    {
        std::transform(modulation_names.begin(),
                       modulation_names.end(),
                       modulations.begin(),
                       [](const char* name) { return pmt::mp(name); });
    }
};

const key_set& keys()
{
    static const key_set instance;
    return instance;
}

using entries = std::initializer_list<std::pair<pmt::pmt_t, pmt::pmt_t>>;

//! Leaves out null values.
pmt::pmt_t dict_of(entries list, pmt::pmt_t dict = pmt::make_dict())
{
    for (const auto& [key, value] : list) {
        dict = value ? pmt::dcons(pmt::cons(key, value), dict) : dict;
    }
    return dict;
}

//! Reads typed entries, and remembers whether any was absent or out of range.
class dict_reader
{
public:
    explicit dict_reader(const pmt::pmt_t& dict)
    {
        for (pmt::pmt_t rest = dict; rest && pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            if (const pmt::pmt_t entry = pmt::car(rest); pmt::is_pair(entry)) {
                d_entries.emplace_back(pmt::car(entry), pmt::cdr(entry));
            }
        }
    }

    pmt::pmt_t any(const pmt::pmt_t& key) const
    {
        const auto found =
            std::find_if(d_entries.begin(), d_entries.end(), [&key](const auto& entry) {
                return entry.first == key;
            });
        return found == d_entries.end() ? pmt::PMT_NIL : found->second;
    }

    template <class T>
    void read(const pmt::pmt_t& key, T& out)
    {
        const pmt::pmt_t value = any(key);
        const double number =
            pmt::is_uint64(value) ? static_cast<double>(pmt::to_uint64(value))
            : pmt::is_integer(value) || pmt::is_real(value) ? pmt::to_double(value)
                                                            : NAN;
        if (require(number >= std::numeric_limits<T>::lowest() &&
                    number <=
                        std::min<double>(std::numeric_limits<T>::max(),
                                         std::is_integral_v<T> ? 0x1p63 : HUGE_VAL))) {
            out = static_cast<T>(number);
        }
    }

    template <class T>
    void read(const pmt::pmt_t& key, std::optional<T>& out)
    {
        if (!pmt::is_null(any(key))) {
            read(key, out.emplace());
        }
    }

    //! Leaves \p out as it is if the key is absent.
    template <class T>
    void read_if_any(const pmt::pmt_t& key, T& out)
    {
        if (!pmt::is_null(any(key))) {
            read(key, out);
        }
    }

    bool flag(const pmt::pmt_t& key) const { return any(key) == pmt::PMT_T; }

    bool require(bool condition) { return d_good = d_good && condition; }
    bool good() const { return d_good; }

private:
    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> d_entries;
    bool d_good = true;
};

pmt::pmt_t if_set(bool flag) { return flag ? pmt::PMT_T : nullptr; }
pmt::pmt_t name_of(waveform kind) { return pmt::mp(std::string(row_of(kind).name)); }

//! By its name or, as release 1.1 gave it, by a flag. \p format must exist.
waveform waveform_from(const dict_reader& in, int format)
{
    for (const waveform_row& row : waveform_table()) {
        if (in.any(keys().waveform) == name_of(row.kind)) {
            return row_of(row.name, format).kind;
        }
    }
    return row_of(in.flag(keys().single_carrier) ? "single-carrier" : "ofdm", format)
        .kind;
}

pmt::pmt_t if_not_0(uint64_t value)
{
    return value != 0 ? pmt::from_uint64(value) : nullptr;
}

pmt::pmt_t if_any(std::optional<uint8_t> value)
{
    return value ? pmt::from_uint64(*value) : nullptr;
}

pmt::pmt_t if_any(std::optional<float> value)
{
    return value ? pmt::from_double(*value) : nullptr;
}

pmt::pmt_t if_any(const std::optional<link_quality>& value)
{
    return value ? dict_of({ { keys().esn0_db, pmt::from_double(value->esn0_db) },
                             { keys().advice, if_any(value->advice) } })
                 : nullptr;
}

std::optional<link_quality> quality_from(const pmt::pmt_t& value)
{
    dict_reader in(value);
    link_quality h;
    in.read(keys().esn0_db, h.esn0_db);
    in.read(keys().advice, h.advice);
    return in.good() ? std::optional(h) : std::nullopt;
}

pmt::pmt_t dict_for(const stream_report& s)
{
    std::vector<uint8_t> decoded;
    std::vector<uint32_t> have;
    std::vector<float> missing;
    for (const frame_report& frame : s.frames) {
        decoded.push_back(frame.decoded ? 1 : 0);
        have.push_back(frame.have);
        missing.push_back(frame.missing);
    }
    const key_set& k = keys();
    return dict_of({ { k.stream, if_not_0(s.stream) },
                     { k.next, pmt::from_uint64(s.next) },
                     { k.decoded, pmt::init_u8vector(decoded.size(), decoded) },
                     { k.have, pmt::init_u32vector(have.size(), have) },
                     { k.missing, pmt::init_f32vector(missing.size(), missing) } });
}

std::optional<stream_report> stream_from(const pmt::pmt_t& value,
                                         const wire_format& format)
{
    const key_set& k = keys();
    dict_reader in(value);
    stream_report s;
    in.read_if_any(k.stream, s.stream);
    in.read(k.next, s.next);
    if (!in.require(pmt::is_u8vector(in.any(k.decoded)) &&
                    pmt::is_u32vector(in.any(k.have)) &&
                    pmt::is_f32vector(in.any(k.missing)))) {
        return std::nullopt;
    }
    const std::vector<uint8_t> decoded = pmt::u8vector_elements(in.any(k.decoded));
    const std::vector<uint32_t> have = pmt::u32vector_elements(in.any(k.have));
    const std::vector<float> missing = pmt::f32vector_elements(in.any(k.missing));
    const size_t count = decoded.size();
    in.require(count <= format.max_window && have.size() == count &&
               missing.size() == count);
    for (size_t i = 0; i < count && in.good(); ++i) {
        s.frames.push_back({ decoded[i] != 0, have[i], missing[i] });
        in.require(std::isfinite(missing[i]));
    }
    return in.good() ? std::optional(s) : std::nullopt;
}

} // namespace

const pmt::pmt_t& burst_key()
{
    static const pmt::pmt_t key = pmt::mp("kite_burst");
    return key;
}

pmt::pmt_t to_pmt(const burst_tag& tag)
{
    const key_set& k = keys();
    const increment_header& h = tag.header;
    const std::vector<float>& along = tag.reliability;
    return dict_of(
        { { k.epoch, pmt::from_uint64(h.epoch) },
          { k.code_id, pmt::from_uint64(h.code_id) },
          { k.serial, pmt::from_uint64(h.serial) },
          { k.base, pmt::from_uint64(h.base) },
          { k.frame, pmt::from_uint64(h.frame) },
          { k.offset, pmt::from_uint64(h.offset) },
          { k.length, pmt::from_uint64(h.length) },
          { k.modulation, k.modulations[static_cast<size_t>(h.mod)] },
          { k.noise_power, if_any(tag.noise_power) },
          { k.esn0_db, if_any(tag.expected_esn0_db) },
          { k.air_format, pmt::from_uint64(h.format) },
          { k.loop, if_set(h.loop) },
          { k.stream, if_not_0(h.stream) },
          { k.size_class, if_not_0(h.size_class) },
          { k.lifetime, if_not_0(h.lifetime) },
          { k.waveform, name_of(tag.kind) },
          { k.single_carrier, if_set(tag.kind == waveform::single_carrier) },
          { k.link, if_not_0(tag.link) },
          { k.advice, if_any(tag.advice) },
          { k.reliability,
            along.empty() ? nullptr : pmt::init_f32vector(along.size(), along) } });
}

std::optional<burst_tag> burst_tag_from(const pmt::pmt_t& value)
{
    const key_set& k = keys();
    dict_reader in(value);
    burst_tag tag;
    increment_header& h = tag.header;
    in.read(k.epoch, h.epoch);
    in.read(k.code_id, h.code_id);
    in.read(k.serial, h.serial);
    in.read(k.base, h.base);
    in.read(k.frame, h.frame);
    in.read(k.offset, h.offset);
    in.read(k.length, h.length);
    h.mod = static_cast<modulation>(
        std::find(k.modulations.begin(), k.modulations.end(), in.any(k.modulation)) -
        k.modulations.begin());
    in.read_if_any(k.air_format, h.format);
    h.loop = in.flag(k.loop);
    in.read_if_any(k.stream, h.stream);
    in.read_if_any(k.size_class, h.size_class);
    in.read_if_any(k.lifetime, h.lifetime);
    in.read_if_any(k.link, tag.link);
    in.read(k.advice, tag.advice);
    in.read(k.noise_power, tag.noise_power);
    in.read(k.esn0_db, tag.expected_esn0_db);
    in.require(tag.noise_power.value_or(1) > 0 && tag.noise_power.value_or(1) <= 1e30F);
    if (const pmt::pmt_t along = in.any(k.reliability); pmt::is_f32vector(along)) {
        tag.reliability = pmt::f32vector_elements(along);
        in.require(tag.reliability.size() * reliability_step >= h.symbols() &&
                   std::all_of(tag.reliability.begin(),
                               tag.reliability.end(),
                               [](float x) { return x >= 0 && x <= 1e9F; }));
    }
    if (!in.require(h.well_formed())) {
        return std::nullopt;
    }
    tag.kind = waveform_from(in, h.format);
    return tag;
}

pmt::pmt_t with_noise_power(const pmt::pmt_t& tag, std::optional<float> noise_power)
{
    if (!noise_power) {
        return tag;
    }
    const pmt::pmt_t entry = pmt::cons(keys().noise_power, if_any(noise_power));
    return pmt::is_dict(tag) ? pmt::dcons(entry, tag) : pmt::cons(entry, tag);
}

pmt::pmt_t to_pmt(const report& r)
{
    const key_set& k = keys();
    // The first stream's entries stand among the report's own, and any others in a list.
    pmt::pmt_t first = dict_for({});
    pmt::pmt_t others = pmt::PMT_NIL;
    for (auto s = r.streams.rbegin(); s != r.streams.rend(); ++s) {
        (s->stream == 0 ? first : others) =
            s->stream == 0 ? dict_for(*s) : pmt::cons(dict_for(*s), others);
    }
    return dict_of(
        { { k.epoch, pmt::from_uint64(r.epoch) },
          { k.receiver, pmt::from_uint64(r.receiver) },
          { k.serial, pmt::from_uint64(r.serial) },
          { k.esn0_db, std::isnan(r.esn0_db) ? nullptr : pmt::from_double(r.esn0_db) },
          { k.margin, pmt::from_double(r.margin) },
          { k.air_format, pmt::from_uint64(r.format) },
          { k.paused, if_set(r.paused) },
          { k.yields,
            pmt::init_f32vector(r.channel.yields.size(), r.channel.yields.data()) },
          { k.variation, pmt::from_double(r.channel.variation) },
          { k.advice, if_any(r.channel.advice) },
          { k.newest_format, if_not_0(r.newest_format) },
          { k.streams, pmt::is_null(others) ? nullptr : others } },
        first);
}

std::optional<report> report_from(const pmt::pmt_t& value)
{
    const key_set& k = keys();
    dict_reader in(value);
    report r;
    in.read(k.epoch, r.epoch);
    in.read(k.receiver, r.receiver);
    in.read(k.serial, r.serial);
    in.read_if_any(k.newest_format, r.newest_format);
    std::optional<float> esn0_db;
    in.read(k.esn0_db, esn0_db);
    r.esn0_db = esn0_db.value_or(NAN);
    in.read(k.margin, r.margin);
    in.read_if_any(k.air_format, r.format);
    r.paused = in.flag(k.paused);
    in.read_if_any(k.variation, r.channel.variation);
    in.read(k.advice, r.channel.advice);
    if (const pmt::pmt_t yields = in.any(k.yields);
        pmt::is_f32vector(yields) && pmt::length(yields) == r.channel.yields.size()) {
        for (size_t i = 0; i < r.channel.yields.size(); ++i) {
            in.require(
                std::isfinite(r.channel.yields[i] = pmt::f32vector_ref(yields, i)));
        }
    }
    const wire_format* format = find_format(r.format);
    if (!in.require(format != nullptr && r.newest_format < 10)) {
        return std::nullopt;
    }
    r.streams.clear();
    for (pmt::pmt_t rest = format->has_streams ? in.any(k.streams) : pmt::PMT_NIL;
         in.good();
         rest = pmt::cdr(rest)) {
        const bool last = !pmt::is_pair(rest);
        const std::optional<stream_report> s =
            stream_from(last ? value : pmt::car(rest), *format);
        if (!s || !format->holds(r.serial, s->next) || (s->stream == 0) != last ||
            s->stream >= (r.streams.empty() ? max_streams : r.streams.back().stream)) {
            return std::nullopt;
        }
        r.streams.push_back(*s);
        if (last) {
            return r;
        }
    }
    return std::nullopt;
}

pmt::pmt_t to_pmt(const heard_burst& heard)
{
    const key_set& k = keys();
    return dict_of({ { k.symbols_left, pmt::from_uint64(heard.symbols_left) },
                     { k.has_increments, pmt::from_bool(heard.has_increments) },
                     { k.air_format, pmt::from_uint64(heard.format) },
                     { k.waveform, name_of(heard.kind) },
                     { k.single_carrier, if_set(heard.kind == waveform::single_carrier) },
                     { k.turn, pmt::from_uint64(static_cast<uint64_t>(heard.next)) },
                     { k.more, if_set(heard.more) },
                     { k.last, if_set(heard.last) },
                     { k.urgent, if_set(heard.urgent) },
                     { k.stranger, if_set(heard.stranger) },
                     { k.symbols, pmt::from_uint64(heard.symbols) },
                     { k.serial, pmt::from_uint64(heard.serial) },
                     { k.hears, if_any(heard.hears) },
                     { k.path, if_any(heard.path) } });
}

std::optional<heard_burst> heard_from(const pmt::pmt_t& value)
{
    const key_set& k = keys();
    dict_reader in(value);
    heard_burst heard;
    in.read(k.symbols_left, heard.symbols_left);
    heard.has_increments = in.flag(k.has_increments);
    heard.stranger = in.flag(k.stranger);
    in.read_if_any(k.symbols, heard.symbols);
    in.read_if_any(k.serial, heard.serial);
    in.read_if_any(k.air_format, heard.format);
    auto next = static_cast<uint8_t>(turn::over);
    in.read_if_any(k.turn, next);
    const wire_format* format = find_format(heard.format);
    if (!in.require(format != nullptr &&
                    heard.symbols_left <= 4 * max_increment_symbols)) {
        return std::nullopt;
    }
    heard.kind = waveform_from(in, heard.format);
    heard.next = static_cast<turn>(next & 3);
    heard.urgent = in.flag(k.urgent);
    heard.more = in.flag(k.more);
    heard.last = in.flag(k.last) || !format->has_control;
    heard.hears = quality_from(in.any(k.hears));
    heard.path = quality_from(in.any(k.path));
    return heard;
}

pmt::pmt_t to_pmt(const link_stats& stats)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto& [name, value] : stats) {
        dict = pmt::dcons(pmt::cons(pmt::mp(name), pmt::from_double(value)), dict);
    }
    return dict;
}

pmt::pmt_t to_pmt(const monitor_reading& reading)
{
    const auto& symbols = reading.symbols;
    const auto& snrs = reading.snr_db_by_carrier;
    return dict_of(
        { { pmt::mp("stats"), to_pmt(reading.stats) },
          { keys().symbols,
            symbols.empty() ? nullptr : pmt::init_c32vector(symbols.size(), symbols) },
          { pmt::mp("snr_db_by_carrier"),
            snrs.empty() ? nullptr : pmt::init_f32vector(snrs.size(), snrs) } });
}

pmt::pmt_t make_pdu(const std::vector<uint8_t>& data)
{
    return pmt::cons(pmt::make_dict(), pmt::init_u8vector(data.size(), data));
}

std::optional<byte_view> pdu_bytes(const pmt::pmt_t& message)
{
    if (!message || !pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message))) {
        return std::nullopt;
    }
    byte_view view{};
    view.data = pmt::u8vector_elements(pmt::cdr(message), view.size);
    return view;
}

std::optional<payload_options> options_of(const pmt::pmt_t& message, double now)
{
    dict_reader in(pmt::is_pair(message) ? pmt::car(message) : pmt::PMT_NIL);
    double stream = 0;
    double seconds = 0;
    in.read_if_any(keys().kite_stream, stream);
    in.read_if_any(keys().deadline_s, seconds);
    if (!in.require(stream >= 0 && stream < max_streams && stream == std::floor(stream) &&
                    seconds >= 0 && seconds <= longest_lifetime_s)) {
        return std::nullopt;
    }
    return payload_options{ in.flag(keys().follows),
                            static_cast<uint8_t>(stream),
                            seconds != 0 ? now + seconds : HUGE_VAL };
}

std::optional<std::string> text_of(const pmt::pmt_t& message)
{
    const pmt::pmt_t value =
        message && pmt::is_pair(message) ? pmt::cdr(message) : message;
    if (!value || !pmt::is_symbol(value)) {
        return std::nullopt;
    }
    return pmt::symbol_to_string(value);
}

} // namespace gr::kite
