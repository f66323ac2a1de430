/* Hands out events, and carries out the simple ones: create, join and barrier. */
#include "engine/sync.h"

#include "base/error.h"
#include "core/warming/rates.h"
#include "core/warming/scout.h"
#include "core/warming/warming.h"
#include "engine/slices/chains.h"

struct barrier_round {
    struct thread_list waiters;
    uint32_t arrived;
    uint64_t last_arrival_cycle;
    struct chain *chain;
};

void barrier_destroy(void *round)
{
    free(((struct barrier_round *)round)->chain);
    free(round);
}

void sync_wait_for_past(struct cpu *cpu, uint64_t cycle)
{
    if (cycle > chip_cycle(&cpu->core)) {
        chip_wait(&cpu->core,
                  cycle + thread_wake_cycles(cpu->thread, cycle - chip_cycle(&cpu->core)),
                  COUNT_SYNC_CYCLES);
    }
}

static enum step create(struct worker *worker, struct cpu *cpu)
{
    struct thread *parent = cpu->thread;
    uint64_t cycle = chip_cycle(&cpu->core) + worker->engine->config.sync.wake_cycles;
    if (region_note_creation(worker, cpu) == STEP_LEFT_CORE) {
        return STEP_LEFT_CORE;
    }
    return scheduler_start(worker, parent->program, parent->wait.event.number, parent, cycle)
               ? STEP_GOES_ON
               : STEP_FAILED;
}

/* On a smaller machine than the recording's, CPU n is the core that n comes round to. */
static enum step pin(struct worker *worker, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    const struct event *event = &thread->wait.event;
    for (uint32_t bit = 0; bit < 128; bit++) {
        if (((bit < 64 ? event->order : event->after) >> bit % 64 & 1) == 0) {
            continue;
        }
        if (thread->new_affinity == NULL &&
            (thread->new_affinity = calloc(1, sizeof *thread->new_affinity)) == NULL) {
            error_no_memory(&worker->error);
            return STEP_FAILED;
        }
        uint64_t number = (event->object + bit) % worker->engine->cpu_count;
        thread->new_affinity->words[number / 64] |= UINT64_C(1) << number % 64;
    }
    if (event->object != 0) {
        return STEP_GOES_ON;
    }
    struct thread *pinned = program_thread(thread->program, event->number, &worker->error);
    if (pinned == NULL) {
        return STEP_FAILED;
    }
    scheduler_pin(worker, pinned, thread->new_affinity);
    thread->new_affinity = NULL;
    return STEP_GOES_ON;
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
        chain_join(worker->engine, thread, other);
        sync_wait_for_past(cpu, other->ready_cycle);
        return STEP_GOES_ON;
    }
    scheduler_block(worker, cpu, WAIT_JOIN, &other->joiners);
    return STEP_LEFT_CORE;
}

static enum step arrive(struct worker *worker, struct cpu *cpu, struct map *rounds, uint64_t key)
{
    struct thread *thread = cpu->thread;
    const struct event *event = &thread->wait.event;
    struct barrier_round *round = map_obtain(rounds, key, sizeof *round);
    if (round == NULL) {
        error_no_memory(&worker->error);
        return STEP_FAILED;
    }
    worker_touch(worker, round, TOUCH_WRITE);
    round->last_arrival_cycle = max_u64(round->last_arrival_cycle, chip_cycle(&cpu->core));
    chain_pass(worker->engine, thread, &round->chain, chip_cycle(&cpu->core));
    if (++round->arrived < event->number) {
        thread->has_wake_access = true;
        thread->wake_request = REQUEST_READ;
        scheduler_block(worker, cpu, WAIT_BARRIER, &round->waiters);
        return STEP_LEFT_CORE;
    }
    while (round->waiters.first != NULL) {
        chain_follow_point(worker->engine, round->waiters.first, round->chain,
                           round->last_arrival_cycle);
        scheduler_signal(worker, round->waiters.first, round->last_arrival_cycle);
    }
    chain_follow_point(worker->engine, thread, round->chain, round->last_arrival_cycle);
    sync_wait_for_past(cpu, round->last_arrival_cycle);
    barrier_destroy(map_remove(rounds, key));
    return STEP_GOES_ON;
}

