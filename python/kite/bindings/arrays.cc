// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include "blocks/constellation_object.h"
#include "util/require.h"
#include <gnuradio/kite/any_scale_decoder.h>
#include <gnuradio/kite/encoder.h>

#include <filesystem>
#include <fstream>
#include <mutex>
#include <sstream>

// The classes that work on NumPy arrays. Each call lets go of the GIL.

namespace gr::kite::bindings {
namespace {

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

constexpr int64_t max_count = int64_t{ 1 } << 30;

template <class T>
array<T> to_array(const std::vector<T>& values)
{
    return array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

//! Converts without losing anything: 256, 0.5 or 1j must not pass for a bit.
template <class T>
array<T> checked(const py::object& given, const char* name, int dimensions = 1)
{
    const py::array any = py::module_::import("numpy").attr("asarray")(given);
    const std::string kinds = std::is_same_v<T, modem::symbol> ? "biufc" : "biuf";
    if (kinds.find(any.dtype().kind()) == std::string::npos) {
        refuse(name,
               " has type ",
               std::string(py::str(any.dtype())),
               "; it must hold ",
               kinds.size() == 4 ? "real " : "",
               "numbers");
    }
    if (any.ndim() != dimensions) {
        refuse(name, " has ", any.ndim(), " dimensions; it must have ", dimensions);
    }
    array<T> converted(any);
    if (std::is_same_v<T, uint8_t> && !converted.is(any) &&
        !converted.attr("__eq__")(any).attr("all")().template cast<bool>()) {
        refuse(name, " must hold only 0 and 1");
    }
    return converted;
}

//! With the GIL gone, two Python threads could otherwise be in one object at once.
template <class T>
struct guarded {
    guarded(code::sptr c, typename T::sptr made)
        : its_code(std::move(c)), object(std::move(made))
    {
    }

    template <class Call>
    auto with(Call call)
    {
        const py::gil_scoped_release released;
        const std::lock_guard lock(mutex);
        return call(*object);
    }

    code::sptr its_code;
    typename T::sptr object;
    std::mutex mutex;
};

//! What a code was made from. It is the deleter of the code's pointer, and so is still
//! there when the code comes back from C++, as link_config.code does.
struct recipe {
    code::sptr made;
    std::vector<double> q;
    std::string design; //!< the file's contents, as the file may change or go

    void operator()(code*) { made.reset(); }
};

//! Nothing for a pipe, which can be read only once.
std::string contents_of(const std::string& path)
{
    std::ostringstream text;
    if (std::filesystem::is_regular_file(path)) {
        text << std::ifstream(path, std::ios::binary).rdbuf();
    }
    return text.str();
}

code::sptr make_code(const std::string& family,
                     int64_t k,
                     int64_t seed,
                     const py::object& q,
                     const py::object& design,
                     int64_t max_length)
{
    code_config config{ family, k, seed, {}, {}, max_length };
    if (py::isinstance<py::str>(q)) {
        const auto name = q.cast<std::string>();
        if (name != "formula" && name != "table") {
            refuse("q is '", name, "'; it must be 'formula', 'table' or 19 numbers");
        }
        config.q = name == "table" ? code::paper_q(k) : config.q;
    } else {
        const auto values = checked<double>(q, "q");
        config.q.assign(values.data(), values.data() + values.size());
        require_range("the length of q", config.q.size(), 19, 19);
    }
    config.design =
        py::module_::import("os").attr("fsencode")(design).cast<std::string>();
    const py::gil_scoped_release released;
    const code::sptr made = code::make(config);
    return { made.get(), recipe{ made, config.q, contents_of(config.design) } };
}

//! What _pickling.py needs beside a code's properties: (q, the design file's bytes).
py::tuple recipe_of(const code::sptr& c)
{
    const recipe built_in;
    const recipe* found = std::get_deleter<recipe>(c);
    const recipe& used = found != nullptr ? *found : built_in;
    return py::make_tuple(used.q, py::bytes(used.design));
}

void bind_code(py::module_& m)
{
    const code_config defaults;
    py::class_<code, code::sptr>(
        m, "code", "A rate-compatible LDPC code: every prefix is a code.")
        .def(py::init(&make_code),
             "family"_a = defaults.family,
             "k"_a = defaults.k,
             "seed"_a = defaults.seed,
             py::kw_only(),
             "q"_a = "formula",
             "design"_a = "",
             "max_length"_a = 0,
             "family: lifted, short, improved or original. q: 'formula', 'table', or 19 "
             "densities, q_19 "
             "first. design: a file from `gr_kite design`. max_length: lets original "
             "pass 20k.")
        .def_property_readonly(
            "family", &code::family, "lifted, short, improved or original.")
        .def_property_readonly("k", &code::k, "Data bits per frame.")
        .def_property_readonly("seed", &code::seed, "With family and k, names the code.")
        .def_property_readonly(
            "min_length", &code::min_length, "The shortest prefix, in coded bits.")
        .def_property_readonly("max_length",
                               &code::max_length,
                               "The mother code's length; later positions repeat it.")
        .def_property_readonly(
            "unsent", &code::unsent, "Leading data bits that are never sent.")
        .def_property_readonly(
            "fingerprint", &code::fingerprint, "A hash of the whole matrix.")
        .def("length",
             &code::length,
             "rate"_a,
             "Coded bits at this rate: floor(k / rate).")
        .def(
            "parity_check",
            [](const code& self, int64_t n) {
                require_range("n", n, self.min_length(), self.max_length());
                sparse_matrix h;
                {
                    const py::gil_scoped_release released;
                    h = self.parity_check(n);
                }
                return py::make_tuple(
                    to_array(h.row_start), to_array(h.columns), h.column_count);
            },
            "n"_a,
            "H of the first n coded bits as (row_start, columns, column_count), in CSR "
            "form: "
            "the k data columns, then parity.")
        .def("_recipe", &recipe_of)
        .def("__str__",
             [](const code& self) {
                 return py::str("{}, k = {}").format(self.family(), self.k());
             })
        .def("__repr__", [](const code& self) {
            return py::str("kite.code({!r}, {}, {})")
                .format(self.family(), self.k(), self.seed());
        });
}

void bind_encoder(py::module_& m)
{
    using self_type = guarded<encoder>;
    py::class_<self_type>(m, "encoder", "Gives any range of one frame's coded bits.")
        .def(py::init([](const code::sptr& c) {
                 return std::make_unique<self_type>(c, encoder::make(c));
             }),
             "code"_a)
        .def(
            "load",
            [](self_type& self, const py::object& given) {
                const auto data = checked<uint8_t>(given, "data");
                if (static_cast<size_t>(data.size()) != self.its_code->k()) {
                    refuse("data has ",
                           data.size(),
                           " bits; this code takes ",
                           self.its_code->k());
                }
                self.with([&](encoder& e) { e.load(data.data()); });
            },
            "data"_a,
            "Starts a frame from k bits, each 0 or 1.")
        .def(
            "read",
            [](self_type& self, int64_t offset, int64_t count) {
                require_range("offset", offset, 0, INT64_MAX);
                array<uint8_t> bits(require_range("count", count, 0, max_count));
                uint8_t* out = bits.mutable_data();
                self.with([&](encoder& e) { e.read(offset, count, out); });
                return bits;
            },
            "offset"_a,
            "count"_a,
            "Coded bits [offset, offset + count).");
}

void bind_decoder(py::module_& m)
{
    using self_type = guarded<decoder>;
    const decoder_config defaults;
    py::class_<self_type>(
        m, "decoder", "Collects one frame's LLRs, ln P(1)/P(0), and decodes them.")
        .def(py::init([](const code::sptr& c,
                         const std::string& name,
                         int64_t iterations,
                         bool stop_on_stall,
                         bool any_scale) {
                 const auto make = any_scale ? any_scale_decoder : decoder::make;
                 return std::make_unique<self_type>(
                     c, make(c, { name, iterations, stop_on_stall }));
             }),
             "code"_a,
             "decoder"_a = defaults.decoder,
             py::kw_only(),
             "iterations"_a = defaults.iterations,
             "stop_on_stall"_a = defaults.stop_on_stall,
             "any_scale"_a = true,
             "decoder: fast or exact. any_scale: a frame that fails is tried again, "
             "rescaled, in case the values are not true LLRs.")
        .def(
            "reset",
            [](self_type& self) { self.with([](decoder& d) { d.reset(); }); },
            "Forgets the frame.")
        .def(
            "restart",
            [](self_type& self) { self.with([](decoder& d) { d.restart(); }); },
            "Keeps the LLRs, but makes the next decode() start from scratch.")
        .def(
            "add",
            [](self_type& self, int64_t offset, const py::object& given) {
                require_range("offset", offset, 0, INT64_MAX);
                const auto llrs = checked<float>(given, "llrs");
                self.with([&](decoder& d) { d.add(offset, llrs.data(), llrs.size()); });
            },
            "offset"_a,
            "llrs"_a,
            "Adds LLRs for the coded bits from offset on. Repeats add up; gaps are "
            "erasures.")
        .def(
            "decode",
            [](self_type& self) {
                array<uint8_t> data(static_cast<py::ssize_t>(self.its_code->k()));
                uint8_t* out = data.mutable_data();
                const decode_result result =
                    self.with([out](decoder& d) { return d.decode(out); });
                return py::make_tuple(data, result.converged, result.iterations);
            },
            "Iterates, resuming from the last call. Returns (data, converged, "
            "iterations).")
        .def(
            "decode_batch",
            [](self_type& self, const py::object& given) {
                const auto llrs = checked<float>(given, "llrs", 2);
                const py::ssize_t frames = llrs.shape(0);
                const py::ssize_t n = llrs.shape(1);
                array<uint8_t> data(
                    { frames, static_cast<py::ssize_t>(self.its_code->k()) });
                uint8_t* out = data.mutable_data();
                const auto results = self.with([&](decoder& d) {
                    return d.decode_batch(llrs.data(), n, frames, out);
                });
                array<bool> converged(frames);
                array<int> iterations(frames);
                for (py::ssize_t i = 0; i < frames; ++i) {
                    converged.mutable_at(i) = results[i].converged;
                    iterations.mutable_at(i) = results[i].iterations;
                }
                return py::make_tuple(data, converged, iterations);
            },
            "llrs"_a,
            "Decodes one frame per row. Returns arrays (data, converged, iterations).");
}

modem::sptr make_modem(const py::object& constellation)
{
    if (py::isinstance<py::str>(constellation)) {
        return modem::make(constellation.cast<std::string>());
    }
    if (py::isinstance<gr::digital::constellation>(constellation)) {
        return modem_for(constellation.cast<gr::digital::constellation_sptr>());
    }
    const auto points = checked<modem::symbol>(constellation, "constellation");
    return modem::make(
        std::vector<modem::symbol>(points.data(), points.data() + points.size()));
}

array<float> demap(const modem& self,
                   const py::object& given,
                   std::optional<float> noise_power,
                   bool max_log)
{
    const auto symbols = checked<modem::symbol>(given, "symbols");
    const size_t count = symbols.size();
    array<float> llrs(static_cast<py::ssize_t>(count * self.bits_per_symbol()));
    float* out = llrs.mutable_data();
    if (count != 0) {
        const py::gil_scoped_release released;
        const float noise =
            noise_power ? *noise_power : self.estimate_noise(symbols.data(), count);
        if (const size_t bad = self.demap(symbols.data(), count, noise, out, max_log);
            bad != 0) {
            refuse(bad, " of the symbols are NaN or infinite");
        }
    }
    return llrs;
}

void bind_modem(py::module_& m)
{
    py::class_<modem, modem::sptr>(
        m, "modem", "A constellation with its mapper and soft demapper.")
        .def(py::init(&make_modem),
             "constellation"_a,
             "constellation: one of modem.names(), a GNU Radio constellation object, or "
             "points by label.")
        .def_static("names", &modem::names, "The built-in constellations.")
        .def_property_readonly(
            "points",
            [](const modem& self) { return to_array(self.points()); },
            "Point i carries the bits of i, MSB first.")
        .def_property_readonly(
            "bits_per_symbol", &modem::bits_per_symbol, "log2 of the number of points.")
        .def(
            "map",
            [](const modem& self, const py::object& given) {
                const auto bits = checked<uint8_t>(given, "bits");
                const size_t count = bits.size() / self.bits_per_symbol();
                if (bits.size() % self.bits_per_symbol() != 0) {
                    refuse("there are ",
                           bits.size(),
                           " bits; a symbol takes ",
                           self.bits_per_symbol());
                }
                array<modem::symbol> symbols(static_cast<py::ssize_t>(count));
                modem::symbol* out = symbols.mutable_data();
                {
                    const py::gil_scoped_release released;
                    self.map(bits.data(), count, out);
                }
                return symbols;
            },
            "bits"_a,
            "Bits, each 0 or 1, to symbols.")
        .def("demap",
             &demap,
             "symbols"_a,
             "noise_power"_a = py::none(),
             py::kw_only(),
             "max_log"_a = false,
             "Symbols to LLRs, ln P(1)/P(0). The noise power is estimated unless given.")
        .def(
            "estimate_noise",
            [](const modem& self, const py::object& given) {
                const auto symbols = checked<modem::symbol>(given, "symbols");
                const py::gil_scoped_release released;
                return self.estimate_noise(symbols.data(), symbols.size());
            },
            "symbols"_a,
            "The noise power in symbols of random data at unit gain.")
        .def("bicm_capacity",
             &modem::bicm_capacity,
             "esn0_db"_a,
             py::call_guard<py::gil_scoped_release>(),
             "Bits per symbol that bit-wise decoding can reach on an AWGN channel.");
}

} // namespace

void bind_arrays(py::module_& m)
{
    bind_code(m);
    bind_encoder(m);
    bind_decoder(m);
    bind_modem(m);
}

} // namespace gr::kite::bindings
