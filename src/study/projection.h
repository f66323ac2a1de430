/*
 * Projects the simulator's time on more host threads than there are CPUs, by a rehearsal with that
 * many workers (engine/rehearsal.h).
 *
 * A rehearsal's steps are slower than real ones, since each is timed and logs its touches. So one
 * with a single worker comes first, and is scaled to agree with the measured time on one thread.
 *
 * Steps are also scaled by how much slower this host is with two CPUs busy. A shared host line that
 * another worker had last costs the measured time to cross between two CPUs. The time to set up the
 * machine is counted once, and no thread shortens it.
 */
#ifndef PHASIM_STUDY_PROJECTION_H
#define PHASIM_STUDY_PROJECTION_H

#include "study/findings.h"

/* What has been measured. */
struct projection_basis {
    double transfer_ns;
    double slowdown;      /* of work that shares nothing, from other CPUs being busy too */
    double alone_seconds; /* of a whole replay on one thread */
    double setup_seconds; /* of those, which no thread shortens */
};

struct projection {
    struct projected {
        uint64_t threads;
        double seconds;
        /* Shares of the workers' time. */
        double waiting_share;
        double crossing_share;
        double queueing_share;
    } hosts[MAX_STUDY_VALUES];
    size_t count;
};

bool projection_make(struct projection *projection, const struct phasim_config *config,
                     const char *trace, const struct values *threads,
                     const struct projection_basis *basis, struct phasim_error *error);

#endif
