/* Builds the engine, runs its workers and takes it down. */
#include "engine/engine.h"

#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "config/kinds.h"
#include "engine/audit.h"
#include "engine/rehearsal.h"
#include "engine/sampler.h"
#include "engine/slices/slice.h"
#include "engine/slices/survey.h"
#include "engine/sync.h"
#include "engine/warming.h"

/* A core's ticks must fit in a word. */
#define MAX_CYCLES (UINT64_C(1) << 45)

static bool create_cpus(struct engine *engine)
{
    const struct phasim_config *config = &engine->config;
    bool has_siblings = config->core.threads > 1;
    engine->cpus = pages_allocate(config_contexts(config) * sizeof *engine->cpus);
    engine->slots =
        has_siblings ? pages_allocate(config->chip.cores * sizeof *engine->slots) : NULL;
    bool ok = engine->cpus != NULL && (!has_siblings || engine->slots != NULL);
    while (ok && engine->cpu_count < config_contexts(config)) {
        struct cpu *cpu = &engine->cpus[engine->cpu_count];
        cpu->number = engine->cpu_count++;
        uint32_t core = (uint32_t)(cpu->number % config->chip.cores);
        /* Neighbours share the most, so they start on the same worker. */
        cpu->worker = (uint32_t)((uint64_t)core * placement_worker_count(engine->placement) /
                                 config->chip.cores);
        cpu->idle_reason = COUNT_IDLE_CYCLES;
        cpu->kind = config_kind_of(config, core);
        ok = core_init(&cpu->core, &engine->kinds[cpu->kind], engine->memory, core);
        if (has_siblings) {
            issue_slots_attach(&engine->slots[core], &cpu->core, &engine->kinds[cpu->kind]);
        }
        if (engine->onlookers.surveyor != NULL) {
            cpu->core.runners[PACE_SKIP] = scout_run;
        }
        if (engine->onlookers.profile != NULL) {
            profile_attach(engine->onlookers.profile, &cpu->core, cpu->number);
        }
    }
    return ok;
}

static bool create_arrivals(struct engine *engine)
{
    uint32_t *closeness = calloc(engine->worker_count, sizeof *closeness);
    for (uint32_t i = 1;
         closeness != NULL && engine->onlookers.rehearsal == NULL && i < engine->worker_count;
         i++) {
        closeness[i] = placement_closeness(engine->placement, i - 1, i);
    }
    engine->arrivals =
        closeness != NULL ? arrival_tree_create(engine->worker_count, closeness) : NULL;
    free(closeness);
    return engine->arrivals != NULL;
}

static bool create_workers(struct engine *engine)
{
    uint32_t count = placement_worker_count(engine->placement);
    engine->workers = lines_allocate(count * sizeof *engine->workers);
    bool ok = engine->workers != NULL;
    while (ok && engine->worker_count < count) {
        struct worker *worker = &engine->workers[engine->worker_count];
        worker->engine = engine;
        worker->number = engine->worker_count++;
        worker->rivals.worker = worker->number;
        atomic_init(&worker->thief, NO_WORKER);
        worker->indexes =
            lines_allocate(sizeof *worker->indexes * MAX_KINDS * engine->program_count);
        worker->program_instructions =
            lines_allocate(engine->program_count * sizeof *worker->program_instructions);
        worker->fabric_host = fabric_host_create(&engine->memory->fabric, worker->number);
        worker->rivals.seen_moments = lines_allocate(count * sizeof *worker->rivals.seen_moments);
        ok = worker->indexes != NULL && worker->rivals.seen_moments != NULL &&
             worker->program_instructions != NULL && worker->fabric_host != NULL &&
             core_queue_init(&worker->queue, engine->cpu_count);
    }
    phaser_init(&engine->phaser, count, engine->is_crowded);
    atomic_init(&engine->cut_cycle, NEVER);
    return ok && create_arrivals(engine);
}

static bool create_programs(struct engine *engine, struct source *const sources[], uint32_t count)
{
    engine->programs = lines_allocate(count * sizeof *engine->programs);
    bool ok = engine->programs != NULL;
    for (uint32_t space = 0; ok && engine->program_count < count;) {
        uint32_t index = engine->program_count++;
        ok = program_init(&engine->programs[index], sources[index], index, space, &engine->config,
                          engine->kinds);
        space += 1 + sources[index]->ending.further_spaces;
    }
    return ok;
}

