/* Seeded random numbers that are the same on every host. */
#ifndef PHASIM_TESTS_SUPPORT_RANDOM_H
#define PHASIM_TESTS_SUPPORT_RANDOM_H

#include <stdint.h>

/* The high bits of a linear congruential generator. Any seed will do as its state. */
static inline uint32_t random_below(uint64_t *state, uint32_t limit)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)((*state >> 32) * limit >> 32);
}

#endif
