#include "config/keys.h"

#include <strings.h>

#include "base/bits.h"
#include "base/error.h"
#include "config/nearest.h"

/* The name weighs more than the section, so that a name in the wrong section is found. */
static size_t key_distance(const char *key, const struct parameter *parameter)
{
    const char *name = parameter_name(parameter);
    const char *dot = strchr(key, '.');

    if (dot == NULL) {
        return min_u64(edit_distance(key, strlen(key), name, strlen(name)),
                       edit_distance(key, strlen(key), parameter->key, strlen(parameter->key)));
    }
    return edit_distance(key, (size_t)(dot - key), parameter->key,
                         parameter_section_length(parameter)) +
           2 * edit_distance(dot + 1, strlen(dot + 1), name, strlen(name));
}

const struct parameter *key_find(const char *key, struct phasim_error *error)
{
    for (size_t i = 0; i < parameter_count; i++) {
        if (strcasecmp(key, parameter_table[i].key) == 0) {
            return &parameter_table[i];
        }
    }
    struct nearest nearest = {.typed = key};
    for (size_t i = 0; i < parameter_count; i++) {
        nearest_offer_at(&nearest, parameter_table[i].key, key_distance(key, &parameter_table[i]));
    }
    error_usage(error, "unknown key '%.80s'; the nearest is '%s'", key, nearest.name);
    return NULL;
}

bool key_check_section(const char *section, struct phasim_error *error)
{
    const struct parameter *nearest = &parameter_table[0];
    size_t least = SIZE_MAX;

    for (size_t i = 0; i < parameter_count; i++) {
        const struct parameter *parameter = &parameter_table[i];
        size_t distance = edit_distance(section, strlen(section), parameter->key,
                                        parameter_section_length(parameter));
        if (distance < least) {
            least = distance;
            nearest = parameter;
        }
    }
    return least == 0 || error_usage(error, "unknown section [%.80s]; the nearest is [%.*s]",
                                     section, (int)parameter_section_length(nearest), nearest->key);
}
