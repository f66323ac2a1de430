/* The full results. Whatever depends on the host goes under "host". */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/bits.h"
#include "base/json.h"
#include "config/kinds.h"
#include "config/value.h"
#include "config/vocabulary.h"
#include "stats/ending.h"
#include "stats/energy/energy_output.h"
#include "stats/kinds_json.h"
#include "stats/prefetching.h"
#include "stats/result.h"

#define SCHEMA 1

static json_t *parameter_json(const struct parameter *parameter, const struct phasim_config *config)
{
    uint64_t value = parameter_get(parameter, config);
    if (parameter->kind == PARAMETER_SWITCH) {
        return json_boolean(value != 0);
    }
    if (parameter->kind == PARAMETER_CHOICE || parameter->kind == PARAMETER_TEXT ||
        (parameter->automatic && value == 0)) {
        return json_text(value_show(parameter, config).text);
    }
    if (parameter->kind == PARAMETER_RATE) {
        return value % MILLI == 0 ? json_count(value / MILLI)
                                  : json_real((double)value / (double)MILLI);
    }
    return json_count(value);
}

static json_t *config_json(const struct phasim_config *config)
{
    json_t *object = json_object();
    bool ok = true;

    struct parameters table = config_parameters(config);
    for (size_t i = 0; ok && i < table.count; i++) {
        const struct parameter *parameter = &table.rows[i];
        char section[32];
        snprintf(section, sizeof section, "%.*s", (int)parameter_section_length(parameter),
                 parameter->key);
        ok = (json_object_get(object, section) != NULL ||
              json_put(object, section, json_object())) &&
             json_put(json_object_get(object, section), parameter_name(parameter),
                      parameter_json(parameter, config));
    }
    ok = ok && (config->named_kind_count == 0 ||
                json_put(object, "kind", kinds_json(config, parameter_json)));
    return json_keep_if(object, ok);
}

static json_t *counters_json(const struct phasim_config *config, uint64_t cycles,
                             const struct counters *counters)
{
    json_t *object = json_object();
    bool ok = json_put(object, "cycles", json_count(cycles));

    for (size_t i = 0; ok && result_counter_name(config, i) != NULL; i++) {
        ok = json_put(object, result_counter_name(config, i), json_count(counters->of[i]));
    }
    return json_keep_if(object, ok);
}

static json_t *totals_json(const struct phasim_result *result)
{
    double hertz = (double)result->config.chip.frequency_mhz * 1e6;
    json_t *object = counters_json(&result->config, result->cycles, &result->totals);
    return json_keep_if(object,
                        json_put(object, "seconds", json_real((double)result->cycles / hertz)));
}

static json_t *core_json(const struct phasim_result *result, size_t index)
{
    const struct phasim_config *config = &result->config;
    uint32_t kind = config_kind_of(config, (uint32_t)(index % config->chip.cores));
    json_t *object =
        counters_json(config, result->cores[index].cycles, &result->cores[index].counters);
    return json_keep_if(object,
                        json_put(object, "kind", json_text(config_kind_name(config, kind))));
}

static json_t *interval_json(uint64_t estimate, double margin)
{
    return !isfinite(margin)
               ? json_null()
               : json_pack("{sIsI}", "low", (json_int_t)fmax((double)estimate - margin, 0), "high",
                           (json_int_t)ceil((double)estimate + margin));
}

static json_t *sampling_json(const struct phasim_result *result)
{
    const struct sampling_result *sampling = &result->sampling;
    json_t *intervals = json_object();
    bool ok = json_put(intervals, "cycles", interval_json(result->cycles, sampling->cycles_margin));
    for (size_t i = 0; ok && i < COUNTER_SLOTS; i++) {
        ok = !sampling->is_estimated[i] ||
             json_put(intervals, result_counter_name(&result->config, i),
                      interval_json(result->totals.of[i], sampling->margins[i]));
    }
    ok = ok && json_put(intervals, "total_joules", energy_interval_json(result));
    return json_pack(
        "{sbsfsIsIso}", "estimated", sampling->warm_instructions > 0, "confidence", 0.95, "windows",
        (json_int_t)sampling->windows, "detailed_instructions",
        (json_int_t)(result->totals.of[COUNT_INSTRUCTIONS] - sampling->warm_instructions),
        "intervals", json_keep_if(intervals, ok));
}

