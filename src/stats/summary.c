/* The results on one screen. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/bits.h"
#include "config/keys.h"
#include "config/kinds.h"
#include "config/layout.h"
#include "config/value.h"
#include "config/vocabulary.h"
#include "stats/ending.h"
#include "stats/energy/energy_output.h"
#include "stats/host_rows.h"
#include "stats/hot_rows.h"
#include "stats/prefetching.h"
#include "stats/result.h"
#include "stats/sheet.h"

#define PROGRAMS_SHOWN 3 /* and every other one that did not end well */
#define PORTS_SHOWN 3
#define COMMAND_BYTES_SHOWN 56

static double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

static double percent(uint64_t part, uint64_t whole)
{
    return 100 * ratio((double)part, (double)whole);
}

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

static struct units_text total(const struct phasim_result *result, enum counter counter)
{
    return units_count(result->totals.of[counter]);
}

static struct units_text setting(const struct phasim_config *config, const char *key)
{
    struct phasim_error error;
    const struct parameter *parameter = key_find(NULL, key, &error);
    return value_format(parameter, parameter_get(parameter, config));
}

/* The cycles in which the cores that these are of had a thread. */
static double occupied_cycles(const struct counters *counters)
{
    double cycles = 0;
    for (size_t i = FIRST_STACK_COUNTER; i < COUNTERS; i++) {
        cycles += i == COUNT_IDLE_CYCLES ? 0 : (double)counters->of[i];
    }
    return cycles;
}

static void add_program(struct sheet *sheet, const struct phasim_result *result,
                        const struct program_result *program)
{
    if (program->command == NULL && ending_exit_status(program) == 0) {
        sheet_row(sheet, "Trace", "%s", program->name);
        return;
    }
    const char *command = program->command != NULL ? program->command : program->name;
    size_t shown = strnlen(command, COMMAND_BYTES_SHOWN);
    /* Do not cut inside a UTF-8 sequence. */
    while (shown > 0 && ((unsigned char)command[shown] & 0xc0) == 0x80) {
        shown--;
    }
    sheet_row(sheet, "Program", "%.*s%s: %s", (int)shown, command,
              command[shown] == '\0' ? "" : "...",
              ending_describe(program, result->simulated).text);
}

static void add_programs(struct sheet *sheet, const struct phasim_result *result)
{
    size_t hidden = 0;

    for (size_t i = 0; i < result->program_count; i++) {
        if (i < PROGRAMS_SHOWN || ending_exit_status(&result->programs[i]) != 0) {
            add_program(sheet, result, &result->programs[i]);
        } else {
            hidden++;
        }
    }
    if (hidden > 0) {
        sheet_row(sheet, "", "and %zu more that ended normally", hidden);
    }
}

static void add_process(struct sheet *sheet, const char *label,
                        const struct program_result *process)
{
    const char *name = process->executable != NULL ? process->executable : process->name;
    if (process->is_unsimulated) {
        sheet_row(sheet, label, "%s: not simulated", name);
        return;
    }
    sheet_row(sheet, label, "%s: %s instructions in %s cycles, IPC %.2f", name,
              units_count(process->instructions).text, units_count(process->cycles).text,
              ratio((double)process->instructions, (double)process->cycles));
}

/* Of many, those that did the most. */
static void add_processes(struct sheet *sheet, const struct phasim_result *result)
{
    size_t count = result->program_count + result->child_count;
    const struct program_result *last = NULL;
    for (size_t shown = 0; count > 1 && shown < min_u64(count, PROGRAMS_SHOWN); shown++) {
        const struct program_result *next = NULL;
        bool has_passed_last = false;
        for (size_t i = 0; i < count; i++) {
            const struct program_result *process =
                i < result->program_count ? &result->programs[i]
                                          : &result->children[i - result->program_count];
            bool is_later = last == NULL || process->instructions < last->instructions ||
                            (process->instructions == last->instructions && has_passed_last);
            has_passed_last |= process == last;
            next = is_later && (next == NULL || process->instructions > next->instructions)
                       ? process
                       : next;
        }
        if (next != NULL) {
            add_process(sheet, shown == 0 ? "Processes" : "", next);
        }
        last = next;
    }
    if (count > PROGRAMS_SHOWN) {
        sheet_row(sheet, "", "and %zu more", count - PROGRAMS_SHOWN);
    }
    if (result->config.region.limit_each_instructions > 0) {
        sheet_row(sheet, "Mix",
                  "weighted speedup %.3f, harmonic speedup %.3f, against each program alone",
                  result_weighted_speedup(result), result_harmonic_speedup(result));
    }
}