static bool create_options(struct engine *engine)
{
    struct memory *memory = engine->memory;
    bool orders_lines = engine->config.engine.clocks == CLOCKS_ADAPTIVE;
    return contested_init(&memory->contested,
                          orders_lines ? memory->lines_per_core * memory->client_count : 0,
                          memory->client_count, engine->worker_count) &&
           (!config_keeps_record(&engine->config) || warming_create(engine)) &&
           (!engine->config.sample.enabled || (engine->sampler = sampler_create(engine)) != NULL) &&
           (engine->onlookers.audit == NULL || audit_begin(engine));
}

static void destroy(struct engine *engine)
{
    parallel_destroy(engine);
    sampler_destroy(engine->sampler);
    warming_destroy(engine);
    if (engine->onlookers.audit != NULL) {
        audit_end(engine->onlookers.audit);
    }
    for (uint32_t i = 0; i < engine->worker_count; i++) {
        struct worker *worker = &engine->workers[i];
        for (uint32_t j = 0; worker->indexes != NULL && j < engine->program_count * MAX_KINDS;
             j++) {
            free(worker->indexes[j].blocks);
        }
        free(worker->indexes);
        free(worker->program_instructions);
        free(worker->fabric_host);
        free(worker->rivals.seen_moments);
        free(worker->queue.keys);
    }
    for (uint32_t i = 0; i < engine->program_count; i++) {
        program_destroy(&engine->programs[i]);
    }
    for (uint32_t i = 0; i < engine->cpu_count; i++) {
        core_destroy(&engine->cpus[i].core);
    }
    for (uint32_t i = 0; i < LOCK_SHARDS; i++) {
        map_clear(&engine->lock_shards[i].locks, lock_destroy);
        map_clear(&engine->lock_shards[i].barriers, barrier_destroy);
        pthread_mutex_destroy(&engine->lock_shards[i].mutex);
    }
    pthread_mutex_destroy(&engine->scheduler.mutex);
    free(engine->scheduler.live);
    free(engine->arrivals);
    free(engine->workers);
    free(engine->programs);
    pages_free(engine->cpus, config_contexts(&engine->config) * sizeof *engine->cpus);
    pages_free(engine->slots, engine->config.chip.cores * sizeof *engine->slots);
    memory_destroy(engine->memory);
    free(engine);
}

/* These mutexes are held briefly, so a waiter spins a little before it sleeps. */
static void init_mutexes(struct engine *engine)
{
    pthread_mutexattr_t adaptive;
    pthread_mutexattr_init(&adaptive);
    pthread_mutexattr_settype(&adaptive, PTHREAD_MUTEX_ADAPTIVE_NP);
    pthread_mutex_init(&engine->scheduler.mutex, &adaptive);
    for (uint32_t i = 0; i < LOCK_SHARDS; i++) {
        pthread_mutex_init(&engine->lock_shards[i].mutex, &adaptive);
    }
    pthread_mutexattr_destroy(&adaptive);
}

static bool start_first_threads(struct engine *engine)
{
    struct worker *worker = &engine->workers[0];
    for (uint32_t i = 0; i < engine->program_count; i++) {
        struct source *source = engine->programs[i].source;
        if (engine->config.region.function.length > 0 &&
            source->operations->starts_function == NULL &&
            !source_symbols(source, &engine->programs[i].symbols, &worker->error)) {
            return false;
        }
        for (uint32_t j = 0; j < source->first_thread_count; j++) {
            uint32_t number = source->first_threads[j];
            if (number >= engine->cpu_count) {
                return error_fail(
                    &worker->error,
                    "%s: thread %u needs core %u, but chip.cores is only %u. Each thread of this "
                    "trace starts on the core of its number, so raise --cores",
                    source->name, number, number / (uint32_t)engine->config.core.threads,
                    engine->memory->client_count);
            }
            if (engine->onlookers.slicer == NULL &&
                !scheduler_start(worker, &engine->programs[i], number, NULL, 0)) {
                return false;
            }
        }
    }
    return engine->onlookers.slicer == NULL || slice_begin(worker);
}

static void *worker_main(void *argument)
{
    struct worker *worker = argument;
    /* Wait until it is known that all the workers could be started. */
    scheduler_lock(worker);
    scheduler_leave(worker);
    worker_run(worker);
    return NULL;
}

