/*
 * One point of the curve of memory latency against bandwidth, measured as the Mess benchmark does:
 * core 0 chases pointers while the other cores of its socket stream through arrays of their own.
 *
 * Random pauses set the bandwidth. The caches are shrunk so that they fill soon, and TLB misses are
 * free. A point covers 100,000 lines; ten times as many move it by about 2% at most.
 */
#ifndef PHASIM_STUDY_LOADED_LATENCY_H
#define PHASIM_STUDY_LOADED_LATENCY_H

#include "config/config.h"

enum traffic {
    TRAFFIC_READS,
    TRAFFIC_COPY, /* as many stores as loads, so that a third of memory's traffic is writes */
};

struct load_point {
    double gigabytes_per_second; /* that memory read and wrote */
    double ns;                   /* of a load in the chase */
};

/* The streams aim at a bandwidth. With 0 there are none, and with INFINITY they never pause. */
bool loaded_latency_measure(const struct phasim_config *config, enum traffic traffic,
                            double gigabytes_per_second, struct load_point *point,
                            struct phasim_error *error);

#endif