struct phrase {
    char text[128];
};

/* Such as "4 ooo cores at 3.6 GHz". */
static struct phrase describe_cores(const struct phasim_config *own, uint64_t count)
{
    struct phrase out;
    snprintf(out.text, sizeof out.text, "%" PRIu64 " %s core%s at %g GHz", count,
             setting(own, "core.model").text, plural(count),
             (double)own->chip.frequency_mhz / 1000);
    return out;
}

/* Where there are kinds of core, they have rows of their own. */
static struct phrase describe_private(const struct phasim_config *config)
{
    struct phrase out;
    if (config->named_kind_count > 0) {
        snprintf(out.text, sizeof out.text, "%" PRIu64 " core%s", config->chip.cores,
                 plural(config->chip.cores));
        return out;
    }
    snprintf(out.text, sizeof out.text, "%.48s, L1I %.12s, L1D %.12s%s%.12s",
             describe_cores(config, config->chip.cores).text,
             units_bytes(config->l1i.size_bytes).text, units_bytes(config->l1d.size_bytes).text,
             config->l2_private ? ", L2 " : "",
             config->l2_private ? units_bytes(config->l2.size_bytes).text : "");
    return out;
}

static void add_machine(struct sheet *sheet, const struct phasim_config *config)
{
    struct layout layout = layout_of(config);
    char package[48] = "";

    if (layout_is_packaged(layout)) {
        snprintf(package, sizeof package, "%" PRIu32 " socket%s of %" PRIu32 " die%s, ",
                 layout.sockets, plural(layout.sockets), layout.dies_per_socket,
                 plural(layout.dies_per_socket));
    }
    sheet_row(
        sheet, "Machine", "%s%s, %s %" PRIu32 " x %s%s, %s, %s", package,
        describe_private(config).text, config->l2_private ? "L3" : "L2", layout.clusters_per_die,
        units_bytes(config_last_level(config).slice->size_bytes).text,
        layout.dies > 1 ? " a die" : "", setting(config, "coherence.protocol").text,
        config->coherence.directory == DIRECTORY_SNOOP ? "snooping bus"
                                                       : setting(config, "network.topology").text);
}

/* Its IPC is for a core with a thread, in that core's own cycles. */
static void add_kind(struct sheet *sheet, const char *label, const struct phasim_result *result,
                     uint32_t kind)
{
    const struct phasim_config *config = &result->config;
    const struct phasim_config own = config_of_kind(config, kind);
    uint64_t instructions = 0;
    double cycles = 0;

    for (uint64_t i = 0; result->cores != NULL && i < config_contexts(config); i++) {
        if (config_kind_of(config, (uint32_t)(i % config->chip.cores)) == kind) {
            instructions += result->cores[i].counters.of[COUNT_INSTRUCTIONS];
            cycles += occupied_cycles(&result->cores[i].counters);
        }
    }
    cycles *= (double)own.chip.frequency_mhz / (double)config->chip.frequency_mhz;
    sheet_row(sheet, label, "%s: %s, %s instructions, IPC %.2f", config_kind_name(config, kind),
              describe_cores(&own, config_kind_cores(config, kind)).text,
              units_count(instructions).text, ratio((double)instructions, cycles));
}

static void add_kinds(struct sheet *sheet, const struct phasim_result *result)
{
    const struct phasim_config *config = &result->config;
    const char *label = "Kinds of core";

    for (uint32_t kind = 0; config->named_kind_count > 0 && kind < config_kind_count(config);
         kind++) {
        if (config_kind_cores(config, kind) > 0) {
            add_kind(sheet, label, result, kind);
            label = "";
        }
    }
}

