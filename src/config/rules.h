/* The rules of rules.inc, applied to a configuration. */
#ifndef PHASIM_CONFIG_RULES_H
#define PHASIM_CONFIG_RULES_H

#include "config/config.h"

#define MOST_RULE_VALUES 7

#define CONFLICT_MESSAGE(cause) "%k conflicts with %k: " cause

/* A rule that is broken. A key is given as the offset of its member. */
struct breach {
    const char *message; /* NULL if there is none */
    uint64_t values[MOST_RULE_VALUES];
};

/* Each gives the first. A conflict's values are its two keys. */
struct breach rules_find_breach(const struct phasim_config *c);
struct breach rules_find_conflict(const struct phasim_config *c);
struct breach rules_find_breach_of_kind(const struct phasim_config *c,
                                        const struct phasim_config *own, uint64_t named_cores);

#endif