static enum step meet(struct worker *worker, struct cpu *cpu)
{
    const struct program *program = cpu->thread->program;
    const struct event *event = &cpu->thread->wait.event;
    /* The rounds that are under way at one time are very few, so their keys do not meet. */
    uint64_t key = program_address(program, event->object) + hash_u64(event->order) +
                   hash_u64(hash_u64(program->rewinds));
    struct lock_shard *shard = sync_lock_shard(worker, key);
    scheduler_share(worker);
    enum step step = arrive(worker, cpu, &shard->barriers, key);
    scheduler_leave(worker);
    sync_unlock_shard(worker, shard);
    return step;
}

static enum step advise(struct worker *worker, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    const struct event *event = &thread->wait.event;
    uint32_t advice = event->number & ~(uint32_t)ADVICE_MOVES;
    if (advice >= ADVICE_KINDS) {
        thread_is_malformed(thread, "its advice about pages is of no known kind", &worker->error);
        return STEP_FAILED;
    }
    if (event->order > 0) {
        uint64_t first = program_address(thread->program, event->object);
        uint64_t last = add_saturating(first, event->order - 1);
        page_table_advise(&worker->engine->memory->pages, first, last, event->number,
                          (uint8_t)event->after);
        if (thread->reader->scout != NULL) {
            scout_note_advice(thread->reader->scout,
                              (struct page_event){first, last, .advice = (uint16_t)event->number,
                                                  .nodes = (uint8_t)event->after,
                                                  .is_advice = true});
        }
    } else if (advice <= ADVICE_INTERLEAVE) {
        thread->page_policy = (struct page_policy){(uint8_t)advice, (uint8_t)event->after};
        cpu->core.client.page_policy = thread->page_policy;
    }
    return STEP_GOES_ON;
}

static enum step refuse_timeout(struct worker *worker, struct cpu *cpu)
{
    thread_is_malformed(cpu->thread, "a time-out follows no wait", &worker->error);
    return STEP_FAILED;
}

/* The thread locks as usual, but with no place in the recording yet. Then it has its turn. */
static enum step ask_for_lock(struct worker *worker, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    struct event request = thread->wait.event;
    request.kind = EVENT_LOCK;
    request.order = NEVER;
    thread->is_asking = true;
    thread->wants_turn = true;
    return sync_event(worker, cpu, request);
}

enum event_traits {
    ATOMIC = 1,    /* it starts with an atomic on its variable's line, if it names one */
    OPERATION = 2, /* it is something that the program asked for */
    ORDERS = 4,    /* it has no further effect under sync.mode = none */
    SHARES = 8,    /* its handler is called within a visit to the scheduler */
    CLOSES = 16,   /* and that is closed */
    FREE = 32,     /* it costs the core nothing, and does not wait for what is in flight */
};

static const struct {
    enum step (*handle)(struct worker *worker, struct cpu *cpu);
    uint32_t traits;
} event_table[HOLD_KINDS_END] = {
    [EVENT_CREATE] = {create, OPERATION | CLOSES},
    [EVENT_JOIN] = {join, OPERATION | CLOSES},
    [EVENT_LOCK] = {lock_acquire, ATOMIC | OPERATION | ORDERS},
    [EVENT_UNLOCK] = {lock_release, ATOMIC | OPERATION | ORDERS},
    [EVENT_CATCH_UP] = {lock_catch_up, ORDERS},
    [EVENT_BARRIER] = {meet, ATOMIC | OPERATION | ORDERS},
    [EVENT_POST] = {park_post, ATOMIC | OPERATION | ORDERS},
    [EVENT_PARK] = {park_begin, ATOMIC | OPERATION | ORDERS},
    [EVENT_RESUME] = {park_resume, ATOMIC | OPERATION | ORDERS | SHARES},
    [EVENT_TIMEOUT] = {refuse_timeout, ORDERS},
    [EVENT_TICK] = {park_tick, ORDERS | CLOSES | FREE},
    [EVENT_REGION] = {region_mark, CLOSES},
    [EVENT_MARK] = {mark_pass, ORDERS | SHARES | FREE},
    [EVENT_FOLLOW] = {mark_follow, ORDERS | SHARES | FREE},
    [EVENT_AFFINITY] = {pin, CLOSES},
    [EVENT_TEXT] = {process_rename, CLOSES},
    [EVENT_EXIT] = {process_end, CLOSES},
    [EVENT_ADVISE] = {advise, FREE},
    [HOLD_TURN] = {gate_turn, FREE},
    [HOLD_FAIL] = {gate_turn, 0},
    [HOLD_LOCK] = {ask_for_lock, 0},
    [HOLD_REST] = {gate_rest, SHARES | FREE},
};

