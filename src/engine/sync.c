/* Hands out events, and carries out the simple ones: create, join and barrier. */
#include "engine/sync.h"

#include "base/error.h"

struct barrier_round {
    struct thread_list waiters;
    uint32_t arrived;
    uint64_t last_arrival_cycle;
};

void sync_wait_for_past(const struct engine *engine, struct cpu *cpu, uint64_t cycle)
{
    if (cycle > core_cycle(&cpu->core)) {
        core_wait(&cpu->core, cycle + engine->config.sync.wake_cycles, COUNT_SYNC_CYCLES);
    }
}

static enum step create(struct worker *worker, struct cpu *cpu)
{
    struct thread *parent = cpu->thread;
    uint64_t cycle = core_cycle(&cpu->core) + worker->engine->config.sync.wake_cycles;
    return scheduler_start(worker, parent->program, parent->wait.event.number, cycle) ? STEP_GOES_ON
                                                                                      : STEP_FAILED;
}

static enum step join(struct worker *worker, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    struct thread *other =
        program_thread(thread->program, thread->wait.event.number, &worker->error);
    if (other == NULL) {
        return STEP_FAILED;
    }
    if (other->state == THREAD_ENDED) {
        sync_wait_for_past(worker->engine, cpu, other->ready_cycle);
        return STEP_GOES_ON;
    }
    scheduler_block(worker, cpu, WAIT_JOIN, &other->joiners);
    return STEP_LEFT_CORE;
}

static enum step meet(struct worker *worker, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    const struct event *event = &thread->wait.event;
    /* Addresses leave room for the low bits of the round, and rounds far apart never overlap. */
    uint64_t key = event->object ^ event->order << ADDRESS_BITS;
    struct barrier_round *round = map_obtain(&thread->program->barriers, key, sizeof *round);
    if (round == NULL) {
        error_no_memory(&worker->error);
        return STEP_FAILED;
    }
    round->last_arrival_cycle = max_u64(round->last_arrival_cycle, core_cycle(&cpu->core));
    if (++round->arrived < event->number) {
        thread->has_wake_access = true;
        thread->wake_request = REQUEST_READ;
        scheduler_block(worker, cpu, WAIT_BARRIER, &round->waiters);
        return STEP_LEFT_CORE;
    }
    while (round->waiters.first != NULL) {
        scheduler_signal(worker, round->waiters.first, round->last_arrival_cycle);
    }
    sync_wait_for_past(worker->engine, cpu, round->last_arrival_cycle);
    free(map_remove(&thread->program->barriers, key));
    return STEP_GOES_ON;
}

struct event_rules {
    enum step (*handle)(struct worker *worker, struct cpu *cpu);
    bool updates_variable; /* it starts with an atomic on the variable's line */
    bool needs_scheduler;  /* the others take its mutex themselves, if they need it */
    bool is_operation;     /* one that the program asked for */
};

enum step sync_event(struct worker *worker, struct cpu *cpu, struct event event)
{
    static const struct event_rules table[EVENT_KINDS] = {
        [EVENT_CREATE] = {create, false, true, true},
        [EVENT_JOIN] = {join, false, true, true},
        [EVENT_LOCK] = {lock_acquire, true, false, true},
        [EVENT_UNLOCK] = {lock_release, true, false, true},
        [EVENT_CATCH_UP] = {lock_catch_up, false, false, false},
        [EVENT_BARRIER] = {meet, true, true, true},
        [EVENT_POST] = {park_post, true, false, true},
        [EVENT_PARK] = {park_begin, true, false, true},
        [EVENT_RESUME] = {park_resume, true, true, true},
        [EVENT_TIMEOUT] = {NULL, false, false, false},
        [EVENT_TICK] = {park_tick, false, true, false},
    };
    const struct event_rules *rules = &table[event.kind];
    struct thread *thread = cpu->thread;
    if (rules->handle == NULL) {
        thread_is_malformed(thread, "a time-out follows no wait", &worker->error);
        return STEP_FAILED;
    }
    thread->wait.event = event;
    cpu->core.counters.of[COUNT_SYNC_OPERATIONS] += rules->is_operation;
    if (rules->updates_variable && event.object != 0) {
        core_synchronise(&cpu->core, program_address(thread->program, event.object),
                         REQUEST_ATOMIC);
    }
    if (!rules->needs_scheduler) {
        return rules->handle(worker, cpu);
    }
    scheduler_lock(worker->engine);
    enum step step = rules->handle(worker, cpu);
    scheduler_unlock(worker->engine);
    return step;
}
