/* One of the program's locks. It is guarded by its shard. */
#ifndef PHASIM_ENGINE_LOCK_H
#define PHASIM_ENGINE_LOCK_H

#include "engine/sync.h"

struct holder {
    struct thread *thread;
    uint64_t order;
    bool is_shared;
};

struct lock {
    const struct program *program;
    struct holder *holders; /* several: readers, or a writer that a fallback has overtaken */
    uint32_t holder_count;
    uint32_t holder_capacity;
    uint32_t writer_count;
    struct thread_list waiters; /* by the time of their requests */
    struct thread_list gated;   /* waiting for ended_prefix to reach their `after` */
    uint64_t lowest_gate;

    uint64_t ended_prefix;  /* the first sections of the recording, all of which have ended */
    struct map ended_later; /* the others that have: a word of bits for each 64 */

    uint64_t busy_from_cycle; /* the start of the last unbroken run of sections */
    uint64_t entered_cycle;
    uint64_t section_cycles; /* the length of the last section */
    uint64_t released_cycle;
    uint64_t writer_released_cycle;
    struct disorder disorder;
    bool is_gated;       /* some thread has had to wait for its first sections */
    struct chain *chain; /* of its releases, in a slice */
};

/* The rest are for while no other worker uses the locks. */

/* Calls `visit` for every lock, until it returns false. Returns what it last did. */
bool locks_visit(const struct engine *engine,
                 bool (*visit)(void *context, uint64_t address, struct lock *lock), void *context);

/* Makes it a holder, unless that section has ended. False if memory runs out. */
bool lock_hold(struct lock *lock, struct holder holder);

/* Lets others in as a release would, but the section has not ended. False on failure. */
bool lock_set_aside(struct worker *worker, struct lock *lock, struct holder holder, uint64_t cycle);

#endif
