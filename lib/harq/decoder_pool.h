// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace boost::asio {
class thread_pool;
}

namespace gr::kite {

//! Shares a list of jobs between the calling thread and some others.
class decoder_pool
{
public:
    //! \p threads counts the caller.
    explicit decoder_pool(size_t threads);
    ~decoder_pool();

    //! Calls job(0) to job(count - 1), and returns when all have.
    void run(size_t count, const std::function<void(size_t)>& job);

private:
    size_t d_helpers;
    std::unique_ptr<boost::asio::thread_pool> d_pool;
};

} // namespace gr::kite
