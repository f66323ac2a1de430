/*
 * A worker runs its cores in order of simulated time. The earliest core runs on through its hits,
 * and stops at the first miss or event that is more than engine.interleave cycles ahead of the
 * next core. Shared structures thus see each worker's requests almost in order.
 */
#include <string.h>

#include "base/clock.h"
#include "engine/balance.h"
#include "engine/mail.h"
#include "engine/turn.h"
#include "engine/warming.h"

#define MAX_PREFETCH_CYCLES 384
#define READ_AHEAD_WORDS 4096

/* More cores than this do not stay in the host's caches. */
#define CACHED_CORES 96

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
    struct turn turn = {{.horizon_cycle = horizon,
                         .shared_before = before,
                         .contested_before = min_u64(core_queue_second_cycle(queue) + 1, before),
                         .pace = clocks->pace,
                         .rivals = worker->fabric_host->is_alone ? NULL : &worker->rivals,
                         .slack_cycles = clocks->slack_cycles},
                        handles_events ? before : 0};
    worker->rivals.core = cpu->number;
    bool anticipates = queue->count > CACHED_CORES;
    if (anticipates) {
        anticipate_next_cores(worker);
        cpu->core.missed_line = NEVER;
    }
    enum step step = turn_take(worker, cpu, &turn);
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
                &(struct phase_work){meter->cores, worker->fabric_host->pressure.wait_cycles});
    memset(meter->cores, 0, worker->engine->cpu_count * sizeof *meter->cores);
}

static uint64_t horizon_of(const struct plan *plan, uint32_t worker)
{
    bool is_ahead = worker % 2 == plan->clocks.leading_half && plan->soloist == NULL;
    return plan->horizon_cycle + (is_ahead ? plan->clocks.stagger_cycles : 0);
}

/* The horizon, unless late mail has cut the phase short. */
static uint64_t end_of_phase(const struct worker *worker, uint64_t horizon)
{
    return min_u64(horizon, atomic_load_explicit(&worker->engine->cut_cycle, memory_order_relaxed));
}

/*
 * The earliest core wants a contested line, and another worker is behind it. The worker that is
 * furthest behind never waits, and one that has arrived shows where its phase has ended.
 */
static void await_rival(struct worker *worker, uint64_t cycle)
{
    struct engine *engine = worker->engine;
    const struct rivals *rivals = &worker->rivals;
    worker->fabric_host->pressure.holds++;
    if (rivals->awaited_moment > queue_key(horizon_of(&engine->plan, rivals->awaited), 0)) {
        mail_cut_phase(engine, cycle);
        return;
    }
    uint64_t start = stopwatch_read();
    for (uint32_t round = 0;
         contested_clock(&engine->memory->contested, rivals->awaited) < rivals->awaited_moment &&
         !mail_is_waiting(worker) && end_of_phase(worker, NEVER) > cycle;
         round++) {
        spin_back_off(placement_is_crowded(engine->placement) ? UINT32_MAX : round);
    }
    worker->waiting_counts += stopwatch_read() - start;
}

static void prefetch_ports(struct worker *worker, const struct clocks *clocks, uint64_t cycle)
{
    port_set_prefetch(&worker->engine->memory->fabric.ports, &worker->prefetched_words, cycle,
                      cycle + min_u64(clocks->stagger_cycles / 2, MAX_PREFETCH_CYCLES));
}

static void run_to_horizon(struct worker *worker, const struct clocks *clocks, uint64_t horizon)
{
    struct engine *engine = worker->engine;
    struct rivals *rivals = &worker->rivals;
    while (!worker->has_failed && !engine_must_stop(engine)) {
        if (mail_is_waiting(worker)) {
            mail_take(worker);
        }
        balance_answer(worker);
        uint64_t cycle = core_queue_first_cycle(&worker->queue);
        horizon = end_of_phase(worker, horizon);
        if (cycle >= horizon) {
            return;
        }
        contested_publish(&engine->memory->contested, worker->number, worker->queue.keys[0]);
        if (UNLIKELY(rivals->awaited != NO_WORKER)) {
            if (worker->queue.keys[0] >= rivals->held_moment) {
                await_rival(worker, cycle);
            }
            rivals->awaited = NO_WORKER;
            continue;
        }
        if (clocks->stagger_cycles > 0 && !worker->fabric_host->is_alone) {
            prefetch_ports(worker, clocks, cycle);
        }
        if (UNLIKELY(engine->onlookers.meter != NULL)) {
            run_metered(worker, clocks, horizon);
        } else {
            run_earliest(worker, clocks, horizon, true);
        }
    }
}

static bool may_run_ahead(struct worker *worker)
{
    return !worker->has_failed && !engine_must_stop(worker->engine) &&
           !phaser_is_over(&worker->engine->phaser, worker->phase);
}

