/* A core's times are in ticks, so that several micro-ops can take turns within one cycle. */
#ifndef PHASIM_CORE_TICKS_H
#define PHASIM_CORE_TICKS_H

#include "base/bits.h"

#define TICK_BITS 16
#define TICKS_PER_CYCLE (UINT64_C(1) << TICK_BITS)

/* The lowest bit of a register's ready time: a miss delivers its value. */
#define FROM_MISS UINT64_C(1)

static inline uint64_t cycle_start(uint64_t tick)
{
    return tick & ~(TICKS_PER_CYCLE - 1);
}

static inline uint64_t cycle_end(uint64_t tick)
{
    return cycle_start(tick + TICKS_PER_CYCLE - 1);
}

/* One of `width` turns in a cycle. It is even, and rounding it up loses under 1 turn in 2000. */
static inline uint64_t step_of(uint64_t width)
{
    return 2 * divide_up(TICKS_PER_CYCLE / 2, width);
}

#endif
