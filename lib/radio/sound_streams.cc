// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/sound_streams.h"
#include <gnuradio/sync_block.h>

#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>
#include <thread>

namespace gr::kite::radio {
namespace {

using namespace std::chrono_literals;

constexpr auto closing_wait = 1500ms; //!< for the sound in a card to end, and the key
constexpr auto block_wait = 50ms;

constexpr size_t most_queued = 1 << 20; //!< samples heard: 20 s
constexpr size_t longest_burst = 1 << 25;
constexpr unsigned steps_per_heartbeat = 25;
constexpr float clipping = 0.99F;
constexpr double power_step = 0.08; //!< each period

} // namespace

void sound_stream::start()
{
    d_running = true;
    std::thread([self = shared_from_this()] { self->run(); }).detach();
}

void sound_stream::run()
{
    sched_param lowest{};
    lowest.sched_priority = 1;
    pthread_setschedparam(pthread_self(), SCHED_RR, &lowest); // if it is allowed
    try {
        while (step()) {
        }
    } catch (const std::exception& error) {
        const std::lock_guard lock(d_mutex);
        d_health.error = error.what();
    }
    ended();
    d_card.reset();
    const std::lock_guard lock(d_mutex);
    d_running = false;
    d_changed.notify_all();
}

sound_health sound_stream::health()
{
    const std::lock_guard lock(d_mutex);
    return d_health;
}

void sound_stream::close()
{
    std::unique_lock lock(d_mutex);
    if (!std::exchange(d_closing, true)) {
        d_changed.wait_for(lock, closing_wait, [this] { return !d_running; });
    }
}

class sound_input::source_block final : public gr::sync_block
{
public:
    explicit source_block(std::shared_ptr<sound_input> input)
        : gr::sync_block("kite_sound_source", iq_ports(0), iq_ports(1)),
          d_input(std::move(input))
    {
    }

    bool start() override { return set_read(true); }
    bool stop() override { return set_read(false); }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        std::vector<float>& queue = d_input->d_queue;
        while (is_wanted(*this)) {
            std::unique_lock lock(d_input->d_mutex);
            if (d_input->d_closing) {
                break;
            }
            if (d_input->d_changed.wait_for(
                    lock, block_wait, [&] { return !queue.empty(); })) {
                const int count = std::min(room, static_cast<int>(queue.size()));
                std::copy_n(queue.begin(), count, static_cast<sample*>(out[0]));
                queue.erase(queue.begin(), queue.begin() + count);
                return count;
            }
        }
        return WORK_DONE;
    }

private:
    bool set_read(bool is_read)
    {
        const std::lock_guard lock(d_input->d_mutex);
        d_input->d_is_read = is_read;
        d_input->d_queue.clear();
        return true;
    }

    const std::shared_ptr<sound_input> d_input;
};

sound_input::sound_input(std::unique_ptr<sound_card> card,
                         std::shared_ptr<band_watch> watch)
    : sound_stream(std::move(card)), d_watch(std::move(watch)), d_period(d_card->period())
{
}

gr::block_sptr sound_input::source()
{
    return gnuradio::make_block_sptr<source_block>(
        std::static_pointer_cast<sound_input>(shared_from_this()));
}

bool sound_input::step()
{
    bool whole = d_card->record(d_period);
    d_watch->hear(d_period);

    const std::lock_guard lock(d_mutex);
    double energy = 0;
    for (const float x : d_period) {
        energy += x * x;
        d_health.peak = std::max(d_health.peak, std::abs(x));
        d_health.clipped += std::abs(x) > clipping ? 1 : 0;
    }
    d_health.power +=
        power_step * (2 * energy / static_cast<double>(d_period.size()) - d_health.power);
    d_health.samples += d_period.size();
    if (d_queue.size() > most_queued) {
        d_queue.clear();
        whole = false;
    }
    if (d_is_read) {
        d_health.slips += whole ? 0 : 1;
        d_queue.insert(d_queue.end(), d_period.begin(), d_period.end());
        d_changed.notify_all();
    }
    return !d_closing;
}

class sound_output::sink_block final : public gr::sync_block
{
public:
    explicit sink_block(std::shared_ptr<sound_output> output)
        : gr::sync_block("kite_sound_sink", iq_ports(1), iq_ports(0)),
          d_output(std::move(output))
    {
    }

