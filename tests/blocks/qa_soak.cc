// SPDX-License-Identifier: GPL-3.0-or-later

// Many frames through the real blocks, over a channel that does everything wrong.

#include "blocks/burst_stream.h"
#include "blocks/support.h"
#include "support.h"
#include <gnuradio/kite/awgn_channel.h>
#include <gnuradio/kite/harq_decoder.h>
#include <gnuradio/kite/harq_encoder.h>
#include <gnuradio/kite/harq_feedback.h>
#include <gnuradio/kite/qam_mapper.h>
#include <gnuradio/kite/soft_demapper.h>
#include <gnuradio/top_block.h>

#include <atomic>
#include <fstream>
#include <thread>

namespace gr::kite {
namespace {

//! Loses, doubles and holds back items, each with a chance of 1 in 20.
template <class T>
class mangler
{
public:
    explicit mangler(uint64_t seed) : d_random(seed) {}

    template <class Pass>
    void take(const T& item, Pass pass)
    {
        for (bool again = !d_random.chance(0.05); again; again = d_random.chance(0.05)) {
            d_random.chance(0.05) ? d_held.push_back(item) : pass(item);
        }
        if (!d_held.empty() && d_random.chance(0.2)) {
            std::swap(d_held[d_random.below(d_held.size())], d_held.back());
            pass(d_held.back());
            d_held.pop_back();
        }
    }

private:
    random_source d_random;
    std::vector<T> d_held;
};

class faulty_path final : public gr::block
{
public:
    faulty_path() : gr::block("faulty_path", port(sizeof(sample)), port(sizeof(sample)))
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(pmt::mp("in"));
        message_port_register_out(pmt::mp("out"));
        set_msg_handler(pmt::mp("in"), [this](const pmt::pmt_t& report) {
            d_reports.take(report, [this](const pmt::pmt_t& m) {
                message_port_pub(pmt::mp("out"), m);
            });
        });
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_writer.empty() ? 1 : 0;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        d_reader.read(*this,
                      static_cast<const sample*>(inputs[0]),
                      available[0],
                      [this](auto& tag, auto& symbols) {
                          d_bursts.take({ to_pmt(*tag), symbols }, [this](const auto& b) {
                              d_writer.push(burst_key(), b.first) = b.second;
                          });
                      });
        consume_each(available[0]);
        return static_cast<int>(
            d_writer.write(*this, static_cast<sample*>(outputs[0]), 0, room));
    }

private:
    burst_reader<sample> d_reader{ &increment_header::symbols };
    burst_writer<sample> d_writer;
    mangler<std::pair<pmt::pmt_t, std::vector<sample>>> d_bursts{ 1 };
    mangler<pmt::pmt_t> d_reports{ 2 };
};

//! A source of a seeded sequence, or a sink that counts departures from it.
class sequence final : public gr::sync_block
{
public:
    sequence(bool source, uint64_t length)
        : gr::sync_block("sequence",
                         gr::io_signature::make(source ? 0 : 1, source ? 0 : 1, 1),
                         gr::io_signature::make(source ? 1 : 0, source ? 1 : 0, 1)),
          d_length(length)
    {
    }

    int work(int count,
             gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        count = outputs.empty()
                    ? count
                    : static_cast<int>(std::min<uint64_t>(count, d_length - passed));
        for (int i = 0; i < count; ++i) {
            const auto byte = static_cast<uint8_t>(d_random.next());
            if (outputs.empty()) {
                wrong += static_cast<const uint8_t*>(inputs[0])[i] != byte ? 1 : 0;
            } else {
                static_cast<uint8_t*>(outputs[0])[i] = byte;
            }
        }
        passed += count;
        return count != 0 ? count : WORK_DONE;
    }

    std::atomic<uint64_t> passed{ 0 };
    uint64_t wrong = 0;

private:
    const uint64_t d_length;
    random_source d_random{ 9 };
};

int64_t resident_kib()
{
    int64_t size = 0;
    int64_t resident = 0;
    std::ifstream("/proc/self/statm") >> size >> resident;
    return resident * sysconf(_SC_PAGESIZE) / 1024;
}

void soak(int format)
{
    const uint64_t frames = long_run() ? 1'000'000 : 12'000;
    link_config link;
    link.air_format = format;
    link.code = make_code("lifted", 256);
    link.window = 128;
    link.timeout_s = 60;
    const uint64_t length = frames * (256 / 8 - 6);
    const auto source = gnuradio::make_block_sptr<sequence>(true, length);
    const auto sink = gnuradio::make_block_sptr<sequence>(false, length);
    const auto path = gnuradio::make_block_sptr<faulty_path>();
    const auto encoder = harq_encoder::make(link);
    const auto decoder = harq_decoder::make(link);
    const auto channel = awgn_channel::make();
    const auto feedback = harq_feedback::make();
    const std::vector<gr::basic_block_sptr> chain{
        source,  encoder, qam_mapper::make(), channel, path, soft_demapper::make(),
        decoder, sink
    };
    const auto top = gr::make_top_block("soak");
    for (size_t i = 1; i < chain.size(); ++i) {
        top->connect(chain[i - 1], 0, chain[i], 0);
    }
    top->msg_connect(decoder, "status", feedback, "status");
    top->msg_connect(feedback, "feedback", path, "in");
    top->msg_connect(path, "out", encoder, "feedback");

    top->start();
    int64_t early_kib = 0;
    while (sink->passed < length && encoder->stats()["frames_given_up"] == 0) {
        const double done =
            static_cast<double>(sink->passed) / static_cast<double>(length);
        channel->set_esn0_db(12 + 14 * std::sin(2 * M_PI * done * (long_run() ? 20 : 3)));
        early_kib = done < 0.4 ? resident_kib() : early_kib;
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
    const int64_t growth_kib = resident_kib() - early_kib;
    top->wait();

    link_stats sent = encoder->stats();
    std::cout << " (" << sent["frames_acked"] << " frames, " << sent["bursts_lost"]
              << " bursts lost, " << decoder->stats()["bursts_stale"] << " stale, grew "
              << growth_kib << " KiB)";
    CPPUNIT_ASSERT_EQUAL(length, sink->passed.load());
    CPPUNIT_ASSERT_EQUAL(uint64_t{ 0 }, sink->wrong);
    CPPUNIT_ASSERT(sent["bursts_lost"] > 0.02 * static_cast<double>(frames));
#ifndef __SANITIZE_ADDRESS__ // which holds on to freed memory
    // A short run may still be filling its pools of decoders and buffers.
    CPPUNIT_ASSERT(growth_kib < (long_run() ? 12000 : 48000));
#endif
}

} // namespace

KITE_TEST(soak_delivers_everything_once_in_flat_memory) { soak(2); }
KITE_TEST(soak_does_so_in_air_format_1) { soak(1); }

} // namespace gr::kite