static json_t *slices_json(const struct slices_result *slices)
{
    return json_pack("{sososos{sfsf}}", "count", json_count(slices->count), "simulated",
                     json_count(slices->simulated), "rewarmed", json_count(slices->rewarmed),
                     "cold_start_error", "cycles", slices->cycles_error, "memory_reads",
                     slices->memory_reads_error);
}

static json_t *effort_json(const struct phasim_result *result)
{
    const struct slices_effort *effort = &result->host.slices;
    double serial_seconds = result->host.wall_seconds - effort->rounds_seconds;
    return json_pack("{sbsfsosfsfsf}", "cuts_reused", effort->has_reused_cuts, "cuts_seconds",
                     effort->cuts_seconds, "reused", json_count(effort->reused), "cpu_seconds",
                     effort->cpu_seconds, "longest_seconds", effort->longest_seconds,
                     "serial_seconds", fmax(serial_seconds, 0));
}

/* Of the caches that had any. */
static json_t *prefetching_json(const struct phasim_result *result)
{
    json_t *object = json_object();
    bool ok = true;
    for (uint32_t level = 0; ok && level < PREFETCH_LEVELS; level++) {
        struct prefetching own = prefetching_at(&result->totals, level);
        ok = own.count == 0 || json_put(object, own.name,
                                        json_pack("{sfsfsf}", "accuracy", own.accuracy, "coverage",
                                                  own.coverage, "lateness", own.lateness));
    }
    return json_keep_if(object, ok);
}

static json_t *modules_json(const struct phasim_config *config)
{
    json_t *array = json_array();
    const struct module *module;
    bool ok = true;
    for (size_t i = 0; ok && (module = config_module(config, i)) != NULL; i++) {
        ok = json_push(array, json_pack("{ssssso}", "name", module->name, "kind",
                                        builtin_kinds[module->kind].name, "digest",
                                        json_sprintf("%016" PRIx64, module->digest)));
    }
    return json_keep_if(array, ok);
}

static json_t *port_json(const struct phasim_result *result, size_t index)
{
    const struct port_result *port = &result->ports[index];
    json_t *object = json_object();
    bool ok = json_put(object, "name", json_text(port->name)) &&
              json_put(object, "capacity", json_count(port->capacity)) &&
              json_put(object, "busy_cycles", json_count(port->busy_cycles)) &&
              json_put(object, "wait_cycles", json_count(port->wait_cycles));
    return json_keep_if(object, ok);
}

static bool is_mix(const struct phasim_result *result)
{
    return result->simulated && result->config.region.limit_each_instructions > 0;
}

static bool put_work(json_t *object, const struct program_result *program)
{
    double ipc = (double)program->instructions / (double)max_u64(program->cycles, 1);
    return json_put(object, "cycles", json_count(program->cycles)) &&
           json_put(object, "start_cycle", json_count(program->start_cycle)) &&
           json_put(object, "instructions", json_count(program->instructions)) &&
           json_put(object, "ipc", json_real(ipc)) &&
           json_put(object, "simulated", json_boolean(!program->is_unsimulated));
}

/* The programs come first, and then their children. */
static json_t *program_json(const struct phasim_result *result, size_t index)
{
    bool is_child = index >= result->program_count;
    const struct program_result *program =
        is_child ? &result->children[index - result->program_count] : &result->programs[index];
    json_t *object = json_object();
    bool ok = json_put(object, "name", json_text(program->name)) &&
              json_put(object, "command", json_text(program->command)) &&
              (is_child || json_put(object, "digest", json_text(program->digest))) &&
              json_put(object, "exit_status", json_integer(ending_exit_status(program))) &&
              json_put(object, "signal", json_integer(program->signal)) &&
              json_put(object, "parent", is_child ? json_count(program->parent) : json_null()) &&
              (program->executable == NULL ||
               json_put(object, "became", json_text(program->executable))) &&
              (!result->simulated || put_work(object, program)) &&
              (is_child || !is_mix(result) ||
               (json_put(object, "ipc_in_mix", json_real(program->ipc_in_mix)) &&
                json_put(object, "ipc_alone", json_real(program->ipc_alone))));
    return json_keep_if(object, ok);
}

static json_t *mix_json(const struct phasim_result *result)
{
    return json_pack("{sfsf}", "weighted_speedup", result_weighted_speedup(result),
                     "harmonic_speedup", result_harmonic_speedup(result));
}

