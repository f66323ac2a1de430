/*
 * A simulated core. It visits each micro-op of a thread once, in program order, and nothing
 * ticks per cycle. It can stop before any access and go on later, which is how the engine orders
 * the cores' use of shared structures. One host thread at a time may use a core.
 *
 * Its times are on its own clock, which may not be the chip's. chip_time.h has them on that.
 */
#ifndef PHASIM_CORE_CORE_H
#define PHASIM_CORE_CORE_H

#include "core/access/store_buffer.h"
#include "core/pipeline/backend.h"
#include "core/pipeline/branch.h"
#include "core/pipeline/prepared.h"
#include "core/ticks.h"
#include "mem/memory.h"

#define COMBINING_BUFFERS 8

/* In place of a count of lines: the whole block has been fetched. */
#define FETCHED UINT32_MAX

struct scout;

/* A thread's place in its stream. */
struct reader {
    const uint32_t *cursor;
    const uint32_t *end;
    uint64_t address_space; /* added to every address, and so in the history too */
    /* The block before the cursor, while its branch waits for the next block to show the way. */
    const struct prepared *branching;
    uint64_t history[HISTORY_SIZE];
    struct scout *scout; /* in a survey; otherwise NULL */
};

/* Decoded blocks by id; NULL for those that have not been looked up. */
struct block_index {
    const struct prepared **blocks;
    uint32_t count;
};

enum pace {
    PACE_LOOSE,  /* hits run ahead of other cores */
    PACE_STRICT, /* every access is a use of something shared */
    PACE_SKIP,   /* instructions are only counted */
    PACE_WARM,   /* accesses go to the address record, and time passes at measured rates */
    PACES,
};

struct run_limits {
    uint64_t horizon_cycle;    /* no block starts at or after it */
    uint64_t shared_before;    /* shared structures may be used before this cycle only */
    uint64_t contested_before; /* likewise for contested lines. NEVER lifts all order from them */
    enum pace pace;
    struct rivals *rivals; /* of its worker; NULL if no other runs */
    uint64_t slack_cycles; /* by which they may be behind when it uses a contested line */
};

enum core_stop {
    STOP_HORIZON,
    STOP_SHARED, /* it needs a shared structure at wanted_cycle */
    STOP_RECORD, /* the batch is used up or overrun, or the next record is no block of the index */
};

/* Of posted.h. */
struct posted {
    uint64_t done_cycle;
    uint32_t open_count;
    struct {
        uint64_t line;
        uint64_t missing_parts;
    } open[COMBINING_BUFFERS]; /* the oldest first */
};

/* Of translation.h. Either table may have no ways. */
struct walker {
    struct private_cache l2;
    struct private_cache cache;
    uint32_t l2_cycles;
    uint32_t fixed_cycles;
    bool reads_caches;
    bool has_huge_pages;
};

struct core;
struct core_profile;
struct prefetcher;
struct merger;
struct calendar;
struct core_record;
struct pacer;
struct tap;
typedef enum core_stop core_runner(struct core *core, struct reader *reader,
                                   struct block_index index);

struct core {
    _Alignas(HOST_LINE_BYTES) uint64_t now; /* the tick at which the next micro-op could issue */
    struct run_limits limits;
    uint64_t wanted_cycle;
    uint64_t missed_line; /* that it stopped for, or NEVER; only a hint */
    core_runner *runners[PACES];

    /* The block that it stopped in, or NULL; the lines and micro-ops of it that are done. */
    const struct prepared *block;
    uint32_t fetched_lines;
    uint32_t done_uops;
    uint32_t done_accesses;
    uint32_t made_hits;     /* its first accesses, which have been made but not timed */
    uint32_t buffered_hits; /* the first of those, which have been through the store buffer too */

    uint32_t line_bits;
    uint64_t uses;                 /* the last_use of the latest cache access */
    uint64_t chip_cycles_per_tick; /* in 2^64 parts */
    struct client client;
    struct memory *memory;
    struct fabric_user user;
    struct core_profile *profile; /* these three may be NULL */
    struct prefetcher *prefetcher;
    struct store_buffer *store_buffer;
    const struct uop *site; /* of core->block: the access that is taking the slow path */
    bool is_plain;          /* it has none of the options below, no data TLB and no private L2 */
    bool tracks_mshrs;
    bool blocks_on_loads;
    bool watches_fills; /* accesses to a line in flight take the slow path */
    bool writes_through;
    bool prefetches_in_hardware;
    bool tells_pc;   /* some policy may want to know which instruction makes a request */
    bool watches_l2; /* some policy hears of every hit there */
    uint32_t fault_cycles;

