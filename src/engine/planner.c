/* What happens between phases: stuck threads are freed, and the next horizon is chosen. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/headroom.h"
#include "engine/audit.h"
#include "engine/balance.h"
#include "engine/slices/slice.h"
#include "engine/slices/survey.h"
#include "engine/sync.h"

#define PROGRESS_NS (NS_PER_SECOND / 5)

#define ATTENDANCE_NS (NS_PER_SECOND / 50)

#define RECOVERY_PHASES 32

/* The host's memory is looked at once in 2^this instructions. */
#define MEMORY_WATCH_BITS 21

static void report_progress(struct engine *engine, uint64_t instructions, uint64_t cycle)
{
    const struct phasim_hooks *hooks = engine->onlookers.hooks;
    if (hooks == NULL || hooks->progress == NULL) {
        return;
    }
    uint64_t now_ns = clock_ns(CLOCK_MONOTONIC);
    if (now_ns - engine->last_progress_ns < PROGRESS_NS) {
        return;
    }
    engine->last_progress_ns = now_ns;
    struct phasim_progress progress = {instructions, cycle, seconds_since(engine->start_ns), 0.0};
    for (uint32_t i = 0; i < engine->program_count; i++) {
        struct source *source = engine->programs[i].source;
        progress.fraction += source->operations->fraction(source) / engine->program_count;
    }
    hooks->progress(hooks->context, &progress);
}

/* False on failure. */
static bool attend_to_source(struct worker *planner)
{
    struct engine *engine = planner->engine;
    /* A live program is the only one. */
    struct source *source = engine->programs[0].source;
    if (source->operations->attend == NULL) {
        return true;
    }
    uint64_t now_ns = clock_ns(CLOCK_MONOTONIC);
    if (now_ns - engine->last_attendance_ns < ATTENDANCE_NS) {
        return true;
    }
    engine->last_attendance_ns = now_ns;
    return source->operations->attend(source, &planner->error);
}

/* The planner's own mail is all late. */
static void find_floor(const struct worker *planner, struct plan *plan)
{
    struct engine *engine = planner->engine;
    struct runnable all = either_runnable(engine_summary(engine)->runnable, planner->late);
    plan->floor_cycle = all.earliest_cycle;
    plan->soloist = all.runner < engine->worker_count ? &engine->workers[all.runner] : NULL;
}

static bool has_alerts(const struct engine *engine)
{
    struct source *source = engine->programs[0].source;
    return source->operations->alerts != NULL &&
           (source->operations->alerts(source) != engine->alerts_seen ||
            engine->scheduler.has_abandoned_lock);
}

/* False on failure. */
static bool heed_alerts(struct worker *planner)
{
    struct engine *engine = planner->engine;
    struct source *source = engine->programs[0].source;
    if (!has_alerts(engine)) {
        return true;
    }
    engine->alerts_seen = source->operations->alerts(source);
    engine->scheduler.has_abandoned_lock = false;
    gate_heed_signals(planner);
    return park_resolve_all(planner);
}

/* Once the main thread of a cut recording has ended, starts those whose creation was lost. */
static bool start_orphans(struct worker *planner, struct program *program)
{
    const struct source *source = program->source;
    const struct thread *first = map_get(&program->threads, 0);
    if (program->has_adopted || source->salvaged_thread_count == 0 ||
        first->state != THREAD_ENDED) {
        return true;
    }
    program->has_adopted = true;
    for (uint32_t i = 0; i < source->salvaged_thread_count; i++) {
        if (!scheduler_start(planner, program, source->salvaged_threads[i], NULL,
                             first->ready_cycle)) {
            return false;
        }
    }
    return true;
}

static bool free_stuck_threads(struct worker *planner, uint64_t instructions)
{
    struct engine *engine = planner->engine;
    struct scheduler *scheduler = &engine->scheduler;
    for (uint32_t i = 0; scheduler->busy_count == 0 && i < engine->program_count; i++) {
        if (!start_orphans(planner, &engine->programs[i])) {
            return false;
        }
    }
    return heed_alerts(planner) && locks_undo_deadlocks(planner, scheduler->busy_count == 0) &&
           stall_resolve(planner, instructions);
}

/* Of the region, and of a survey or a slice. False on failure. */
static bool cross_borders(struct worker *planner, struct plan *plan)
{
    struct engine *engine = planner->engine;
    if (engine->onlookers.slicer != NULL) {
        return slice_update(planner, plan);
    }
    plan->is_finished = !region_update(planner, plan->instructions, plan->floor_cycle);
    return engine->onlookers.surveyor == NULL || survey_update(planner, plan->is_finished);
}

