/*
 * The logical clock is the engine itself, passing over every instruction in one cycle. Each thread
 * has a core of its own, whose caches are never used and so are as small as they can be.
 */
#include "engine/logical_clock.h"

#include "base/error.h"

static const char *const settings[][2] = {
    {"chip.cores", "4096"},      {"region.skip", "1000000000000000"},
    {"l1d.size", "512"},         {"l1i.size", "512"},
    {"l2.size", "1KiB"},         {"core.model", "simple"},
    {"engine.clocks", "strict"},
};

bool logical_clock_run(struct source *source, const struct phasim_config *config,
                       const struct placement *placement, struct onlookers onlookers,
                       struct phasim_error *error)
{
    struct phasim_config *logical = phasim_config_create(NULL, error);
    bool ok = logical != NULL;
    for (size_t i = 0; ok && i < COUNT_OF(settings); i++) {
        ok = phasim_config_set(logical, settings[i][0], settings[i][1], error);
    }
    struct phasim_result *result = NULL;
    if (ok) {
        logical->sync = config->sync;
        logical->sync.mode = SYNC_TIMED;
        logical->chip.frequency_mhz = config->chip.frequency_mhz;
        result = result_create(logical);
        ok = (result != NULL && (result->programs = calloc(1, sizeof *result->programs)) != NULL) ||
             error_no_memory(error);
    }
    if (ok) {
        result->program_count = 1;
    }
    ok = ok && engine_simulate(&source, 1, placement, onlookers, result, error);
    phasim_result_destroy(result);
    phasim_config_destroy(logical);
    return ok;
}
