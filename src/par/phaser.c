#include "par/phaser.h"

#include "base/clock.h"
#include "par/wait.h"

/* Longer than most epochs take, and than a sleep and wake-up. */
#define SPIN_NS 200000
#define PAUSES_PER_CLOCK_READ 64
#define CROWDED_YIELDS 16

void phaser_init(struct phaser *phaser, uint32_t parties, bool crowded)
{
    *phaser = (struct phaser){.parties = parties, .crowded = crowded};
}

bool phaser_arrive(struct phaser *phaser)
{
    uint32_t parties = phaser->parties;
    /* Release this party's writes; the last one acquires everyone's. */
    return atomic_fetch_add_explicit(&phaser->arrived, 1, memory_order_acq_rel) + 1 == parties;
}

void phaser_release(struct phaser *phaser)
{
    /* Nobody arrives again before seeing the new phase, which orders this store too. */
    atomic_store_explicit(&phaser->arrived, 0, memory_order_relaxed);
    /* Sequentially consistent, with the sleeper's side: either we see it, or it sees the phase. */
    atomic_fetch_add(&phaser->phase, 1);
    if (atomic_load(&phaser->sleepers) != 0) {
        futex_wake_all(&phaser->phase);
    }
}

static bool yield_until_over(struct phaser *phaser, uint32_t phase)
{
    for (uint32_t i = 0; i < CROWDED_YIELDS; i++) {
        if (phaser_is_over(phaser, phase)) {
            return true;
        }
        sched_yield();
    }
    return false;
}

static bool spin_until_over(struct phaser *phaser, uint32_t phase)
{
    uint64_t start_ns = clock_ns(CLOCK_MONOTONIC);
    do {
        for (uint32_t i = 0; i < PAUSES_PER_CLOCK_READ; i++) {
            if (phaser_is_over(phaser, phase)) {
                return true;
            }
            spin_pause();
        }
    } while (clock_ns(CLOCK_MONOTONIC) - start_ns < SPIN_NS);
    return false;
}

void phaser_await(struct phaser *phaser, uint32_t phase)
{
    if (phaser_is_over(phaser, phase) ||
        (phaser->crowded ? yield_until_over(phaser, phase) : spin_until_over(phaser, phase))) {
        return;
    }
    atomic_fetch_add(&phaser->sleepers, 1);
    while (atomic_load(&phaser->phase) == phase) {
        futex_sleep(&phaser->phase, phase, NULL);
    }
    atomic_fetch_sub(&phaser->sleepers, 1);
}
