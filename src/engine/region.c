/*
 * The part of a run that is simulated and counted: all of it, unless markers or instruction counts
 * say otherwise. The rest is passed over with its synchronisation intact.
 *
 * Each program of a mix has borders of its own, but the chip has one pace. So a program that
 * reaches a border is paused until all the others have reached one too, or have ended.
 *
 * The bridge to memory changes at borders of the same kinds.
 *
 * The planner crosses a border between phases, and needs every core to itself for that. So workers
 * run ahead only well inside a region. A marker that comes meanwhile is seen after an empty phase.
 */
#include "engine/sampler.h"
#include "engine/slices/slice.h"
#include "engine/slices/survey.h"
#include "engine/slices/track.h"
#include "engine/sync.h"
#include "engine/warming.h"

static enum step wait_at_border(struct worker *worker, struct cpu *cpu)
{
    cpu->thread->program->region.marker_cycle = chip_cycle(&cpu->core);
    return region_pause(worker, cpu);
}

enum step region_pause(struct worker *worker, struct cpu *cpu)
{
    scheduler_block(worker, cpu, WAIT_REGION, &worker->engine->region.waiters);
    return STEP_LEFT_CORE;
}

enum step region_mark(struct worker *worker, struct cpu *cpu)
{
    const struct phasim_config *config = &worker->engine->config;
    struct program_region *region = &cpu->thread->program->region;
    const struct event *event = &cpu->thread->wait.event;
    bool begins = event->number != 0;
    if (track_is_at_stop(cpu->thread)) {
        return slice_stop(worker, cpu);
    }
    if (config->region.function.length > 0
            ? event->order != REGION_FUNCTION
            : config->region.parallel || (!config->region.roi && !config->bridge.roi)) {
        return STEP_GOES_ON;
    }
    if (!begins && region->depth == 0) {
        region->has_stray_end = true;
        return STEP_GOES_ON;
    }
    region->was_marked = true;
    return (begins ? region->depth++ > 0 : --region->depth > 0) ? STEP_GOES_ON
                                                                : wait_at_border(worker, cpu);
}

/* A launcher that waits for its one child makes nothing parallel, but a third process does. */
enum step region_note_creation(struct worker *worker, struct cpu *cpu)
{
    struct thread *parent = cpu->thread;
    struct program_region *region = &parent->program->region;
    if (!worker->engine->config.region.parallel || region->was_marked ||
        (parent->wait.event.object != 0 && atomic_load(&parent->program->live_count) == 1)) {
        return STEP_GOES_ON;
    }
    region->was_marked = true;
    region->depth = 1;
    thread_unread_event(parent);
    return wait_at_border(worker, cpu);
}

/* All cores start from the same cycle, and from zero. */
static void enter(struct engine *engine)
{
    struct region *region = &engine->region;
    if (engine->onlookers.slicer != NULL) {
        slice_bank_probes(engine);
    }
    for (uint32_t i = 0; i < engine->cpu_count; i++) {
        region->start_cycle = max_u64(region->start_cycle, chip_cycle(&engine->cpus[i].core));
    }
    for (uint32_t i = 0; i < engine->cpu_count; i++) {
        struct core *core = &engine->cpus[i].core;
        chip_wait(core, region->start_cycle, COUNT_IDLE_CYCLES);
        core->counters = (struct counters){0};
    }
    for (size_t i = 0; i < engine->scheduler.live_count; i++) {
        struct thread *thread = engine->scheduler.live[i];
        engine->cpus[thread->home].core.counters.of[COUNT_THREADS] +=
            thread->has_run && !thread->is_counted;
        thread->is_counted |= thread->has_run;
    }
    if (engine->onlookers.profile != NULL) {
        engine->onlookers.profile->skipped_cycles = region->start_cycle - engine->result->cycles;
    }
    if (engine->sampler != NULL) {
        sampler_enter_region(engine);
    }
    region->is_inside = true;
}

void region_add_core(const struct engine *engine, const struct cpu *cpu, uint64_t cycle,
                     struct core_result *out)
{
    const struct core *core = &cpu->core;
    uint64_t start_cycle = engine->region.start_cycle;
    uint64_t cycles = cycle - min_u64(cycle, start_cycle);
    if (chip_cycle(core) > start_cycle) {
        out->cycles = engine->result->cycles + min_u64(chip_cycle(core) - start_cycle, cycles);
    }
    struct counters counters = chip_counters(core);
    uint64_t now = chip_ticks(core, core->now);
    counters.of[cpu_reason_to_wait(cpu)] += max_u64(cycle << TICK_BITS, now) - now;
    counters = counters_in_cycles(counters, cycles);
    counters_add(&out->counters, &counters);
}

