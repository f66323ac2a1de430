/* The profile of a slice, and the sum of all of those. */
#ifndef PHASIM_ENGINE_SLICES_PROFILE_PIECES_H
#define PHASIM_ENGINE_SLICES_PROFILE_PIECES_H

#include "base/bytes.h"
#include "core/profile/profile.h"

/* Forgets the costs so far. Only while no core runs. */
void profile_restart(struct profile *profile);

/* Of the lines, it keeps only the costliest. */
void profile_write_piece(const struct profile *profile, struct bytes *out);

/* Where a slice of so many cycles lies in the whole run. */
struct profile_place {
    uint64_t cycles;
    uint64_t first_cycle;
    uint64_t end_cycle;
};

/* Into a profile that no core has used, in order of time. False if memory runs out. */
bool profile_add_piece(struct profile *sum, struct scanner in, struct profile_place place);

/*
 * After the last. A miss that was the first on its line only within a slice is no cold one. Returns
 * how many there were of those, which now count as replacement misses.
 */
uint64_t profile_settle_misses(struct profile *sum);

#endif
