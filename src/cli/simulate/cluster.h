/* Sends the slices of a replay to Slurm, as the runs of a sweep are. */
#ifndef PHASIM_CLI_SIMULATE_CLUSTER_H
#define PHASIM_CLI_SIMULATE_CLUSTER_H

#include "cli/options.h"
#include "engine/slices/venue.h"

/* A venue's `dispatch`. Its context is the options of the replay. */
bool cluster_dispatch(void *context, const struct errands *errands, struct phasim_error *error);

#endif
