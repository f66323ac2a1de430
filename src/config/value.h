/* A parameter's value, to and from text. */
#ifndef PHASIM_CONFIG_VALUE_H
#define PHASIM_CONFIG_VALUE_H

#include "base/units.h"
#include "config/parameters.h"

/* Refuses text that is malformed or out of range, naming the key and what it takes. */
bool value_parse(const struct parameter *parameter, const char *text, uint64_t *value,
                 struct phasim_error *error);

/* The same refusal, for a value that did not come through value_parse(). */
bool value_check(const struct parameter *parameter, uint64_t value, struct phasim_error *error);

/* As value_parse() reads it. */
struct units_text value_format(const struct parameter *parameter, uint64_t value);

struct value_text {
    char text[CONFIG_TEXT_BYTES];
};

/* A configuration's value of any kind, as value_assign() reads it. */
struct value_text value_show(const struct parameter *parameter, const struct phasim_config *config);

/* As value_parse(), but for a text too. */
bool value_assign(const struct parameter *parameter, const char *text, struct phasim_config *config,
                  struct phasim_error *error);

struct value_range {
    char text[160];
};

/* What the parameter takes: "1 to 1000 cycles", "strict, barrier or phaser". */
struct value_range value_range(const struct parameter *parameter);

#endif
