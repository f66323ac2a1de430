/* Programs of known parallelism that synchronise through atomics and futexes of their own. */
#include <linux/futex.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "team.h"

#define SLICES 100

struct padded {
    _Alignas(64) _Atomic unsigned value;
};

static unsigned threads;
static struct padded turn;
static struct padded arrived;
static struct padded lock_word;
static struct padded flags[MAX_THREADS];
static int pipes[MAX_THREADS][2];
static unsigned counter;

static uint64_t share(unsigned parts)
{
    return TOTAL_STEPS / threads / parts;
}

static void futex(_Atomic unsigned *word, int operation, unsigned value)
{
    syscall(SYS_futex, word, operation | FUTEX_PRIVATE_FLAG, value, NULL, NULL, 0);
}

static void back_off(void)
{
    for (unsigned i = 0; i < 50; i++) {
        __builtin_ia32_pause();
    }
}

/* Defines a relay through one shared word, whose waiters do `idle`. */
#define RELAY(name, idle, after)                                                                   \
    static void name(unsigned id)                                                                  \
    {                                                                                              \
        for (unsigned round = 0; round < ROUNDS; round++) {                                        \
            unsigned seen;                                                                         \
            while ((seen = turn.value) != round * threads + id) {                                  \
                idle;                                                                              \
            }                                                                                      \
            work(share(ROUNDS));                                                                   \
            atomic_store_explicit(&turn.value, seen + 1, memory_order_release);                    \
            after;                                                                                 \
        }                                                                                          \
    }

RELAY(spin_relay, (void)0, (void)0)
RELAY(pause_relay, __builtin_ia32_pause(), (void)0)
RELAY(back_off_relay, back_off(), (void)0)
RELAY(yield_relay, sched_yield(), (void)0)
RELAY(sleep_relay, usleep(60), (void)0)
RELAY(futex_relay, futex(&turn.value, FUTEX_WAIT, seen),
      futex(&turn.value, FUTEX_WAKE, MAX_THREADS))

/* Each thread has a flag of its own, and counts how long it waits. */
static void flag_relay(unsigned id)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        unsigned spins = 0;
        while (flags[id].value == 0 && round + id > 0) {
            spins++;
            __asm__ volatile("" : "+r"(spins));
        }
        flags[id].value = 0;
        work(share(ROUNDS));
        flags[(id + 1) % threads].value = 1;
    }
}

static void pipe_relay(unsigned id)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        char baton = 0;
        if (round + id > 0 && read(pipes[id][0], &baton, 1) != 1) {
            abort();
        }
        work(share(ROUNDS));
        if (write(pipes[(id + 1) % threads][1], &baton, 1) != 1) {
            abort();
        }
    }
}

static void wait_at_spin_barrier(void)
{
    unsigned generation = turn.value;
    if (++arrived.value == threads) {
        arrived.value = 0;
        turn.value = generation + 1;
    }
    while (turn.value == generation) {
    }
}

static void spin_barrier_rounds(unsigned id)
{
    (void)id;
    for (unsigned round = 0; round < ROUNDS; round++) {
        work(share(ROUNDS));
        wait_at_spin_barrier();
    }
}

static void spin_barrier_turns(unsigned id)
{
    for (unsigned round = 0; round < 16 * ROUNDS; round++) {
        work(round % threads == id ? TOTAL_STEPS / 16 / ROUNDS : 0);
        wait_at_spin_barrier();
    }
}

static void test_and_set(void)
{
    while (atomic_exchange(&lock_word.value, 1) != 0) {
    }
}

static void test_and_test_and_set(void)
{
    while (atomic_exchange(&lock_word.value, 1) != 0) {
        while (lock_word.value != 0) {
            __builtin_ia32_pause();
        }
    }
}

static void clear(void)
{
    atomic_store_explicit(&lock_word.value, 0, memory_order_release);
}

static void futex_lock(void)
{
    unsigned expected = 0;
    if (!atomic_compare_exchange_strong(&lock_word.value, &expected, 1)) {
        while (atomic_exchange(&lock_word.value, 2) != 0) {
            futex(&lock_word.value, FUTEX_WAIT, 2);
        }
    }
}

static void futex_unlock(void)
{
    if (atomic_exchange(&lock_word.value, 0) == 2) {
        futex(&lock_word.value, FUTEX_WAKE, 1);
    }
}

LOCKED(brief_tas, one_tas, test_and_set(), clear())
LOCKED(brief_ttas, one_ttas, test_and_test_and_set(), clear())
LOCKED(brief_futex, one_futex, futex_lock(), futex_unlock())

/* Looks like a spin, since it only reads one word, but it counts. */
static void constant_reads(unsigned id)
{
    (void)id;
    for (uint64_t left = share(ROUNDS); left > 0 && turn.value == 0; left--) {
    }
}

/* Spins for a while, in vain, and then does the work itself. */
static void give_up(unsigned id)
{
    (void)id;
    for (unsigned left = 300000; left > 0 && turn.value == 0; left--) {
        __builtin_ia32_pause();
    }
    work(share(ROUNDS));
}

static void count_in(volatile uint64_t *word)
{
    for (unsigned i = 0; i < 30000; i++) {
        (*word)++;
        work(2);
    }
}

static _Alignas(64) uint64_t counters[8 * MAX_THREADS];

static void shared_line(unsigned id)
{
    count_in(&counters[id]);
}

static void padded_lines(unsigned id)
{
    count_in(&counters[(size_t)8 * id]);
}

static const struct pattern patterns[] = {
    {"spin-barrier-rounds", spin_barrier_rounds},
    {"brief-tas", brief_tas},
    {"brief-ttas", brief_ttas},
    {"brief-futex", brief_futex},
    {"constant-reads", constant_reads},
    {"give-up", give_up},
    {"spin-relay", spin_relay},
    {"pause-relay", pause_relay},
    {"back-off-relay", back_off_relay},
    {"yield-relay", yield_relay},
    {"sleep-relay", sleep_relay},
    {"futex-relay", futex_relay},
    {"flag-relay", flag_relay},
    {"pipe-relay", pipe_relay},
    {"spin-barrier-turns", spin_barrier_turns},
    {"one-tas", one_tas},
    {"one-ttas", one_ttas},
    {"one-futex", one_futex},
    {"shared-line", shared_line},
    {"padded-lines", padded_lines},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    for (unsigned id = 0; pattern->body == pipe_relay && id < threads; id++) {
        if (pipe(pipes[id]) != 0) {
            return 1;
        }
    }
    run_team(threads, pattern->body);
    return 0;
}
