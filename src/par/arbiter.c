#include "par/arbiter.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/pages.h"
#include "par/port_waitfree.h"

_Static_assert(ARBITER_MAX_THREADS <= 1 << PORT_WAITFREE_THREAD_BITS, "a ticket names any thread");

struct port_lock {
    _Alignas(HOST_LINE_BYTES) pthread_mutex_t mutex;
};

struct arbiter {
    struct port_set *set;
    struct port_waitfree *waitfree; /* NULL in a locked arbiter */
    uint64_t lock_count;
    struct port_lock locks[]; /* by a port's first row */
};

struct arbiter *arbiter_create(enum arbiter_kind kind, struct port_set *set, uint32_t thread_count)
{
    uint64_t lock_count = kind == ARBITER_LOCKED ? set->row_count : 0;
    struct arbiter *arbiter = lines_allocate(sizeof *arbiter + lock_count * sizeof *arbiter->locks);
    if (arbiter == NULL) {
        return NULL;
    }
    arbiter->set = set;
    while (arbiter->lock_count < lock_count &&
           pthread_mutex_init(&arbiter->locks[arbiter->lock_count].mutex, NULL) == 0) {
        arbiter->lock_count++;
    }
    if (kind == ARBITER_WAITFREE) {
        arbiter->waitfree = port_waitfree_create(set, thread_count);
    }
    if (arbiter->lock_count < lock_count ||
        (kind == ARBITER_WAITFREE && arbiter->waitfree == NULL)) {
        arbiter_destroy(arbiter);
        return NULL;
    }
    return arbiter;
}

void arbiter_destroy(struct arbiter *arbiter)
{
    if (arbiter == NULL) {
        return;
    }
    for (uint64_t i = 0; i < arbiter->lock_count; i++) {
        pthread_mutex_destroy(&arbiter->locks[i].mutex);
    }
    port_waitfree_destroy(arbiter->waitfree);
    free(arbiter);
}

uint64_t arbiter_reserve(struct arbiter *arbiter, uint32_t thread, struct port port,
                         uint64_t earliest, uint32_t length)
{
    if (arbiter->waitfree != NULL) {
        port_waitfree_announce(arbiter->waitfree, thread, port, earliest, length);
        return port_waitfree_complete(arbiter->waitfree, thread, port);
    }
    pthread_mutex_t *mutex = &arbiter->locks[port.first_row].mutex;
    pthread_mutex_lock(mutex);
    uint64_t start = port_reserve(arbiter->set, port, earliest, length);
    pthread_mutex_unlock(mutex);
    return start;
}