/* Between the phaser's points: each core runs on until it needs something that it may not have. */
static void run_ahead(struct worker *worker, const struct clocks *clocks, uint64_t horizon)
{
    struct core_queue *queue = &worker->queue;
    while (worker->engine->config.engine.shared_run_ahead && may_run_ahead(worker) &&
           core_queue_first_cycle(queue) < horizon &&
           run_earliest(worker, clocks, horizon, false)) {
    }
    if (worker->engine->slots != NULL) {
        return; /* a core's threads must keep in step */
    }
    /* From the leaves up, so that a postponed core only displaces those that have had their go. */
    for (uint32_t place = queue->count; place-- > 0 && may_run_ahead(worker);) {
        struct cpu *cpu = &worker->engine->cpus[key_core(queue->keys[place])];
        if (cpu->core.block == NULL && key_cycle(queue->keys[place]) < horizon) {
            struct turn turn = {{.horizon_cycle = horizon, .pace = clocks->pace}, 0};
            worker->has_failed = turn_take(worker, cpu, &turn) == STEP_FAILED;
            core_queue_postpone(queue, place, queue_key(cpu->core.wanted_cycle, cpu->number));
        }
    }
}

/* Also between the points: decompresses the batches that will be wanted soon. */
static void read_ahead(struct worker *worker)
{
    for (uint32_t place = 0; place < worker->queue.count && may_run_ahead(worker); place++) {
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

static void begin_phase(struct worker *worker)
{
    const struct engine *engine = worker->engine;
    const struct plan *plan = &engine->plan;
    if (UNLIKELY(plan->rebuilds || plan->absorbs)) {
        warming_hand_over(worker);
    }
    worker->late = NOBODY_RUNS;
    worker->fabric_host->is_alone = plan->soloist == worker || engine->worker_count == 1;
    worker->rivals.awaited = NO_WORKER;
    memset(worker->rivals.seen_moments, 0,
           engine->worker_count * sizeof *worker->rivals.seen_moments);
    balance_begin_phase(worker);
}

/* Up to the first point of the phaser. Returns the horizon that it reached. */
static uint64_t run_phase(struct worker *worker)
{
    struct engine *engine = worker->engine;
    const struct plan *plan = &engine->plan;
    uint64_t horizon = horizon_of(plan, worker->number);
    do {
        mail_take(worker);
        while (plan->soloist == worker || plan->soloist == NULL) {
            run_to_horizon(worker, &plan->clocks, horizon);
            contested_publish(&engine->memory->contested, worker->number,
                              queue_key(end_of_phase(worker, horizon), 0));
            if (plan->soloist == worker ? !plan_solo_epoch(worker, &horizon)
                                        : !balance_steal(worker, end_of_phase(worker, horizon))) {
                break;
            }
        }
    } while (!mail_close(worker));
    return end_of_phase(worker, horizon);
}

static void write_report(struct worker *worker, uint64_t busy_counts)
{
    struct runnable own = {core_queue_first_cycle(&worker->queue),
                           worker->queue.count > 0 ? worker->number : NO_WORKER};
    struct load load = balance_weigh(worker, busy_counts);
    if (worker->engine->onlookers.meter != NULL) {
        hand_to_meter(worker);
    }
    worker->report = (struct worker_report){
        .runnable = either_runnable(own, worker->late),
        .instructions = worker->instructions,
        .pressure = worker->fabric_host->pressure,
        .busiest = load,
        .idlest = load,
        .core_count = worker->queue.count,
        .has_failed = worker->has_failed,
    };
    worker->reported_instructions = worker->instructions;
    worker->late = NOBODY_RUNS;
    worker->fabric_host->pressure = (struct pressure){0};
    worker->fabric_host->is_alone = worker->engine->worker_count == 1;
}

static void join_reports(void *context, uint32_t into, uint32_t from)
{
    struct worker *workers = context;
    struct worker_report *sum = &workers[into].report;
    const struct worker_report *part = &workers[from].report;
    sum->runnable = either_runnable(sum->runnable, part->runnable);
    sum->instructions += part->instructions;
    pressure_add(&sum->pressure, &part->pressure);
    sum->busiest = part->busiest.counts > sum->busiest.counts ? part->busiest : sum->busiest;
    sum->idlest = part->idlest.counts < sum->idlest.counts ? part->idlest : sum->idlest;
    sum->core_count += part->core_count;
    sum->has_failed |= part->has_failed;
}

void worker_run(struct worker *worker)
{
    struct engine *engine = worker->engine;
    placement_bind_worker(engine->placement, worker->number);
    uint64_t start_ns = clock_ns(CLOCK_MONOTONIC);
    uint64_t start = stopwatch_read();
    for (; !engine->plan.is_finished; worker->phase++) {
        begin_phase(worker);
        uint64_t busy_since = stopwatch_read() - worker->waiting_counts;
        uint64_t horizon = run_phase(worker);
        write_report(worker, stopwatch_read() - worker->waiting_counts - busy_since);
        /* The planner may write the next plan as soon as this worker has arrived. */
        struct clocks clocks = engine->plan.clocks;
        bool runs_ahead = clocks.run_ahead_cycles > 0 &&
                          (engine->plan.soloist == NULL || engine->plan.soloist == worker);
        bool is_last =
            arrival_tree_arrive(engine->arrivals, worker->number, join_reports, engine->workers);
        if (!is_last && runs_ahead) {
            run_ahead(worker, &clocks, horizon + clocks.run_ahead_cycles);
            read_ahead(worker);
        }
        uint64_t waiting_since = stopwatch_read();
        if (is_last) {
            plan_phase(worker);
            phaser_release(&engine->phaser);
        } else {
            phaser_await(&engine->phaser, worker->phase);
        }
        worker->waiting_counts += stopwatch_read() - waiting_since;
    }
    worker->total_counts = stopwatch_read() - start;
    worker->total_seconds = seconds_since(start_ns);
}
