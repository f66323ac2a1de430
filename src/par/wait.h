/* Ways for a host thread to wait. */
#ifndef PHASIM_PAR_WAIT_H
#define PHASIM_PAR_WAIT_H

#include <limits.h>
#include <linux/futex.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static inline void spin_pause(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#endif
}

/* One round of waiting for a short lock, whose holder may have lost its CPU. */
static inline void spin_back_off(uint32_t round)
{
    if (round < 64) {
        spin_pause();
    } else {
        sched_yield();
    }
}

/* Sleeps while *word is `expected`; may return early. Works across processes. */
static inline void futex_sleep(_Atomic uint32_t *word, uint32_t expected,
                               const struct timespec *timeout)
{
    syscall(SYS_futex, word, FUTEX_WAIT, expected, timeout, NULL, 0);
}

static inline void futex_wake_all(_Atomic uint32_t *word)
{
    syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

/* A one-byte lock for sections that never block. Zero is unlocked. */
typedef _Atomic uint8_t spinlock;

static inline void spin_lock(spinlock *lock)
{
    /* Acquire, to see what the last holder wrote. */
    while (atomic_exchange_explicit(lock, 1, memory_order_acquire) != 0) {
        for (uint32_t round = 0; atomic_load_explicit(lock, memory_order_relaxed) != 0; round++) {
            spin_back_off(round);
        }
    }
}

static inline void spin_unlock(spinlock *lock)
{
    atomic_store_explicit(lock, 0, memory_order_release);
}

#endif
