/*
 * The simulated scheduler. Each thread has a core of its own while there are enough; beyond that
 * the runnable threads take turns from one queue.
 *
 * Most of what it does concerns one thread and that thread's own core: the thread blocks, or wakes
 * where it was. Workers do that side by side, under the lock of whatever the thread waits for. A
 * worker visits the scheduler in one of three ways, and may go down this table in one visit:
 *
 *   scheduler_share()   It may block and wake threads, and find them by number.
 *   scheduler_lock()    It also holds the mutex, and so may use the list of parked threads.
 *   scheduler_close()   No other worker is inside, so it may do anything.
 *
 * Sharing writes only a flag of the worker's own. Closing waits for all those flags, and lasts for
 * the rest of the phase, in which every visit then takes the mutex. The planner opens the scheduler
 * again, unless threads are queueing for cores.
 *
 * A shard's mutex is taken before a visit, and a thread's lock within one. Nothing is taken under a
 * thread's lock. The planner, and a worker that has closed the scheduler, need neither.
 *
 * A function that takes a thread off a core leaves the core either idle or in a mailbox: its worker
 * must not touch it again.
 */
#ifndef PHASIM_ENGINE_SCHEDULER_H
#define PHASIM_ENGINE_SCHEDULER_H

#include "engine/engine.h"

/* ---- visits.c ---- */

void scheduler_share(struct worker *worker);
void scheduler_lock(struct worker *worker);
void scheduler_close(struct worker *worker);

/* Ends the visit, if there is one. */
void scheduler_leave(struct worker *worker);

/* By the planner, with the mutex: whether the next phase may share. */
void scheduler_reopen(struct engine *engine);

/* A thread by its number. It closes the scheduler if the thread is new. NULL on failure. */
struct thread *scheduler_find(struct worker *worker, struct program *program, uint32_t number);

/* ---- In any visit ---- */

/* The core's thread starts to wait, at the end of `list` if that is not NULL. */
void scheduler_block(struct worker *worker, struct cpu *cpu, enum wait_kind kind,
                     struct thread_list *list);

/* Takes a blocked thread off its list. It can run from `cycle`, or from when it blocked. */
void scheduler_wake(struct worker *worker, struct thread *thread, uint64_t cycle);

/* The same, when another thread acts at `cycle` and has to wake it. */
void scheduler_signal(struct worker *worker, struct thread *thread, uint64_t cycle);

/* ---- While it is closed ---- */

/* The creator may be NULL. False on failure, with the worker's error set. */
bool scheduler_start(struct worker *worker, struct program *program, uint32_t number,
                     const struct thread *creator, uint64_t cycle);

/* Its first step and its last, for a thread that comes from a checkpoint. */
bool scheduler_open(struct worker *worker, struct thread *thread);
bool scheduler_admit(struct worker *worker, struct thread *thread, uint64_t cycle);

void scheduler_end(struct worker *worker, struct cpu *cpu);

/* Finds a core for a runnable thread that has none, or queues it. */
void scheduler_place(struct worker *worker, struct thread *thread);

/* Takes the affinity, which is NULL for any core. A running thread moves between its next blocks.
 */
void scheduler_pin(struct worker *worker, struct thread *thread, struct affinity *affinity);

/* At the end of a quantum, or if the thread must move. False if it may keep the core. */
bool scheduler_preempt(struct worker *worker, struct cpu *cpu);

#endif
