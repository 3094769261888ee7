// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/decoder_pool.h"

#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>
#include <condition_variable>
#include <mutex>

namespace gr::kite {
namespace {

//! Shared with the helpers, which may wake only after run() has returned.
class job_list
{
public:
    job_list(size_t count, const std::function<void(size_t)>& job)
        : d_count(count), d_job(job)
    {
    }

    void work()
    {
        std::unique_lock lock(d_mutex);
        while (d_started < d_count) {
            const size_t index = d_started++;
            lock.unlock();
            std::exception_ptr failure;
            try {
                d_job(index);
            } catch (...) {
                failure = std::current_exception();
            }
            lock.lock();
            d_failure = failure ? failure : d_failure;
            if (++d_finished == d_count) {
                d_all_finished.notify_one();
            }
        }
    }

    void wait()
    {
        std::unique_lock lock(d_mutex);
        d_all_finished.wait(lock, [this] { return d_finished == d_count; });
        if (d_failure) {
            std::rethrow_exception(d_failure);
        }
    }

private:
    const size_t d_count;
    const std::function<void(size_t)>& d_job;
    std::mutex d_mutex;
    std::condition_variable d_all_finished;
    size_t d_started = 0;
    size_t d_finished = 0;
    std::exception_ptr d_failure;
};

} // namespace

decoder_pool::decoder_pool(size_t threads) : d_helpers(threads - 1)
{
    if (d_helpers != 0) {
        d_pool = std::make_unique<boost::asio::thread_pool>(d_helpers);
    }
}

decoder_pool::~decoder_pool() = default;

void decoder_pool::run(size_t count, const std::function<void(size_t)>& job)
{
    const auto jobs = std::make_shared<job_list>(count, job);
    for (size_t helper = 0; helper < d_helpers && helper + 1 < count; ++helper) {
        boost::asio::post(*d_pool, [jobs] { jobs->work(); });
    }
    jobs->work();
    jobs->wait();
}

} // namespace gr::kite
