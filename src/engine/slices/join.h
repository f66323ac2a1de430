/* Joins the pieces of consecutive slices, and places each thread in the whole run's time. */
#ifndef PHASIM_ENGINE_SLICES_JOIN_H
#define PHASIM_ENGINE_SLICES_JOIN_H

#include "engine/slices/crew.h"

/* Fills in the simulated part of the result, and the profile unless that is NULL. */
bool slices_join(const struct slice_setting *setting, const struct slice_order *orders,
                 size_t count, struct profile *profile, struct phasim_result *result,
                 struct phasim_error *error);

#endif