/* False on failure. */
static bool make_plan(struct worker *planner, struct plan *plan)
{
    struct engine *engine = planner->engine;
    struct scheduler *scheduler = &engine->scheduler;
    find_floor(planner, plan);
    bool waits = region_must_wait(planner);
    if (!waits && !parallel_update(engine)) {
        return error_no_memory(&planner->error);
    }
    if (!waits && !cross_borders(planner, plan)) {
        return false;
    }
    if (!plan->is_finished && engine->config.region.limit_each_instructions > 0 &&
        !mix_restart(planner, min_u64(plan->floor_cycle, scheduler->latest_cycle))) {
        return false;
    }
    if (!waits && !plan->is_finished && scheduler->live_count > 0 && engine_must_stop(engine)) {
        engine->result->was_stopped = true;
        plan->is_finished = true;
    }
    if (plan->is_finished || !attend_to_source(planner) ||
        !free_stuck_threads(planner, plan->instructions)) {
        return plan->is_finished;
    }
    find_floor(planner, plan);
    if (scheduler->busy_count > 0 && !gate_ring_alarms(planner, plan->floor_cycle)) {
        return false;
    }
    uint64_t latest_horizon = plan->floor_cycle + engine->config.engine.epoch_cycles;
    if (scheduler->busy_count > 0 && !park_expire(planner, latest_horizon)) {
        return false;
    }
    find_floor(planner, plan);
    /* Only paused programs are left, and the next plan will let them go. */
    plan->floor_cycle =
        plan->floor_cycle == QUEUE_NO_CYCLE ? scheduler->latest_cycle : plan->floor_cycle;
    plan->is_finished = scheduler->live_count == 0;
    uint64_t last_cycle =
        min_u64(port_set_last_cycle(&engine->memory->fabric.ports), engine->last_cycle);
    if (!plan->is_finished && plan->floor_cycle >= last_cycle) {
        return error_fail(&planner->error,
                          "%s: simulated time has passed its limit of %" PRIu64
                          " cycles; simulate a part of the run, with --limit or --roi",
                          engine->programs[0].source->name, last_cycle);
    }
    plan->clocks = clocks_choose(engine, plan->floor_cycle);
    if (!region_limit_clocks(engine, plan, waits)) {
        return error_no_memory(&planner->error);
    }
    balance_plan(engine, plan);
    plan->soloist =
        plan->clocks.is_sequential && plan->soloist != engine->workers ? NULL : plan->soloist;
    plan->horizon_cycle = plan->floor_cycle + plan->clocks.epoch_cycles;
    scheduler->floor_cycle = plan->floor_cycle;
    scheduler->is_sequential = plan->clocks.is_sequential;
    return true;
}

/* It needs the ports to itself, so it comes after a phase in which no worker runs ahead. */
static void recover_ports(struct engine *engine, struct plan *plan)
{
    struct port_set *ports = &engine->memory->fabric.ports;
    if (engine->phases % RECOVERY_PHASES == 0 && port_set_has_overflowed(ports)) {
        plan->clocks.run_ahead_cycles = 0;
    } else if (engine->phases % RECOVERY_PHASES == 1 && engine->plan.clocks.run_ahead_cycles == 0) {
        port_set_recover(ports);
    }
}

void plan_phase(struct worker *planner)
{
    struct engine *engine = planner->engine;
    struct plan plan = {.instructions = engine_summary(engine)->instructions,
                        .is_finished = engine_summary(engine)->has_failed};
    if (!plan.is_finished) {
        scheduler_lock(planner);
        worker_touch(planner, &engine->scheduler.busy_count, TOUCH_READ);
        worker_touch(planner, &engine->adaptation, TOUCH_WRITE);
        planner->is_planning = true;
        planner->has_failed = !make_plan(planner, &plan);
        planner->is_planning = false;
        scheduler_reopen(engine);
        scheduler_leave(planner);
    }
    if (engine->onlookers.audit != NULL && !planner->has_failed &&
        !audit_check(engine, plan.instructions, plan.is_finished)) {
        planner->has_failed = !error_no_memory(&planner->error);
    }
    if (!planner->has_failed && !plan.is_finished &&
        (plan.instructions ^ engine->plan.instructions) >> MEMORY_WATCH_BITS != 0) {
        planner->has_failed = !headroom_watch(&planner->error);
    }
    if (!planner->has_failed && memory_has_fault(engine->memory)) {
        planner->has_failed = !memory_check(engine->memory, &planner->error);
    }
    plan.is_finished |= planner->has_failed;
    if (!plan.is_finished) {
        recover_ports(engine, &plan);
    }
    engine->plan = plan;
    engine->phases++;
    if (atomic_load_explicit(&engine->cut_cycle, memory_order_relaxed) != NEVER) {
        atomic_store_explicit(&engine->cut_cycle, NEVER, memory_order_relaxed);
    }
    if (!plan.is_finished) {
        port_set_advance(&engine->memory->fabric.ports, plan.floor_cycle);
        report_progress(engine, plan.instructions, plan.floor_cycle);
    }
}

bool plan_solo_epoch(struct worker *soloist, uint64_t *horizon_cycle)
{
    struct engine *engine = soloist->engine;
    struct scheduler *scheduler = &engine->scheduler;
    if (engine->plan.has_borders ||
        atomic_load_explicit(&engine->cut_cycle, memory_order_relaxed) != NEVER ||
        soloist->has_failed || soloist->queue.count != 1 || engine_must_stop(engine) ||
        memory_has_fault(engine->memory)) {
        return false;
    }
    if (!attend_to_source(soloist)) {
        soloist->has_failed = true;
        return false;
    }
    uint64_t floor = core_queue_first_cycle(&soloist->queue);
    uint64_t horizon = floor + engine->config.engine.epoch_cycles;
    scheduler_lock(soloist);
    bool goes_on = scheduler->earliest_deadline_cycle >= horizon &&
                   gate_alarm_cycle(engine) > floor && scheduler->blocked_holders == 0 &&
                   !has_alerts(engine);
    scheduler->floor_cycle = goes_on ? floor : scheduler->floor_cycle;
    scheduler_leave(soloist);
    if (goes_on) {
        *horizon_cycle = horizon;
        port_set_advance(&engine->memory->fabric.ports, floor);
        report_progress(engine,
                        engine->plan.instructions + soloist->instructions -
                            soloist->reported_instructions,
                        floor);
    }
    return goes_on;
}
