/* Keeps every program of a mix running until all have been measured, by starting it again. */
#include "engine/lock.h"

/* True if its first thread has ended, and the others wait for what can no longer come. */
static bool is_spent(const struct scheduler *scheduler, const struct program *program)
{
    const struct thread *first = map_get(&program->threads, program->source->first_threads[0]);
    if (first->state != THREAD_ENDED) {
        return false;
    }
    for (size_t i = 0; i < scheduler->live_count; i++) {
        const struct thread *thread = scheduler->live[i];
        if (thread->program == program &&
            (thread->state != THREAD_BLOCKED || thread->wait.list == &scheduler->parked ||
             thread->wait.kind == WAIT_REGION)) {
            return false;
        }
    }
    return true;
}

static void let_go(struct worker *planner, const struct program *program, uint64_t cycle)
{
    struct scheduler *scheduler = &planner->engine->scheduler;
    for (size_t i = 0; i < scheduler->live_count; i++) {
        struct thread *thread = scheduler->live[i];
        if (thread->program == program) {
            thread->has_wake_access = false;
            thread->is_let_go = thread->wait.kind == WAIT_MARK;
            scheduler_wake(planner, thread, cycle);
        }
    }
}

static void forget_locks(struct engine *engine, const struct program *program)
{
    for (uint32_t shard = 0; shard < LOCK_SHARDS; shard++) {
        struct map *locks = &engine->lock_shards[shard].locks;
        /* A removal may move another entry to any place, so the search is repeated. */
        for (size_t before = SIZE_MAX; locks->count != before;) {
            before = locks->count;
            for (size_t i = 0; i < locks->capacity; i++) {
                if (locks->entries[i].value != NULL &&
                    ((struct lock *)locks->entries[i].value)->program == program) {
                    lock_destroy(map_remove(locks, locks->entries[i].key));
                }
            }
        }
    }
}

bool mix_restart(struct worker *planner, uint64_t cycle)
{
    struct engine *engine = planner->engine;
    for (uint32_t i = 0; i < engine->program_count; i++) {
        struct program *program = &engine->programs[i];
        struct program_region *region = &program->region;
        /* One that does nothing, or never reaches its region, would start again for ever. */
        if (region->simulated == 0 || region->instructions == region->restarted_at ||
            !is_spent(&engine->scheduler, program)) {
            continue;
        }
        if (atomic_load(&program->live_count) > 0) {
            let_go(planner, program, cycle);
            continue;
        }
        region->restarted_at = region->instructions;
        forget_locks(engine, program);
        program_rewind(program);
        for (uint32_t j = 0; j < program->source->first_thread_count; j++) {
            if (!scheduler_start(planner, program, program->source->first_threads[j], NULL,
                                 max_u64(cycle, program->end_cycle))) {
                return false;
            }
        }
    }
    return true;
}
