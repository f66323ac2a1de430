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

#include "engine/sync.h"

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
    return disorder->highest_order < LEAST_SECTIONS_EACH * threads ||
                   disorder->greatest_lag <= threads
               ? 0
               : (double)(disorder->greatest_lag - threads) / (double)disorder->highest_order / 2;
}

static double worst_lag_share(const struct engine *engine, const struct program *program)
{
    double worst = 0;
    for (uint32_t shard = 0; shard < LOCK_SHARDS; shard++) {
        const struct map *locks = &engine->lock_shards[shard].locks;
        for (size_t i = 0; i < locks->capacity; i++) {
            if (locks->entries[i].value != NULL &&
                lock_program(locks->entries[i].value) == program) {
                double share =
                    lag_share(lock_disorder(locks->entries[i].value), program->threads.count);
                worst = share > worst ? share : worst;
            }
        }
    }
    return worst;
}

bool doubt_warn(const struct engine *engine, struct phasim_result *result)
{
    bool ok = true;
    for (uint32_t i = 0; ok && i < engine->program_count; i++) {
        const struct program *program = &engine->programs[i];
        const struct source *source = program->source;
        if (source->gate != NULL || (source->ending.notes & NOTE_GATED) == 0 ||
            engine->config.sync.mode != SYNC_TIMED) {
            continue;
        }
        double held = held_share(program, result->cycles);
        double lag = worst_lag_share(engine, program);
        double percent = 100 * (held > lag ? held : lag);
        ok = percent < DOUBTFUL_PERCENT ||
             result_warn(result,
                         "%s: its threads do not keep the pace here that they had when it was "
                         "recorded. If they share out work as they go, the time may be too long by "
                         "roughly %.0f%%. Use 'phasim run' on this machine to be sure.",
                         source->name, percent < 99 ? percent : 99);
    }
    return ok;
}
