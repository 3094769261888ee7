// SPDX-License-Identifier: GPL-3.0-or-later

#include "link/mailbox.h"

#include "harq/policy.h"

namespace gr::kite {
namespace {

//! A transmit path that is held up this long needs only the latest news.
constexpr size_t most_letters = 4096;

std::shared_ptr<key_guard> guard_for(const link_config& link)
{
    if (link.key_file.empty()) {
        return nullptr;
    }
    return std::make_shared<key_guard>(link_key::load(link.key_file, link.name),
                                       link.encrypt,
                                       parse_policy(link.policy) == policy::one_way);
}

} // namespace

mailbox::mailbox(const link_config& link, uint16_t node)
    : d_node(node), d_link(link_number(link.name)), d_guard(guard_for(link))
{
}

void mailbox::post(letter l)
{
    if (d_node == 0) {
        return;
    }
    const bool urgent = !std::holds_alternative<clock_reading>(l.content);
    const std::lock_guard lock(d_mutex);
    if (d_letters.size() == most_letters) {
        d_letters.erase(d_letters.begin(), d_letters.begin() + most_letters / 2);
    }
    d_letters.push_back(std::move(l));
    if (urgent && d_wake) {
        d_wake();
    }
}

void mailbox::collect(std::vector<letter>& letters)
{
    letters.clear();
    const std::lock_guard lock(d_mutex);
    letters.swap(d_letters);
}

void mailbox::on_post(std::function<void()> wake)
{
    const std::lock_guard lock(d_mutex);
    d_wake = std::move(wake);
}

void mailbox::confirm_peer(uint16_t node, double now)
{
    const std::lock_guard lock(d_mutex);
    d_peer = node;
    d_peer_heard_at = now;
}

bool mailbox::has_other_peer(uint16_t node, double now, double seconds) const
{
    const std::lock_guard lock(d_mutex);
    return d_peer != 0 && node != d_peer && now < d_peer_heard_at + seconds;
}

} // namespace gr::kite
