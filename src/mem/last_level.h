/* The timing of the shared cache, and of the memory behind it. */
#ifndef PHASIM_MEM_LAST_LEVEL_H
#define PHASIM_MEM_LAST_LEVEL_H

#include "mem/memory.h"

/* A request leaves tile `from` at `cycle`. Returns when the line has reached tile `to`. */
uint64_t last_level_read(struct memory *memory, struct fabric_user user, struct home home,
                         uint32_t from, uint32_t to, uint64_t cycle);

/* A dirty line leaves tile `from` at `cycle`. Nobody waits for it, but it takes its ports. */
void last_level_write(struct memory *memory, struct fabric_user user, struct home home,
                      uint32_t from, uint64_t cycle);

#endif
