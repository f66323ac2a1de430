#include "engine/warnings.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "config/choices.h"
#include "config/kinds.h"
#include "config/unused.h"
#include "config/vocabulary.h"
#include "engine/deviation.h"

static bool warn_of_no_region(const struct phasim_config *config, const char *subject,
                              struct phasim_result *result)
{
    if (config->region.function.length > 0) {
        return result_warn(
            result,
            "%s was simulated: the program never called a function named %s. It must "
            "be in a symbol table, and not inlined.",
            subject, config->region.function.text);
    }
    return result_warn(result, "%s was simulated: %s.", subject,
                       config->region.parallel
                           ? "--roi-parallel was given, but the program started no second thread"
                           : "--roi was given, but the program marked no region");
}

static bool warn_of_region(const struct run_facts *facts, const struct program *program,
                           struct phasim_result *result)
{
    const struct phasim_config *config = &result->config;
    const struct program_region *region = &program->region;
    const char *name = program->source->name;
    char subject[512] = "Nothing";
    if (facts->program_count > 1) {
        snprintf(subject, sizeof subject, "Nothing of %s", name);
    }
    if (config_has_markers(config) && !region->was_marked &&
        !warn_of_no_region(config, subject, result)) {
        return false;
    }
    bool is_open = config->region.roi && region->depth > 0 && !region->reached_limit;
    return (!is_open ||
            result_warn(result,
                        "%s has unbalanced markers: a region began but never ended, so it "
                        "was simulated to the program's end.",
                        name)) &&
           (!region->has_stray_end ||
            result_warn(result,
                        "%s has unbalanced markers: a region ended that had "
                        "not begun, and that marker was ignored.",
                        name)) &&
           (region->skipped >= config->region.skip_instructions ||
            (config_has_markers(config) && !region->was_marked) ||
            result_warn(result,
                        "%s was simulated: there were only %" PRIu64 " instructions to skip.",
                        subject, region->skipped));
}

static bool warn_of_regions(const struct run_facts *facts, struct phasim_result *result)
{
    if (result->was_stopped) {
        return result->cycles > 0 ||
               result_warn(result, "Nothing was simulated: the run was stopped too early.");
    }
    bool ok = true;
    for (uint32_t i = 0; ok && i < facts->program_count; i++) {
        ok = warn_of_region(facts, &facts->programs[i], result);
    }
    return ok;
}

static bool warn_of_estimates(struct phasim_result *result)
{
    const struct sampling_result *sampling = &result->sampling;
    if (sampling->warm_instructions == 0) {
        return true;
    }
    const char *samples = result->config.slices.representative ? "slices" : "windows";
    if (!isfinite(sampling->cycles_margin)) {
        return result_warn(result,
                           "These are estimates from too few %s to give an interval, so their "
                           "error is unknown. Take more, or simulate the run in full.",
                           samples);
    }
    return result_warn(result,
                       "These are estimates from %" PRIu64 " %s: with 95%% confidence, the "
                       "cycles are within %.1f%%.",
                       sampling->windows, samples,
                       100 * sampling->cycles_margin / (double)result->cycles);
}

/* A key that some kind of core makes use of has had an effect. */
static const char *unmet_need(const struct phasim_config *config, const struct parameter *row)
{
    const char *need = NULL;
    for (uint32_t kind = 0; kind < config_kind_count(config); kind++) {
        const struct phasim_config own = config_of_kind(config, kind);
        if (config_kind_cores(config, kind) > 0 && parameter_get(row, &own) != row->initial &&
            (need = config_unmet_need(&own, row)) == NULL) {
            break;
        }
    }
    return need;
}

/* The first of the keys that need the same thing speaks for them all. */
static bool warn_of_unused_key(struct phasim_result *result, const char *const needs[], size_t row)
{
    const char *need = needs[row];
    size_t count = 0;
    for (size_t i = 0; need != NULL && i < parameter_count; i++) {
        if (needs[i] != NULL && strcmp(needs[i], need) == 0) {
            if (i < row) {
                return true;
            }
            count++;
        }
    }
    const char *key = parameter_table[row].key;
    if (count > 1) {
        return result_warn(result, "%s had no effect, nor had %zu more key%s: they need %s.", key,
                           count - 1, count > 2 ? "s" : "", need);
    }
    return count == 0 || result_warn(result, "%s had no effect: it needs %s.", key, need);
}

