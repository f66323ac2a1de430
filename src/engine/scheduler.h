/*
 * The simulated scheduler. Each thread has a core of its own while there are enough; beyond that
 * the runnable threads take turns from one queue.
 *
 * Every function needs the scheduler's mutex. One that takes a thread off a core leaves the core
 * either idle or in a mailbox: its worker must not touch it again.
 */
#ifndef PHASIM_ENGINE_SCHEDULER_H
#define PHASIM_ENGINE_SCHEDULER_H

#include "engine/engine.h"

static inline void scheduler_lock(struct engine *engine)
{
    pthread_mutex_lock(&engine->scheduler.mutex);
}

static inline void scheduler_unlock(struct engine *engine)
{
    pthread_mutex_unlock(&engine->scheduler.mutex);
}

/* The creator may be NULL. False on failure, with the worker's error set. */
bool scheduler_start(struct worker *worker, struct program *program, uint32_t number,
                     const struct thread *creator, uint64_t cycle);

/* The core's thread starts to wait, at the end of `list` if that is not NULL. */
void scheduler_block(struct worker *worker, struct cpu *cpu, enum wait_kind kind,
                     struct thread_list *list);

/* Takes a blocked thread off its list. It can run from `cycle`, or from when it blocked. */
void scheduler_wake(struct worker *worker, struct thread *thread, uint64_t cycle);

/* The same, when another thread acts at `cycle` and has to wake it. */
void scheduler_signal(struct worker *worker, struct thread *thread, uint64_t cycle);

void scheduler_end(struct worker *worker, struct cpu *cpu);

/* Takes the affinity, which is NULL for any core. A running thread moves between its next blocks.
 */
void scheduler_pin(struct worker *worker, struct thread *thread, struct affinity *affinity);

/* At the end of a quantum, or if the thread must move. False if it may keep the core. */
bool scheduler_preempt(struct worker *worker, struct cpu *cpu);

#endif
