#include "engine/slices/slice.h"

#include <stdlib.h>

#include "base/error.h"
#include "engine/lock.h"
#include "engine/slices/checkpoint.h"
#include "engine/slices/profile_pieces.h"
#include "engine/slices/track.h"
#include "engine/warming.h"

enum slice_stage {
    SLICE_WARMING,
    SLICE_LEAD_IN,
    SLICE_COUNTED,
};

/* What a core had counted when its thread came to the probe. */
struct probe_start {
    bool has_begun;
    struct counters counters;
};

struct slicer {
    const struct slice_setting *setting;
    const struct slice_task *task;
    enum slice_stage stage;
    struct bytes stops; /* the threads at the stage's last cut, and at its probe */
    struct bytes probes;
    struct thread_list stopped;
    size_t stopped_count;
    struct bytes aside;               /* the locks of those */
    struct probe_start *probe_starts; /* by core */
    struct counters probe;
    struct chains chains;
    struct bytes starters;
    struct piece_head head;
    struct bytes piece;
};

static int compare_number(const void *number, const void *thread)
{
    uint32_t a = *(const uint32_t *)number;
    uint32_t b = ((const struct cut_thread *)thread)->number;
    return (a > b) - (a < b);
}

/* NULL if it is not alive at the cut. */
static const struct cut_thread *find_at(const struct bytes *cut, const struct thread *thread)
{
    size_t count = cut->size / sizeof(struct cut_thread);
    return count == 0 ? NULL
                      : bsearch(&thread->number, cut->data, count, sizeof(struct cut_thread),
                                compare_number);
}

/* ---- Probes ---- */

static void begin_probe(void *context, const struct thread *thread)
{
    struct engine *engine = context;
    struct probe_start *start = &engine->onlookers.slicer->probe_starts[thread->home];
    if (!start->has_begun) {
        *start = (struct probe_start){true, engine->cpus[thread->home].core.counters};
    }
}

void slice_bank_probes(struct engine *engine)
{
    struct slicer *slicer = engine->onlookers.slicer;
    for (uint32_t i = 0; i < engine->cpu_count; i++) {
        struct probe_start *start = &slicer->probe_starts[i];
        for (uint32_t counter = 0; start->has_begun && counter < FIRST_STACK_COUNTER; counter++) {
            slicer->probe.of[counter] +=
                engine->cpus[i].core.counters.of[counter] - start->counters.of[counter];
            start->counters.of[counter] = 0;
        }
    }
}

static struct counters end_probe(struct engine *engine)
{
    struct slicer *slicer = engine->onlookers.slicer;
    slice_bank_probes(engine);
    struct counters probe = slicer->probe;
    slicer->probe = (struct counters){0};
    memset(slicer->probe_starts, 0, engine->cpu_count * sizeof *slicer->probe_starts);
    return probe;
}

/* ---- Stages ---- */

/* A thread that ends within the stage has no stop. One that is born within the probe is in it. */
static void set_borders(const struct slicer *slicer, struct thread *thread)
{
    const struct cut_thread *stop = find_at(&slicer->stops, thread);
    const struct cut_thread *probe = find_at(&slicer->probes, thread);
    struct track *track = thread->track;
    track->stop_position = stop != NULL ? stop->position : NEVER;
    track->probe_position = probe != NULL ? probe->position : stop != NULL ? 0 : NEVER;
    if (track->probe_position >= track->stop_position || slicer->stage == SLICE_WARMING) {
        track->probe_position = NEVER;
    }
}

bool slice_adopt(struct engine *engine, struct thread *thread)
{
    if (!track_create(thread)) {
        return false;
    }
    thread->track->on_probe = begin_probe;
    thread->track->context = engine;
    set_borders(engine->onlookers.slicer, thread);
    return true;
}

static bool read_stage(struct slicer *slicer, struct phasim_error *error)
{
    const struct slice_task *task = slicer->task;
    const struct index *index = slicer->setting->index;
    const uint32_t stops[] = {task->lead_in, task->start, task->end};
    const uint32_t probes[] = {task->lead_in, task->probe, task->next_probe};
    bytes_release(&slicer->stops);
    bytes_release(&slicer->probes);
    return index_read(index, index->cuts[stops[slicer->stage]].threads, &slicer->stops, error) &&
           index_read(index, index->cuts[probes[slicer->stage]].threads, &slicer->probes, error);
}

