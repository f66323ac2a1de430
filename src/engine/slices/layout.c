#include "engine/slices/layout.h"

#include <stdlib.h>

/* Host time, where an instruction that hits on an in-order core takes 1. */
#define OOO_INSTRUCTION_WORK 3
#define MISS_WORK 40
#define EVENT_WORK 60

/* As parts of a slice. Each level has 4 times the lead-in, and 8 times the warming. */
#define PROBES_A_SLICE 48
#define LEAD_INS_A_SLICE 24
#define WARMINGS_A_SLICE 32
#define LEAST_WARMING_EACH 16000 /* instructions of each running thread */

/* For slices.count = auto, a slice has at least so many instructions, and so many of each thread.
 */
#define AUTO_INSTRUCTIONS (UINT64_C(1) << 24)
#define AUTO_INSTRUCTIONS_EACH 500000
#define AUTO_MOST_SLICES 256
#define REPRESENTATIVE_INSTRUCTIONS (UINT64_C(1) << 21)
#define REPRESENTATIVE_INSTRUCTIONS_EACH 100000

#define LEAST_CUTS_A_SLICE 3

/* More threads than most_running may run for one part in so many of the instructions. */
#define CROWDED_DIVISOR 50

static uint64_t work_at(const struct slice_layout *layout, uint32_t number)
{
    const struct cut *cut = &layout->index->cuts[number];
    return cut->instructions * (layout->config->core.model == CORE_OOO ? OOO_INSTRUCTION_WORK : 1) +
           MISS_WORK * cut->misses + EVENT_WORK * cut->events;
}

static uint64_t warmth_at(const struct slice_layout *layout, uint32_t number)
{
    return layout->index->cuts[number].warmth;
}

double slice_layout_work(const struct slice_layout *layout, uint32_t from, uint32_t to)
{
    return (double)(work_at(layout, to) - work_at(layout, from));
}

/* The last cut from `least` on that is at least `distance` before cut `from`; or else `least`. */
static uint32_t cut_before(const struct slice_layout *layout,
                           uint64_t (*measure)(const struct slice_layout *, uint32_t),
                           uint32_t from, uint64_t distance, uint32_t least)
{
    uint64_t wanted = measure(layout, from) - min_u64(measure(layout, from), distance);
    while (least < from) {
        uint32_t middle = from - (from - least) / 2;
        least = measure(layout, middle) <= wanted ? middle : least;
        from = least == middle ? from : middle - 1;
    }
    return least;
}

static uint32_t find_most_running(const struct index *index)
{
    const struct cut *first = &index->cuts[index->summary.first_cut];
    const struct cut *last = &index->cuts[index->summary.last_cut];
    uint32_t least = 1;
    uint32_t most = TRACE_MAX_THREADS;
    while (least < most) {
        uint32_t middle = least + (most - least) / 2;
        uint64_t beyond = 0;
        for (const struct cut *cut = first + 1; cut <= last; cut++) {
            beyond += cut->running > middle ? cut->instructions - cut[-1].instructions : 0;
        }
        bool is_enough = beyond <= last->instructions / CROWDED_DIVISOR;
        most = is_enough ? middle : most;
        least = is_enough ? least : middle + 1;
    }
    return least;
}

/* It depends on the recording and the keys alone, and never on the host. */
static uint64_t wanted_count(const struct slice_layout *layout)
{
    const struct phasim_config *config = layout->config;
    uint64_t instructions = layout->index->cuts[layout->index->summary.last_cut].instructions;
    uint64_t threads = layout->most_running;
    if (slice_layout_is_crowded(layout)) {
        return 1;
    }
    if (config->slices.count > 1) {
        return config->slices.count;
    }
    return config->slices.representative
               ? instructions / max_u64(REPRESENTATIVE_INSTRUCTIONS,
                                        REPRESENTATIVE_INSTRUCTIONS_EACH * threads)
               : min_u64(instructions /
                             max_u64(AUTO_INSTRUCTIONS, AUTO_INSTRUCTIONS_EACH * threads),
                         AUTO_MOST_SLICES);
}

bool slice_layout_choose(struct slice_layout *layout, const struct index *index,
                         const struct phasim_config *config)
{
    const uint32_t first = (uint32_t)index->summary.first_cut;
    const uint32_t last = (uint32_t)index->summary.last_cut;
    *layout = (struct slice_layout){index, config, .most_running = find_most_running(index)};
    uint64_t count = max_u64(min_u64(wanted_count(layout), (last - first) / LEAST_CUTS_A_SLICE), 1);
    layout->count = last > first ? (uint32_t)count : 0;
    layout->starts = calloc(count + 1, sizeof *layout->starts);
    if (layout->starts == NULL) {
        return false;
    }
    layout->starts[0] = first;
    layout->starts[layout->count] = last;
    for (uint32_t i = 1; i < layout->count; i++) {
        double after = slice_layout_work(layout, first, last) * (layout->count - i) / layout->count;
        uint32_t start =
            cut_before(layout, work_at, last, (uint64_t)after, layout->starts[i - 1] + 1);
        layout->starts[i] = (uint32_t)min_u64(start, last - (layout->count - i));
    }
    return true;
}

static uint64_t work_a_slice(const struct slice_layout *layout)
{
    return work_at(layout, layout->starts[layout->count]) / layout->count;
}

/* It lies within the slice before. */
static uint32_t probe_of(const struct slice_layout *layout, uint32_t slice)
{
    return slice == 0 || slice == layout->count
               ? layout->starts[slice]
               : cut_before(layout, work_at, layout->starts[slice],
                            work_a_slice(layout) / PROBES_A_SLICE + 1, layout->starts[slice - 1]);
}

struct slice_task slice_layout_task(const struct slice_layout *layout, uint32_t slice,
                                    uint32_t level)
{
    const struct cut *cuts = layout->index->cuts;
    struct slice_task task = {.probe = probe_of(layout, slice),
                              .start = layout->starts[slice],
                              .next_probe = probe_of(layout, slice + 1),
                              .end = layout->starts[slice + 1]};
    uint64_t lead_in = (work_a_slice(layout) / LEAD_INS_A_SLICE + 1) << 2 * level;
    task.lead_in = (uint32_t)min_u64(
        cut_before(layout, work_at, task.start, lead_in, layout->starts[0]), task.probe);
    uint64_t warming =
        max_u64((cuts[task.end].instructions - cuts[task.start].instructions) / WARMINGS_A_SLICE,
                LEAST_WARMING_EACH * max_u64(cuts[task.start].running, 1))
        << 3 * level;
    task.checkpoint = cuts[cut_before(layout, warmth_at, task.lead_in, warming, 0)].checkpoint;
    return task;
}
