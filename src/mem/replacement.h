/* What the replacement policies have in common, in private and shared caches. */
#ifndef PHASIM_MEM_REPLACEMENT_H
#define PHASIM_MEM_REPLACEMENT_H

#include "base/bits.h"

/* SRRIP predicts how soon each line will be used again: 0 after a hit, and evicts at DISTANT. */
#define RRIP_ON_FILL 2
#define RRIP_DISTANT 3

/* Random replacement, as a function of the miss so that runs repeat. */
static inline uint64_t random_way(uint64_t line, uint64_t time, uint64_t associativity)
{
    uint64_t mixed = hash_u64(hash_u64(line) + time);
    return (hash_u64(mixed ^ mixed >> 32) >> 32) * associativity >> 32;
}

#endif