static void add_sampling(struct sheet *sheet, const struct phasim_result *result)
{
    const struct sampling_result *sampling = &result->sampling;
    char interval[96] = "no interval";
    if (isfinite(sampling->cycles_margin)) {
        uint64_t margin = (uint64_t)sampling->cycles_margin;
        snprintf(interval, sizeof interval, "%s to %s cycles with 95%% confidence",
                 units_count(result->cycles - min_u64(margin, result->cycles)).text,
                 units_count(result->cycles + margin).text);
    }
    sheet_row(sheet, "Estimated", "%s; %.1f%% of the instructions ran in detail", interval,
              100 - percent(sampling->warm_instructions, result->totals.of[COUNT_INSTRUCTIONS]));
}

static void add_slices(struct sheet *sheet, const struct slices_result *slices)
{
    char simulated[48] = "";
    char rewarmed[64] = "";
    if (slices->simulated < slices->count) {
        snprintf(simulated, sizeof simulated, "%" PRIu64 " of ", slices->simulated);
    }
    if (slices->rewarmed > 0) {
        snprintf(rewarmed, sizeof rewarmed, ", %" PRIu64 " warmed from further back",
                 slices->rewarmed);
    }
    sheet_row(sheet, "Slices", "%s%" PRIu64 "%s; cold starts add about %.1f%% to the cycles",
              simulated, slices->count, rewarmed, fmax(100 * slices->cycles_error, 0));
}

static void add_time(struct sheet *sheet, const struct phasim_result *result)
{
    const uint64_t *of = result->totals.of;
    double cycles = (double)result->cycles;
    double instructions = (double)of[COUNT_INSTRUCTIONS];
    double hertz = (double)result->config.chip.frequency_mhz * 1e6;

    sheet_row(sheet, "Simulated time", "%s cycle%s, %s", units_count(result->cycles).text,
              plural(result->cycles), units_seconds(ratio(cycles, hertz)).text);
    if (result->sampling.warm_instructions > 0) {
        add_sampling(sheet, result);
    }
    if (result->slices.count > 1) {
        add_slices(sheet, &result->slices);
    }
    sheet_row(sheet, "Instructions", "%s in %s thread%s", total(result, COUNT_INSTRUCTIONS).text,
              total(result, COUNT_THREADS).text, plural(of[COUNT_THREADS]));
    sheet_row(sheet, "IPC", "%.2f for the chip, %.2f for a core with a thread",
              ratio(instructions, cycles), ratio(instructions, occupied_cycles(&result->totals)));
}

static void add_cycle_stack(struct sheet *sheet, const struct phasim_result *result)
{
    double occupied = occupied_cycles(&result->totals);
    char shares[(COUNTERS - FIRST_STACK_COUNTER) * 48] = "";

    for (size_t i = FIRST_STACK_COUNTER; i < COUNTERS; i++) {
        if (i != COUNT_IDLE_CYCLES) {
            const char *name = counter_table[i].name;
            size_t used = strlen(shares);
            snprintf(shares + used, sizeof shares - used, "%s%.*s %.1f%%", used == 0 ? "" : ", ",
                     (int)(strlen(name) - strlen("_cycles")), name,
                     100 * ratio((double)result->totals.of[i], occupied));
        }
    }
    sheet_row(sheet, "Cycles went to", "%s (on cores with a thread)", shares);
}

