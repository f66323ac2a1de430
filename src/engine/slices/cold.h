/*
 * The error from a slice's cold start. Its probe has been simulated twice: by the slice itself,
 * just after its warming, and by another that had run for longer. The same records made more misses
 * the first time, and the slice is taken to go on making as many more. They become fewer as it
 * runs, so this errs on the high side.
 */
#ifndef PHASIM_ENGINE_SLICES_COLD_H
#define PHASIM_ENGINE_SLICES_COLD_H

#include "engine/slices/piece.h"

/* What is too much, and what that is a part of. They add up over slices. */
struct cold_error {
    double extra_cycles;
    double cycles;
    double extra_reads; /* of memory */
    double reads;
    double instructions;
};

/* `probes` is the slice's length, counted in its probe's. */
struct cold_error cold_error_of(const struct piece_head *slice, const struct counters *warm_probe,
                                double probes, const struct phasim_config *config);

void cold_error_add(struct cold_error *sum, struct cold_error part, double weight);

/* Each is a share of the true value. The second is 0 if there are too few reads to matter. */
double cold_error_in_cycles(struct cold_error error);
double cold_error_in_reads(struct cold_error error);

/* The larger of the two, as a multiple of its tolerance. */
double cold_error_size(struct cold_error error, const struct phasim_config *config);

/* Whether a part is beyond slices.tolerance, and in the same way as its whole. */
bool cold_error_is_too_large(struct cold_error part, struct cold_error whole,
                             const struct phasim_config *config);

#endif
