#include "engine/deviation.h"

#include <math.h>

/* An inversion loses a little more than one invalidation, so this is an error of about 3%. */
#define DOUBTFUL_INVERSION_SHARE 0.025
#define FEW_INVERSIONS 500

/* Cores that are in step gain up to 5% from loose clocks, so this share of a run makes 2%. */
#define DOUBTFUL_STEP_SHARE 0.4

/* Of a run's time, that one core spends on switching threads. */
#define DOUBTFUL_SWITCH_SHARE 0.02

/* For each thousand running cycles; 0 if they are too few to say. */
static double inversion_rate(const struct counters *counters, uint64_t least_cycles)
{
    uint64_t running_cycles = 0;
    for (uint32_t share = FIRST_STACK_COUNTER; share < COUNT_SYNC_CYCLES; share++) {
        running_cycles += counters->of[share];
    }
    return running_cycles > least_cycles
               ? 1000 * (double)counters->of[COUNT_ORDER_INVERSIONS] / (double)running_cycles
               : 0;
}

/* Two cores that fight over a line can hold up a whole chip, and hardly show in its total. */
static double worst_inversion_rate(const struct phasim_result *result)
{
    double rate = inversion_rate(&result->totals, 0);
    for (uint64_t i = 0; i < config_contexts(&result->config); i++) {
        double own_rate = inversion_rate(&result->cores[i].counters, result->cycles / 2);
        rate = own_rate > 2 * DOUBTFUL_INVERSION_RATE ? fmax(rate, own_rate) : rate;
    }
    return rate;
}

/*
 * A thread that shares its core wakes late, and so is last in the queue for a lock. Which thread
 * that is follows from the order of single wake-ups, and several workers do not keep that.
 */
static bool depends_on_shared_cores(uint32_t workers, const struct phasim_result *result)
{
    const struct phasim_config *config = &result->config;
    uint64_t switches = 0;
    for (uint64_t i = 0; i < config_contexts(config); i++) {
        switches = max_u64(switches, result->cores[i].counters.of[COUNT_CONTEXT_SWITCHES]);
    }
    return workers > 1 && config->engine.clocks != CLOCKS_STRICT &&
           result->totals.of[COUNT_LOCKS] > switches &&
           result->totals.of[COUNT_SYNC_CYCLES] > result->cycles / 2 * config_contexts(config) &&
           (double)(switches * config->scheduler.switch_cycles) >
               DOUBTFUL_SWITCH_SHARE * (double)result->cycles;
}

bool deviation_warn(uint32_t workers, uint64_t loose_step_cycles, struct phasim_result *result)
{
    const char *remedy =
        result->config.engine.clocks == CLOCKS_ADAPTIVE ? "strict" : "adaptive or strict";
    double rate = worst_inversion_rate(result);
    if (rate > DOUBTFUL_INVERSION_RATE) {
        return result_warn(result,
                           "The result is in doubt: cores used the same lines out of order %.2f "
                           "times in each 1000 cycles. Each time can lose a miss, so the simulated "
                           "time may be too short. Use --clocks %s.",
                           rate, remedy);
    }
    if ((double)loose_step_cycles > DOUBTFUL_STEP_SHARE * (double)result->cycles) {
        return result_warn(
            result,
            "The result is in doubt: cores often start together and then wait at "
            "the same ports, so the time may be up to 5%% too short. Use --clocks %s.",
            remedy);
    }
    uint64_t inversions = result->totals.of[COUNT_ORDER_INVERSIONS];
    double share = (double)inversions /
                   (double)max_u64(inversions + result->totals.of[COUNT_INVALIDATIONS], 1);
    if (inversions >= FEW_INVERSIONS && share > DOUBTFUL_INVERSION_SHARE) {
        return result_warn(
            result,
            "The counts of sharing are in doubt: cores used the same lines out of "
            "order, so there may be about %.0f%% too few invalidations, and fewer misses "
            "with them. Use --clocks %s.",
            100 * share, remedy);
    }
    return !depends_on_shared_cores(workers, result) ||
           result_warn(result,
                       "The result is in doubt: threads share cores and queue for locks, so the "
                       "time depends on which ones share, by up to about 10%%. Give each thread a "
                       "core with --cores, or use --threads 1.");
}
