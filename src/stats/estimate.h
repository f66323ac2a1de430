/*
 * Turns a sampled run into estimates with confidence intervals.
 *
 * Each window stands for the warming before it. Warming keeps time at measured rates, so a window
 * only has to say how far off those rates are: the ratio of its actual time to the predicted. Other
 * counters are ratio estimates for each instruction.
 *
 * The spread between windows gives the interval, by Student's t. A window in new code counts as at
 * most three times as slow as predicted.
 */
#ifndef PHASIM_STATS_ESTIMATE_H
#define PHASIM_STATS_ESTIMATE_H

#include "stats/result.h"

/* Over the windows, for estimating y by its ratio to x. */
struct ratio_sums {
    double x;
    double y;
    double xx;
    double xy;
    double yy;
};

struct core_estimate {
    double seen[COUNTER_SLOTS]; /* in the windows, weighted */
    uint64_t warm_instructions;
    uint64_t warm_cycles; /* for which it was busy */
};

/* Start with zeros, and with `cores` zeroed. */
struct estimate {
    struct core_estimate *cores; /* one for each hardware thread */
    uint32_t core_count;
    uint32_t program_count;
    uint64_t windows;
    uint64_t warm_cycles; /* of the chip, while any core ran */
    struct ratio_sums time;
    struct ratio_sums counters[COUNTER_SLOTS];
};

struct window_sample {
    const struct counters *cores; /* what each counted in the window */
    double actual_to_predicted;
    double predicted_cycles;
    uint64_t gap_cycles; /* that it stands for; 0 if it was not placed at random */
};

void estimate_add(struct estimate *estimate, const struct window_sample *window);

/*
 * The result has the cycles that the run's clock showed, and each core's counters as far as they
 * were counted. This makes estimates of them, and fills in result->sampling, but not the totals.
 */
void estimate_apply(const struct estimate *estimate, struct phasim_result *result);

#endif
