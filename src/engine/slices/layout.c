#include "engine/slices/layout.h"

#include <stdlib.h>

/* Host time, where an instruction that hits on an in-order core takes 1. */
#define OOO_INSTRUCTION_WORK 3
#define MISS_WORK 80
#define EVENT_WORK 70
#define SERIAL_SHARE 0.6 /* one thread's state stays in the host's caches */

/* As parts of a slice. Each level has 4 times the lead-in, and 8 times the warming. */
#define PROBES_A_SLICE 48
#define LEAD_INS_A_SLICE 24
#define WARMINGS_A_SLICE 32

/* Instructions of each running thread. A cold front end costs a fast core more, and warming is
 * cheaper beside it. */
#define LEAST_WARMING_EACH 16000
#define LEAST_OOO_WARMING_EACH 100000

/* For slices.count = auto, a slice has at least so many instructions, and so many of each thread.
 */
#define AUTO_INSTRUCTIONS (UINT64_C(1) << 24)
#define AUTO_INSTRUCTIONS_EACH 500000
#define AUTO_MOST_SLICES 256
#define REPRESENTATIVE_INSTRUCTIONS (UINT64_C(1) << 21)
#define REPRESENTATIVE_INSTRUCTIONS_EACH 100000

#define LEAST_CUTS_A_SLICE 3

/* A start may move by one part in so many of a slice. */
#define MOVE_DIVISOR 7

/* More threads than most_running may run for one part in so many of the instructions. */
#define CROWDED_DIVISOR 50

static void add_up_work(struct slice_layout *layout)
{
    const struct cut *cuts = layout->index->cuts;
    uint64_t each = layout->config->core.model == CORE_OOO ? OOO_INSTRUCTION_WORK : 1;
    for (uint64_t i = 1; i < layout->index->cut_count; i++) {
        uint64_t work = each * (cuts[i].instructions - cuts[i - 1].instructions) +
                        MISS_WORK * (cuts[i].misses - cuts[i - 1].misses) +
                        EVENT_WORK * (cuts[i].events - cuts[i - 1].events);
        layout->work[i] = layout->work[i - 1] +
                          (cuts[i].running > 1 ? work : (uint64_t)(SERIAL_SHARE * (double)work));
    }
}

static uint64_t work_at(const struct slice_layout *layout, uint32_t number)
{
    return layout->work[number];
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

static uint64_t work_a_slice(const struct slice_layout *layout)
{
    return work_at(layout, layout->starts[layout->count]) / layout->count;
}

/* Where the detail starts for a slice that starts at a cut. */
static uint32_t lead_in_of(const struct slice_layout *layout, uint32_t start, uint32_t level)
{
    uint64_t work = (work_a_slice(layout) / LEAD_INS_A_SLICE + 1) << 2 * level;
    return cut_before(layout, work_at, start, work, layout->starts[0]);
}

static uint32_t checkpoint_of(const struct slice_layout *layout, uint32_t start, uint32_t level)
{
    const struct cut *cuts = layout->index->cuts;
    uint64_t each =
        layout->config->core.model == CORE_OOO ? LEAST_OOO_WARMING_EACH : LEAST_WARMING_EACH;
    uint64_t instructions =
        max_u64(cuts[layout->starts[layout->count]].instructions / layout->count / WARMINGS_A_SLICE,
                each * max_u64(cuts[start].running, 1));
    return cuts[cut_before(layout, warmth_at, lead_in_of(layout, start, level),
                           instructions << 3 * level, 0)]
        .checkpoint;
}

/* A slice warms from a checkpoint. So it is best started as soon after one as it may, if that is
 * near.
 */
static uint32_t move_to_checkpoint(const struct slice_layout *layout, uint32_t start)
{
    const uint32_t first = layout->starts[0];
    const uint32_t last = layout->starts[layout->count];
    const uint32_t reach = (last - first) / layout->count / MOVE_DIVISOR;
    for (uint32_t step = 0; step < 2 * reach; step++) {
        uint32_t near =
            step % 2 == 0 ? start + step / 2 : start - (uint32_t)min_u64(start, step / 2 + 1);
        if (near > first && near < last &&
            checkpoint_of(layout, near, 0) != checkpoint_of(layout, near - 1, 0)) {
            return near;
        }
    }
    return start;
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
    layout->work = calloc(index->cut_count, sizeof *layout->work);
    if (layout->starts == NULL || layout->work == NULL) {
        return false;
    }
    add_up_work(layout);
    layout->starts[0] = first;
    layout->starts[layout->count] = last;
    for (uint32_t i = 1; i < layout->count; i++) {
        double after = slice_layout_work(layout, first, last) * (layout->count - i) / layout->count;
        uint32_t start =
            move_to_checkpoint(layout, cut_before(layout, work_at, last, (uint64_t)after, first));
        layout->starts[i] = (uint32_t)min_u64(max_u64(start, layout->starts[i - 1] + 1),
                                              last - (layout->count - i));
    }
    return true;
}

void slice_layout_destroy(struct slice_layout *layout)
{
    free(layout->starts);
    free(layout->work);
}

/* It lies within the slice before, and within this one's lead-in. */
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
    uint32_t start = layout->starts[slice];
    return (struct slice_task){.checkpoint = checkpoint_of(layout, start, level),
                               .lead_in = lead_in_of(layout, start, level),
                               .probe = probe_of(layout, slice),
                               .start = start,
                               .next_probe = probe_of(layout, slice + 1),
                               .end = layout->starts[slice + 1]};
}
