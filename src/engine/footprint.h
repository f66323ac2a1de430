/* The host memory that a simulated machine takes, known before any of it is allocated. */
#ifndef PHASIM_ENGINE_FOOTPRINT_H
#define PHASIM_ENGINE_FOOTPRINT_H

#include "config/config.h"

/*
 * Refuses a machine that this process cannot hold, naming the part that takes the most. What grows
 * with the program is left out: its code, its threads and its pages.
 */
bool footprint_check(const struct phasim_config *config, uint32_t workers,
                     struct phasim_error *error);

/* How many such machines, each with one worker, there is memory for now. At least 1. */
uint64_t footprint_copies(const struct phasim_config *config);

#endif