static bool warn_of_keys(struct phasim_result *result)
{
    const struct phasim_config *config = &result->config;
    const char *needs[MAX_PARAMETERS] = {0};
    for (size_t i = 0; i < parameter_count; i++) {
        needs[i] = unmet_need(config, &parameter_table[i]);
    }
    bool ok = true;
    for (size_t i = 0; ok && i < parameter_count; i++) {
        struct yield_note note = choices_note(config, i);
        ok = (note.text[0] == '\0' || result_warn(result, "%s", note.text)) &&
             warn_of_unused_key(result, needs, i);
    }
    for (uint32_t kind = 1; ok && kind < config_kind_count(config); kind++) {
        const char *name = config_kind_name(config, kind);
        ok = config_kind_cores(config, kind) > 0 ||
             result_warn(result, "No core is of the kind %s. Set " KIND_PREFIX "%s.cores.", name,
                         name);
    }
    return ok;
}

static bool warn_of_modules(struct phasim_result *result)
{
    const struct phasim_config *config = &result->config;
    const struct module *module;
    bool ok = true;
    for (size_t i = 0; ok && (module = config_module(config, i)) != NULL; i++) {
        if (!config_uses_module(config, module)) {
            ok = result_warn(result,
                             "The module %s was loaded, but no part of this machine uses it. "
                             "Choose it with a key, as in --set %s=%s.",
                             module->name, builtin_kinds[module->kind].usual_key, module->name);
        } else if (module->global[0] != '\0') {
            ok = result_warn(
                result,
                "The module %s has a global variable (%s). All its caches or cores share that, and "
                "host threads take turns in it. To give each its own, keep it in unit->state.",
                module->name, module->global);
        }
    }
    return ok;
}

static bool warn_of_warming(struct phasim_result *result)
{
    const struct phasim_config *c = &result->config;
    bool is_lru = !replacement_is_needed(&c->l1i) && !replacement_is_needed(&c->l1d) &&
                  !replacement_is_needed(&c->l2) &&
                  !replacement_is_needed(config_last_level(c).slice);
    bool is_warmed = config_keeps_record(c) || result->slices.count > 1;
    return !is_warmed || (is_lru && c->cache.inclusion == INCLUSION_NONE) ||
           result_warn(result,
                       "Warming fills the caches as LRU and a non-inclusive last level would, so "
                       "these results hide part of what %s does. To compare those, leave out "
                       "--sample, --warm, --slices and --representative.",
                       is_lru ? "cache.inclusion" : "the replacement policy");
}

static bool warn_of_lost(struct phasim_result *result, enum counter counter, const char *what)
{
    return result->totals.of[counter] == 0 ||
           result_warn(
               result,
               "%" PRIu64
               " %s were lost, since the producer could not tell their addresses. They had no "
               "effect on the caches. Under QEMU, --producer valgrind may find more of them.",
               result->totals.of[counter], what);
}

static bool warn_of_doubts(const struct run_facts *facts, struct phasim_result *result)
{
    bool ok = true;
    for (uint32_t i = 0; ok && i < facts->program_count; i++) {
        ok = doubt_warn(&facts->programs[i], result);
    }
    return ok;
}

bool warnings_add(const struct run_facts *facts, struct phasim_result *result)
{
    uint64_t unknown = result->totals.of[COUNT_UNKNOWN_INSTRUCTIONS];
    uint64_t fallbacks = result->totals.of[COUNT_LOCK_ORDER_FALLBACKS];
    return warn_of_estimates(result) &&
           deviation_warn(facts->worker_count, facts->loose_step_cycles, result) &&
           warn_of_keys(result) && warn_of_modules(result) && warn_of_warming(result) &&
           warn_of_regions(facts, result) && warn_of_doubts(facts, result) &&
           (facts->used_bridge ||
            result_warn(
                result,
                "The run ended before it switched to bridge.kind, so all of it used "
                "bridge.outside. Lower bridge.after, or check that the program marks a region.")) &&
           warn_of_lost(result, COUNT_LOST_PREFETCHES, "software prefetches") &&
           warn_of_lost(result, COUNT_LOST_FLUSHES, "cache-line flushes") &&
           (unknown == 0 ||
            result_warn(result,
                        "%" PRIu64
                        " unknown instructions were given latency.unknown, since phasim could not "
                        "decode them. If they are many, set that key to their real latency.",
                        unknown)) &&
           (fallbacks == 0 ||
            result_warn(result,
                        "%" PRIu64 " %s granted in the recorded order, "
                        "since the simulated order would have deadlocked. The waits for locks are "
                        "therefore partly those of the recording. Use 'phasim run' to avoid that.",
                        fallbacks, fallbacks == 1 ? "lock was" : "locks were")) &&
           (!facts->lost_order ||
            result_warn(result,
                        "Some threads waited for events that are not in the trace, and were let go "
                        "when nothing else could run. Those waits may be far too long or too "
                        "short. This is usual at the end of a recording that was cut short."));
}
