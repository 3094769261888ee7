// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/frame_receiver.h"
#include "harq/sender.h"
#include "support.h"

namespace gr::kite {

inline link_config
small_link(const char* policy = "adaptive", const char* family = "lifted", int k = 512)
{
    link_config link;
    link.code = make_code(family, k);
    link.policy = policy;
    link.threads = 1;
    return link;
}

inline bool is_subsequence(const std::vector<bytes>& part,
                           const std::vector<bytes>& whole)
{
    auto at = whole.begin();
    for (const bytes& item : part) {
        at = std::find(at, whole.end(), item);
        if (at++ == whole.end()) {
            return false;
        }
    }
    return true;
}

//! A sender and a receiver in simulated time, with a channel that misbehaves by a seed.
class virtual_link
{
public:
    virtual_link(const link_config& link, uint64_t seed)
        : d_link(link.checked()), d_random(seed)
    {
        restart_sender();
        restart_receiver();
    }

    void restart_sender()
    {
        tx = sender::make(
            d_link,
            sender_identity{
                static_cast<uint32_t>(d_random.next()), {}, {}, first_serial });
    }
    void restart_receiver(const link_config& link)
    {
        rx = std::make_unique<frame_receiver>(link, d_random.next());
    }
    void restart_receiver()
    {
        rx = std::make_unique<frame_receiver>(d_link, d_random.next());
    }

    //! Handles the next event. False once there is none.
    bool step()
    {
        increment_header header;
        for (bytes bits; tx->next_increment(now, header, bits);) {
            sent.push_back(header);
            schedule(dropped && dropped(header) ? 1 : burst_loss,
                     [=] { arrive(header, bits); });
        }
        const double deadline = std::min(tx->deadline(), rx->deadline());
        if (!d_events.empty() && d_events.begin()->first <= deadline) {
            const auto event = d_events.extract(d_events.begin());
            now = std::max(now, event.key());
            event.mapped()();
        } else if (deadline != HUGE_VAL) {
            now = std::max(now, deadline);
            decode();
        } else {
            return false;
        }
        return true;
    }

    //! Handles all that happens up to \p time.
    void run_until(double time)
    {
        bool reached = false;
        d_events.emplace(time, [&reached] { reached = true; });
        while (!reached) {
            step();
        }
    }

    void run()
    {
        for (int steps = 0; step(); ++steps) {
            CPPUNIT_ASSERT_MESSAGE("the link never went quiet", steps < 1'000'000);
        }
        CPPUNIT_ASSERT(tx->idle());
    }

    std::vector<bytes> offer(size_t count, size_t largest)
    {
        std::vector<bytes> offered;
        for (size_t i = 0; i < count; ++i) {
            offered.push_back(random_bytes(d_random.below(largest + 1), d_random));
            CPPUNIT_ASSERT(
                tx->offer_payload(offered.back().data(), offered.back().size()));
        }
        return offered;
    }

    double stat(const char* name) const
    {
        link_stats stats;
        rx->write_stats(stats);
        tx->write_stats(stats);
        return stats.at(name);
    }

    //! At both ends.
    double expired() const
    {
        link_stats stats;
        rx->write_stats(stats);
        return stats.at("pdus_expired") + stat("pdus_expired");
    }

    std::unique_ptr<sender> tx;
    std::unique_ptr<frame_receiver> rx;
    uint64_t first_serial = 0; //!< of the next sender
    double now = 0;
    double esn0_db = 8;
    double burst_loss = 0;
    std::function<bool(const increment_header&)> dropped; //!< besides those
    double report_loss = 0;
    double doubling = 0;
    double collisions = 0; //!< a stronger signal takes the place of a burst's symbols
    double delay = 0.01;
    double jitter = 0; //!< reorders
    std::vector<increment_header> sent;
    std::vector<bytes> payloads;
    std::function<void(const delivery&)> take; //!< if set, in place of \p payloads
    size_t breaks = 0;

private:
    void schedule(double loss, const std::function<void()>& event)
    {
        for (bool again = !d_random.chance(loss); again;
             again = d_random.chance(doubling)) {
            d_events.emplace(now + delay + jitter * d_random.uniform(), event);
        }
    }

    void arrive(const increment_header& header, const bytes& bits)
    {
        random_source noise(header.epoch,
                            header.serial); // a duplicate has the same noise
        std::vector<float> llrs =
            noise.chance(collisions)
                ? noisy_llrs(random_bits(bits.size(), noise), 40, noise, header.mod)
                : noisy_llrs(bits, esn0_db, noise, header.mod);
        rx->hear(header, llrs, { static_cast<float>(esn0_db) }, now);
        decode();
    }

    void decode()
    {
        std::vector<delivery> deliveries;
        if (const auto r = rx->decode(deliveries, now)) {
            schedule(report_loss, [this, wire = serialise(*r)] {
                tx->hear(parse_report(wire.data(), wire.size()).value(), now);
            });
        }
        for (delivery& d : deliveries) {
            if (take && d.what == delivery::kind::payload) {
                take(d);
                continue;
            }
            d.what == delivery::kind::payload ? payloads.push_back(std::move(d.payload))
                                              : void(++breaks);
        }
    }

    const link_config d_link;
    random_source d_random;
    std::multimap<double, std::function<void()>> d_events;
};

} // namespace gr::kite
