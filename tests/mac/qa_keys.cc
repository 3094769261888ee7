// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/virtual_link.h"
#include "hex.h"
#include "link/shared_air.h"
#include "sim/two_nodes.h"
#include "util/bit_fields.h"

#include <sys/stat.h>
#include <filesystem>
#include <fstream>

namespace gr::kite {
namespace {

class key_file
{
public:
    key_file() { create_key_file(path); }
    key_file(const key_file&) = delete;
    key_file& operator=(const key_file&) = delete;
    ~key_file() { std::remove(path.c_str()); }

    link_config link(bool encrypt = true) const
    {
        link_config config = node_link();
        config.key_file = path;
        config.encrypt = encrypt;
        return config;
    }

    const std::string path = std::filesystem::temp_directory_path() /
                             ("kite-key-" + std::to_string(fresh_secret()));
};

std::shared_ptr<const link_key> some_key(const std::string& name = "")
{
    return std::make_shared<link_key>(link_key::secret{ 1, 2, 3 }, name);
}

using verdict = key_guard::verdict;

struct test_guard : key_guard {
    test_guard() : key_guard(some_key(), true, false, {}) {}

    verdict admit(const air_header& header, double now = 0)
    {
        const verdict first = authenticate(header);
        return first == verdict::fresh ? key_guard::admit(header, now) : first;
    }
};

air_header stamped(key_guard& guard, double now = 0)
{
    air_header header;
    header.format = 2;
    header.feedback = { 1, 2, 3, 4 };
    guard.stamp(header, now);
    header.key->tag = guard.key()->tag_of(header);
    return header;
}

void introduce(test_guard& a, test_guard& b)
{
    CPPUNIT_ASSERT(b.admit(stamped(a)) == verdict::unproven && b.owes_answer());
    a.admit(stamped(b));
    CPPUNIT_ASSERT(b.admit(stamped(a)) == verdict::proved);
    a.admit(stamped(b));
    CPPUNIT_ASSERT(b.admit(stamped(a)) == verdict::fresh &&
                   a.admit(stamped(b)) == verdict::fresh);
    CPPUNIT_ASSERT(!a.owes_answer() && !b.owes_answer());
}

} // namespace

KITE_TEST(keys_files_are_private_and_never_replaced_or_shown)
{
    const key_file file;
    struct stat status = {};
    CPPUNIT_ASSERT(stat(file.path.c_str(), &status) == 0 &&
                   (status.st_mode & 0777) == 0600);
    assert_refused("never replaced", [&] { create_key_file(file.path); });
    const std::string digits = "010203" + std::string(58, '0');
    const auto load = [&](const std::string& text) {
        std::ofstream(file.path) << text;
        return link_key::load(file.path, "")->tag_of({});
    };
    CPPUNIT_ASSERT(load("gr-kite key 1 " + digits + "\n") == some_key()->tag_of({}));
    CPPUNIT_ASSERT(load("\xef\xbb\xbfgr-kite key 1 " + digits + " \r\n\r\n") ==
                   some_key()->tag_of({}));
    assert_refused("not a key file", [&] { load(""); });
    assert_refused("not a key file", [&] { load(digits); });
    assert_refused("later version", [&] { load("gr-kite key 2 " + digits); });
    assert_refused("64 hexadecimal", [&] { load("gr-kite key 1 " + digits.substr(2)); });
    assert_refused("64 hexadecimal", [&] { load("gr-kite key 1 " + digits + "00"); });
    assert_refused("give the file, not the key", [&] { link_key::load(digits, ""); });
}

// These bytes are a format.
KITE_TEST(keys_frames_and_tags_are_pinned)
{
    const auto key = some_key("club");
    std::string all;
    for (const bool encrypted : { true, false }) {
        bytes body{ 'k', 'i', 't', 'e' };
        key->protect({ 5, encrypted }, { 6, 7 }, body);
        all += hex_of(body) + " ";
        for (const frame_id other : { frame_id{ 6, 7 + 65536 }, frame_id{ 8, 7 } }) {
            bytes copy = body;
            CPPUNIT_ASSERT(!key->verify({ 5, encrypted }, other, copy));
        }
        bytes copy = body;
        CPPUNIT_ASSERT(!some_key("other")->verify({ 5, encrypted }, { 6, 7 }, copy));
        CPPUNIT_ASSERT(key->verify({ 5, encrypted }, { 6, 7 }, body) &&
                       hex_of(body) == "6b697465");
    }
    air_header header;
    header.format = 2;
    header.key = { { 5, true }, 9, 10, 11 };
    header.key->tag = key->tag_of(header);
    CPPUNIT_ASSERT_EQUAL(
        std::string("c370f7937f0f6aa5bf59b65d947af5e73e35868a 6b697465d52112a134d6125"
                    "ab6b6498c59cd726e 2000000180000000000000028860000000000000015000"
                    "000000000000b81e3d3c8c3ecba4260171a0386988df35801ff0a72d"),
        all + hex_of(serialise(header)));
}

KITE_TEST(keys_no_altered_header_or_report_passes_with_its_crc_made_right)
{
    test_guard a;
    test_guard b;
    introduce(a, b);
    const air_header good = stamped(a);
    const bytes wire = serialise(good);
    size_t parsed = 0;
    for (size_t bit = 0; bit < 8 * (wire.size() - 4); ++bit) {
        field_writer forger;
        for (size_t i = 0; i + 4 < wire.size(); ++i) {
            forger.put(wire[i] ^ (i == bit / 8 ? 0x80 >> bit % 8 : 0), 8);
        }
        const bytes forged = forger.seal();
        const auto header = parse_air_header(2, forged.data(), forged.size());
        if (header && serialise(*header) != wire) { // the padding means nothing
            ++parsed;
            CPPUNIT_ASSERT(b.admit(*header) == verdict::unauthentic);
        }
    }
    CPPUNIT_ASSERT(parsed > 200 && b.admit(good) == verdict::fresh);
}

KITE_TEST(keys_nothing_recorded_is_accepted_again)
{
    test_guard a;
    test_guard b;
    introduce(a, b);
    const air_header heard = stamped(a);
    const air_header withheld = stamped(a);
    CPPUNIT_ASSERT(b.admit(heard) == verdict::fresh &&
                   b.admit(heard) == verdict::replayed);
    CPPUNIT_ASSERT(a.admit(heard) == verdict::own);

    test_guard restarted;
    introduce(restarted, b);
    CPPUNIT_ASSERT(b.admit(withheld) == verdict::unproven);
    CPPUNIT_ASSERT(b.admit(stamped(restarted)) == verdict::fresh);
    CPPUNIT_ASSERT(b.admit({}) == verdict::no_key);
}

KITE_TEST(keys_a_header_held_back_is_refused_however_it_is_let_out)
{
    test_guard a;
    test_guard b;
    introduce(a, b);
    CPPUNIT_ASSERT(b.admit(stamped(a, 3600), 3600.5) ==
                   verdict::fresh); // idle is not late
    std::vector<air_header> held;
    for (int i = 1; i <= 5; ++i) {
        held.push_back(stamped(a, 3600 + 0.1 * i));
    }
    for (size_t i = 0; i < held.size(); ++i) {
        CPPUNIT_ASSERT(b.admit(held[i], 3602.5 + 2.0 * static_cast<double>(i)) ==
                       (i < 2 ? verdict::fresh : verdict::unproven));
    }
    a.admit(stamped(b, 3620), 3620);
    CPPUNIT_ASSERT(b.admit(stamped(a, 3620), 3626) == verdict::unproven); // a proof too
    a.admit(stamped(b, 3627), 3627);
    CPPUNIT_ASSERT(b.admit(stamped(a, 3627), 3627) == verdict::fresh);
}

KITE_TEST(keys_a_peer_that_counts_headers_as_release_1_1_does_loses_none)
{
    test_guard a;
    test_guard b;
    introduce(a, b);
    for (int step = 0; step < 600; ++step) {
        CPPUNIT_ASSERT(b.admit(stamped(a), 0.1 * step) == verdict::fresh);
        a.admit(stamped(b, 0.1 * step));
    }
}

KITE_TEST(keys_a_handshake_is_never_counted_as_a_replay)
{
    const key_file file;
    shared_air air(false);
    air.start(0, file.link()).send(1, 100000);
    air.start(1, file.link());
    air.run_until(
        [&] {
            return air.stat(1, "decoder.bursts_replayed") +
                       air.stat(0, "decoder.bursts_replayed") !=
                   0;
        },
        7);
    CPPUNIT_ASSERT(air.now >= 7 && air[1].bytes_delivered == 100000);
}

KITE_TEST(keys_readable_traffic_reaches_a_listener_with_no_key_who_stays_silent)
{
    const key_file file;
    shared_air air(false);
    air.start(0, file.link(false)).send(1, 5000);
    air.start(1, file.link(false));
    air.start(2, node_link()).expect(1);
    air.run_for(1.5);
    CPPUNIT_ASSERT(air[2].bytes_delivered == 5000 && air[2].right);
    CPPUNIT_ASSERT(air.stat(2, "receiver.bursts_unverified") > 0 &&
                   air.stat(2, "modulator.bursts") == 0);
}

KITE_TEST(keys_a_frame_altered_with_its_crc_made_right_is_sent_again)
{
    const link_config config = small_link();
    const auto tx_owner = sender::make(config, { 1, { 5, true }, some_key() });
    sender& tx = *tx_owner;
    frame_receiver rx(config, 1, some_key());
    const bytes payload(30, 7);
    tx.offer_payload(payload.data(), payload.size());

    // The code and the CRC are linear, so the difference of two frames alters any other.
    bytes body(body_bytes(512));
    bytes first(512);
    bytes change(512);
    seal_frame({ 1, 0 }, body, 512, first.data());
    body[5] = 1;
    seal_frame({ 1, 0 }, body, 512, change.data());
    std::transform(
        first.begin(), first.end(), change.begin(), change.begin(), std::bit_xor());

    std::vector<delivery> got;
    random_source noise(1);
    increment_header header;
    for (int step = 0; step < 20; ++step) {
        if (bytes bits; tx.next_increment(0.01 * step, header, bits)) {
            if (header.serial == 1) {
                const bytes added = encode(config.code, change, bits.size());
                std::transform(bits.begin(),
                               bits.end(),
                               added.begin(),
                               bits.begin(),
                               std::bit_xor());
            }
            std::vector<float> llrs = noisy_llrs(bits, 20, noise, header.mod);
            rx.hear(header, llrs, { 20 }, 0);
            tx.hear(rx.decode(got, 0).value(), 0.01 * step);
        }
    }
    link_stats stats;
    rx.write_stats(stats);
    CPPUNIT_ASSERT_EQUAL(1.0, stats["frames_forged"]);
    CPPUNIT_ASSERT(got.size() == 1 && got[0].payload == payload && tx.idle());
}

KITE_TEST(keys_a_wrong_key_or_none_delivers_nothing_and_is_named)
{
    const key_file ours;
    const key_file theirs;
    const std::vector<std::tuple<link_config, link_config, const char*>> cases{
        { theirs.link(), ours.link(), "receiver.bursts_unauthentic" },
        { node_link(), ours.link(), "receiver.bursts_without_key" },
        { ours.link(), node_link(), "receiver.bursts_keyed" }
    };
    for (const auto& [from, to, counter] : cases) {
        shared_air air(false);
        air.start(0, from).send(1, 1000);
        air.start(1, to);
        air.run_for(1);
        CPPUNIT_ASSERT(air[1].bytes_delivered == 0 && air.stat(1, counter) > 0);
        CPPUNIT_ASSERT(air.stat(0, "encoder.bytes_acked") == 0 &&
                       air.stat(1, "modulator.bursts") == 0);
    }
}

KITE_TEST(keys_a_session_survives_restarts_and_its_recording_delivers_nothing)
{
    const key_file file;
    for (const bool half_duplex : { false, true }) {
        shared_air air(half_duplex);
        std::deque<std::vector<sample>> tape;
        air.meddle = [&](size_t place, auto& samples) {
            place == 0 ? tape.push_back(samples) : void();
        };
        air.start(0, file.link(half_duplex));
        air.start(1, file.link(half_duplex));
        for (const size_t restarted : { 0, 1, 0 }) {
            air.start(restarted, file.link(half_duplex));
            const uint64_t before = air[1].bytes_delivered;
            air[0].send(1, 10000);
            CPPUNIT_ASSERT(air.run_until(
                [&] {
                    return air[1].bytes_delivered == before + 10000 && air[0].tx().idle();
                },
                10));
        }
        const std::deque<std::vector<sample>> recording = tape;
        air.meddle = [&](size_t place, auto& samples) {
            if (place == 0) {
                samples = tape.front();
                tape.pop_front();
            }
        };
        for (const bool fresh_receiver : { false, true }) {
            if (fresh_receiver) {
                air.start(1, file.link());
            }
            const uint64_t before = air[1].bytes_delivered;
            tape = recording;
            tape.resize(tape.size() + 1500,
                        std::vector<sample>(tape[0].size())); // 6 s to prove itself
            air.run_until([&] { return tape.empty(); }, 60);
            CPPUNIT_ASSERT(air[1].bytes_delivered == before &&
                           air.stat(1, "decoder.bursts_replayed") > 2);
        }
    }
}

KITE_TEST(keys_cost_under_a_twentieth_of_the_throughput)
{
    const key_file file;
    two_nodes_config config;
    config.latency_s = 0.02;
    config.seconds = 20; // salts are random, and so is the noise that the data meets
    // Frames, for bytes come out in lumps that are as large as the difference.
    const auto frames = [&] {
        const auto ways = run_two_nodes(config).directions;
        CPPUNIT_ASSERT(ways[0].right);
        return ways[1].stats.at("decoder.frames_decoded");
    };
    const double open = 1018 * frames();
    config.link.key_file = file.path;
    const double keyed = (1018 - frame_cipher::tag_bytes) * frames();
    std::cout << " (" << keyed / open << ")";
    CPPUNIT_ASSERT(keyed > 0.95 * open);
}

} // namespace gr::kite
