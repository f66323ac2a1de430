/* A replay in slices, from its cuts to its result. docs/slices.md says how the parts fit. */
#ifndef PHASIM_ENGINE_SLICES_SLICED_H
#define PHASIM_ENGINE_SLICES_SLICED_H

#include "engine/engine.h"
#include "engine/slices/venue.h"

struct sliced_request {
    struct source *source;
    const char *path; /* that it was opened from */
    uint32_t threads;
    struct onlookers onlookers; /* its profile, if any, becomes the sum of the slices' */
    const struct venue *venue;  /* may be NULL */
};

/* As engine_simulate(). If the venue's errands are not done yet, it fails with no error. */
bool sliced_simulate(const struct sliced_request *request, struct phasim_result *result,
                     struct phasim_error *error);

#endif
