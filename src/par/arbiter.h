/*
 * Arbiters: two other ways to book the slots of a port set. A locked one holds a mutex for each
 * port. A wait-free one ends every request in a bounded number of its caller's steps.
 *
 * All requests of a set must go through its arbiter, and ports must not share rows. The floor is
 * still moved with port_set_advance(). With one thread, the grants are those of port_reserve().
 */
#ifndef PHASIM_PAR_ARBITER_H
#define PHASIM_PAR_ARBITER_H

#include "par/port.h"

#define ARBITER_MAX_THREADS 4096

enum arbiter_kind {
    ARBITER_LOCKED,
    ARBITER_WAITFREE
};

struct arbiter;

/* For 1 to ARBITER_MAX_THREADS threads; the set must outlive it. NULL if memory runs out. */
struct arbiter *arbiter_create(enum arbiter_kind kind, struct port_set *set, uint32_t thread_count);

/* NULL is fine. */
void arbiter_destroy(struct arbiter *arbiter);

/* As port_reserve(). Any thread may call it, each with a `thread` of its own below the count. */
uint64_t arbiter_reserve(struct arbiter *arbiter, uint32_t thread, struct port port,
                         uint64_t earliest, uint32_t length);

#endif
