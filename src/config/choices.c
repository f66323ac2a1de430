#include "config/choices.h"

#include <stdio.h>

#include "config/rules.h"

/* False if there is no conflict, or the user has to settle it. */
static bool yield_once(struct phasim_config *config)
{
    struct config_origins *origins = &config->origins;
    const struct breach conflict = rules_find_conflict(config);
    if (conflict.message == NULL) {
        return false;
    }
    size_t row = parameter_row(config, conflict.values[0]);
    if (origins->source[row] != SOURCE_PRESET) {
        return false;
    }
    origins->source[row] = SOURCE_YIELDED;
    origins->yielded_to[row] = (uint16_t)parameter_row(config, conflict.values[1]);
    parameter_put(&parameter_table[row], config, parameter_table[row].initial);
    return true;
}

void choices_make(struct phasim_config *config, const struct parameter *parameter,
                  struct quantity quantity)
{
    struct config_origins *origins = &config->origins;
    origins->source[parameter_row(config, parameter->offset)] = SOURCE_USER;
    origins->given[parameter_row(config, parameter->offset)] = quantity.amount;
    parameter_put(parameter, config, quantity.value);
    for (size_t row = 0; row < parameter_count; row++) {
        const struct parameter *other = &parameter_table[row];
        if (origins->source[row] == SOURCE_YIELDED) {
            origins->source[row] = SOURCE_PRESET;
            parameter_put(other, config, origins->given[row]);
        } else if (origins->source[row] == SOURCE_USER && origins->given[row] != 0) {
            parameter_put(other, config,
                          value_of_amount(other, origins->given[row], config->chip.frequency_mhz));
        }
    }
    while (yield_once(config)) {
    }
}

void choices_become_preset(struct phasim_config *config)
{
    for (size_t row = 0; row < parameter_count; row++) {
        if (config->origins.source[row] == SOURCE_USER) {
            config->origins.source[row] = SOURCE_PRESET;
            config->origins.given[row] = parameter_get(&parameter_table[row], config);
        }
    }
}

struct yield_note choices_note(const struct phasim_config *config, size_t row)
{
    const struct config_origins *origins = &config->origins;
    const struct parameter *own = &config_parameters(config).rows[row];
    const struct parameter *other = &config_parameters(config).rows[origins->yielded_to[row]];
    struct yield_note note = {""};
    if (origins->source[row] == SOURCE_YIELDED) {
        snprintf(note.text, sizeof note.text,
                 "The preset's %s = %s cannot go with %s = %s, so it was changed to %s.", own->key,
                 value_format(own, origins->given[row]).text, other->key,
                 value_format(other, parameter_get(other, config)).text,
                 value_format(own, own->initial).text);
    }
    return note;
}
