#include "engine/slices/cold.h"

#include <math.h>

#include "mem/warming/recency.h"

/* The reads of memory may be off by this many times slices.tolerance. */
#define READS_TOLERANCE 2.5

/* An estimate from a few slices is rough anyway, and its interval includes this error. */
#define REPRESENTATIVE_TOLERANCE 3

/* With fewer reads than this for each instruction, they are too few to have an error. */
#define FEW_READS 1e-4

/* Queues may make a miss take up to this many times its latency. */
#define MOST_CROWDING 4

/* A front end learns fast at first. All that it still lacks costs about so many probes' worth. */
#define LEARNING_PROBES 8

static double miss_latencies(const struct counters *counters, const struct phasim_config *config)
{
    const uint64_t *of = counters->of;
    return (double)(of[COUNT_L1D_MISSES] + of[COUNT_UPGRADES]) * (double)config->l2.latency_cycles +
           (double)of[COUNT_L2_MISSES] * (double)config->l3.latency_cycles +
           (double)of[COUNT_MEMORY_READS] * (double)config->memory.latency_cycles +
           (double)of[COUNT_PAGE_WALKS] * (double)config->tlb.walk_cycles;
}

static double mispredictions(const struct counters *counters)
{
    return (double)(counters->of[COUNT_MISPREDICTIONS] + counters->of[COUNT_TARGET_MISPREDICTIONS]);
}

/* Of a slice that is `probes` times as long, at what each miss has cost in the slice. */
static double cycles_of_misses(const struct counters *probe, double probes,
                               const struct counters *slice, const struct phasim_config *config)
{
    const uint64_t *of = slice->of;
    double crowding = (double)of[COUNT_MEMORY_CYCLES] / fmax(miss_latencies(slice, config), 1);
    double branch_cycles = (double)of[COUNT_BRANCH_CYCLES] /
                           fmax(mispredictions(slice) + (double)of[COUNT_BTB_MISSES], 1);
    double fetch_cycles =
        fmin((double)of[COUNT_FETCH_CYCLES] / fmax((double)of[COUNT_L1I_MISSES], 1),
             MOST_CROWDING * (double)config->l2.latency_cycles);
    return probes * miss_latencies(probe, config) * fmin(crowding, MOST_CROWDING) +
           fmin(probes, LEARNING_PROBES) *
               ((mispredictions(probe) + (double)probe->of[COUNT_BTB_MISSES]) * branch_cycles +
                (double)probe->of[COUNT_L1I_MISSES] * fetch_cycles);
}

/* What is wrong in the caches fades as they fill with new lines, and is gone once they are full. */
static double lasting_probes(const struct counters *probe, double probes,
                             const struct phasim_config *config)
{
    double to_fill =
        (double)recency_capacity(config) / fmax((double)probe->of[COUNT_MEMORY_READS], 1);
    return fmin(probes, fmax(to_fill / 2, 1));
}

struct cold_error cold_error_of(const struct piece_head *slice, const struct counters *warm_probe,
                                double probes, const struct phasim_config *config)
{
    const struct counters *totals = &slice->totals;
    probes = lasting_probes(&slice->cold_probe, probes, config);
    double busy_cycles = 1;
    for (uint32_t share = FIRST_STACK_COUNTER; share < COUNT_SYNC_CYCLES; share++) {
        busy_cycles += (double)totals->of[share];
    }
    double extra_cycles = cycles_of_misses(&slice->cold_probe, probes, totals, config) -
                          cycles_of_misses(warm_probe, probes, totals, config);
    double extra_reads = probes * ((double)slice->cold_probe.of[COUNT_MEMORY_READS] -
                                   (double)warm_probe->of[COUNT_MEMORY_READS]);
    double reads = (double)totals->of[COUNT_MEMORY_READS];
    return (struct cold_error){
        .extra_cycles = fmin(extra_cycles / busy_cycles, 1) * (double)slice->cycles,
        .cycles = (double)slice->cycles,
        .extra_reads = fmin(extra_reads, reads),
        .reads = reads,
        .instructions = (double)totals->of[COUNT_INSTRUCTIONS],
    };
}

void cold_error_add(struct cold_error *sum, struct cold_error part, double weight)
{
    sum->extra_cycles += weight * part.extra_cycles;
    sum->cycles += weight * part.cycles;
    sum->extra_reads += weight * part.extra_reads;
    sum->reads += weight * part.reads;
    sum->instructions += weight * part.instructions;
}

double cold_error_in_cycles(struct cold_error error)
{
    return error.extra_cycles / fmax(error.cycles, 1);
}

double cold_error_in_reads(struct cold_error error)
{
    return fmax(error.reads, fabs(error.extra_reads)) > FEW_READS * error.instructions
               ? error.extra_reads / fmax(error.reads, FEW_READS * error.instructions)
               : 0;
}

static double tolerance_of(const struct phasim_config *config)
{
    return (double)config->slices.tolerance_percent / 100 *
           (config->slices.representative ? REPRESENTATIVE_TOLERANCE : 1);
}

double cold_error_size(struct cold_error error, const struct phasim_config *config)
{
    return fmax(fabs(cold_error_in_cycles(error)),
                fabs(cold_error_in_reads(error)) / READS_TOLERANCE) /
           tolerance_of(config);
}

static bool is_beyond(double part, double whole, double tolerance)
{
    return fabs(whole) > tolerance && copysign(1, whole) * part > tolerance;
}

bool cold_error_is_too_large(struct cold_error part, struct cold_error whole,
                             const struct phasim_config *config)
{
    double tolerance = tolerance_of(config);
    return is_beyond(cold_error_in_cycles(part), cold_error_in_cycles(whole), tolerance) ||
           is_beyond(cold_error_in_reads(part), cold_error_in_reads(whole),
                     READS_TOLERANCE * tolerance);
}
