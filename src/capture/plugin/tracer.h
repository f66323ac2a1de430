/*
 * The producer's state. QEMU runs each program thread on a host thread of its own, and a plugin
 * is loaded once, so there is one tracer for the process and one traced thread for each thread.
 */
#ifndef PHASIM_CAPTURE_PLUGIN_TRACER_H
#define PHASIM_CAPTURE_PLUGIN_TRACER_H

#include <pthread.h>

#include "base/map.h"
#include "capture/plugin/emitter.h"

/* The first stores of a critical section are remembered, to tell a barrier from other waits. */
#define WATCHED_STORES 16

struct traced_lock;
struct waitable;

struct read_lock {
    uint64_t address;
    uint64_t order;
};

struct traced_thread {
    struct emitter emitter;
    uint32_t stores_to_watch;
    enum {
        UNATTACHED,
        ATTACHED,
        DETACHED
    } state;
    bool is_muted; /* between an "enter" hook and a "leave" */
    uint32_t number;
    uint64_t ticks_seen;
    bool is_creating; /* its system call makes a thread */
    uint64_t child_handle;
    uint32_t failed_try_position;

    struct traced_lock *last_lock; /* that it took, other than to read */
    uint64_t last_order;
    uint64_t wait_site; /* where the section that is waiting began */
    struct read_lock *read_locks;
    uint32_t read_lock_count;
    uint32_t read_lock_capacity;

    /* While it is parked, others read these under the tracer's mutex. */
    uint64_t stores[WATCHED_STORES];
    struct waitable *parked_on;
    struct traced_thread *next_parked;
    uint64_t park_ticket;
};

struct tracer {
    struct segment *segment;
    bool is_forked_child;   /* which traces nothing */
    _Atomic uint64_t ticks; /* the waits that have ended by themselves */

    pthread_mutex_t mutex; /* guards the rest, and all that it leads to */
    pthread_cond_t birth;
    uint32_t thread_count;
    struct map newborns; /* by the kernel's thread id */
    struct map handles;  /* by pthread_t */
    struct map locks;
    struct map waitables;
    struct map barriers;
    uint64_t tickets;
    struct waitable *unsettled; /* those with both posts and parked threads */
};

extern struct tracer tracer;
extern _Thread_local struct traced_thread self __attribute__((tls_model("initial-exec")));

/* Tells phasim why, and ends the program. */
_Noreturn void tracer_fail(enum producer_failure failure);

/* map_obtain() that cannot fail. */
void *tracer_obtain(struct map *map, uint64_t key, size_t value_bytes);

/* For the calling thread. It needs room, which it has after any hook begins. */
static inline void emit(struct event event)
{
    emitter_event(&self.emitter, event);
}

/* ---- threads.c ---- */

/* Gives the calling thread its ring, if it has none. False if it is not to be traced. */
bool thread_attach(void);
void thread_detach(void);

/* After the calling thread has made another, whose kernel id is `tid`. */
void thread_created(int64_t tid);

/* Tells threads that timed out how far this one has got. Needs room. */
void thread_tick(void);

/* ---- blocks.c ---- */

struct qemu_block;
void trace_block(uint64_t plugin, struct qemu_block *block);

/* ---- hooks.c ---- */

void handle_hook(uint64_t what, uint64_t first, uint64_t second, uint64_t third);

#endif
