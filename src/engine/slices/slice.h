/*
 * Simulates one slice. It starts at a checkpoint and warms, then runs a lead-in in detail, and then
 * the part that counts. Each of these stages ends at a cut, where every thread stops until all
 * have. The engine has one worker, so the host has no say in the result.
 */
#ifndef PHASIM_ENGINE_SLICES_SLICE_H
#define PHASIM_ENGINE_SLICES_SLICE_H

#include "engine/slices/chains.h"
#include "engine/slices/index.h"
#include "engine/slices/piece.h"
#include "engine/sync.h"

/* What all slices of a replay share. They only read it. */
struct slice_setting {
    const struct phasim_config *config;
    struct source *source;
    const struct index *index;
    const struct placement *placement; /* of one worker */
    struct stop *stop;
};

/* Gives the packed piece, which is empty if the slice was stopped. Any thread may call it. */
bool slice_simulate(const struct slice_setting *setting, const struct slice_task *task,
                    const struct phasim_hooks *hooks, struct bytes *packed,
                    struct phasim_error *error);

/* ---- For the engine of a slice. Each that returns a bool returns false on failure ---- */

/* In place of starting the first threads. */
bool slice_begin(struct worker *worker);

/* For a thread that has just been opened. */
bool slice_adopt(struct engine *engine, struct thread *thread);

/* For a thread that has read its track's stop. */
enum step slice_stop(struct worker *worker, struct cpu *cpu);

/* Whether every live thread has stopped. */
bool slice_has_gathered(const struct engine *engine);

/* By the planner, in place of region_update() and of region_limit_clocks(). */
bool slice_update(struct worker *planner, struct plan *plan);
void slice_set_clocks(struct engine *engine, struct plan *plan);

/* Before the cores' counters start again from zero. */
void slice_bank_probes(struct engine *engine);

/* After the report. */
bool slice_finish(struct engine *engine, struct phasim_error *error);

#endif