static bool confirms_lock(const struct thread *thread, const struct event *event)
{
    return event->kind == EVENT_LOCK && thread->promised_lock != 0 &&
           event->object == thread->promised_lock;
}

bool sync_is_free(const struct thread *thread, const struct event *event)
{
    return (event_table[event->kind].traits & FREE) != 0 || confirms_lock(thread, event);
}

bool sync_ignores(const struct engine *engine, const struct event *event)
{
    return (event->kind == EVENT_POST || event->kind == EVENT_RESUME) &&
           (event->after & EDGE_RECORDED) != 0 && engine->config.sync.mode != SYNC_RECORDED;
}

void sync_access(const struct engine *engine, struct cpu *cpu, enum request request,
                 bool is_on_waking)
{
    const struct thread *thread = cpu->thread;
    struct core *core = &cpu->core;
    if (thread->wait.event.object == 0 || engine->plan.clocks.pace == PACE_SKIP) {
        return;
    }
    uint64_t address = program_address(thread->program, thread->wait.event.object);
    uint32_t kind = thread->wait.event.kind + (is_on_waking ? EVENT_KINDS : 0);
    if (engine->plan.clocks.pace == PACE_WARM) {
        warming_synchronise(core, address, request, kind);
        return;
    }
    uint64_t start_tick = core->now;
    core_synchronise(core, address, request);
    if (core->pacer != NULL) {
        pacer_note_sync(core->pacer, kind, core->now - start_tick);
    }
}

void sync_start_delay(struct cpu *cpu, struct event event)
{
    struct thread *thread = cpu->thread;
    thread->is_delayed = event.kind != EVENT_CREATE && event.kind != EVENT_REGION &&
                         (event.kind < EVENT_AFFINITY || event.kind >= EVENT_KINDS);
    thread->delay_counter = event.kind == EVENT_UNLOCK || event.kind == EVENT_POST
                                ? COUNT_RELEASE_DELAY
                                : COUNT_ACQUIRE_DELAY;
    thread->delayed_since_cycle = chip_cycle(&cpu->core);
}

void sync_end_delay(const struct engine *engine, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    uint64_t since = max_u64(thread->delayed_since_cycle, engine->region.start_cycle);
    cpu->core.counters.of[thread->delay_counter] += max_u64(chip_cycle(&cpu->core), since) - since;
    thread->is_delayed = false;
}

enum step sync_event(struct worker *worker, struct cpu *cpu, struct event event)
{
    struct engine *engine = worker->engine;
    uint32_t traits = event_table[event.kind].traits;
    cpu->thread->wait.event = event;
    cpu->thread->wait.event_count = 1;
    worker->events++;
    if (UNLIKELY(cpu->thread->promised_lock != 0) && (traits & FREE) == 0 &&
        event.kind != EVENT_POST) {
        if (confirms_lock(cpu->thread, &event)) {
            return lock_confirm(worker, cpu);
        }
        if (lock_withdraw(worker, cpu) == STEP_FAILED) {
            return STEP_FAILED;
        }
    }
    if (event.kind == EVENT_BARRIER || event.kind == EVENT_PARK) {
        doubt_forgive(cpu->thread);
    }
    cpu->core.counters.of[COUNT_SYNC_OPERATIONS] +=
        (traits & OPERATION) != 0 && ((traits & ATOMIC) == 0 || event.object != 0);
    cpu->core.counters.of[COUNT_LOCKS] += event.kind == EVENT_LOCK;
    cpu->core.counters.of[COUNT_BARRIERS] += event.kind == EVENT_BARRIER;
    if ((traits & ATOMIC) != 0) {
        sync_access(engine, cpu, REQUEST_ATOMIC, false);
    }
    if (UNLIKELY(cpu->thread->chain != NULL) && !cpu->thread->spin.is_waiting) {
        chain_arrive(engine, cpu->thread, chip_cycle(&cpu->core));
    }
    if ((traits & ORDERS) != 0 && engine->config.sync.mode == SYNC_NONE) {
        return STEP_GOES_ON;
    }
    if ((traits & CLOSES) != 0) {
        scheduler_close(worker);
    } else if ((traits & SHARES) != 0) {
        scheduler_share(worker);
    }
    enum step step = event_table[event.kind].handle(worker, cpu);
    scheduler_leave(worker);
    return step;
}
