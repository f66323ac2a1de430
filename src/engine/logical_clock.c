/*
 * The logical clock is the engine itself, passing over every instruction in one cycle. Each thread
 * has a core of its own, whose caches are never used and so are as small as they can be.
 */
#include "engine/logical_clock.h"

static const char *const settings[][2] = {
    {"chip.cores", "4096"}, {"l1d.size", "512"},      {"l1i.size", "512"},
    {"l2.size", "1KiB"},    {"core.model", "simple"}, {"engine.clocks", "strict"},
};

struct phasim_config *logical_clock_config(struct phasim_error *error)
{
    struct phasim_config *config = phasim_config_create(NULL, error);
    for (size_t i = 0; config != NULL && i < COUNT_OF(settings); i++) {
        if (!phasim_config_set(config, settings[i][0], settings[i][1], error)) {
            phasim_config_destroy(config);
            return NULL;
        }
    }
    return config;
}

bool logical_clock_run(struct source *source, const struct phasim_config *config,
                       const struct placement *placement, struct onlookers onlookers,
                       struct phasim_error *error)
{
    struct phasim_config *logical = logical_clock_config(error);
    if (logical == NULL) {
        return false;
    }
    logical->region.skip_instructions = UINT64_C(1) << 62;
    logical->sync = config->sync;
    logical->sync.mode = SYNC_TIMED;
    logical->chip.frequency_mhz = config->chip.frequency_mhz;
    struct phasim_result *result =
        engine_simulate_one(logical, source, placement, onlookers, error);
    bool ok = result != NULL;
    phasim_result_destroy(result);
    phasim_config_destroy(logical);
    return ok;
}
