/* Adds up pieces into an ordinary result. The caller works out its time. */
#ifndef PHASIM_ENGINE_SLICES_SUM_H
#define PHASIM_ENGINE_SLICES_SUM_H

#include "engine/slices/slice.h"

struct slice_sum {
    const struct slice_setting *setting;
    struct phasim_result *result;
    struct program program; /* with only its processes and its region */
    struct map ports;       /* by row */
    /* Over the slices, by their own clocks. */
    double cycles;
    double busy_cycles;
    double queued_cycles;
    double loose_step_cycles;
    double doubtful_cycles;
};

/* Each returns false if memory runs out. Destroy it either way. */
bool slice_sum_init(struct slice_sum *sum, const struct slice_setting *setting,
                    struct phasim_result *result);

/* The piece's counts are multiplied by `weight`, and it stands for so many cycles. */
bool slice_sum_add(struct slice_sum *sum, const struct piece *piece, double weight, double cycles);

/* Once the result has its cycles: completes the cycle stacks, the ports and the totals. */
bool slice_sum_settle(struct slice_sum *sum);

/* Last: the processes and the warnings. */
bool slice_sum_report(struct slice_sum *sum);

void slice_sum_destroy(struct slice_sum *sum);

#endif
