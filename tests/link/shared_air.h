// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/burst_builder.h"
#include "sim/simulated_node.h"
#include "support.h"

#include <deque>

namespace gr::kite {

//! Whole nodes that all hear each other, on a simulated clock.
class shared_air
{
public:
    static constexpr double rate = 250e3;
    static constexpr double step_s = 0.004;

    explicit shared_air(bool half_duplex) : d_half_duplex(half_duplex) {}

    //! Puts a new node at \p place, which may be one past the last.
    simulated_node& start(size_t place, const link_config& link)
    {
        d_radios.resize(std::max(d_radios.size(), place + 1));
        d_radios[place].node = std::make_unique<simulated_node>(
            link,
            transmit_settings{ 2, rate, true, d_half_duplex, node_number },
            d_random.next());
        return *d_radios[place].node;
    }

    simulated_node& operator[](size_t place) { return *d_radios.at(place).node; }
    double stat(size_t place, const char* name)
    {
        return (*this)[place].stats(now).at(name);
    }

    void run_for(double seconds)
    {
        for (const double end = now + seconds; now < end;) {
            step();
        }
    }

    //! False if \p done is still false after \p seconds.
    bool run_until(const std::function<bool()>& done, double seconds)
    {
        for (const double end = now + seconds; now < end && !done();) {
            step();
        }
        return done();
    }

    double now = 0;
    double esn0_db = 15;
    size_t delay_steps = 5;
    int64_t node_number = 0; //!< of the next to start; 0: it draws one
    bool hears_itself = false;

    //! May change what a node has put on the air.
    std::function<void(size_t place, std::vector<sample>&)> meddle;

private:
    struct radio {
        std::unique_ptr<simulated_node> node;
        std::deque<std::vector<sample>> sent; //!< the latest last
    };

    void step()
    {
        const auto count = static_cast<size_t>(rate * step_s);
        for (size_t i = 0; i < d_radios.size(); ++i) {
            radio& r = d_radios[i];
            r.sent.resize(delay_steps, std::vector<sample>(count));
            r.node->transmit(now, r.sent.emplace_back(count));
            if (meddle) {
                meddle(i, r.sent.back());
            }
        }
        now += step_s;
        for (radio& r : d_radios) {
            d_heard.assign(count, 0);
            for (const radio& other : d_radios) {
                for (size_t i = 0; (&other != &r || hears_itself) && i < count; ++i) {
                    const bool deaf = d_half_duplex && r.sent.back()[i] != sample();
                    d_heard[i] += deaf ? 0 : other.sent.front()[i];
                }
            }
            const auto noise = static_cast<float>(2 * burst_power * from_db(-esn0_db));
            d_noise.add(d_heard.data(), count, noise, d_heard.data());
            r.node->receive(d_heard, now);
        }
        for (radio& r : d_radios) {
            r.sent.pop_front();
        }
    }

    const bool d_half_duplex;
    random_source d_random{ 1 };
    gaussian_source d_noise{ d_random };
    std::vector<radio> d_radios;
    std::vector<sample> d_heard;
};

inline link_config node_link(const std::string& name = "")
{
    link_config link;
    link.code = make_code("lifted", 2048);
    link.threads = 1;
    link.name = name;
    return link;
}

} // namespace gr::kite
