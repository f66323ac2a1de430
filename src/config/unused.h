/* Keys that were changed, but belong to a part of the machine that is off. */
#ifndef PHASIM_CONFIG_UNUSED_H
#define PHASIM_CONFIG_UNUSED_H

#include "config/parameters.h"

/* What the key needs in order to have an effect, if it is not at its default; otherwise NULL. */
const char *config_unmet_need(const struct phasim_config *config,
                              const struct parameter *parameter);

#endif
