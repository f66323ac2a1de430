#include "mem/contested.h"

#include <stdlib.h>

#include "base/pages.h"

#define LEAST_ENTRY_BITS 12
#define MOST_ENTRY_BITS 18

/* A clock goes back when its worker is sent a core, so a reading is trusted only this far on. */
#define TRUSTED_CYCLES UINT64_C(128)

static size_t table_bytes(const struct contested *contested)
{
    return sizeof *contested->entries << contested->entry_bits;
}

bool contested_init(struct contested *contested, uint64_t lines, uint32_t cores, uint32_t workers)
{
    *contested = (struct contested){
        .entry_bits =
            (uint32_t)min_u64(max_u64(log2_up(2 * lines), LEAST_ENTRY_BITS), MOST_ENTRY_BITS),
        .worker_count = workers,
        .clocks = lines_allocate(workers * sizeof *contested->clocks),
        .runners = lines_allocate(cores * sizeof *contested->runners),
    };
    contested->entries = lines > 0 ? pages_allocate(table_bytes(contested)) : NULL;
    for (uint32_t i = 0; contested->clocks != NULL && i < workers; i++) {
        atomic_init(&contested->clocks[i].mail_moment, NEVER);
    }
    return (lines == 0 || contested->entries != NULL) && contested->clocks != NULL &&
           contested->runners != NULL;
}

void contested_destroy(struct contested *contested)
{
    pages_free(contested->entries, table_bytes(contested));
    free(contested->clocks);
    free(contested->runners);
}

/* With many workers, several share a bit. */
static uint64_t bit_of(uint32_t worker)
{
    return UINT64_C(1) << worker % CONTESTED_WORKER_BITS;
}

void contested_mark(struct contested *contested, uint64_t line, uint64_t cycle, uint32_t worker,
                    uint32_t other_core)
{
    _Atomic uint64_t *entry = contested_entry(contested, line);
    uint64_t seen = atomic_load_explicit(entry, memory_order_relaxed);
    uint64_t marked =
        (uint64_t)contested_key(line, cycle) << CONTESTED_WORKER_BITS |
        (contested_matches(seen, line, cycle) ? (uint32_t)seen : 0) | bit_of(worker) |
        bit_of(atomic_load_explicit(&contested->runners[other_core], memory_order_relaxed));
    if (marked != seen) {
        atomic_store_explicit(entry, marked, memory_order_relaxed);
    }
}

static bool is_behind(const struct contested *contested, struct rivals *rivals, uint32_t other,
                      uint64_t moment)
{
    if (rivals->seen_moments[other] < moment) {
        rivals->seen_moments[other] = min_u64(contested_clock(contested, other),
                                              moment + (TRUSTED_CYCLES << MOMENT_CORE_BITS));
    }
    return rivals->seen_moments[other] < moment;
}

bool contested_is_early(struct contested *contested, struct rivals *rivals, uint64_t line,
                        uint64_t cycle, uint64_t slack_cycles)
{
    _Atomic uint64_t *entry = contested_entry(contested, line);
    uint64_t seen = atomic_load_explicit(entry, memory_order_relaxed);
    if ((seen & bit_of(rivals->worker)) == 0) {
        atomic_fetch_or_explicit(entry, bit_of(rivals->worker), memory_order_relaxed);
    }
    if (slack_cycles > cycle) {
        return false;
    }
    uint64_t moment = (cycle - slack_cycles) << MOMENT_CORE_BITS | rivals->core;
    for (uint32_t bits = (uint32_t)seen; bits != 0; bits &= bits - 1) {
        for (uint32_t other = (uint32_t)__builtin_ctz(bits); other < contested->worker_count;
             other += CONTESTED_WORKER_BITS) {
            if (other != rivals->worker && is_behind(contested, rivals, other, moment)) {
                rivals->awaited = other;
                rivals->held_moment = cycle << MOMENT_CORE_BITS | rivals->core;
                rivals->awaited_moment = moment;
                return true;
            }
        }
    }
    return false;
}
