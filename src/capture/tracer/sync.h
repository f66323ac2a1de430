/*
 * Turns the program's calls of thread functions into events that say only what is causal. Unless it
 * says otherwise, a function is for the calling thread, and needs the state lock and room.
 */
#ifndef PHASIM_CAPTURE_TRACER_SYNC_H
#define PHASIM_CAPTURE_TRACER_SYNC_H

#include "capture/tracer/tracer.h"

/* A queue that grows. All zeros is empty. */
struct post_queue {
    struct cause *posts;
    size_t first;
    size_t end;
    size_t capacity;
};

/* A mutex, a spinlock, a read-write lock or a semaphore. */
struct traced_lock {
    uint64_t address;
    uint64_t sections; /* that have begun */
    struct use last_use;
    uint32_t heat;        /* the turns that are taken for it before it counts as one thread's own */
    uint32_t asker_count; /* threads in functions that have asked the engine for it */
    bool is_tried;        /* a thread has failed to get it, and did not wait */
    bool is_shared;       /* it has had readers */
    bool is_monitor;      /* it goes with a condition variable */
    /* Of the writer, if depth is not 0. */
    uint32_t depth;
    uint32_t owner;
    uint64_t order;
    bool was_granted; /* by the engine, before the section began */
    bool has_waited;  /* the section began at the end of a wait on a condition */
    bool has_broadcast;
    struct post_queue entering; /* the marks of threads that found it held */
};

/* ---- posts.c ---- */

static inline size_t post_count(const struct post_queue *queue)
{
    return queue->end - queue->first;
}

void post_queue_add(struct post_queue *queue, struct cause post);
struct cause post_queue_take(struct post_queue *queue);

/* Emits a POST, and returns its ticket. */
uint64_t post(uint64_t object);

/* Under sync.mode = recorded, the thread goes on after another's ticket. It makes its own room. */
void emit_recorded_edge(struct cause cause);

/* ---- locks.c ---- */

struct traced_lock *lock_at(uint64_t address);

static inline bool holds(const struct traced_lock *lock)
{
    return lock->depth > 0 && lock->owner == self.number;
}

/* These return the hold that has to follow, whose kind is HOLD_NONE if there is no need for one. */
struct event lock_request(struct traced_lock *lock, uint32_t flags);
struct event lock_try(struct traced_lock *lock, uint32_t flags);
struct event lock_approach(struct traced_lock *lock);

/* As the thread leaves a function. */
void lock_stop_asking(void);

/* The thread would wait for a lock in the kernel, or spin for it. Not under the state lock. */
void lock_wait_again(uint64_t address);

/* The section begins once the lock's first `after` sections have ended. */
void note_locked(struct traced_lock *lock, uint32_t flags, uint64_t after);

/* `waits` if it is unlocked for a wait on a condition. */
void note_unlock(struct traced_lock *lock, bool waits);

/* ---- conditions.c ---- */

void condition_wait(uint64_t address, struct traced_lock *mutex);
void condition_woke(uint64_t address, struct traced_lock *mutex);

/* True if the thread holds the condition's mutex. */
bool condition_is_guarded(uint64_t address);
void condition_signal(uint64_t address, bool is_broadcast);

/* ---- semaphores.c ---- */

void semaphore_init(uint64_t address, uint64_t value);
struct event semaphore_wait(uint64_t address, bool has_limit);
void semaphore_taken(uint64_t address);
void semaphore_post(uint64_t address);

#endif
