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
    COUNT_ATOMICS,  /* those that stand for synchronisation too; not among the loads or stores */
    COUNT_BRANCHES, /* conditional ones */
    COUNT_MISPREDICTIONS,
    COUNT_L1I_ACCESSES,
    COUNT_L1I_MISSES,
    COUNT_L1D_MISSES,  /* lines that were absent */
    COUNT_UPGRADES,    /* writes to a line that was present but not writable */
    COUNT_L2_ACCESSES, /* reads; write-backs are apart */
    COUNT_L2_MISSES,
    COUNT_WRITEBACKS,    /* dirty lines from an L1 to the L2 */
    COUNT_MEMORY_WRITES, /* dirty lines from the L2 to memory */
    COUNT_INVALIDATIONS, /* copies that this core's requests removed from L1s */
    COUNT_CACHE_TO_CACHE,
    COUNT_DIRECTORY_EVICTIONS,
    COUNT_NETWORK_MESSAGES,
    COUNT_NETWORK_BITS, /* each message counted once */
    COUNT_PORT_WAIT_CYCLES,
    COUNT_ORDER_INVERSIONS,
    COUNT_THREADS, /* that started on this core */
    COUNT_SYNC_OPERATIONS,
    COUNT_LOCK_ORDER_FALLBACKS, /* locks granted in recorded order to undo a deadlock */
    COUNT_CONTEXT_SWITCHES,
    /* The cycle stack. For each core, these sum to the cycles of the whole run. */
    COUNT_ISSUE_CYCLES,      /* micro-ops at the full issue width */
    COUNT_DEPENDENCY_CYCLES, /* waiting for operands and units */
    COUNT_BRANCH_CYCLES,
    COUNT_FETCH_CYCLES,
    COUNT_MEMORY_CYCLES,
    COUNT_SYSTEM_CYCLES, /* system calls and context switches */
    COUNT_SYNC_CYCLES,   /* synchronising, or idle while its thread is blocked */
    COUNT_IDLE_CYCLES,   /* with no thread */
    COUNTERS,
};

#define FIRST_STACK_COUNTER COUNT_ISSUE_CYCLES

struct counters {
    uint64_t of[COUNTERS];
};

#endif
