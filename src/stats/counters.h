/* What each simulated core counts. counters.c gives each counter's name and description. */
#ifndef PHASIM_STATS_COUNTERS_H
#define PHASIM_STATS_COUNTERS_H

#include <stdint.h>

enum counter {
    COUNT_INSTRUCTIONS,
    COUNT_UOPS,
    COUNT_UNKNOWN_INSTRUCTIONS,
    COUNT_LOADS,
    COUNT_STORES,
    COUNT_ATOMICS,
    COUNT_BRANCHES,
    COUNT_MISPREDICTIONS,
    COUNT_L1I_ACCESSES,
    COUNT_L1I_MISSES,
    COUNT_L1D_MISSES,
    COUNT_UPGRADES,
    COUNT_L2_ACCESSES,
    COUNT_L2_MISSES,
    COUNT_WRITEBACKS,
    COUNT_MEMORY_WRITES,
    COUNT_INVALIDATIONS,
    COUNT_CACHE_TO_CACHE,
    COUNT_DIRECTORY_EVICTIONS,
    COUNT_NETWORK_MESSAGES,
    COUNT_NETWORK_BITS,
    COUNT_PORT_WAIT_CYCLES,
    COUNT_ORDER_INVERSIONS,
    COUNT_THREADS,
    COUNT_SYNC_OPERATIONS,
    COUNT_LOCK_ORDER_FALLBACKS,
    COUNT_CONTEXT_SWITCHES,
    /* The cycle stack. For each core, these sum to the cycles of the whole run. */
    COUNT_ISSUE_CYCLES,
    COUNT_DEPENDENCY_CYCLES,
    COUNT_BRANCH_CYCLES,
    COUNT_FETCH_CYCLES,
    COUNT_MEMORY_CYCLES,
    COUNT_SYSTEM_CYCLES,
    COUNT_SYNC_CYCLES,
    COUNT_IDLE_CYCLES,
    COUNTERS,
};

#define FIRST_STACK_COUNTER COUNT_ISSUE_CYCLES

struct counters {
    uint64_t of[COUNTERS];
};

struct counter_info {
    const char *name; /* in the JSON */
    const char *description;
};

extern const struct counter_info counter_table[COUNTERS];

#endif
