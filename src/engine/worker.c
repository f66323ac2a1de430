/*
 * A worker runs its cores in order of simulated time. The earliest core runs on through its hits,
 * and stops at the first miss or event that is more than engine.interleave cycles ahead of the
 * next core. Shared structures thus see each worker's requests almost in order.
 */
#include "base/clock.h"
#include "base/error.h"
#include "engine/sync.h"

#define PHASES_IN_FRONT 32

void worker_mail(struct worker *sender, struct cpu *cpu)
{
    struct worker *owner = &sender->engine->workers[cpu->worker];
    sender->has_mailed_others |= owner != sender;
    cpu->next_mail = atomic_load_explicit(&owner->mailbox, memory_order_relaxed);
    /* Release the core and its thread to the owner. */
    while (!atomic_compare_exchange_weak_explicit(&owner->mailbox, &cpu->next_mail, cpu,
                                                  memory_order_release, memory_order_relaxed)) {
    }
}

static void start_thread(struct cpu *cpu, const struct phasim_config *config)
{
    struct core *core = &cpu->core;
    core_wait(core, cpu->start_cycle, cpu->idle_reason);
    if (cpu->is_switching) {
        core_wait(core, cpu->start_cycle + config->scheduler.switch_cycles, COUNT_SYSTEM_CYCLES);
        core->counters.of[COUNT_CONTEXT_SWITCHES]++;
    }
    core->counters.of[COUNT_THREADS] += !cpu->thread->has_run;
    cpu->thread->has_run = true;
    core->counters.of[COUNT_LOCK_ORDER_FALLBACKS] += cpu->thread->fallbacks;
    cpu->thread->fallbacks = 0;
    cpu->quantum_end_cycle = core_cycle(core) + config->scheduler.quantum_cycles;
    core->wanted_cycle = core_cycle(core);
}

static void take_mail(struct worker *worker)
{
    struct cpu *cpu = atomic_exchange_explicit(&worker->mailbox, NULL, memory_order_acquire);
    for (; cpu != NULL; cpu = cpu->next_mail) {
        cpu->core.user.usage = worker->port_usage;
        if (!cpu->is_under_way) {
            start_thread(cpu, &worker->engine->config);
        }
        core_queue_add(&worker->queue, queue_key(cpu->core.wanted_cycle, cpu->number));
    }
}

/* True if the core may act on shared state now. Otherwise it says when it wants to. */
static bool has_turn(struct core *core, struct run_limits limits)
{
    core_drain(core);
    core->wanted_cycle = core_cycle(core);
    return core->wanted_cycle < limits.shared_before;
}

static enum step end_thread(struct worker *worker, struct cpu *cpu)
{
    scheduler_lock(worker->engine);
    scheduler_end(worker, cpu);
    scheduler_unlock(worker->engine);
    return STEP_LEFT_CORE;
}

static enum step end_quantum(struct worker *worker, struct cpu *cpu)
{
    struct engine *engine = worker->engine;
    cpu->quantum_end_cycle = core_cycle(&cpu->core) + engine->config.scheduler.quantum_cycles;
    scheduler_lock(engine);
    bool is_preempted = scheduler_preempt(worker, cpu);
    scheduler_unlock(engine);
    return is_preempted ? STEP_LEFT_CORE : STEP_GOES_ON;
}

static enum step take_event(struct worker *worker, struct cpu *cpu, struct run_limits limits)
{
    struct core *core = &cpu->core;
    struct event event;
    if (!thread_peek_event(cpu->thread, &event, &worker->error)) {
        return STEP_FAILED;
    }
    /* A tick is not the program's doing, and must cost it nothing. */
    core->wanted_cycle = core->now >> TICK_BITS;
    if (event.kind == EVENT_TICK ? core->wanted_cycle >= limits.shared_before
                                 : !has_turn(core, limits)) {
        return STEP_GOES_ON;
    }
    cpu->thread->reader->cursor += EVENT_WORDS;
    enum step step = sync_event(worker, cpu, event);
    if (step == STEP_GOES_ON) {
        core->wanted_cycle = core->now >> TICK_BITS;
    }
    return step;
}

/* Runs a core for one stretch. If it goes on, its wanted_cycle says when. */
static enum step advance(struct worker *worker, struct cpu *cpu, struct run_limits limits)
{
    struct core *core = &cpu->core;
    struct thread *thread = cpu->thread;
    if (UNLIKELY(thread->has_wake_access)) {
        if (has_turn(core, limits)) {
            thread->has_wake_access = false;
            core_synchronise(core, program_address(thread->program, thread->wait.event.object),
                             thread->wake_request);
            core->wanted_cycle = core_cycle(core);
        }
        return STEP_GOES_ON;
    }
    if (UNLIKELY(core_cycle(core) >= cpu->quantum_end_cycle) && core->block == NULL &&
        atomic_load_explicit(&worker->engine->scheduler.has_queue, memory_order_relaxed)) {
        return has_turn(core, limits) ? end_quantum(worker, cpu) : STEP_GOES_ON;
    }