/* The calling thread is worker 0. */
static void run_workers(struct engine *engine)
{
    struct worker *first = &engine->workers[0];
    uint32_t started = 1;
    scheduler_lock(first);
    first->has_failed = !start_first_threads(engine);
    while (!first->has_failed && started < engine->worker_count) {
        struct worker *worker = &engine->workers[started];
        int cause = pthread_create(&worker->handle, NULL, worker_main, worker);
        if (cause != 0) {
            first->has_failed = !error_fail(&first->error, "cannot start host thread %u of %u: %s",
                                            started + 1, engine->worker_count, strerror(cause));
        }
        started += cause == 0;
    }
    engine->plan.is_finished = first->has_failed;
    scheduler_leave(first);
    worker_run(first);
    for (uint32_t i = 1; i < started; i++) {
        pthread_join(engine->workers[i].handle, NULL);
    }
    placement_unbind(engine->placement);
}

static bool run(struct engine *engine, struct phasim_error *error)
{
    if (engine->onlookers.stop != NULL) {
        atomic_store(&engine->onlookers.stop->is_heeded, true);
    }
    if (engine->onlookers.rehearsal == NULL) {
        run_workers(engine);
    } else {
        struct worker *first = &engine->workers[0];
        scheduler_lock(first);
        first->has_failed = engine->plan.is_finished = !start_first_threads(engine);
        scheduler_leave(first);
        if (!rehearsal_run(engine)) {
            return error_no_memory(error);
        }
    }
    for (uint32_t i = 0; i < engine->worker_count; i++) {
        if (engine->workers[i].has_failed) {
            *error = engine->workers[i].error;
            return false;
        }
    }
    return memory_check(engine->memory, error) &&
           (engine->warming == NULL || !address_record_has_failed(engine->warming->record) ||
            error_no_memory(error)) &&
           engine_report(engine, error) &&
           (engine->onlookers.surveyor == NULL || survey_finish(engine, error)) &&
           (engine->onlookers.slicer == NULL || slice_finish(engine, error));
}

bool engine_simulate(struct source *const sources[], uint32_t source_count,
                     const struct placement *placement, struct onlookers onlookers,
                     struct phasim_result *result, struct phasim_error *error)
{
    struct engine *engine = lines_allocate(sizeof *engine);
    if (engine == NULL) {
        return error_no_memory(error);
    }
    engine->config = result->config;
    engine->peak_issue = config_peak_issue(&engine->config);
    engine->last_cycle = config_on_all_clocks(&engine->config, MAX_CYCLES);
    for (uint32_t kind = 0; kind < config_kind_count(&engine->config); kind++) {
        engine->kinds[kind] = config_of_kind(&engine->config, kind);
        engine->has_ooo_cores |= engine->kinds[kind].core.model == CORE_OOO;
    }
    engine->placement = placement;
    engine->is_crowded = onlookers.rehearsal == NULL && placement_is_crowded(placement);
    engine->onlookers = onlookers;
    engine->start_ns = clock_ns(CLOCK_MONOTONIC);
    engine->last_progress_ns = engine->start_ns;
    engine->scheduler.earliest_deadline_cycle = NEVER;
    init_mutexes(engine);
    engine->memory = memory_create(&engine->config, placement_worker_count(placement));
    engine->result = result;
    result->cores = calloc(config_contexts(&engine->config), sizeof *result->cores);
    bool ok = (engine->memory != NULL && result->cores != NULL && create_cpus(engine) &&
               create_programs(engine, sources, source_count) && create_workers(engine) &&
               create_options(engine)) ||
              error_no_memory(error);
    ok = ok && memory_check(engine->memory, error) && run(engine, error);
    destroy(engine);
    return ok;
}

struct phasim_result *engine_simulate_one(const struct phasim_config *config, struct source *source,
                                          const struct placement *placement,
                                          struct onlookers onlookers, struct phasim_error *error)
{
    struct phasim_result *result = result_create(config);
    bool ok =
        (result != NULL && (result->programs = calloc(1, sizeof *result->programs)) != NULL) ||
        error_no_memory(error);
    if (ok) {
        result->program_count = 1;
        ok = engine_simulate(&source, 1, placement, onlookers, result, error);
    }
    if (!ok) {
        phasim_result_destroy(result);
    }
    return ok ? result : NULL;
}