static void add_events(struct sheet *sheet, const struct phasim_result *result)
{
    const uint64_t *of = result->totals.of;
    uint64_t data_accesses = of[COUNT_LOADS] + of[COUNT_STORES] + of[COUNT_ATOMICS];
    uint64_t transactions = of[COUNT_L1I_MISSES] + of[COUNT_L1D_MISSES] + of[COUNT_UPGRADES];

    sheet_row(
        sheet, "Miss rates", "L1I %.2f%% (%s), L1D %.2f%% (%s), L2 %.2f%% (%s)",
        percent(of[COUNT_L1I_MISSES], of[COUNT_L1I_ACCESSES]), total(result, COUNT_L1I_MISSES).text,
        percent(of[COUNT_L1D_MISSES], data_accesses), total(result, COUNT_L1D_MISSES).text,
        percent(of[COUNT_L2_MISSES], of[COUNT_L2_ACCESSES]), total(result, COUNT_L2_MISSES).text);
    if (config_has_l3(&result->config)) {
        sheet_row(sheet, "", "L3 %.2f%% (%s)", percent(of[COUNT_L3_MISSES], of[COUNT_L3_ACCESSES]),
                  total(result, COUNT_L3_MISSES).text);
    }
    sheet_row(sheet, "Branches", "%.2f%% of %s mispredicted",
              percent(of[COUNT_MISPREDICTIONS], of[COUNT_BRANCHES]),
              total(result, COUNT_BRANCHES).text);
    sheet_row(sheet, "Coherence",
              "%s invalidations, %s cache-to-cache transfers, %s upgrades, %s directory evictions",
              total(result, COUNT_INVALIDATIONS).text, total(result, COUNT_CACHE_TO_CACHE).text,
              total(result, COUNT_UPGRADES).text, total(result, COUNT_DIRECTORY_EVICTIONS).text);
    sheet_row(sheet, "Network", "%s in %s messages", units_bytes(of[COUNT_NETWORK_BITS] / 8).text,
              total(result, COUNT_NETWORK_MESSAGES).text);
    sheet_row(sheet, "Ordering",
              "%s order inversion%s (%.2f%% of L1 misses and upgrades), %s clocks",
              total(result, COUNT_ORDER_INVERSIONS).text, plural(of[COUNT_ORDER_INVERSIONS]),
              percent(of[COUNT_ORDER_INVERSIONS], transactions),
              setting(&result->config, "engine.clocks").text);
}

static void add_dram(struct sheet *sheet, const struct phasim_result *result)
{
    const uint64_t *of = result->totals.of;
    double gigahertz = (double)result->config.chip.frequency_mhz / 1000;
    double bytes = ((double)of[COUNT_MEMORY_READS] + (double)of[COUNT_MEMORY_WRITES]) *
                   (double)result->config.cache.line_bytes;

    sheet_row(sheet, "DRAM", "%s: %.1f%% row hits, %.1f ns for the mean read, %.2f GB/s",
              setting(&result->config, "dram.standard").text,
              percent(of[COUNT_DRAM_ROW_HITS], of[COUNT_DRAM_ROW_HITS] + of[COUNT_DRAM_ROW_MISSES]),
              ratio((double)of[COUNT_DRAM_READ_CYCLES], (double)of[COUNT_MEMORY_READS]) / gigahertz,
              ratio(bytes, (double)result->cycles) * gigahertz);
}

static void add_dies(struct sheet *sheet, const struct phasim_result *result)
{
    const uint64_t *of = result->totals.of;
    char remote[96] = "";

    if (result->config.chip.sockets > 1) {
        snprintf(remote, sizeof remote, ", %.1f%% of memory reads (%s) from another socket",
                 percent(of[COUNT_REMOTE_MEMORY_READS], of[COUNT_MEMORY_READS]),
                 total(result, COUNT_REMOTE_MEMORY_READS).text);
    }
    sheet_row(sheet, "Between dies", "%s transfer%s%s", total(result, COUNT_DIE_TRANSFERS).text,
              plural(of[COUNT_DIE_TRANSFERS]), remote);
}

static uint64_t tlb_entries(const struct phasim_config *own)
{
    return own->tlb.data_entries + own->tlb.code_entries;
}

static void add_memory(struct sheet *sheet, const struct phasim_result *result)
{
    const struct phasim_config *config = &result->config;

    if (layout_of(config).dies > 1) {
        add_dies(sheet, result);
    }
    if (config->memory.model == MEMORY_DRAM) {
        add_dram(sheet, result);
    }
    if (config_most_of_cores(config, tlb_entries) == 0) {
        return;
    }
    if (config->tlb.walk == WALK_CACHES) {
        sheet_row(sheet, "Page walks", "%s, which read %s entries through the caches",
                  total(result, COUNT_PAGE_WALKS).text, total(result, COUNT_WALK_READS).text);
    } else {
        sheet_row(sheet, "Page walks", "%s", total(result, COUNT_PAGE_WALKS).text);
    }
}