bool slice_begin(struct worker *worker)
{
    struct engine *engine = worker->engine;
    struct slicer *slicer = engine->onlookers.slicer;
    engine->programs->region.is_before_slice = true;
    slicer->probe_starts = calloc(engine->cpu_count, sizeof *slicer->probe_starts);
    return (slicer->probe_starts != NULL || error_no_memory(&worker->error)) &&
           read_stage(slicer, &worker->error) &&
           checkpoint_restore(worker, slicer->setting->index, slicer->task->checkpoint);
}

/* Others may have waited for the PARK that comes next. */
static void reach_cut(struct worker *worker, struct thread *thread, uint64_t cycle)
{
    const struct cut_thread *stop = find_at(&worker->engine->onlookers.slicer->stops, thread);
    if (stop != NULL) {
        park_reach_ticket(worker, thread, stop->ticket, cycle);
    }
}

enum step slice_stop(struct worker *worker, struct cpu *cpu)
{
    struct slicer *slicer = worker->engine->onlookers.slicer;
    struct thread *thread = cpu->thread;
    uint64_t cycle = chip_cycle(&cpu->core);
    reach_cut(worker, thread, cycle);
    if (!locks_set_aside(worker, thread, cycle, &slicer->aside)) {
        return STEP_FAILED;
    }
    thread->program->end_cycle = max_u64(thread->program->end_cycle, cycle);
    slicer->stopped_count++;
    scheduler_block(worker, cpu, WAIT_CUT, &slicer->stopped);
    return STEP_LEFT_CORE;
}

bool slice_has_gathered(const struct engine *engine)
{
    return engine->onlookers.slicer->stopped_count == engine->scheduler.live_count;
}

static bool forget_disorder(void *context, uint64_t address, struct lock *lock)
{
    (void)context;
    (void)address;
    lock->disorder = (struct disorder){0};
    return true;
}

/* The region does the same for the cores' own counters, as it is entered. */
static void forget_lead_in(struct engine *engine)
{
    struct fabric_host *host = engine->workers->fabric_host;
    memset(host->usage, 0, fabric_port_count(&engine->memory->fabric) * sizeof *host->usage);
    memset(host->snooped, 0, engine->config.chip.cores * sizeof *host->snooped);
    if (engine->onlookers.profile != NULL) {
        profile_restart(engine->onlookers.profile);
    }
    const struct map *threads = &engine->programs->threads;
    for (size_t i = 0; i < threads->capacity; i++) {
        if (threads->entries[i].value != NULL) {
            ((struct thread *)threads->entries[i].value)->doubt = (struct doubt){0};
        }
    }
    locks_visit(engine, forget_disorder, NULL);
    engine->scheduler.queued_cycles = 0;
    engine->loose_step_cycles = 0;
    engine->tightened_cycles = 0;
}

static void start_counting(struct engine *engine)
{
    struct slicer *slicer = engine->onlookers.slicer;
    const struct scheduler *scheduler = &engine->scheduler;
    slicer->head.cold_probe = end_probe(engine);
    forget_lead_in(engine);
    engine->programs->region.is_before_slice = false;
    engine->chains = &slicer->chains;
    uint32_t columns = (uint32_t)min_u64(max_u64(scheduler->live_count, 1), MOST_COLUMNS);
    slicer->chains.column_count = columns + 1;
    for (size_t i = 0; i < scheduler->live_count; i++) {
        bytes_put_count(&slicer->starters, scheduler->live[i]->number);
        scheduler->live[i]->chain = chain_create(&slicer->chains, (uint32_t)(i % columns));
    }
}

static void release(struct worker *planner, struct thread *thread, uint64_t cycle)
{
    if (thread->track->end_position >= thread->track->stop_position) {
        reach_cut(planner, thread, cycle);
        return;
    }
    planner->engine->onlookers.slicer->stopped_count--;
    scheduler_wake(planner, thread, cycle);
}

/* Threads that were running have never left their cores, so they go first, and pay no switch. */
static void release_all(struct worker *planner, const struct bytes *cut)
{
    struct engine *engine = planner->engine;
    uint64_t cycle = 0;
    for (uint32_t i = 0; i < engine->cpu_count; i++) {
        cycle = max_u64(cycle, chip_cycle(&engine->cpus[i].core));
    }
    for (int is_running = 1; is_running >= 0; is_running--) {
        for (size_t i = 0; i < engine->scheduler.live_count; i++) {
            struct thread *thread = engine->scheduler.live[i];
            const struct cut_thread *at_cut = find_at(cut, thread);
            bool has_core =
                at_cut == NULL || (at_cut->flags & (CUT_BLOCKED | CUT_SPINNING)) != CUT_BLOCKED;
            if (has_core != (is_running != 0)) {
                continue;
            }
            if (has_core && !engine->cpus[thread->home].is_busy) {
                engine->cpus[thread->home].spinner = thread;
            }
            release(planner, thread, cycle);
        }
    }
}