    uint64_t issue_step;       /* ticks for each micro-op at the full width */
    uint64_t memory_step;      /* the same for loads and stores */
    uint64_t memory_free;      /* the tick at which the next of those could issue */
    uint64_t penalty;          /* ticks from a mispredicted branch to the next issue */
    uint32_t string_bits;      /* log2 of the bytes that a string instruction moves in a cycle */
    uint64_t redirect_penalty; /* ticks that a miss in the target buffer costs */
    uint64_t bypass;           /* ticks from a result to its use */
    bool predicts;             /* false only on the simple core */
    struct predictor predictor;
    struct backend *backend;   /* of the out-of-order core */
    struct private_cache dtlb; /* with no ways if translation is free */
    struct private_cache itlb;
    uint32_t page_bits;
    uint64_t latencies[UOP_KINDS]; /* in ticks */
    uint64_t pending;              /* the registers that may not be ready, on the in-order core */
    uint32_t issue_step_bits;
    uint32_t memory_step_bits;
    uint32_t issue_width;
    uint64_t ready[REGISTER_COUNT];

    /* The cycle stack's members and the contention are in ticks here, and the dependency share is
     * left implicit. */
    struct counters counters;

    _Alignas(HOST_LINE_BYTES) struct merger *merger; /* or NULL */
    enum consistency consistency;
    bool is_in_section; /* under psc: its thread holds a lock */
    /* Kept unless it is plain: when its reads are done, and the writes of its critical sections;
       and when the next write may start, if they go in order. */
    uint64_t read_cycle;
    uint64_t section_cycle;
    uint64_t next_write_cycle;
    uint64_t fault_end_cycle; /* of its last page fault */
    uint64_t drained_cycle;   /* when every miss so far is complete */
    uint32_t mshr_count;
    uint32_t next_mshr;
    uint64_t mshr_free_cycles[MAX_MSHRS];
    uint32_t l2_mshr_count;
    uint64_t *l2_mshr_free_cycles; /* NULL without a private L2 */
    struct calendar *l2_fills;     /* NULL without l2.bandwidth */
    uint64_t l2_fill_ticks;
    struct posted posted;
    struct walker walker;
    struct prefetch_config prefetching;

    /* If it is one of several hardware threads. */
    struct calendar *slots;
    core_runner *own_runners[PACES];
    uint64_t unbooked_since; /* the tick at which its block began */
    uint64_t unbooked_ticks;

    /* Each may be NULL. The first two are there if any part of the run warms. */
    struct core_record *record;
    struct pacer *pacer;
    struct tap *tap;
};

/* A reader with no batch, at the start of a stream. */
void reader_init(struct reader *reader, uint64_t address_space);

/* The host memory that it points to, without its predictor and its client. */
uint64_t core_bytes(const struct phasim_config *config);

/* With its kind's configuration. False if memory runs out; it must be destroyed either way. */
bool core_init(struct core *core, const struct phasim_config *config, struct memory *memory,
               uint32_t number);
void core_destroy(struct core *core);

/* The first whole cycle in which nothing has issued. */
static inline uint64_t core_cycle(const struct core *core)
{
    return (core->now + TICKS_PER_CYCLE - 1) >> TICK_BITS;
}

/* Runs a thread's blocks until one of the core's limits, or the stream, stops it. */
static inline enum core_stop core_run(struct core *core, struct reader *reader,
                                      struct block_index index)
{
    return core->runners[core->limits.pace](core, reader, index);
}

/* For a contested line: true if another core may want it before `turn`. It then sets wanted_cycle.
 */
bool core_must_give_way(struct core *core, uint64_t line, uint64_t turn);

static ALWAYS_INLINE bool core_finds_contested(struct core *core, uint64_t line, uint64_t turn)
{
    struct contested *contested = &core->memory->contested;
    return contested_may_have(contested, line) &&
           contested_look_up(contested, line, clock_to_chip(core->client.clock, turn));
}

/* The same for any line. */
static ALWAYS_INLINE bool core_gives_way(struct core *core, uint64_t line, uint64_t turn)
{
    return core_finds_contested(core, line, turn) && core_must_give_way(core, line, turn);
}

/* The rest are for between blocks. */

/* Passes over blocks up to the next record that is none, in no time and without counting them. */
void core_pass_over(struct reader *reader, struct block_index index);

/* Lets time pass up to `cycle`, and counts it under a member of the cycle stack. */
void core_wait(struct core *core, uint64_t cycle, enum counter reason);

/* When all micro-ops and misses in flight will be complete. */
uint64_t core_done_cycle(const struct core *core);

/* Waits for all micro-ops and misses in flight. */
void core_drain(struct core *core);

/* An access that stands for synchronisation, made whatever the limits, and waited for. */
void core_synchronise(struct core *core, uint64_t address, enum request request);

/* A core's counters with the cycle stack in cycles. It sums to `cycles`, the time that they cover.
 */
struct counters counters_in_cycles(struct counters counters, uint64_t cycles);

#endif
