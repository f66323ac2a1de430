#include "engine/slices/extrapolate.h"

#include <math.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/statistics.h"
#include "engine/slices/sum.h"

/* How far the cycles can be off when every slice is simulated, from the cuts alone. */
#define CUTS_ERROR 0.02

struct extrapolation {
    const struct slice_groups *groups;
    const struct slice_order *orders;
    struct slice_size sampled[MOST_GROUPS];
    uint64_t cpu_count;
    /* By sample, and then by core: when its thread came to the end. */
    double *times;
    double *values; /* by sample, of whatever is being estimated */
    double spread_cycles;
};

static double size_of(struct slice_size size, bool is_time)
{
    return is_time ? size.cycles : size.instructions;
}

static double weight_of(const struct extrapolation *all, uint32_t sample, bool is_time)
{
    uint32_t group = all->groups->samples[sample].group;
    return size_of(all->groups->sizes[group], is_time) / size_of(all->sampled[group], is_time);
}

/* What a cycle of the thread's work took in the survey. */
static double survey_pace(const struct piece_thread *thread)
{
    return 1 + (double)scout_lag(thread->number, UINT32_MAX) / UINT32_MAX;
}

/*
 * A thread that is blocked at the end could have got there at any time, and counts as the mean. One
 * that the survey let run ahead of the others would wait for them later, so its lead is taken off.
 */
static void note_times(struct extrapolation *all, uint32_t sample, const struct piece *piece)
{
    double *times = all->times + sample * all->cpu_count;
    double sum = 0;
    double count = 0;
    double latest = 0;
    double slowest_pace = 1;
    for (const struct piece_thread *thread = piece->threads;
         thread < piece->threads + piece->thread_count; thread++) {
        if ((~thread->flags & (PIECE_RUNS_ON | PIECE_MOVED)) == 0 && thread->cpu < all->cpu_count) {
            times[thread->cpu] = (double)thread->time * survey_pace(thread);
            slowest_pace = fmax(slowest_pace, survey_pace(thread));
            latest = fmax(latest, (double)thread->time);
            sum += (double)thread->time;
            count++;
        }
    }
    double mean = count > 0 ? sum / count : (double)piece->head.cycles;
    for (uint64_t cpu = 0; cpu < all->cpu_count; cpu++) {
        times[cpu] = times[cpu] > 0 ? times[cpu] / slowest_pace : mean;
    }
    all->spread_cycles += weight_of(all, sample, true) * fmax(latest - mean, 0);
}

/* The run is as long as its slowest core takes. The last of each slice would be slow by chance. */
static double choose_times(struct extrapolation *all)
{
    double longest = -1;
    for (uint64_t cpu = 0; cpu < all->cpu_count; cpu++) {
        double cycles = 0;
        for (uint32_t i = 0; i < all->groups->sample_count; i++) {
            cycles += weight_of(all, i, true) * all->times[i * all->cpu_count + cpu];
        }
        for (uint32_t i = 0; cycles > longest && i < all->groups->sample_count; i++) {
            all->values[i] = all->times[i * all->cpu_count + cpu];
        }
        longest = fmax(longest, cycles);
    }
    return longest;
}

static double variance_of_group(const struct extrapolation *all, uint32_t group, bool is_time)
{
    const struct slice_groups *groups = all->groups;
    const struct slice_size sampled = all->sampled[group];
    double ratio = 0;
    double squares = 0;
    for (uint32_t i = 0; i < groups->sample_count; i++) {
        ratio += groups->samples[i].group == group ? all->values[i] / size_of(sampled, is_time) : 0;
    }
    for (uint32_t i = 0; i < groups->sample_count; i++) {
        if (groups->samples[i].group == group) {
            double miss = weight_of(all, i, is_time) *
                          (all->values[i] - ratio * size_of(groups->samples[i].size, is_time));
            squares += miss * miss;
        }
    }
    return squares * sampled.count / (sampled.count - 1) *
           (1 - sampled.count / groups->sizes[group].count);
}

/* Half the 95% interval of the values' total, with Satterthwaite's degrees of freedom. */
static double margin_of(const struct extrapolation *all, bool is_time)
{
    double variance = 0;
    double doubt = 0;
    for (uint32_t group = 0; group < all->groups->count; group++) {
        if (all->sampled[group].count > 1) {
            double own = variance_of_group(all, group, is_time);
            variance += own;
            doubt += own * own / (all->sampled[group].count - 1);
        }
    }
    return doubt > 0
               ? student_95((uint64_t)fmax(round(variance * variance / doubt), 1)) * sqrt(variance)
               : 0;
}