static bool next_stage(struct worker *planner, const struct plan *plan)
{
    struct engine *engine = planner->engine;
    struct slicer *slicer = engine->onlookers.slicer;
    struct bytes cut = slicer->stops;
    slicer->stops = (struct bytes){0};
    slicer->stage++;
    bool ok = read_stage(slicer, &planner->error) && locks_take_back(planner, &slicer->aside);
    if (ok && slicer->stage == SLICE_COUNTED) {
        start_counting(engine);
        region_update(planner, plan->instructions, plan->floor_cycle);
        slicer->head.starts_outside = !engine->region.is_inside;
    }
    for (size_t i = 0; ok && i < engine->scheduler.live_count; i++) {
        set_borders(slicer, engine->scheduler.live[i]);
    }
    if (ok) {
        release_all(planner, &cut);
    }
    bytes_release(&cut);
    return ok;
}

bool slice_update(struct worker *planner, struct plan *plan)
{
    struct engine *engine = planner->engine;
    struct slicer *slicer = engine->onlookers.slicer;
    region_update(planner, plan->instructions, plan->floor_cycle);
    while (slice_has_gathered(engine) && slicer->stage != SLICE_COUNTED) {
        if (!next_stage(planner, plan)) {
            return false;
        }
    }
    plan->is_finished = slice_has_gathered(engine);
    return true;
}

void slice_set_clocks(struct engine *engine, struct plan *plan)
{
    const struct slicer *slicer = engine->onlookers.slicer;
    const struct phasim_config *config = &engine->config;
    bool has_markers = config_has_markers(config);
    bool is_inside = !has_markers || engine->programs->region.depth > 0;
    plan->clocks.run_ahead_cycles = 0;
    plan->has_borders = has_markers || slicer->stage == SLICE_WARMING;
    if (!is_inside && !slicer->setting->config->region.warm) {
        plan->clocks.pace = PACE_SKIP;
    } else if (!is_inside || slicer->stage == SLICE_WARMING) {
        warming_set_clocks(engine, plan, has_markers ? config->engine.epoch_cycles : NEVER);
    }
    warming_plan(engine, plan);
}

/* ---- The piece ---- */

static struct piece_thread describe_thread(const struct slicer *slicer, const struct thread *thread)
{
    const struct cut_thread *stop = find_at(&slicer->stops, thread);
    uint32_t flags = (thread->state == THREAD_ENDED ? PIECE_ENDED : 0) |
                     (thread->is_counted ? PIECE_COUNTED : 0) |
                     (thread->chain->arrived > 0 ? PIECE_MOVED : 0);
    if (stop != NULL) {
        flags |= ((stop->flags & CUT_BLOCKED) == 0 ? PIECE_RUNS_ON : 0) |
                 ((stop->flags & CUT_NEEDS_OTHERS) != 0 ? PIECE_NEEDS_OTHERS : 0);
    }
    return (struct piece_thread){thread->number, thread->process->number, thread->home,
                                 flags,          thread->chain->born,     thread->chain->arrived};
}

static void list_threads(const struct engine *engine, struct bytes *threads, struct bytes *chains)
{
    const struct slicer *slicer = engine->onlookers.slicer;
    const struct map *all = &engine->programs->threads;
    for (size_t i = 0; i < all->capacity; i++) {
        const struct thread *thread = all->entries[i].value;
        if (thread == NULL || thread->chain == NULL) {
            continue;
        }
        const struct piece_thread described = describe_thread(slicer, thread);
        bytes_put(threads, &described, sizeof described);
        for (uint32_t column = 0; column < slicer->chains.column_count; column++) {
            int64_t length = thread->chain->from[column] == NO_CHAIN
                                 ? NO_CHAIN
                                 : chain_length(thread->chain, column, described.time);
            bytes_put(chains, &length, sizeof length);
        }
    }
}

static void list_processes(const struct program *program, struct bytes *out)
{
    for (size_t i = 0; i < program->processes.capacity; i++) {
        const struct process *process = program->processes.entries[i].value;
        if (process != NULL && process->instructions > 0) {
            bytes_put(out, &(struct piece_process){process->number, process->instructions},
                      sizeof(struct piece_process));
        }
    }
}