    struct reader *reader = thread->reader;
    struct block_index *index = &worker->indexes[thread->program->index];
    core->limits = limits;
    if (atomic_load_explicit(&worker->engine->scheduler.has_queue, memory_order_relaxed)) {
        core->limits.horizon_cycle = min_u64(limits.horizon_cycle, cpu->quantum_end_cycle);
    }
    for (;;) {
        worker->instructions -= core->counters.of[COUNT_INSTRUCTIONS];
        enum core_stop stop = core_run(core, reader, *index);
        worker->instructions += core->counters.of[COUNT_INSTRUCTIONS];
        if (stop == STOP_SHARED) {
            return STEP_GOES_ON;
        }
        core->wanted_cycle = core->now >> TICK_BITS;
        if (stop == STOP_HORIZON) {
            return STEP_GOES_ON;
        }
        switch (thread_refill(thread, limits.shared_before > 0, &worker->error)) {
        case STREAM_READY:
            break;
        case STREAM_PENDING:
            return STEP_GOES_ON;
        case STREAM_ENDED:
            return has_turn(core, limits) ? end_thread(worker, cpu) : STEP_GOES_ON;
        case STREAM_FAILED:
            return STEP_FAILED;
        }
        uint32_t word = *reader->cursor;
        if (word >= RECORD_EVENT) {
            return take_event(worker, cpu, limits);
        }
        if (!program_index_block(thread->program, index, word, &worker->error)) {
            return STEP_FAILED;
        }
    }
}

static void run_to_horizon(struct worker *worker, uint64_t horizon)
{
    struct engine *engine = worker->engine;
    struct core_queue *queue = &worker->queue;
    uint64_t lead =
        engine->config.engine.clocks == CLOCKS_STRICT ? 0 : engine->config.engine.interleave_cycles;
    while (!worker->has_failed) {
        if (atomic_load_explicit(&worker->mailbox, memory_order_relaxed) != NULL) {
            take_mail(worker);
        }
        if (core_queue_first_cycle(queue) >= horizon) {
            return;
        }
        struct cpu *cpu = &engine->cpus[key_core(queue->keys[0])];
        struct run_limits limits = {horizon,
                                    min_u64(core_queue_second_cycle(queue) + lead + 1, horizon)};
        enum step step = advance(worker, cpu, limits);
        if (step == STEP_GOES_ON) {
            core_queue_postpone(queue, 0, queue_key(cpu->core.wanted_cycle, cpu->number));
        } else {
            core_queue_remove_first(queue);
            worker->has_failed = step == STEP_FAILED;
        }
    }
}

/* Between the phaser's two points: each core runs on until it needs something shared. */
static void run_ahead(struct worker *worker, uint32_t phase, uint64_t horizon)
{
    struct engine *engine = worker->engine;
    struct core_queue *queue = &worker->queue;
    /* From the leaves up, so that a postponed core only displaces those that have had their go. */
    for (uint32_t place = queue->count;
         place-- > 0 && !worker->has_failed && !phaser_is_over(&engine->phaser, phase);) {
        struct cpu *cpu = &engine->cpus[key_core(queue->keys[place])];
        if (cpu->core.block == NULL && key_cycle(queue->keys[place]) < horizon) {
            worker->has_failed =
                advance(worker, cpu, (struct run_limits){horizon, 0}) == STEP_FAILED;
            core_queue_postpone(queue, place, queue_key(cpu->core.wanted_cycle, cpu->number));
        }
    }
}

/*
 * Workers that are at the same simulated time fight over the same port words. So half of them
 * keep a little ahead. Being first at every port is an advantage, and the halves take turns.
 */
static uint64_t head_start(const struct worker *worker, uint32_t phase)
{
    const struct engine *engine = worker->engine;
    bool is_ahead = (worker->number + phase / PHASES_IN_FRONT) % 2 == 1;
    return is_ahead && engine->plan.soloist == NULL ? engine->stagger_cycles : 0;
}

/* Up to the first point of the phaser. Returns the horizon that it reached. */
static uint64_t run_phase(struct worker *worker, uint32_t phase)
{
    const struct plan *plan = &worker->engine->plan;
    uint64_t start_ns = clock_ns(CLOCK_MONOTONIC);
    uint64_t horizon = plan->horizon_cycle + head_start(worker, phase);
    worker->has_mailed_others = false;
    if (plan->handover.giver == worker) {
        balance_hand_over(worker, plan->handover);
    }
    if (plan->soloist == worker || plan->soloist == NULL) {
        do {
            run_to_horizon(worker, horizon);
        } while (plan->soloist == worker && plan_solo_epoch(worker, &horizon));
    }
    worker->report = (struct worker_report){
        .earliest_cycle = core_queue_first_cycle(&worker->queue),
        .instructions = worker->instructions,
        .busy_ns = clock_ns(CLOCK_MONOTONIC) - start_ns,
        .core_count = worker->queue.count,
        .has_failed = worker->has_failed,
    };
    return horizon;
}

void worker_run(struct worker *worker)
{
    struct engine *engine = worker->engine;
    placement_bind_worker(engine->placement, worker->number);
    for (uint32_t phase = 0; !engine->plan.is_finished; phase++) {
        uint64_t horizon = run_phase(worker, phase);
        if (phaser_arrive(&engine->phaser)) {
            plan_phase(worker);
            phaser_release(&engine->phaser);
        } else {
            if (engine->config.engine.clocks == CLOCKS_PHASER) {
                run_ahead(worker, phase, horizon + engine->config.engine.epoch_cycles);
            }
            phaser_await(&engine->phaser, phase);
        }
    }
}
