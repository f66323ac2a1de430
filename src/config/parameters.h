/* The parameter table: one row gives a key's parsing, range, default, help, INI text and JSON. */
#ifndef PHASIM_CONFIG_PARAMETERS_H
#define PHASIM_CONFIG_PARAMETERS_H

#include <string.h>

#include "config/config.h"

enum parameter_kind {
    PARAMETER_COUNT,
    PARAMETER_BYTES,
    PARAMETER_MHZ,
    PARAMETER_RATE, /* in thousandths of a byte a cycle */
    PARAMETER_SWITCH,
    PARAMETER_CHOICE,
    PARAMETER_TEXT, /* its member is a config_text, and its value that text's length */
};

struct parameter {
    const char *key;    /* SECTION.NAME; the rows of a section are adjacent */
    const char *member; /* of struct phasim_config */
    size_t offset;      /* of that */
    const char *help;
    const char *unit; /* "" for none */
    uint64_t initial; /* in the default preset */
    uint64_t min;
    uint64_t max;
    const char *const *choices; /* names for the values from 0 to max */
    enum parameter_kind kind;
    bool power_of_two;
    bool automatic; /* also takes "auto", held as 0 */
};

extern const struct parameter parameter_table[];
extern const size_t parameter_count;

struct parameters {
    const struct parameter *rows;
    size_t count;
};

/* That table, with what the configuration's modules add to it. NULL stands for no modules. */
struct parameters config_parameters(const struct phasim_config *config);

static inline uint64_t parameter_get(const struct parameter *parameter,
                                     const struct phasim_config *config)
{
    uint64_t value;
    memcpy(&value, (const char *)config + parameter->offset, sizeof value);
    return value;
}

static inline void parameter_put(const struct parameter *parameter, struct phasim_config *config,
                                 uint64_t value)
{
    memcpy((char *)config + parameter->offset, &value, sizeof value);
}

/* The same with and without modules, for the keys that both have. */
static inline size_t parameter_row(const struct phasim_config *config, size_t offset)
{
    const struct parameter *rows = config_parameters(config).rows;
    size_t row = 0;
    while (rows[row].offset != offset) {
        row++;
    }
    return row;
}

static inline const char *parameter_text(const struct parameter *parameter,
                                         const struct phasim_config *config)
{
    return parameter_get(parameter, config) == 0
               ? "none"
               : (const char *)config + parameter->offset + offsetof(struct config_text, text);
}

/* The key is its section in this many bytes, a dot, and its name. */
static inline size_t parameter_section_length(const struct parameter *parameter)
{
    return strcspn(parameter->key, ".");
}

static inline const char *parameter_name(const struct parameter *parameter)
{
    return parameter->key + parameter_section_length(parameter) + 1;
}

#endif
