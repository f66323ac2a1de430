/* Programs of known parallelism on the C++ library's threads. */
#include <condition_variable>
#include <cstdio>
#include <future>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include <phasim/roi.h>

#include "work.h"

static unsigned threads;
static unsigned turn;
static std::mutex mutex;
static std::condition_variable changed;
static std::vector<std::promise<void>> finished;

static void brief_lock(unsigned id)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        work(TOTAL_STEPS / threads / ROUNDS);
        std::lock_guard guard(mutex);
        turn += id;
    }
}

static void one_mutex(unsigned)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        std::lock_guard guard(mutex);
        work(TOTAL_STEPS / threads / ROUNDS);
    }
}

static void cond_relay(unsigned id)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        std::unique_lock lock(mutex);
        changed.wait(lock, [id] { return turn == id; });
        lock.unlock();
        work(TOTAL_STEPS / threads / ROUNDS);
        lock.lock();
        turn = (id + 1) % threads;
        changed.notify_all();
    }
}

/* A future waits on a futex of its own. */
static void future_relay(unsigned id)
{
    if (id > 0) {
        finished[id - 1].get_future().wait();
    }
    work(TOTAL_STEPS / threads);
    finished[id].set_value();
}

int main(int argc, char **argv)
{
    const std::map<std::string, void (*)(unsigned)> patterns = {
        {"brief-lock", brief_lock},
        {"one-mutex", one_mutex},
        {"cond-relay", cond_relay},
        {"future-relay", future_relay},
    };
    if (argc != 3 || patterns.count(argv[1]) == 0 || std::sscanf(argv[2], "%u", &threads) != 1) {
        std::fprintf(stderr, "usage: %s PATTERN THREADS\n", argv[0]);
        return 2;
    }
    /* Loading the C++ library takes as long as half of a thread's share. */
    phasim_roi_begin();
    finished.resize(threads);
    std::vector<std::thread> team;
    for (unsigned id = 1; id < threads; id++) {
        team.emplace_back(patterns.at(argv[1]), id);
    }
    patterns.at(argv[1])(0);
    for (std::thread &member : team) {
        member.join();
    }
    phasim_roi_end();
}
