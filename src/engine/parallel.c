/*
 * The end of a parallel region. Whether some parallel work was the last is known only when the
 * program has ended. So the simulation goes on, and the results are noted at each such end.
 */
#include <stdlib.h>

#include "engine/sync.h"

/* Work that is less than both of these only wakes a pool of threads, or takes it down. */
#define LEAST_INSTRUCTIONS_EACH 4096
#define LEAST_SHARE_DIVISOR 64

struct kept_process {
    struct process *process;
    uint64_t instructions;
};

struct snapshot {
    uint64_t helper_instructions;
    uint64_t cycles;
    struct core_result *cores;
    struct port_usage *ports;
    struct kept_process *processes;
    size_t process_count;
};

static bool has_new_work(const struct parallel_work *work)
{
    uint64_t before = work->snapshot != NULL ? work->snapshot->helper_instructions : 0;
    return work->instructions - before >
           min_u64((uint64_t)work->helper_count * LEAST_INSTRUCTIONS_EACH,
                   before / LEAST_SHARE_DIVISOR);
}

static bool keep_processes(struct engine *engine, struct snapshot *snapshot)
{
    const struct map *processes = &engine->programs[0].processes;
    free(snapshot->processes);
    snapshot->processes = calloc(processes->count, sizeof *snapshot->processes);
    snapshot->process_count = 0;
    for (size_t i = 0; i < engine->scheduler.live_count; i++) {
        process_take_instructions(engine->scheduler.live[i]);
    }
    for (size_t i = 0; snapshot->processes != NULL && i < processes->capacity; i++) {
        struct process *process = processes->entries[i].value;
        if (process != NULL) {
            snapshot->processes[snapshot->process_count++] =
                (struct kept_process){process, process->instructions};
        }
    }
    return snapshot->processes != NULL;
}

bool parallel_is_due(const struct engine *engine)
{
    const struct parallel_work *work = &engine->parallel;
    return engine->config.region.parallel && engine->region.is_inside && work->busy_count == 0 &&
           has_new_work(work);
}

bool parallel_update(struct engine *engine)
{
    struct parallel_work *work = &engine->parallel;
    if (!parallel_is_due(engine)) {
        return true;
    }
    uint32_t port_count = fabric_port_count(&engine->memory->fabric);
    if (work->snapshot == NULL && (work->snapshot = calloc(1, sizeof *work->snapshot)) != NULL) {
        work->snapshot->cores = calloc(engine->cpu_count, sizeof *work->snapshot->cores);
        work->snapshot->ports = calloc(port_count, sizeof *work->snapshot->ports);
    }
    struct snapshot *snapshot = work->snapshot;
    if (snapshot == NULL || snapshot->cores == NULL || snapshot->ports == NULL) {
        return false;
    }
    region_finish_blocks(engine, engine->programs);
    work->ends++;
    snapshot->helper_instructions = work->instructions;
    snapshot->cycles = region_clock(engine, work->stop_cycle);
    for (uint32_t i = 0; i < engine->cpu_count; i++) {
        snapshot->cores[i] = engine->result->cores[i];
        region_add_core(engine, &engine->cpus[i], work->stop_cycle, &snapshot->cores[i]);
    }
    report_snoops(engine, snapshot->cores);
    for (uint32_t i = 0; i < port_count; i++) {
        snapshot->ports[i] = report_port_usage(engine, i);
    }
    return keep_processes(engine, snapshot);
}

static void restore(struct engine *engine, const struct snapshot *snapshot)
{
    struct program *program = &engine->programs[0];
    engine->result->cycles = program->region.cycles = snapshot->cycles;
    memcpy(engine->result->cores, snapshot->cores, engine->cpu_count * sizeof *snapshot->cores);
    for (uint32_t i = 0; i < engine->worker_count; i++) {
        struct fabric_host *host = engine->workers[i].fabric_host;
        memset(host->snooped, 0, engine->config.chip.cores * sizeof *host->snooped);
        for (uint32_t port = 0; port < fabric_port_count(&engine->memory->fabric); port++) {
            host->usage[port] = i == 0 ? snapshot->ports[port] : (struct port_usage){0};
        }
    }
    for (size_t i = 0; i < program->processes.capacity; i++) {
        struct process *process = program->processes.entries[i].value;
        if (process != NULL) {
            process->instructions = 0;
        }
    }
    for (size_t i = 0; i < snapshot->process_count; i++) {
        snapshot->processes[i].process->instructions = snapshot->processes[i].instructions;
    }
}

void parallel_finish(struct engine *engine)
{
    struct parallel_work *work = &engine->parallel;
    work->has_ended = work->snapshot != NULL && work->busy_count == 0 && !has_new_work(work);
    if (work->has_ended) {
        restore(engine, work->snapshot);
    }
}

void parallel_destroy(struct engine *engine)
{
    struct snapshot *snapshot = engine->parallel.snapshot;
    if (snapshot != NULL) {
        free(snapshot->cores);
        free(snapshot->ports);
        free(snapshot->processes);
        free(snapshot);
    }
}
