/*
 * Groups slices by what their threads execute, as SimPoint and LoopPoint do, and draws a few of
 * each group at random. The groups depend on the recording, and the draw on sample.seed too.
 */
#ifndef PHASIM_ENGINE_SLICES_GROUPS_H
#define PHASIM_ENGINE_SLICES_GROUPS_H

#include "engine/slices/layout.h"

#define MOST_GROUPS 32

/* What is known of some slices without simulating them. */
struct slice_size {
    double count;
    double instructions;
    double cycles; /* a rough guess, which the samples correct */
};

static inline void slice_size_add(struct slice_size *sum, struct slice_size size)
{
    sum->count += size.count;
    sum->instructions += size.instructions;
    sum->cycles += size.cycles;
}

struct slice_sample {
    uint32_t slice;
    uint32_t group;
    struct slice_size size;
};

struct slice_groups {
    struct slice_size sizes[MOST_GROUPS];
    uint32_t count;
    struct slice_sample *samples; /* by group, and the largest group first. Free them */
    uint32_t sample_count;
};

/* What slices.samples comes to. */
uint32_t slice_groups_wanted_samples(const struct slice_layout *layout);

/* For more slices than that. False if memory runs out. */
bool slice_groups_draw(struct slice_groups *groups, const struct slice_layout *layout);

#endif