static void give_intervals(struct extrapolation *all, struct phasim_result *result)
{
    struct sampling_result *sampling = &result->sampling;
    /* The slices cannot tell how far apart the threads drift between them. */
    double bias =
        all->spread_cycles / 2 + fabs(result->slices.cycles_error) * (double)result->cycles;
    sampling->cycles_margin =
        hypot(hypot(margin_of(all, true), bias), CUTS_ERROR * (double)result->cycles);
    sampling->windows = all->groups->sample_count;
    sampling->warm_instructions = result->totals.of[COUNT_INSTRUCTIONS];
    for (uint32_t i = 0; i < all->groups->sample_count; i++) {
        sampling->warm_instructions -=
            min_u64(sampling->warm_instructions, all->orders[i].head.totals.of[COUNT_INSTRUCTIONS]);
    }
    for (uint32_t counter = 0; result_counter_name(&result->config, counter) != NULL; counter++) {
        for (uint32_t i = 0; i < all->groups->sample_count; i++) {
            all->values[i] = (double)all->orders[i].head.totals.of[counter];
        }
        sampling->is_estimated[counter] = counter != COUNT_INSTRUCTIONS &&
                                          counter != COUNT_THREADS &&
                                          (counter < FIRST_STACK_COUNTER || counter >= COUNTERS);
        sampling->margins[counter] = margin_of(all, false);
    }
}

/* The survey has counted these exactly. */
static void take_exact_counts(struct slice_sum *sum)
{
    const struct index *index = sum->setting->index;
    struct phasim_result *result = sum->result;
    const struct cut *last = &index->cuts[index->summary.last_cut];
    uint64_t cpu_count = config_contexts(&result->config);
    uint64_t *most = &result->cores->counters.of[COUNT_INSTRUCTIONS];
    uint64_t instructions = 0;
    for (uint64_t i = 0; i < cpu_count; i++) {
        uint64_t *of = result->cores[i].counters.of;
        of[COUNT_THREADS] = (index->summary.threads + cpu_count - 1 - i) / cpu_count;
        result->cores[i].cycles = of[COUNT_INSTRUCTIONS] > 0 ? result->cycles : 0;
        instructions += of[COUNT_INSTRUCTIONS];
        most = of[COUNT_INSTRUCTIONS] > *most ? &of[COUNT_INSTRUCTIONS] : most;
    }
    *most += last->instructions - min_u64(instructions, last->instructions + *most);
    double stretch = (double)result->cycles / (double)max_u64(last->time, 1);
    for (const struct process *own = index->processes;
         own < index->processes + index->process_count; own++) {
        struct process *process = map_get(&sum->program.processes, own->number);
        process->instructions = own->instructions;
        process->start_time = (uint64_t)((double)own->start_time * stretch);
        process->end_time = (uint64_t)llround((double)own->end_time * stretch);
    }
}

static bool visit_pieces(struct extrapolation *all, struct slice_sum *sum, bool adds)
{
    bool ok = true;
    for (uint32_t i = 0; ok && i < all->groups->sample_count; i++) {
        struct piece piece;
        ok = piece_read(&piece, &all->orders[i].piece, sum->setting->config) &&
             (!adds || slice_sum_add(sum, &piece, weight_of(all, i, false),
                                     weight_of(all, i, true) * all->values[i]));
        if (ok && !adds) {
            note_times(all, i, &piece);
        }
        piece_release(&piece);
    }
    return ok;
}

bool slices_extrapolate(const struct slice_setting *setting, const struct slice_groups *groups,
                        const struct slice_order *orders, struct phasim_result *result,
                        struct phasim_error *error)
{
    struct extrapolation all = {groups, orders, .cpu_count = config_contexts(setting->config)};
    all.times = calloc(groups->sample_count * all.cpu_count, sizeof *all.times);
    all.values = calloc(groups->sample_count, sizeof *all.values);
    for (uint32_t i = 0; i < groups->sample_count; i++) {
        slice_size_add(&all.sampled[groups->samples[i].group], groups->samples[i].size);
    }
    struct slice_sum sum;
    bool ok = slice_sum_init(&sum, setting, result) && all.times != NULL && all.values != NULL &&
              visit_pieces(&all, &sum, false);
    if (ok) {
        result->cycles = (uint64_t)llround(choose_times(&all));
        ok = visit_pieces(&all, &sum, true);
    }
    if (ok) {
        take_exact_counts(&sum);
        ok = slice_sum_settle(&sum);
    }
    if (ok) {
        give_intervals(&all, result);
        ok = slice_sum_report(&sum);
    }
    slice_sum_destroy(&sum);
    free(all.times);
    free(all.values);
    return ok || error_no_memory(error);
}
