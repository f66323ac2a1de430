/* Gathers what the cores and workers counted into a result. */
#include <inttypes.h>

#include "base/error.h"
#include "engine/engine.h"

static void report_cores(struct engine *engine, struct phasim_result *result)
{
    for (uint32_t i = 0; i < engine->cpu_count; i++) {
        struct core *core = &engine->cpus[i].core;
        struct core_result *out = &result->cores[i];
        out->cycles = core_cycle(core);
        core_wait(core, result->cycles, COUNT_IDLE_CYCLES);
        out->counters = core_counters(core);
        for (uint32_t counter = 0; counter < COUNTERS; counter++) {
            result->totals.of[counter] += out->counters.of[counter];
        }
    }
}

/* Ports that were never used are left out: the mesh's edges, and tiles with no directory. */
static void report_ports(const struct engine *engine, struct phasim_result *result)
{
    const struct fabric *fabric = &engine->memory->fabric;
    for (uint32_t index = 0; index < fabric_port_count(fabric); index++) {
        struct port_result port = {0};
        for (uint32_t i = 0; i < engine->worker_count; i++) {
            port.busy_cycles += engine->workers[i].port_usage[index].busy_cycles;
            port.wait_cycles += engine->workers[i].port_usage[index].wait_cycles;
        }
        if (port.busy_cycles > 0) {
            fabric_describe_port(fabric, index, &port);
            result->ports[result->port_count++] = port;
        }
    }
}

static bool report_warnings(const struct engine *engine, struct phasim_result *result)
{
    uint64_t unknown = result->totals.of[COUNT_UNKNOWN_INSTRUCTIONS];
    uint64_t fallbacks = result->totals.of[COUNT_LOCK_ORDER_FALLBACKS];
    return (unknown == 0 ||
            result_warn(result, "%" PRIu64 " unknown instructions were given latency.unknown.",
                        unknown)) &&
           (fallbacks == 0 || result_warn(result,
                                          "%" PRIu64 " %s granted in the recorded order, "
                                          "since the simulated order would have deadlocked.",
                                          fallbacks, fallbacks == 1 ? "lock was" : "locks were")) &&
           (!engine->scheduler.lost_order ||
            result_warn(result, "Some threads waited for events that are not in the trace, and "
                                "were let go when nothing else could run."));
}

bool engine_report(struct engine *engine, struct phasim_result *result, struct phasim_error *error)
{
    result->cores = calloc(engine->cpu_count, sizeof *result->cores);
    result->ports = calloc(fabric_port_count(&engine->memory->fabric), sizeof *result->ports);
    if (result->cores == NULL || result->ports == NULL) {
        return error_no_memory(error);
    }
    for (uint32_t i = 0; i < engine->program_count; i++) {
        result->programs[i].cycles = engine->programs[i].end_cycle;
        result->cycles = max_u64(result->cycles, engine->programs[i].end_cycle);
    }
    report_cores(engine, result);
    report_ports(engine, result);
    result->simulated = true;
    result->host.threads = engine->worker_count;
    result->host.phases = engine->phases;
    return report_warnings(engine, result) || error_no_memory(error);
}
