/* Chooses the cuts at which a replay's slices start, and how far back each is warmed. */
#ifndef PHASIM_ENGINE_SLICES_LAYOUT_H
#define PHASIM_ENGINE_SLICES_LAYOUT_H

#include "engine/slices/index.h"
#include "engine/slices/piece.h"

/* Each level warms from further back than the one below. */
#define TOP_LEVEL 3

struct slice_layout {
    const struct index *index;
    const struct phasim_config *config;
    uint32_t count;
    uint32_t *starts;      /* one more than there are slices, for the end of the last */
    uint64_t *work;        /* up to each cut */
    uint32_t most_running; /* threads, at almost any time */
};

/* The slices take about equal host time. False if memory runs out. Destroy it either way. */
bool slice_layout_choose(struct slice_layout *layout, const struct index *index,
                         const struct phasim_config *config);

void slice_layout_destroy(struct slice_layout *layout);

/* Whether threads would take turns on the cores, so that the run is one slice. */
static inline bool slice_layout_is_crowded(const struct slice_layout *layout)
{
    return layout->most_running > config_contexts(layout->config);
}

struct slice_task slice_layout_task(const struct slice_layout *layout, uint32_t slice,
                                    uint32_t level);

/* The host time between two cuts, in no particular unit. */
double slice_layout_work(const struct slice_layout *layout, uint32_t from, uint32_t to);

#endif
