/* Looks up keys and sections, in any letter case. A refusal names the nearest valid one. */
#ifndef PHASIM_CONFIG_KEYS_H
#define PHASIM_CONFIG_KEYS_H

#include "config/parameters.h"

const struct parameter *key_find(const char *key, struct phasim_error *error);
bool key_check_section(const char *section, struct phasim_error *error);

#endif
