/*
 * How far a replay may be wrong. A recording fixes which thread took which task, and the order of
 * the threads at each word. On a machine whose cores differ in speed as they did not when it was
 * recorded, the program would have decided otherwise. That shows in two ways.
 *
 * A thread is held back by a FOLLOW, though it did not wait in the recording. If it then spins or
 * wakes another, it was at a barrier and lost nothing. So a wait only counts once another follows.
 *
 * A disputed lock, which is granted anew, serves its sections far from their recorded order.
 */
#include "engine/doubt.h"

#include <math.h>

#include "engine/lock.h"

#define DOUBTFUL_PERCENT 3

/* A lock with fewer sections than this for each thread shares out no work worth the name. */
#define LEAST_SECTIONS_EACH 4

void doubt_note_wait(struct engine *engine, struct thread *thread, uint64_t since_cycle,
                     uint64_t cycle)
{
    struct doubt *doubt = &thread->doubt;
    if (engine->plan.clocks.pace < PACE_SKIP) {
        doubt->held_cycles += doubt->pending_cycles;
        doubt->pending_cycles = cycle - since_cycle;
    }
}

void doubt_forgive(struct thread *thread)
{
    thread->doubt.pending_cycles = 0;
}

void doubt_note_section(struct disorder *disorder, uint64_t order)
{
    disorder->lowest_order =
        disorder->highest_order == 0 ? order : min_u64(disorder->lowest_order, order);
    disorder->highest_order = max_u64(disorder->highest_order, order);
    disorder->greatest_lag = max_u64(disorder->greatest_lag, disorder->highest_order - order);
}

/* The mean share of the run for which a thread that was held back at all was so. */
static double held_share(const struct program *program, uint64_t cycles)
{
    uint64_t held_cycles = 0;
    uint64_t count = 0;
    for (size_t i = 0; i < program->threads.capacity; i++) {
        const struct thread *thread = program->threads.entries[i].value;
        held_cycles += thread != NULL ? thread->doubt.held_cycles : 0;
        count += thread != NULL && thread->has_run;
    }
    return (double)held_cycles /
           (double)max_u64(min_u64(count, config_contexts(program->config)) * cycles, 1);
}

/* If some threads are at section n when others are at n - lag, they are apart by twice what an even
 * share of the work would save. Threads that all ask at once may be served in any order. */
static double lag_share(const struct disorder *disorder, uint64_t threads)
{
    uint64_t sections = disorder->highest_order - disorder->lowest_order + 1;
    return sections < LEAST_SECTIONS_EACH * threads || disorder->greatest_lag <= threads
               ? 0
               : (double)(disorder->greatest_lag - threads) / (double)sections / 2;
}

struct worst_share {
    const struct program *program;
    double share;
};

static bool note_lag(void *context, uint64_t address, struct lock *lock)
{
    (void)address;
    struct worst_share *worst = context;
    if (lock->program == worst->program) {
        worst->share = fmax(worst->share, lag_share(&lock->disorder, lock->program->threads.count));
    }
    return true;
}

double doubt_share(const struct engine *engine, const struct program *program)
{
    struct worst_share worst = {program, held_share(program, engine->result->cycles)};
    locks_visit(engine, note_lag, &worst);
    return worst.share;
}

bool doubt_warn(const struct program *program, struct phasim_result *result)
{
    const struct source *source = program->source;
    double percent = 100 * program->doubt_share;
    return source->gate != NULL || (source->ending.notes & NOTE_GATED) == 0 ||
           result->config.sync.mode != SYNC_TIMED || percent < DOUBTFUL_PERCENT ||
           result_warn(result,
                       "%s: its threads do not keep the pace here that they had when it was "
                       "recorded. A replay cannot hand out the work anew. So if they take tasks "
                       "from a shared pool, the time may be too long by "
                       "roughly %.0f%%. Use 'phasim run' on this machine to be sure.",
                       source->name, fmin(percent, 99));
}