static void leave(struct engine *engine, uint64_t cycle)
{
    for (uint32_t i = 0; i < engine->cpu_count; i++) {
        struct cpu *cpu = &engine->cpus[i];
        region_add_core(engine, cpu, cycle, &engine->result->cores[i]);
        chip_wait(&cpu->core, cycle, cpu_reason_to_wait(cpu));
    }
    if (engine->sampler != NULL) {
        sampler_leave_region(engine, cycle);
    }
    engine->result->cycles = region_clock(engine, cycle);
    engine->region.is_inside = false;
}

static uint64_t limit_of(const struct phasim_config *config)
{
    return max_u64(config->region.limit_instructions, config->region.limit_each_instructions);
}

/* The instructions up to the next border that a count makes; NEVER if there is none. */
static uint64_t instructions_to_go(const struct phasim_config *config,
                                   const struct program_region *region)
{
    uint64_t limit = limit_of(config);
    if (region->skipped < config->region.skip_instructions) {
        return config->region.skip_instructions - region->skipped;
    }
    return limit == 0 ? NEVER : limit - min_u64(limit, region->simulated);
}

static void choose_bridge(struct engine *engine, uint64_t instructions)
{
    const struct phasim_config *config = &engine->config;
    bool is_marked = !config->bridge.roi;
    for (uint32_t i = 0; !is_marked && i < engine->program_count; i++) {
        is_marked = engine->programs[i].region.depth > 0;
    }
    bool is_inside = is_marked && instructions >= config->bridge.after_instructions;
    engine->region.used_bridge |= is_inside;
    if (config_switches_bridge(config)) {
        memory_set_bridge(engine->memory, (enum bridge_kind)(is_inside ? config->bridge.kind
                                                                       : config->bridge.outside));
    }
}

static void count_instructions(const struct engine *engine, struct program *program)
{
    const struct phasim_config *config = &engine->config;
    struct program_region *region = &program->region;
    uint64_t instructions = 0;
    for (uint32_t i = 0; i < engine->worker_count; i++) {
        instructions += engine->workers[i].program_instructions[program->index];
    }
    if (region->is_counted) {
        region->simulated += instructions - region->instructions;
    } else if (region->is_skipping) {
        region->skipped += instructions - region->instructions;
    }
    region->instructions = instructions;
    region->is_skipping = (!config_has_markers(config) || region->depth > 0) &&
                          region->skipped < config->region.skip_instructions;
    region->reached_limit = instructions_to_go(config, region) == 0;
}

/* With region.limit_each, a program that has begun to be measured goes on until its limit. */
static bool is_being_measured(const struct phasim_config *config, const struct program *program)
{
    const struct program_region *region = &program->region;
    return config->region.limit_each_instructions > 0 &&
           (region->is_counted || region->simulated > 0) && !region->reached_limit &&
           (atomic_load(&program->live_count) > 0 || region->instructions != region->restarted_at);
}

static bool is_due(const struct phasim_config *config, const struct program *program)
{
    const struct program_region *region = &program->region;
    if (is_being_measured(config, program)) {
        return !config_has_markers(config) || region->depth > 0;
    }
    return (!config_has_markers(config) || region->depth > 0) && !region->is_skipping &&
           !region->reached_limit && !region->is_before_slice &&
           atomic_load(&program->live_count) > 0;
}

static bool is_on_its_way(const struct phasim_config *config, const struct program *program)
{
    return !is_due(config, program) && !program->region.reached_limit &&
           atomic_load(&program->live_count) > 0;
}

uint64_t region_finish_blocks(struct engine *engine, const struct program *program)
{
    uint64_t cycle = 0;
    for (struct cpu *cpu = engine->cpus; cpu < engine->cpus + engine->cpu_count; cpu++) {
        struct core *core = &cpu->core;
        if (core->block != NULL && cpu->thread->program == program) {
            core->limits = (struct run_limits){
                .shared_before = NEVER, .contested_before = NEVER, .pace = core->limits.pace};
            core_run(core, cpu->thread->reader, (struct block_index){0});
            cycle = max_u64(cycle, chip_cycle(core));
        }
    }
    return cycle;
}

