/*
 * Where a recording's indexes are kept: in FILE.cuts beside it, or in the user's cache if that
 * cannot be written. One process at a time surveys, and others wait for its index.
 */
#ifndef PHASIM_ENGINE_SLICES_STORE_H
#define PHASIM_ENGINE_SLICES_STORE_H

#include "engine/slices/survey.h"

struct cut_store {
    struct index index;
    char *folder; /* NULL if nothing can be kept, as for a pipe */
    bool has_reused;
    bool was_stopped; /* in the survey, so that there is no index */
};

/* Unless it `checks_all`, a kept index is not read whole. Close it whatever this returns. */
bool cut_store_open(struct cut_store *store, const char *path, const struct survey_request *request,
                    bool checks_all, struct phasim_error *error);
void cut_store_close(struct cut_store *store);

#endif
