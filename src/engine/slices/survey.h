/*
 * A survey finds the cuts of a recording. It is the engine itself, with a core for each thread and
 * one cycle an instruction, so the state between two of its phases is a cut on any machine.
 */
#ifndef PHASIM_ENGINE_SLICES_SURVEY_H
#define PHASIM_ENGINE_SLICES_SURVEY_H

#include "engine/engine.h"
#include "engine/slices/index.h"

struct survey_request {
    struct source *source;              /* a file */
    const struct phasim_config *config; /* only its region and its sync.mode matter */
    const struct placement *placement;  /* of one worker */
    struct onlookers onlookers;
};

struct index_label survey_label(const struct survey_request *request);

/* Writes a whole index. If the survey is stopped, it fails and sets *was_stopped. */
bool survey_run(const struct survey_request *request, struct index_writer *writer,
                bool *was_stopped, struct phasim_error *error);

/* ---- For the engine of a survey. Each that returns a value returns false on failure ---- */

/* For a thread that has just been opened. */
bool survey_adopt(struct engine *engine, struct thread *thread);

/* By the planner, once the region is up to date. */
bool survey_update(struct worker *planner, bool is_finished);
struct clocks survey_clocks(const struct engine *engine);

/* After the report. */
bool survey_finish(struct engine *engine, struct phasim_error *error);

#endif
