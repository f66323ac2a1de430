/* The clock that holds a program's threads together while it is only being recorded. */
#ifndef PHASIM_ENGINE_LOGICAL_CLOCK_H
#define PHASIM_ENGINE_LOGICAL_CLOCK_H

#include "engine/engine.h"

/* Reads a live source to its end. Of the configuration, only the synchronisation's keys count. */
bool logical_clock_run(struct source *source, const struct phasim_config *config,
                       const struct placement *placement, struct onlookers onlookers,
                       struct phasim_error *error);

/* The machine for that, with no region. NULL on failure. */
struct phasim_config *logical_clock_config(struct phasim_error *error);

#endif
