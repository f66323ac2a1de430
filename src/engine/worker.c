/*
 * A worker runs its cores in order of simulated time. The earliest core runs on through its hits,
 * and stops at the first miss or event that is more than engine.interleave cycles ahead of the
 * next core. Shared structures thus see each worker's requests almost in order.
 */
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "core/ordering.h"
#include "engine/sync.h"
#include "engine/warming.h"

#define MAX_PREFETCH_CYCLES 384
#define READ_AHEAD_WORDS 4096

#define UNSIMULATED_WORDS_A_CYCLE 1024

/* More cores than this do not stay in the host's caches. */
#define CACHED_CORES 96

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
    struct thread *thread = cpu->thread;
    thread->absent_cycles += core_cycle(core) - min_u64(core_cycle(core), thread->left_cycle);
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
        cpu->core.user.host = worker->fabric_host;
        if (!cpu->is_under_way) {
            start_thread(cpu, &worker->engine->config);
        }
        core_queue_add(&worker->queue, queue_key(cpu->core.wanted_cycle, cpu->number));
    }
}

/* What a core may do in one stretch. */
struct turn {
    struct run_limits limits;
    uint64_t events_before; /* and anything else that needs the scheduler */
};

/* True if the core may go to the scheduler now. Otherwise it says when it wants to. */
static bool has_turn(struct core *core, const struct turn *turn, enum ordering ordering)
{
    if (!ordering_flush(core, ordering, core_cycle(core), core_cycle(core) < turn->events_before)) {
        return false;
    }
    uint64_t stalled = core->counters.of[COUNT_MEMORY_CYCLES];
    ordering_drain(core, ordering);
    core->counters.of[COUNT_DRAIN_STALLS] +=
        (core->counters.of[COUNT_MEMORY_CYCLES] - stalled) >> TICK_BITS;
    core->wanted_cycle = core_cycle(core);
    return core->wanted_cycle < turn->events_before;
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

static enum step pause_thread(struct worker *worker, struct cpu *cpu)
{
    scheduler_lock(worker->engine);
    marks_stop_hammering(worker->engine, cpu->thread);
    enum step step = region_pause(worker, cpu);
    scheduler_unlock(worker->engine);
    return step;
}

static enum step take_event(struct worker *worker, struct cpu *cpu, const struct turn *turn)
{
    struct core *core = &cpu->core;
    struct event event;
    if (!thread_peek_event(cpu->thread, &event, &worker->error)) {
        return STEP_FAILED;
    }
    core->wanted_cycle = core->now >> TICK_BITS;
    if (sync_ignores(worker->engine, &event)) {
        cpu->thread->reader->cursor += EVENT_WORDS;
        return STEP_GOES_ON;
    }
    /* While others want its core, a thread may not come back to the writes that it leaves there. */
    bool may_move =
        atomic_load_explicit(&worker->engine->scheduler.has_queue, memory_order_relaxed);
    bool locks = event.kind == EVENT_LOCK || event.kind == HOLD_LOCK;
    enum ordering ordering = locks && !may_move           ? ORDERING_LOCK
                             : event.kind == EVENT_UNLOCK ? ORDERING_UNLOCK
                                                          : ORDERING_FULL;
    bool is_free = sync_is_free(cpu->thread, &event);
    if (!is_free) {
        sync_start_delay(cpu, event);
    }
    if (is_free ? core->wanted_cycle >= turn->events_before : !has_turn(core, turn, ordering)) {
        return STEP_GOES_ON;
    }
    cpu->thread->reader->cursor += EVENT_WORDS;
    enum step step = sync_event(worker, cpu, event);
    if (step == STEP_GOES_ON) {
        if (UNLIKELY(cpu->thread->is_unsimulated)) {
            core_wait(core, core_cycle(core) + 1, COUNT_SYSTEM_CYCLES);
        }
        core->wanted_cycle = core->now >> TICK_BITS;
    }
    return step;
}

static enum stream_status refill(struct worker *worker, struct cpu *cpu, bool wait)
{
    struct thread *thread = cpu->thread;
    if (thread->reader->cursor < thread->reader->end) {
        return STREAM_READY;
    }
    uint64_t start = stopwatch_read();
    enum stream_status status = thread_refill(thread, wait, &worker->error);
    if (status == STREAM_READY && thread->program->source->gate != NULL) {
        gate_begin_slice(worker->engine, cpu);
    }
    worker->starved_counts += stopwatch_read() - start;
    return status;
}

static enum core_stop run_blocks(struct worker *worker, struct cpu *cpu, struct block_index index)
{
    struct core *core = &cpu->core;
    struct thread *thread = cpu->thread;
    if (UNLIKELY(thread->is_unsimulated)) {
        /* A little time has to pass, or a loop that polls would keep all others waiting. */
        const uint32_t *start = thread->reader->cursor;
        core_pass_over(thread->reader, index);
        core_wait(core,
                  core_cycle(core) +
                      (uint64_t)(thread->reader->cursor - start) / UNSIMULATED_WORDS_A_CYCLE,
                  COUNT_SYSTEM_CYCLES);
        return STOP_RECORD;
    }
    uint64_t before = core->counters.of[COUNT_INSTRUCTIONS];
    enum core_stop stop = core_run(core, thread->reader, index);
    uint64_t count = core->counters.of[COUNT_INSTRUCTIONS] - before;
    worker->instructions += count;
    worker->program_instructions[thread->program->index] += count;
    thread->instructions += thread->program->region.is_counted ? count : 0;
    return stop;
}

/* Runs a core for one stretch. If it goes on, its wanted_cycle says when. */
static enum step advance(struct worker *worker, struct cpu *cpu, const struct turn *turn)
{
    struct core *core = &cpu->core;
    struct thread *thread = cpu->thread;
    if (UNLIKELY(thread->has_wake_access)) {
        if (has_turn(core, turn, ORDERING_LOCK)) {
            thread->has_wake_access = false;
            sync_access(worker->engine, cpu, thread->wake_request, true);
            core->wanted_cycle = core_cycle(core);
        }
        return STEP_GOES_ON;
    }
    if (UNLIKELY(thread->is_delayed)) {
        sync_end_delay(worker->engine, cpu);
    }
    if (UNLIKELY(thread->wants_turn)) {
        thread->wants_turn = core->wanted_cycle >= turn->events_before;
        return thread->wants_turn ? STEP_GOES_ON : gate_turn(worker, cpu);
    }
    if (UNLIKELY(thread->program->region.is_paused) && core->block == NULL) {
        return has_turn(core, turn, ORDERING_FULL) ? pause_thread(worker, cpu) : STEP_GOES_ON;
    }
    if (UNLIKELY(
            core_cycle(core) >= atomic_load_explicit(&thread->move_cycle, memory_order_relaxed) ||
            (core_cycle(core) >= cpu->quantum_end_cycle &&
             atomic_load_explicit(&worker->engine->scheduler.has_queue, memory_order_relaxed))) &&
        core->block == NULL) {
        return has_turn(core, turn, ORDERING_FULL) ? end_quantum(worker, cpu) : STEP_GOES_ON;
    }

    struct reader *reader = thread->reader;
    struct block_index *index = &worker->indexes[thread->program->index];
    core->limits = turn->limits;
    if (UNLIKELY(core->consistency == CONSISTENCY_PSC)) {
        core->is_in_section = thread->locks_held > 0;
    }
    if (atomic_load_explicit(&worker->engine->scheduler.has_queue, memory_order_relaxed)) {
        core->limits.horizon_cycle = min_u64(turn->limits.horizon_cycle, cpu->quantum_end_cycle);
    }
    for (;;) {
        enum core_stop stop = run_blocks(worker, cpu, *index);
        if (stop == STOP_SHARED) {
            return STEP_GOES_ON;
        }
        core->wanted_cycle = core->now >> TICK_BITS;
        if (stop == STOP_HORIZON) {
            return STEP_GOES_ON;
        }
        switch (refill(worker, cpu, turn->events_before > 0)) {
        case STREAM_READY:
            break;
        case STREAM_PENDING:
            return STEP_GOES_ON;
        case STREAM_ENDED:
            return has_turn(core, turn, ORDERING_FULL) ? end_thread(worker, cpu) : STEP_GOES_ON;
        case STREAM_FAILED:
            return STEP_FAILED;
        }
        uint32_t word = *reader->cursor;
        if (word >= RECORD_EVENT) {
            return take_event(worker, cpu, turn);
        }
        if (!program_index_block(thread->program, index, word, &worker->error)) {
            return STEP_FAILED;
        }
    }
}

/* The next two cores, if the one that is about to run then falls behind them. */
static void anticipate_next_cores(const struct worker *worker)
{
    const uint64_t *keys = worker->queue.keys;
    uint32_t next = 1 + (keys[2] < keys[1]);
    uint64_t after = min_u64(keys[3 - next], min_u64(keys[2 * next + 1], keys[2 * next + 2]));
    const struct cpu *cpu = &worker->engine->cpus[key_core(keys[next])];
    anticipate_lines(&cpu->wanted);
    __builtin_prefetch(cpu->thread);
    __builtin_prefetch(&cpu->thread->has_wake_access);
    cpu = &worker->engine->cpus[key_core(after)];
    __builtin_prefetch(&cpu->thread);
    anticipate_core(&cpu->wanted, &cpu->core);
}

/* Gives the earliest core a turn. False if it could not move. */
static bool run_earliest(struct worker *worker, const struct clocks *clocks, uint64_t horizon,
                         bool handles_events)
{
    struct core_queue *queue = &worker->queue;
    uint64_t key = queue->keys[0];
    struct cpu *cpu = &worker->engine->cpus[key_core(key)];
    uint64_t before =
        min_u64(core_queue_second_cycle(queue) + clocks->interleave_cycles + 1, horizon);
    if (UNLIKELY(worker->engine->slots != NULL) && clocks->pace != PACE_WARM) {
        /* Even hits contend with the core's other threads. */
        horizon = min_u64(horizon, max_u64(before, key_cycle(key) + 1));
    }
    struct turn turn = {{horizon, before, clocks->pace}, handles_events ? before : 0};
    bool anticipates = queue->count > CACHED_CORES;
    if (anticipates) {
        anticipate_next_cores(worker);
        cpu->core.missed_line = NEVER;
    }
    enum step step = advance(worker, cpu, &turn);
    if (step != STEP_GOES_ON) {
        core_queue_remove(queue, 0);
        worker->has_failed = step == STEP_FAILED;
        return true;
    }
    if (UNLIKELY(cpu->thread->slices.may_give_way)) {
        /* The other cores go first as far as they may, while the program runs this thread. */
        cpu->thread->slices.may_give_way = false;
        cpu->core.wanted_cycle += clocks->interleave_cycles;
    }
    if (anticipates) {
        anticipate_note(&cpu->wanted, &cpu->core, cpu->thread->reader);
    }
    core_queue_postpone(queue, 0, queue_key(cpu->core.wanted_cycle, cpu->number));
    return queue->keys[0] != key;
}

static void run_metered(struct worker *worker, const struct clocks *clocks, uint64_t horizon)
{
    uint32_t core = key_core(worker->queue.keys[0]);
    struct core_work *work = &worker->engine->onlookers.meter->cores[core];
    const uint64_t *messages = &worker->engine->cpus[core].core.counters.of[COUNT_NETWORK_MESSAGES];
    work->messages -= *messages;
    uint64_t misses = worker->fabric_host->misses;
    uint64_t starved = worker->starved_counts;
    uint64_t start = stopwatch_read();
    run_earliest(worker, clocks, horizon, true);
    uint64_t counts = stopwatch_read() - start;
    work->counts += counts;
    work->messages += *messages;
    work->private_counts += work->turns++ == 0 && worker->fabric_host->misses == misses
                                ? counts
                                : worker->starved_counts - starved;
    work->misses += worker->fabric_host->misses - misses;
}

static void hand_to_meter(const struct worker *worker)
{
    const struct meter *meter = worker->engine->onlookers.meter;
    meter->take(meter->context,
                &(struct phase_work){meter->cores, worker->report.pressure.wait_cycles});
    memset(meter->cores, 0, worker->engine->cpu_count * sizeof *meter->cores);
}

static void run_to_horizon(struct worker *worker, const struct clocks *clocks, uint64_t horizon)
{
    while (!worker->has_failed && !engine_must_stop(worker->engine)) {
        if (atomic_load_explicit(&worker->mailbox, memory_order_relaxed) != NULL) {
            take_mail(worker);
        }
        if (core_queue_first_cycle(&worker->queue) >= horizon) {
            return;
        }
        if (clocks->stagger_cycles > 0) {
            uint64_t cycle = core_queue_first_cycle(&worker->queue);
            port_set_prefetch(&worker->engine->memory->fabric.ports, &worker->prefetched_words,
                              cycle,
                              cycle + min_u64(clocks->stagger_cycles / 2, MAX_PREFETCH_CYCLES));
        }
        if (UNLIKELY(worker->engine->onlookers.meter != NULL)) {
            run_metered(worker, clocks, horizon);
        } else {
            run_earliest(worker, clocks, horizon, true);
        }
    }
}

static bool may_run_ahead(struct worker *worker, uint32_t phase)
{
    return !worker->has_failed && !engine_must_stop(worker->engine) &&
           !phaser_is_over(&worker->engine->phaser, phase);
}

/* Between the phaser's points: each core runs on until it needs something that it may not have. */
static void run_ahead(struct worker *worker, uint32_t phase, const struct clocks *clocks,
                      uint64_t horizon)
{
    struct core_queue *queue = &worker->queue;
    while (worker->engine->config.engine.shared_run_ahead && may_run_ahead(worker, phase) &&
           core_queue_first_cycle(queue) < horizon &&
           run_earliest(worker, clocks, horizon, false)) {
    }
    if (worker->engine->slots != NULL) {
        return; /* a core's threads must keep in step */
    }
    /* From the leaves up, so that a postponed core only displaces those that have had their go. */
    for (uint32_t place = queue->count; place-- > 0 && may_run_ahead(worker, phase);) {
        struct cpu *cpu = &worker->engine->cpus[key_core(queue->keys[place])];
        if (cpu->core.block == NULL && key_cycle(queue->keys[place]) < horizon) {
            struct turn turn = {{horizon, 0, clocks->pace}, 0};
            worker->has_failed = advance(worker, cpu, &turn) == STEP_FAILED;
            core_queue_postpone(queue, place, queue_key(cpu->core.wanted_cycle, cpu->number));
        }
    }
}

/* Also between the points: decompresses the batches that will be wanted soon. */
static void read_ahead(struct worker *worker, uint32_t phase)
{
    for (uint32_t place = 0; place < worker->queue.count && may_run_ahead(worker, phase); place++) {
        const struct thread *thread =
            worker->engine->cpus[key_core(worker->queue.keys[place])].thread;
        struct source *source = thread->program->source;
        if (source->operations->read_ahead != NULL &&
            thread->reader->end - thread->reader->cursor < READ_AHEAD_WORDS) {
            uint64_t start = stopwatch_read();
            source->operations->read_ahead(source, thread->stream);
            worker->starved_counts += stopwatch_read() - start;
        }
    }
}

static uint64_t head_start(const struct worker *worker)
{
    const struct plan *plan = &worker->engine->plan;
    bool is_ahead = worker->number % 2 == plan->clocks.leading_half;
    return is_ahead && plan->soloist == NULL ? plan->clocks.stagger_cycles : 0;
}

static void give_cores_away(struct worker *worker)
{
    const struct plan *plan = &worker->engine->plan;
    if (plan->handover.giver == worker) {
        balance_hand_over(worker, plan->handover.taker, plan->handover.count);
    } else if (plan->clocks.is_sequential && worker->number != 0) {
        take_mail(worker);
        if (worker->queue.count > 0) {
            balance_hand_over(worker, &worker->engine->workers[0], worker->queue.count);
        }
    }
}

/* Up to the first point of the phaser. Returns the horizon that it reached. */
static uint64_t run_phase(struct worker *worker)
{
    const struct plan *plan = &worker->engine->plan;
    if (UNLIKELY(plan->rebuilds || plan->absorbs)) {
        warming_hand_over(worker);
    }
    uint64_t start_ns = clock_ns(CLOCK_MONOTONIC);
    uint64_t horizon = plan->horizon_cycle + head_start(worker);
    worker->has_mailed_others = false;
    worker->fabric_host->is_alone = plan->soloist == worker || worker->engine->worker_count == 1;
    give_cores_away(worker);
    if (plan->soloist == worker || plan->soloist == NULL) {
        do {
            run_to_horizon(worker, &plan->clocks, horizon);
        } while (plan->soloist == worker && plan_solo_epoch(worker, &horizon));
    }
    worker->report = (struct worker_report){
        .earliest_cycle = core_queue_first_cycle(&worker->queue),
        .instructions = worker->instructions,
        .busy_ns = clock_ns(CLOCK_MONOTONIC) - start_ns,
        .pressure = worker->fabric_host->pressure,
        .core_count = worker->queue.count,
        .has_failed = worker->has_failed,
    };
    worker->fabric_host->pressure = (struct pressure){0};
    if (worker->engine->onlookers.meter != NULL) {
        hand_to_meter(worker);
    }
    return horizon;
}

void worker_run(struct worker *worker)
{
    struct engine *engine = worker->engine;
    placement_bind_worker(engine->placement, worker->number);
    uint64_t start_ns = clock_ns(CLOCK_MONOTONIC);
    uint64_t start = stopwatch_read();
    for (uint32_t phase = 0; !engine->plan.is_finished; phase++) {
        uint64_t horizon = run_phase(worker);
        /* The planner may write the next plan as soon as this worker has arrived. */
        struct clocks clocks = engine->plan.clocks;
        bool is_last = phaser_arrive(&engine->phaser);
        if (!is_last && clocks.run_ahead_cycles > 0) {
            run_ahead(worker, phase, &clocks, horizon + clocks.run_ahead_cycles);
            read_ahead(worker, phase);
        }
        uint64_t waiting_since = stopwatch_read();
        if (is_last) {
            plan_phase(worker);
            phaser_release(&engine->phaser);
        } else {
            phaser_await(&engine->phaser, phase);
        }
        worker->waiting_counts += stopwatch_read() - waiting_since;
    }
    worker->total_counts = stopwatch_read() - start;
    worker->total_seconds = seconds_since(start_ns);
}