/* Returns the cycle at which it has stopped counting. */
static uint64_t stop_counting(const struct engine *engine, struct program *program, uint64_t cycle)
{
    struct program_region *region = &program->region;
    cycle = region->marker_cycle != NEVER            ? region->marker_cycle
            : atomic_load(&program->live_count) == 0 ? program->end_cycle
                                                     : cycle;
    uint64_t time = region_clock(engine, cycle);
    region->cycles += time - min_u64(time, region->entered_time);
    region->is_counted = false;
    return cycle;
}

static void start_counting(struct engine *engine)
{
    enter(engine);
    for (uint32_t i = 0; i < engine->program_count; i++) {
        struct program *program = &engine->programs[i];
        program->region.is_counted =
            !config_has_region(&engine->config) || is_due(&engine->config, program);
        program->region.entered_time = engine->result->cycles;
    }
}

/* False once no program has anything left to do that could count. */
static bool cross_borders(struct engine *engine, uint64_t cycle)
{
    const struct phasim_config *config = &engine->config;
    uint64_t end_cycle = 0;
    bool is_any_due = false;
    bool is_any_counted = false;
    bool is_any_on_its_way = false;
    bool is_any_at_limit = false;
    for (struct program *program = engine->programs;
         program < engine->programs + engine->program_count; program++) {
        count_instructions(engine, program);
        if (program->region.is_counted && !is_due(config, program)) {
            uint64_t last_cycle = max_u64(cycle, region_finish_blocks(engine, program));
            end_cycle = max_u64(end_cycle, stop_counting(engine, program, last_cycle));
        }
        bool is_measured = is_being_measured(config, program);
        if (is_measured && !program->region.is_counted && is_due(config, program)) {
            program->region.is_counted = true;
            program->region.entered_time =
                region_clock(engine, min_u64(cycle, program->region.marker_cycle));
        }
        is_any_due |= is_due(config, program) || is_measured;
        is_any_counted |= program->region.is_counted || is_measured;
        is_any_on_its_way |= is_on_its_way(config, program);
        is_any_at_limit |= program->region.reached_limit;
    }
    if (engine->region.is_inside && !is_any_counted) {
        if (atomic_load(&engine->programs->live_count) > 0) {
            chains_merge(engine, end_cycle);
        }
        leave(engine, end_cycle);
    }
    if (!engine->region.is_inside && is_any_due && !is_any_on_its_way) {
        start_counting(engine);
    }
    for (struct program *program = engine->programs;
         program < engine->programs + engine->program_count; program++) {
        program->region.is_paused =
            engine->region.is_inside
                ? !program->region.is_counted && config->region.limit_each_instructions == 0
                : !is_on_its_way(config, program);
    }
    return is_any_due || is_any_on_its_way || !is_any_at_limit;
}

bool region_update(struct worker *planner, uint64_t instructions, uint64_t floor_cycle)
{
    struct engine *engine = planner->engine;
    struct region *region = &engine->region;
    uint64_t cycle = floor_cycle != QUEUE_NO_CYCLE ? floor_cycle : engine->scheduler.latest_cycle;
    bool goes_on = true;
    if (config_has_region(&engine->config)) {
        goes_on = cross_borders(engine, cycle);
    } else if (!region->is_inside) {
        start_counting(engine);
    }
    choose_bridge(engine, instructions);
    for (struct thread *thread = region->waiters.first, *next; thread != NULL; thread = next) {
        next = thread->next;
        thread->program->region.marker_cycle = NEVER;
        if (!thread->program->region.is_paused) {
            scheduler_wake(planner, thread, 0);
        }
    }
    return goes_on;
}

