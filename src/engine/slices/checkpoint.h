/* The state of a program at a cut: its threads, their streams, its processes and its locks. */
#ifndef PHASIM_ENGINE_SLICES_CHECKPOINT_H
#define PHASIM_ENGINE_SLICES_CHECKPOINT_H

#include "engine/engine.h"
#include "engine/slices/index.h"

/* For the planner of a survey. The first is in order of number. */
void checkpoint_list_threads(const struct engine *engine, struct bytes *out);
void checkpoint_list_processes(const struct program *program, struct bytes *out);
void checkpoint_save(const struct engine *engine, struct bytes *out);

/*
 * In place of starting the first threads. It also brings the pages and the large caches to where
 * they were. False on failure, with the worker's error set.
 */
bool checkpoint_restore(struct worker *worker, const struct index *index, uint64_t number);

/* ---- lock_state.c ---- */

void locks_save(const struct engine *engine, struct bytes *out);
bool locks_restore(struct worker *worker, struct scanner *in);

/*
 * A thread that stops at a cut lets go of its locks until it goes on, since others may come to them
 * in another order than in the survey. Each returns false on failure.
 */
bool locks_set_aside(struct worker *worker, struct thread *thread, uint64_t cycle,
                     struct bytes *aside);
bool locks_take_back(struct worker *worker, struct bytes *aside);

/* ---- For a result ---- */

/* Gives a program copies of processes that have done nothing yet. False if memory runs out. */
bool checkpoint_adopt_processes(struct program *program, const struct process *processes,
                                uint64_t count);

#endif
