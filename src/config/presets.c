/* Named machines, each given by how it differs from the parameter table's defaults. */
#include <stdlib.h>
#include <strings.h>

#include "base/bits.h"
#include "base/error.h"
#include "config/nearest.h"
#include "config/parameters.h"
#include "config/set.h"

struct preset {
    const char *name;
    const char *const *overrides; /* each "SECTION.KEY=VALUE", then NULL */
};

/* The first is the default. */
static const struct preset presets[] = {
    {"partejas", (const char *const[]){NULL}}, /* Table 3 of the ParTejas paper */
};

static const struct preset *find_preset(const char *name, struct phasim_error *error)
{
    struct nearest nearest = {.typed = name};

    for (size_t i = 0; i < COUNT_OF(presets); i++) {
        if (name == NULL || strcasecmp(name, presets[i].name) == 0) {
            return &presets[i];
        }
        nearest_offer(&nearest, presets[i].name);
    }
    error_usage(error, "unknown preset '%.80s'; the nearest is '%s'", name, nearest.name);
    return NULL;
}

struct phasim_config *phasim_config_create(const char *preset, struct phasim_error *error)
{
    const struct preset *found = find_preset(preset, error);
    if (found == NULL) {
        return NULL;
    }
    struct phasim_config *config = calloc(1, sizeof *config);
    if (config == NULL) {
        error_no_memory(error);
        return NULL;
    }
    for (size_t i = 0; i < parameter_count; i++) {
        parameter_put(&parameter_table[i], config, parameter_table[i].initial);
    }
    for (const char *const *override = found->overrides; *override != NULL; override++) {
        if (!config_assign(config, *override, error)) {
            free(config);
            return NULL;
        }
    }
    return config;
}

void phasim_config_destroy(struct phasim_config *config)
{
    free(config);
}