static json_t *warning_json(const struct phasim_result *result, size_t index)
{
    size_t first = ending_is_partial(result);
    return index < first ? json_text(ending_explain_partial(result).text)
                         : json_text(result->warnings[index - first]);
}

static json_t *list_json(const struct phasim_result *result, size_t count,
                         json_t *(*element)(const struct phasim_result *result, size_t index))
{
    json_t *array = json_array();
    bool ok = true;

    for (size_t i = 0; ok && i < count; i++) {
        ok = json_push(array, element(result, i));
    }
    return json_keep_if(array, ok);
}

static json_t *cpus_json(const char *list)
{
    return json_text(list == NULL ? "" : list);
}

static json_t *worker_json(const struct phasim_result *result, size_t index)
{
    json_t *object = json_object();
    bool ok = true;
    for (size_t share = 0; ok && share < HOST_SHARES; share++) {
        char name[32];
        snprintf(name, sizeof name, "%s_seconds", host_share_names[share]);
        ok = json_put(object, name, json_real(result->host.workers[index].seconds[share]));
    }
    return json_keep_if(object, ok);
}

static json_t *producer_json(enum producer_kind kind)
{
    return kind == PRODUCER_AUTO ? json_null()
                                 : json_string(kind == PRODUCER_QEMU ? "qemu" : "valgrind");
}

static json_t *host_json(const struct phasim_result *result)
{
    size_t workers = result->host.workers == NULL ? 0 : result->host.threads;
    json_t *object = json_object();
    bool ok = json_put(object, "threads", json_count(result->host.threads)) &&
              json_put(object, "wall_seconds", json_real(result->host.wall_seconds)) &&
              json_put(object, "mips", json_real(result_mips(result))) &&
              json_put(object, "peak_rss_bytes", json_count(result->host.peak_rss_bytes)) &&
              json_put(object, "workers", list_json(result, workers, worker_json)) &&
              json_put(object, "phases", json_count(result->host.phases)) &&
              json_put(object, "tightened_cycles", json_count(result->host.tightened_cycles)) &&
              json_put(object, "spilled_bytes", json_count(result->host.spilled_bytes)) &&
              json_put(object, "producer", producer_json(result->host.producer)) &&
              json_put(object, "producer_cpus", cpus_json(result->host.producer_cpus)) &&
              json_put(object, "consumer_cpus", cpus_json(result->host.consumer_cpus)) &&
              json_put(object, "command_line", json_text(result->host.command_line)) &&
              (!config_is_sliced(&result->config) || !result->simulated ||
               json_put(object, "slices", effort_json(result)));
    return json_keep_if(object, ok);
}

char *phasim_result_json(const struct phasim_result *result, struct phasim_error *error)
{
    json_t *root = json_object();
    bool ok = json_put(root, "schema", json_integer(SCHEMA)) &&
              json_put(root, "version", json_string(PACKAGE_VERSION)) &&
              json_put(root, "partial", json_boolean(ending_is_partial(result))) &&
              json_put(root, "config", config_json(&result->config)) &&
              json_put(root, "modules", modules_json(&result->config));

    if (ok && result->simulated) {
        size_t cores = result->cores == NULL ? 0 : config_contexts(&result->config);
        ok = json_put(root, "totals", totals_json(result)) &&
             json_put(root, "energy", energy_json(result)) &&
             json_put(root, "cores", list_json(result, cores, core_json)) &&
             json_put(root, "prefetching", prefetching_json(result)) &&
             json_put(root, "ports", list_json(result, result->port_count, port_json)) &&
             (!(result->config.sample.enabled || result->config.slices.representative) ||
              json_put(root, "sampling", sampling_json(result))) &&
             (!config_is_sliced(&result->config) ||
              json_put(root, "slices", slices_json(&result->slices))) &&
             (result->profile == NULL || json_put(root, "profile", json_incref(result->profile)));
    }
    size_t warnings = ending_is_partial(result) + result->warning_count;
    ok = ok &&
         json_put(root, "programs",
                  list_json(result, result->program_count + result->child_count, program_json)) &&
         (!is_mix(result) || json_put(root, "mix", mix_json(result))) &&
         json_put(root, "warnings", list_json(result, warnings, warning_json)) &&
         json_put(root, "host", host_json(result));
    return json_finish(json_keep_if(root, ok), error);
}
