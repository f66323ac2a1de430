/*
 * Parallel ports: lock-free slot schedulers.
 *
 * A port is a matrix of slots, `capacity` rows by cycles. A request takes a run of consecutive
 * slots in one row, as early as it can. Requests may come in any order of time and from any
 * number of host threads; no slot is ever granted twice.
 *
 * Each row is a ring of words. A word holds the slots of one 32-cycle window and the lap of the
 * ring that the window belongs to, so a word of a past lap reads as empty and nothing is ever
 * cleared. Most requests are one compare-and-swap. The ports of a set share one array, laid out
 * window by window, so that neighbouring ports share a host cache line.
 *
 * All operations are relaxed: a word is the only thing that it tells about.
 */
#ifndef PHASIM_PAR_PORT_H
#define PHASIM_PAR_PORT_H

#include <stdatomic.h>

#include "base/bits.h"

#define PORT_WINDOW_BITS 5
#define PORT_WINDOW_SLOTS (UINT32_C(1) << PORT_WINDOW_BITS)

struct port_overflow;

struct port_set {
    _Atomic uint64_t *words;
    uint64_t row_count;
    uint64_t ring_mask; /* windows in a ring, less one */
    uint32_t ring_bits;
    _Atomic(struct port_overflow *) *overflows; /* one for each row */
    _Atomic bool out_of_memory;                 /* some grant was not recorded */
    _Atomic uint64_t floor_window;              /* no request will ask for an earlier one */
};

struct port {
    uint32_t first_row;
    uint32_t capacity;
};

/* Requests up to `span_cycles` past the floor are the fast ones. False if memory runs out. */
bool port_set_init(struct port_set *set, uint32_t row_count, uint64_t span_cycles);
void port_set_destroy(struct port_set *set);

/*
 * Promises that no request, under way or to come, asks for a cycle before this one, which frees
 * the earlier words for reuse. One thread at a time; others may be making requests.
 */
void port_set_advance(struct port_set *set, uint64_t floor_cycle);

/* The floor must stay below this, which leaves half of the laps for backlogs. */
static inline uint64_t port_set_last_cycle(const struct port_set *set)
{
    return UINT64_C(1) << (30 + PORT_WINDOW_BITS + set->ring_bits);
}

uint64_t port_reserve_slowly(struct port_set *set, struct port port, uint64_t earliest,
                             uint32_t length);

static inline _Atomic uint64_t *port_word(const struct port_set *set, uint32_t row, uint64_t cycle)
{
    return &set->words[((cycle >> PORT_WINDOW_BITS) & set->ring_mask) * set->row_count + row];
}

/* Takes `length` (at least 1) slots in a row, and returns the first. Any thread may call it. */
static ALWAYS_INLINE uint64_t port_reserve(struct port_set *set, struct port port,
                                           uint64_t earliest, uint32_t length)
{
    uint64_t window = earliest >> PORT_WINDOW_BITS;
    uint64_t floor = atomic_load_explicit(&set->floor_window, memory_order_relaxed);
    uint64_t lap = (window >> set->ring_bits) + 1;
    _Atomic uint64_t *word = port_word(set, port.first_row, earliest);
    uint64_t seen = atomic_load_explicit(word, memory_order_relaxed);

    /* Within one ring of the floor, every earlier lap of this word is over. */
    if (LIKELY(window - floor <= set->ring_mask && seen >> 32 <= lap && length <= 8)) {
        uint64_t busy = (uint32_t)seen & -(uint64_t)(seen >> 32 == lap);
        uint64_t blocked = busy | ~(uint64_t)UINT32_MAX;
        uint64_t no_start = blocked;
        for (uint32_t i = 1; i < length; i++) {
            no_start |= blocked >> i;
        }
        uint32_t offset = earliest % PORT_WINDOW_SLOTS;
        uint32_t starts = ~(uint32_t)no_start >> offset;
        /* With more rows, another may have an earlier start. */
        if (LIKELY(port.capacity == 1 ? starts != 0 : (starts & 1) != 0)) {
            uint32_t wait = (uint32_t)__builtin_ctz(starts);
            uint64_t run = ((UINT64_C(1) << length) - 1) << (offset + wait);
            if (LIKELY(atomic_compare_exchange_strong_explicit(word, &seen, lap << 32 | busy | run,
                                                               memory_order_relaxed,
                                                               memory_order_relaxed))) {
                return earliest + wait;
            }
        }
    }
    return port_reserve_slowly(set, port, earliest, length);
}

#endif
