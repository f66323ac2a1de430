/* What each simulated core counts. counters.c gives each counter's name and description. */
#ifndef PHASIM_STATS_COUNTERS_H
#define PHASIM_STATS_COUNTERS_H

#include <stdbool.h>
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
    COUNT_TARGET_MISPREDICTIONS,
    COUNT_BTB_MISSES,
    COUNT_FORWARDED_LOADS,
    COUNT_REPLAYS,
    COUNT_ITLB_MISSES,
    COUNT_DTLB_MISSES,
    COUNT_L1I_ACCESSES,
    COUNT_L1I_MISSES,
    COUNT_L1D_MISSES,
    COUNT_UPGRADES,
    COUNT_L2_ACCESSES,
    COUNT_L2_MISSES,
    COUNT_L3_ACCESSES,
    COUNT_L3_MISSES,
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
    COUNT_MISS_STALLS,
    COUNT_RAW_STALLS,
    COUNT_STORE_QUEUE_STALLS,
    COUNT_SNOOP_COPYBACKS,
    COUNT_SNOOP_INVALIDATIONS,
    COUNT_MSHR_MERGES,
    COUNT_MSHR_CONFLICTS,
    COUNT_WRITE_CACHE_HITS,
    COUNT_WRITE_CACHE_EVICTIONS,
    COUNT_SOFTWARE_PREFETCHES,
    COUNT_HARDWARE_PREFETCHES,
    COUNT_USEFUL_PREFETCHES,
    COUNT_LATE_PREFETCHES,
    COUNT_DROPPED_PREFETCHES,
    COUNT_LOST_PREFETCHES,
    COUNT_PREFETCH_CACHE_HITS,
    COUNT_PAGE_FAULTS,
    COUNT_UPDATES,
    COUNT_MIGRATIONS,
    COUNT_BROADCASTS,
    COUNT_POINTER_EVICTIONS,
    COUNT_L1D_WRITE_MISSES,
    COUNT_DIRTY_TRANSFERS,
    COUNT_CONTENTION,
    COUNT_DRAIN_STALLS,
    COUNT_LOCKS,
    COUNT_BARRIERS,
    COUNT_ACQUIRE_DELAY,
    COUNT_RELEASE_DELAY,
    COUNT_STREAMED_LINES,
    COUNT_FLUSHES,
    COUNT_LOST_FLUSHES,
    COUNT_BYPASSES,
    COUNT_BACK_INVALIDATIONS,
    COUNT_MEMORY_READS,
    COUNT_REMOTE_MEMORY_READS,
    COUNT_DIE_TRANSFERS,
    COUNT_DRAM_ROW_HITS,
    COUNT_DRAM_ROW_MISSES,
    COUNT_DRAM_ROW_CONFLICTS,
    COUNT_DRAM_READ_CYCLES,
    COUNT_DRAM_OPEN_CYCLES,
    COUNT_PAGE_WALKS,
    COUNT_WALK_READS,
    /* For each cache: the prefetches into it, those that were used, and those that were late. */
    COUNT_L1D_PREFETCHES,
    COUNT_L1D_USEFUL_PREFETCHES,
    COUNT_L1D_LATE_PREFETCHES,
    COUNT_L2_PREFETCHES,
    COUNT_L2_USEFUL_PREFETCHES,
    COUNT_L2_LATE_PREFETCHES,
    COUNT_L3_PREFETCHES,
    COUNT_L3_USEFUL_PREFETCHES,
    COUNT_L3_LATE_PREFETCHES,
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

/* Those of loaded modules come after the others. */
#define MAX_MODULE_COUNTERS 32
#define COUNTER_SLOTS (COUNTERS + MAX_MODULE_COUNTERS)

struct counters {
    uint64_t of[COUNTER_SLOTS];
};

static inline void counters_add(struct counters *sum, const struct counters *part)
{
    for (uint32_t counter = 0; counter < COUNTER_SLOTS; counter++) {
        sum->of[counter] += part->of[counter];
    }
}

/* `level` is the counter of the prefetches into the cache. */
static inline void count_useful_prefetch(struct counters *counters, enum counter level,
                                         bool is_late)
{
    counters->of[COUNT_USEFUL_PREFETCHES]++;
    counters->of[COUNT_LATE_PREFETCHES] += is_late;
    counters->of[level + 1]++;
    counters->of[level + 2] += is_late;
}

/* It follows from the others, once they are in cycles. */
static inline uint64_t miss_stall_cycles(const uint64_t of[COUNTERS])
{
    uint64_t buffer_cycles = of[COUNT_RAW_STALLS] + of[COUNT_STORE_QUEUE_STALLS];
    return of[COUNT_MEMORY_CYCLES] > buffer_cycles ? of[COUNT_MEMORY_CYCLES] - buffer_cycles : 0;
}

struct counter_info {
    const char *name; /* in the JSON */
    const char *description;
};

extern const struct counter_info counter_table[COUNTERS];

#endif
