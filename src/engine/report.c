/* Gathers what the cores and workers counted into a result. */
#include <math.h>

#include "base/error.h"
#include "engine/sampler.h"
#include "engine/sync.h"
#include "engine/warnings.h"

void report_snoops(const struct engine *engine, struct core_result *cores)
{
    for (uint64_t i = 0; i < engine->config.chip.cores; i++) {
        uint64_t *of = cores[i].counters.of;
        for (uint32_t worker = 0; worker < engine->worker_count; worker++) {
            of[COUNT_SNOOP_COPYBACKS] += engine->workers[worker].fabric_host->snooped[i].copybacks;
            of[COUNT_SNOOP_INVALIDATIONS] +=
                engine->workers[worker].fabric_host->snooped[i].invalidations;
        }
    }
}

struct port_usage report_port_usage(const struct engine *engine, uint32_t index)
{
    struct port_usage usage = {0};
    for (uint32_t i = 0; i < engine->worker_count; i++) {
        usage.busy_cycles += engine->workers[i].fabric_host->usage[index].busy_cycles;
        usage.wait_cycles += engine->workers[i].fabric_host->usage[index].wait_cycles;
    }
    return usage;
}

/* Ports that were never used are left out: the mesh's edges, and tiles with no directory. */
static void report_ports(const struct engine *engine, struct phasim_result *result)
{
    const struct fabric *fabric = &engine->memory->fabric;
    uint32_t last_row = UINT32_MAX;
    for (uint32_t index = 0; index < fabric_port_count(fabric); index++) {
        struct port_usage usage = report_port_usage(engine, index);
        struct port_result port = {0};
        if (usage.busy_cycles > 0) {
            uint32_t row = memory_describe_port(engine->memory, index, &port);
            port.row = row;
            if (row != last_row) {
                result->ports[result->port_count++] = port;
            }
            result->ports[result->port_count - 1].busy_cycles += usage.busy_cycles;
            result->ports[result->port_count - 1].wait_cycles += usage.wait_cycles;
            last_row = row;
        }
    }
}

/* Less what the stopwatch itself added, with `inner` more readings within its stretches. */
static double net_counts(struct stopwatch stopwatch, uint64_t inner, uint64_t overhead)
{
    return (double)(stopwatch.counts -
                    min_u64(stopwatch.counts, (stopwatch.stretches + inner) * overhead));
}

/* Timing the ports slows a miss down, so those samples only say how a miss's time divides. */
static double port_share(const struct fabric_host *host, uint64_t overhead)
{
    double whole = net_counts(host->split_miss_time, 2 * host->port_time.stretches, overhead);
    return fmin(net_counts(host->port_time, 0, overhead) / (whole + 1), 1);
}

static void report_workers(const struct engine *engine, struct phasim_result *result)
{
    uint64_t overhead = stopwatch_overhead();
    for (uint32_t i = 0; i < engine->worker_count; i++) {
        const struct worker *worker = &engine->workers[i];
        double counts[HOST_SHARES] = {[SHARE_WAITING] = (double)worker->waiting_counts,
                                      [SHARE_STARVED] = (double)worker->starved_counts};
        double working =
            fmax((double)worker->total_counts - counts[SHARE_WAITING] - counts[SHARE_STARVED], 0);
        double misses =
            fmin(net_counts(worker->fabric_host->miss_time, 0, overhead) * HOST_SAMPLING, working);
        counts[SHARE_PORTS] = misses * port_share(worker->fabric_host, overhead);
        counts[SHARE_MEMORY] = misses - counts[SHARE_PORTS];
        counts[SHARE_PIPELINE] = working - misses;
        for (uint32_t share = 0; share < HOST_SHARES; share++) {
            result->host.workers[i].seconds[share] =
                worker->total_seconds * counts[share] / (double)max_u64(worker->total_counts, 1);
        }
    }
}

bool engine_report(struct engine *engine, struct phasim_error *error)
{
    struct phasim_result *result = engine->result;
    result->ports = calloc(fabric_port_count(&engine->memory->fabric), sizeof *result->ports);
    result->host.workers = calloc(engine->worker_count, sizeof *result->host.workers);
    if (result->ports == NULL || result->host.workers == NULL) {
        return error_no_memory(error);
    }
    region_finish(engine);
    parallel_finish(engine);
    if (!processes_report(engine->programs, engine->program_count, result)) {
        return error_no_memory(error);
    }
    report_snoops(engine, result->cores);
    report_ports(engine, result);
    if (engine->sampler != NULL) {
        sampler_finish(engine);
    }
    result_add_up(result);
    report_workers(engine, result);
    result->simulated = true;
    result->host.threads = engine->worker_count;
    result->host.phases = engine->phases;
    result->host.tightened_cycles = engine->tightened_cycles;
    for (uint32_t i = 0; i < engine->program_count; i++) {
        engine->programs[i].doubt_share = doubt_share(engine, &engine->programs[i]);
    }
    const struct run_facts facts = {engine->programs,           engine->program_count,
                                    engine->worker_count,       engine->loose_step_cycles,
                                    engine->region.used_bridge, engine->scheduler.lost_order};
    return warnings_add(&facts, result) || error_no_memory(error);
}
