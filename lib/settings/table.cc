// SPDX-License-Identifier: GPL-3.0-or-later

// To add a setting, append a member to link_config and a row here, and run
// `cmake --build build --target generate`. The help serves every interface, so it names
// no flag or GRC label.

#include "settings/table.h"

#include "modem/constellations.h"
#include "phy/waveform_table.h"

namespace gr::kite {
namespace {

//! Fills in a setting by name, which C++17 has no syntax for.
class row
{
public:
    row(const char* name, setting::member_pointer member, const char* help)
        : d_setting{ name, member, help }
    {
    }

    row& one_of(std::vector<std::string> choices)
    {
        d_setting.choices = std::move(choices);
        return *this;
    }
    row& range(double low, double high, const char* zero = "")
    {
        d_setting.range = { low, high };
        d_setting.zero = zero;
        return *this;
    }
    row& path()
    {
        d_setting.is_path = true;
        return *this;
    }

    //! With any other value of \p name, the setting is ignored.
    row& used_with(const char* name, std::vector<std::string> values)
    {
        d_setting.conditions.push_back({ name, std::move(values) });
        return *this;
    }
    //! With any other value of \p name, the setting must keep its default.
    row& needs(const char* name, std::vector<std::string> values)
    {
        d_setting.strict = true;
        return used_with(name, std::move(values));
    }

    row& flag(const char* flag, const char* metavar = "")
    {
        d_setting.flag = flag;
        d_setting.metavar = metavar;
        return *this;
    }
    row& grc(const char* label, const char* tab = "")
    {
        d_setting.label = label;
        d_setting.tab = tab;
        return *this;
    }
    row& grc_id(const char* id)
    {
        d_setting.grc_id = id;
        return *this;
    }
    row& on_face()
    {
        d_setting.on_face = true;
        return *this;
    }

    operator setting() const { return d_setting; }

private:
    setting d_setting;
};

std::vector<std::string> modulation_choices()
{
    std::vector<std::string> names(modulation_names.begin(), modulation_names.end());
    names.insert(names.begin(), "auto");
    return names;
}

} // namespace

const std::vector<setting>& settings_table()
{
    using link = link_config;
    static const std::vector<setting> table{
        row("modulation",
            &link::modulation,
            "the modulation; auto follows the receiver's reports")
            .one_of(modulation_choices())
            .flag("--mod", "MOD")
            .grc("Modulation")
            .on_face(),

        row("policy",
            &link::policy,
            "what follows a NACK. adaptive: as much parity as the receiver lacks; fixed: "
            "one step more, as in the paper; chase: the same bits again; one-way: there "
            "is no feedback")
            .one_of({ "adaptive", "fixed", "chase", "one-way" }) // as in enum policy
            .flag("--policy")
            .grc("Policy")
            .on_face(),

        row("rate",
            &link::rate,
            "the code rate of a frame's first transmission, within the code's own range")
            .range(0.01, 1, "0.9 for the fixed policy, otherwise 0.5")
            .used_with("policy", { "fixed", "chase", "one-way" })
            .flag("--rate")
            .grc("First Rate")
            .on_face(),

        row("step",
            &link::step,
            "each retransmission adds this share of the bits sent so far")
            .range(0.001, 1)
            .used_with("policy", { "fixed" })
            .flag("--step")
            .grc("Step")
            .on_face(),

        row("passes", &link::passes, "how many times each frame is sent")
            .range(1, 16, "for ever, in a loop only")
            .used_with("policy", { "one-way" })
            .flag("--passes", "N")
            .grc("Passes")
            .on_face(),

        row("window",
            &link::window,
            "the most frames in flight; air format 1 allows only 255")
            .range(1, 16384, "as many as the rate and the round trip call for")
            .flag("--window", "N")
            .grc("Window (frames)", "Limits"),

        row("give_up_after",
            &link::give_up_after,
            "a frame is given up once the bits received for it are this many times the "
            "length of the mother code")
            .range(0.05, 64)
            .grc("Give Up After", "Limits"),

        row("timeout_s",
            &link::timeout_s,
            "the least time without progress, in seconds, before frames are given up; a "
            "slow link gets several of its round trips if that is longer; 0: never")
            .range(0, 86400)
            .flag("--timeout", "S")
            .grc("Timeout (s)", "Limits"),

        row("queue_bytes",
            &link::queue_bytes,
            "PDUs are refused once this many bytes are waiting to be sent")
            .range(65536, 1 << 30)
            .grc("PDU Queue (bytes)", "Limits"),

        row("decoder",
            &link::decoder,
            "fast: layered, in 8 bits; exact: sum-product, in floating point")
            .one_of({ "fast", "exact" })
            .flag("--decoder")
            .grc("Decoder", "Decoder"),

        row("iterations", &link::iterations, "the most decoder iterations in one attempt")
            .range(1, 1000)
            .flag("--iterations", "N")
            .grc("Iterations", "Decoder"),

        row("threads", &link::threads, "decoder threads")
            .range(1, 64, "one per core, at most 4")
            .flag("--threads", "N")
            .grc("Threads", "Decoder"),

        row("air_format",
            &link::air_format,
            "the format to send. 0 starts in 2, and moves to 3, with short frames and "
            "streams, once the receiver has shown that it reads it. Version 1.0 needs 1, "
            "which has no link names or keys")
            .one_of({ "0", "1", "2", "3" })
            .flag("--air-format")
            .grc("Air Format"),

        row("waveform", &link::waveform, "the waveform to send; a receiver reads both")
            .one_of(waveform_names())
            .used_with("air_format", { "2", "3", "0" })
            .flag("--waveform")
            .grc("Waveform"),

        row("name",
            &link::name,
            "the link's name, of up to 64 bytes; bursts of any other name are ignored")
            .flag("--link", "NAME")
            .grc("Link Name")
            .grc_id("link_name"),

        row("key_file",
            &link::key_file,
            "a file from `gr_kite key`, with which the Transmitter, Receiver and "
            "Transceiver encrypt and authenticate; k must be 256 or more")
            .path()
            .flag("--key", "FILE")
            .grc("Key File"),

        row("encrypt",
            &link::encrypt,
            "without encryption a key only authenticates, as amateur bands require")
            .flag("--no-encryption")
            .grc("Encrypt"),

        row("queue_s",
            &link::queue_s,
            "PDUs are refused once those waiting would take this many seconds to send; "
            "0: no such limit. With a limit the link sends shorter bursts and draws "
            "fewer NACKs, which costs a few per cent of its rate")
            .range(0, 3600)
            .grc("PDU Queue (s)", "Limits"),

        row("loop",
            &link::loop,
            "keep every PDU, up to 64 MiB in all, and send them round and round with new "
            "parity. A receiver needs no setting and may start at any time; it delivers "
            "each PDU once, in any order")
            .needs("policy", { "one-way" })
            .needs("air_format", { "2", "3", "0" })
            .grc("Loop")
            .grc_id("looped"),

        row("shape",
            &link::shape,
            "OFDM's guard and pilots where no receiver can advise them. robust allows "
            "for long echoes and fast fading; light carries a fifth more; auto is "
            "robust, but light for a loop in BPSK or QPSK")
            .one_of({ "auto", "robust", "light" })
            .needs("policy", { "one-way" })
            .needs("air_format", { "2", "3", "0" })
            .needs("waveform", { "ofdm" })
            .flag("--shape")
            .grc("Burst Shape"),
    };
    return table;
}

} // namespace gr::kite
