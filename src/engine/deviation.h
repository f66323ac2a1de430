/* Tells whether a run's clocks have let its result stray too far from that of strict ones. */
#ifndef PHASIM_ENGINE_DEVIATION_H
#define PHASIM_ENGINE_DEVIATION_H

#include "engine/engine.h"

/* After the totals are known: adds a warning if they have. False if memory runs out. */
bool deviation_warn(uint32_t workers, uint64_t loose_step_cycles, struct phasim_result *result);

#endif