static void complete_head(struct engine *engine, struct piece_head *head)
{
    const struct phasim_result *result = engine->result;
    head->cycles = result->cycles;
    head->totals = result->totals;
    head->warm_probe = end_probe(engine);
    head->queued_cycles = engine->scheduler.queued_cycles;
    head->loose_step_cycles = engine->loose_step_cycles;
    head->doubt_share = engine->programs->doubt_share;
    head->phases = result->host.phases;
    head->tightened_cycles = result->host.tightened_cycles;
    head->worker = result->host.workers[0];
}

bool slice_finish(struct engine *engine, struct phasim_error *error)
{
    struct slicer *slicer = engine->onlookers.slicer;
    if (engine->result->was_stopped) {
        return true;
    }
    if (slicer->stage != SLICE_COUNTED) {
        return index_is_damaged(slicer->setting->index, error);
    }
    struct bytes lists[3] = {0};
    list_processes(engine->programs, &lists[0]);
    list_threads(engine, &lists[1], &lists[2]);
    complete_head(engine, &slicer->head);
    const struct piece piece = {
        .head = slicer->head,
        .cores = engine->result->cores,
        .ports = engine->result->ports,
        .port_count = engine->result->port_count,
        .processes = (const struct piece_process *)lists[0].data,
        .process_count = lists[0].size / sizeof(struct piece_process),
        .starters = (const uint64_t *)slicer->starters.data,
        .starter_count = slicer->starters.size / sizeof(uint64_t),
        .past_joins = (const uint64_t *)slicer->chains.past_joins.data,
        .past_join_count = slicer->chains.past_joins.size / sizeof(uint64_t),
        .threads = (const struct piece_thread *)lists[1].data,
        .thread_count = lists[1].size / sizeof(struct piece_thread),
        .column_count = slicer->chains.column_count,
        .chains = (const int64_t *)lists[2].data,
    };
    bool ok = !slicer->chains.out_of_memory && !slicer->chains.past_joins.has_failed &&
              !slicer->starters.has_failed && !lists[0].has_failed && !lists[1].has_failed &&
              !lists[2].has_failed;
    if (ok) {
        piece_write(&piece, &engine->config, &slicer->piece);
    }
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        bytes_release(&lists[i]);
    }
    return (ok && !slicer->piece.has_failed) || error_no_memory(error);
}

/* The cuts say where a region of counts or of parallel work is. Markers are met as they come. */
static struct phasim_config configure(const struct phasim_config *given)
{
    struct phasim_config config = *given;
    config.region.skip_instructions = 0;
    config.region.limit_instructions = 0;
    config.region.parallel = 0;
    config.region.warm = 1;
    config_bound_region(&config);
    return config;
}

static void destroy(struct slicer *slicer)
{
    bytes_release(&slicer->stops);
    bytes_release(&slicer->probes);
    bytes_release(&slicer->aside);
    bytes_release(&slicer->starters);
    bytes_release(&slicer->chains.past_joins);
    bytes_release(&slicer->piece);
    free(slicer->chains.ended);
    free(slicer->probe_starts);
}

bool slice_simulate(const struct slice_setting *setting, const struct slice_task *task,
                    const struct phasim_hooks *hooks, struct bytes *packed,
                    struct phasim_error *error)
{
    const uint64_t start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    const struct phasim_config config = configure(setting->config);
    struct slicer slicer = {.setting = setting, .task = task};
    struct onlookers onlookers = {.hooks = hooks, .slicer = &slicer, .stop = setting->stop};
    bool ok = !config.profile.enabled || (onlookers.profile = profile_create(&config)) != NULL ||
              error_no_memory(error);
    struct phasim_result *result =
        ok ? engine_simulate_one(&config, setting->source, setting->placement, onlookers, error)
           : NULL;
    ok = result != NULL;
    *packed = (struct bytes){0};
    if (ok && slicer.piece.size > 0) {
        if (onlookers.profile != NULL) {
            profile_write_piece(onlookers.profile, &slicer.piece);
        }
        ((struct piece_head *)slicer.piece.data)->cpu_seconds =
            (double)(clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns) / NS_PER_SECOND;
        *packed = bytes_pack(&slicer.piece);
        ok = !packed->has_failed || error_no_memory(error);
    }
    phasim_result_destroy(result);
    profile_destroy(onlookers.profile);
    destroy(&slicer);
    return ok;
}