    bool start() override
    {
        d_burst.clear();
        d_left = 0;
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        if (d_left == 0) {
            std::unique_lock lock(d_output->d_mutex);
            if (d_output->d_closing) {
                return WORK_DONE;
            }
            const auto has_room = [this] { return d_output->d_announcer.has_room(); };
            if (!d_output->d_changed.wait_for(lock, block_wait, has_room)) {
                return 0;
            }
            get_tags_in_window(d_tags, 0, 0, 1, length_tag());
            const bool has_length =
                !d_tags.empty() && pmt::is_integer(d_tags.back().value);
            d_left = std::max(1L, has_length ? pmt::to_long(d_tags.back().value) : 0);
        }
        count = static_cast<int>(std::min<long>(count, d_left));
        const auto* const samples = static_cast<const sample*>(in[0]);
        std::transform(samples,
                       samples + count,
                       std::back_inserter(d_burst),
                       [](sample x) { return x.real(); });
        d_left -= count;
        if (d_left == 0 || d_burst.size() > longest_burst) {
            hand_over();
        }
        return count;
    }

private:
    void hand_over()
    {
        const std::lock_guard lock(d_output->d_mutex);
        try {
            if (d_left != 0) {
                throw std::invalid_argument("a burst is too long to be played");
            }
            d_output->d_announcer.add(std::exchange(d_burst, {}));
            d_output->d_health.done = false;
        } catch (const std::invalid_argument& error) {
            d_output->d_health.error = error.what();
            d_burst.clear();
        }
    }

    const std::shared_ptr<sound_output> d_output;
    std::vector<gr::tag_t> d_tags;
    std::vector<float> d_burst;
    long d_left = 0;
};

sound_output::sound_output(std::unique_ptr<sound_card> card,
                           const sound_config& config,
                           int key,
                           std::shared_ptr<band_watch> watch)
    : sound_stream(std::move(card)),
      d_announcer(config),
      d_key(config.keyed ? fcntl(key, F_DUPFD_CLOEXEC, 0) : -1),
      d_watch(std::move(watch)),
      d_period(d_card->period())
{
    if (config.keyed && d_key < 0) {
        throw std::runtime_error("too many open files for push to talk");
    }
}

sound_output::~sound_output()
{
    if (d_key >= 0) {
        ::close(d_key);
    }
}

gr::block_sptr sound_output::sink()
{
    return gnuradio::make_block_sptr<sink_block>(
        std::static_pointer_cast<sound_output>(shared_from_this()));
}

void sound_output::set_link(bool in_contact, bool repeats)
{
    const std::lock_guard lock(d_mutex);
    d_now.in_contact = in_contact;
    d_now.repeats = repeats;
}

void sound_output::finish()
{
    const std::lock_guard lock(d_mutex);
    d_announcer.finish();
}

//! Neither waits, so that the card never runs dry.
void sound_output::tend_key(bool wanted)
{
    if (std::exchange(d_key_asked, wanted) != wanted ||
        (wanted && ++d_steps % steps_per_heartbeat == 0)) {
        send(d_key, wanted ? "1" : "0", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
    }
    char answer = 0;
    const ssize_t count = recv(d_key, &answer, 1, MSG_DONTWAIT);
    if (count == 0 || (count < 0 && errno != EAGAIN && errno != EINTR)) {
        throw std::runtime_error("push to talk has failed");
    }
    d_now.key_is_down = count == 1 ? answer == '1' : d_now.key_is_down;
}

bool sound_output::step()
{
    using state = announcer::state;
    const bool is_ending = d_announcer.present_state() == state::ending;
    const size_t unplayed = is_ending ? d_card->unplayed() : 0;

    std::unique_lock lock(d_mutex);
    if (d_closing) {
        d_announcer.cut();
    }
    d_now.unplayed = unplayed;
    d_now.busy = d_watch && d_watch->busy();
    const bool was_sending = d_announcer.present_state() == state::sending;
    d_announcer.step(d_now, d_period);
    if (d_key >= 0) {
        tend_key(d_announcer.wants_key());
    }
    if (d_watch) {
        d_watch->set_sending(d_announcer.present_state() != state::idle);
    }
    d_health.defers = d_announcer.defers();
    d_health.done = d_announcer.is_done();
    if (d_closing && d_health.done) {
        return false;
    }
    lock.unlock();

    const bool whole = d_card->play(d_period);
    lock.lock();
    d_health.slips += was_sending && !whole ? 1 : 0;
    return true;
}

//! The keyer releases the transmitter once it is hung up on.
void sound_output::ended()
{
    if (d_key >= 0) {
        shutdown(d_key, SHUT_WR);
    }
}

} // namespace gr::kite::radio