/* Epochs shrink near a border, so that it is overshot by about one block for each core. */
static void approach_border(const struct engine *engine, struct plan *plan)
{
    uint64_t most_per_cycle = max_u64(engine->scheduler.busy_count, 1) * engine->peak_issue;
    uint64_t after = engine->config.bridge.after_instructions;
    uint64_t to_go = after > plan->instructions ? after - plan->instructions : NEVER;
    for (uint32_t i = 0; i < engine->program_count; i++) {
        const struct program *program = &engine->programs[i];
        const struct program_region *region = &program->region;
        if (!region->is_paused && !region->reached_limit && atomic_load(&program->live_count) > 0) {
            to_go = min_u64(to_go, instructions_to_go(&engine->config, region));
        }
    }
    uint64_t epoch = max_u64(to_go / most_per_cycle, 1);
    if (epoch < 2 * plan->clocks.epoch_cycles) {
        plan->clocks.epoch_cycles = min_u64(plan->clocks.epoch_cycles, epoch);
        plan->clocks.stagger_cycles = 0;
    }
}

/* Whether no border will be due after this phase, or the next, unless a marker comes. */
static bool is_well_inside(const struct engine *engine, const struct plan *plan)
{
    const struct phasim_config *config = &engine->config;
    const struct program_region *region = &engine->programs[0].region;
    uint64_t reach = (uint64_t)engine->cpu_count * engine->peak_issue *
                     config->engine.epoch_cycles * 2 * (config->engine.phaser_points + 1);
    uint64_t uncounted = plan->instructions - min_u64(plan->instructions, region->instructions);
    return engine->region.is_inside && engine->program_count == 1 && engine->warming == NULL &&
           !config_switches_bridge(config) &&
           instructions_to_go(config, region) > uncounted + reach;
}

bool region_must_wait(const struct worker *planner)
{
    const struct engine *engine = planner->engine;
    return config_has_region(&engine->config) && engine->plan.clocks.run_ahead_cycles > 0 &&
           engine_summary(engine)->core_count > planner->queue.count;
}

bool region_limit_clocks(struct engine *engine, struct plan *plan, bool has_waited)
{
    const struct phasim_config *config = &engine->config;
    if (!config_has_region(config) && !config_switches_bridge(config) && engine->warming == NULL) {
        return true;
    }
    plan->is_in_region = engine->region.is_inside;
    plan->has_borders = true;
    if (engine->onlookers.surveyor != NULL) {
        plan->clocks = survey_clocks(engine);
        approach_border(engine, plan);
        return true;
    }
    if (engine->onlookers.slicer != NULL) {
        slice_set_clocks(engine, plan);
        return true;
    }
    bool is_inside = is_well_inside(engine, plan);
    if (has_waited && (engine->region.waiters.first != NULL || parallel_is_due(engine) ||
                       engine_must_stop(engine) || !is_inside)) {
        plan->clocks = (struct clocks){0};
        return true;
    }
    if (!is_inside) {
        plan->clocks.run_ahead_cycles = 0;
    }
    if (!plan->is_in_region && (config->region.warm || config->sample.enabled)) {
        /* A marker takes effect only at the end of its epoch. */
        warming_set_clocks(engine, plan,
                           config_has_markers(config) ? config->engine.epoch_cycles : NEVER);
    } else if (!plan->is_in_region) {
        plan->clocks.pace = PACE_SKIP;
    } else if (engine->sampler != NULL && !sampler_plan(engine, plan)) {
        return false;
    }
    approach_border(engine, plan);
    if (engine->warming != NULL) {
        warming_plan(engine, plan);
    }
    return true;
}

/* The programs that were still running end where the furthest core has got to. */
static void end_stopped_programs(struct engine *engine)
{
    uint64_t cycle = 0;
    for (uint32_t i = 0; i < engine->cpu_count; i++) {
        cycle = max_u64(cycle, chip_cycle(&engine->cpus[i].core));
    }
    for (size_t i = 0; i < engine->scheduler.live_count; i++) {
        engine->scheduler.live[i]->program->end_cycle = cycle;
    }
}

void region_finish(struct engine *engine)
{
    if (engine->result->was_stopped) {
        end_stopped_programs(engine);
    }
    uint64_t end_cycle = 0;
    for (uint32_t i = 0; i < engine->program_count; i++) {
        end_cycle = max_u64(end_cycle, engine->programs[i].end_cycle);
    }
    for (uint32_t i = 0; i < engine->program_count; i++) {
        if (engine->programs[i].region.is_counted) {
            stop_counting(engine, &engine->programs[i], end_cycle);
        }
    }
    if (engine->region.is_inside) {
        leave(engine, end_cycle);
    }
    for (size_t i = 0; i < engine->scheduler.live_count; i++) {
        process_take_instructions(engine->scheduler.live[i]);
    }
}
