/*
 * A profile: what each block and each line costs, and when. A profiled core runs one block at a
 * time, and compares its counters before and after, so the core models know nothing of it and
 * its timing is the same.
 */
#ifndef PHASIM_CORE_PROFILE_PROFILE_H
#define PHASIM_CORE_PROFILE_PROFILE_H

#include "base/map.h"
#include "core/core.h"
#include "core/profile/tallies.h"
#include "mem/ledger.h"

#define TIMELINE_INTERVALS 256
#define DIAGRAMS 3

/* The epochs of the address diagrams, in rising order. */
extern const uint64_t diagram_epoch_cycles[DIAGRAMS];

enum series {
    SERIES_INSTRUCTIONS,
    SERIES_ACCESSES,
    SERIES_L1D_MISSES,
    SERIES_L2_ACCESSES,
    SERIES_L2_MISSES,
    SERIES_COHERENCE_MISSES,
    SERIES,
};

/* Its intervals double in length as need be. */
struct timeline {
    uint32_t interval_bits;
    uint64_t counts[TIMELINE_INTERVALS][SERIES];
};

/* Within a program's address space, in place of the address of code. */
#define PC_TEXT_TRACE 0
#define PC_SYNCHRONISATION 1

struct block_cost {
    uint64_t pc; /* with its address space */
    uint64_t instructions;
    uint64_t ticks;
    uint64_t issue_ticks;
    uint64_t memory_ticks;
    uint64_t l1d_misses;
    struct sharing_misses sharing;
};

static inline void block_cost_add(struct block_cost *sum, const struct block_cost *block)
{
    sum->instructions += block->instructions;
    sum->ticks += block->ticks;
    sum->issue_ticks += block->issue_ticks;
    sum->memory_ticks += block->memory_ticks;
    sum->l1d_misses += block->l1d_misses;
    sum->sharing.true_count += block->sharing.true_count;
    sum->sharing.false_count += block->sharing.false_count;
}

/* One core's accesses to one line, within each diagram's epoch. */
struct line_marks {
    uint64_t accesses[DIAGRAMS];
    bool is_written;
};

/* The lowest and the highest page that a thread has reached through its stack pointer. */
struct stack_span {
    uint64_t first_page;
    uint64_t last_page;
};

struct core_profile {
    _Alignas(HOST_LINE_BYTES) struct profile *profile;
    core_runner *run;
    struct map blocks;        /* block_cost, by pc */
    struct map marks;         /* line_marks, by line */
    struct map stacks;        /* stack_span, by the first page that was seen */
    struct stack_span *stack; /* of the last thread to use one, or NULL */
    const struct reader *stack_user;
    struct block_cost *current;
    struct block_cost spare; /* for when memory has run out */
    uint64_t coherence_misses;
    struct tallies tallies;
    struct map *seen; /* that of the core's first hardware thread */
    struct ledger_view view;
    struct timeline timeline;
};

struct profile {
    struct ledger ledger;
    uint64_t skipped_cycles; /* outside the region so far; set while no core runs */
    uint64_t diagram_cycle;
    struct core_profile *cores;
    uint32_t core_count;
};

/* NULL if memory runs out. */
struct profile *profile_create(const struct phasim_config *config);
void profile_destroy(struct profile *profile);

/* Before the core first runs. The profile must outlive it. */
void profile_attach(struct profile *profile, struct core *core, uint32_t number);

/* Whether an address was on the stack of some thread. Only while no core runs. */
bool profile_is_on_stack(const struct profile *profile, uint64_t address);

/* Makes the intervals long enough to hold that cycle. */
void timeline_reach(struct timeline *timeline, uint64_t cycle);

/* For a profiled core, in place of memory_miss() and of the access of core_synchronise(). */
struct way *profile_miss(struct core *core, const struct demand *demand);
uint64_t profile_synchronise(struct core *core, uint64_t address, uint32_t size,
                             enum request request);

#endif
