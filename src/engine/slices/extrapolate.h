/*
 * Estimates a whole run from a few slices of each group. Within a group, time is a ratio estimate
 * on the survey's guess, and each counter is one on the instructions.
 */
#ifndef PHASIM_ENGINE_SLICES_EXTRAPOLATE_H
#define PHASIM_ENGINE_SLICES_EXTRAPOLATE_H

#include "engine/slices/crew.h"
#include "engine/slices/groups.h"

/* There is an order for each sample. Fills in the simulated part of the result. */
bool slices_extrapolate(const struct slice_setting *setting, const struct slice_groups *groups,
                        const struct slice_order *orders, struct phasim_result *result,
                        struct phasim_error *error);

#endif