static void add_prefetches(struct sheet *sheet, const struct phasim_result *result)
{
    char text[PREFETCH_LEVELS * 64] = "";
    for (uint32_t level = 0; level < PREFETCH_LEVELS; level++) {
        struct prefetching own = prefetching_at(&result->totals, level);
        if (own.count > 0) {
            snprintf(text + strlen(text), sizeof text - strlen(text),
                     "%s %.0f%% accuracy, %.0f%% coverage, %.0f%% late; ", own.title,
                     100 * own.accuracy, 100 * own.coverage, 100 * own.lateness);
        }
    }
    if (text[0] != '\0' || result->totals.of[COUNT_DROPPED_PREFETCHES] > 0) {
        sheet_row(sheet, "Prefetches", "%s%s dropped", text,
                  total(result, COUNT_DROPPED_PREFETCHES).text);
    }
}

static void add_options(struct sheet *sheet, const struct phasim_result *result)
{
    add_prefetches(sheet, result);
    const struct module_counter *counter;
    for (size_t i = 0; (counter = config_module_counter(&result->config, i)) != NULL; i++) {
        sheet_row(sheet, i == 0 ? "Modules" : "", "%s: %s", counter->name,
                  units_count(result->totals.of[COUNTERS + i]).text);
    }
    if (result->config.store_buffer.entries > 0) {
        sheet_row(sheet, "Stalls",
                  "%s cycles for misses, %s for reads after writes, %s for a full store buffer",
                  total(result, COUNT_MISS_STALLS).text, total(result, COUNT_RAW_STALLS).text,
                  total(result, COUNT_STORE_QUEUE_STALLS).text);
    }
}

static double utilisation(const struct phasim_result *result, const struct port_result *port)
{
    return ratio((double)port->busy_cycles, (double)port->capacity * (double)result->cycles);
}

/* A strict order: among equally used ports, the first in the list wins. */
static bool is_busier(const struct phasim_result *result, const struct port_result *a,
                      const struct port_result *b)
{
    double difference = utilisation(result, a) - utilisation(result, b);
    return difference > 0 || (difference == 0 && a < b);
}

static void add_ports(struct sheet *sheet, const struct phasim_result *result)
{
    const struct port_result *previous = NULL;

    for (size_t rank = 0; rank < PORTS_SHOWN; rank++) {
        const struct port_result *best = NULL;
        for (size_t i = 0; i < result->port_count; i++) {
            const struct port_result *port = &result->ports[i];
            if (port->busy_cycles > 0 && (previous == NULL || is_busier(result, previous, port)) &&
                (best == NULL || is_busier(result, port, best))) {
                best = port;
            }
        }
        if (best == NULL) {
            return;
        }
        sheet_row(sheet, rank == 0 ? "Busiest ports" : "", "%s: %.1f%% busy, %s cycle%s of waiting",
                  best->name, 100 * utilisation(result, best), units_count(best->wait_cycles).text,
                  plural(best->wait_cycles));
        previous = best;
    }
}

char *phasim_result_summary(const struct phasim_result *result, struct phasim_error *error)
{
    struct sheet sheet;

    if (!sheet_open(&sheet, error)) {
        return NULL;
    }
    add_programs(&sheet, result);
    if (ending_is_partial(result)) {
        sheet_row(&sheet, "Partial", "%s", ending_explain_partial(result).text);
    }
    if (result->simulated) {
        add_machine(&sheet, &result->config);
        add_time(&sheet, result);
        add_kinds(&sheet, result);
        add_processes(&sheet, result);
        add_cycle_stack(&sheet, result);
        add_events(&sheet, result);
        add_memory(&sheet, result);
        add_options(&sheet, result);
        energy_rows_add(&sheet, result);
        add_ports(&sheet, result);
        hot_rows_add(&sheet, result->profile);
    }
    host_rows_add(&sheet, result);
    for (size_t i = 0; i < result->warning_count; i++) {
        sheet_row(&sheet, "Warning", "%s", result->warnings[i]);
    }
    return sheet_finish(&sheet, error);
}
