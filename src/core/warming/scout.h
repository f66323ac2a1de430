/*
 * Scouting passes over a thread's blocks as skipping does, and notes what the slices of a recording
 * need to know: which code ran, which pages were touched first, and when each line was last used.
 * It is for one host thread.
 */
#ifndef PHASIM_CORE_WARMING_SCOUT_H
#define PHASIM_CORE_WARMING_SCOUT_H

#include "core/core.h"
#include "mem/warming/recency.h"

#define SIGNATURE_BITS 5
#define SIGNATURE_PARTS (1 << SIGNATURE_BITS)

#define SCOUT_DATA_BITS 9
#define SCOUT_CODE_LINES 256

/* A page's first touch, or advice about some pages. */
struct page_event {
    uint64_t first; /* address */
    uint64_t last;
    uint16_t user;
    uint16_t advice; /* for a touch, with the nodes: its thread's policy */
    uint16_t nodes;
    uint16_t is_advice;
};

/* What all threads' scouts have seen. */
struct scouting {
    uint16_t stamp; /* for the lines that are used now; 0 if they reach no cache */
    bool out_of_memory;
    uint64_t words;
    uint64_t misses;
    /* Instructions, by a hash of their block. The last part has those of spinning. */
    uint64_t signature[SIGNATURE_PARTS + 1];
    struct dense_map pages;   /* of struct recent_page */
    struct bytes page_events; /* of struct page_event */
};

/* One thread's. Its two small caches keep most accesses away from the table of pages. */
struct scout {
    struct scouting *all;
    uint16_t user;
    uint32_t last_page;                  /* its place in the table; a hint */
    uint64_t data[1 << SCOUT_DATA_BITS]; /* a line, and below it a bit that says it was written */
    uint64_t code[SCOUT_CODE_LINES];
};

/*
 * Equal threads drift apart on a real machine. If the cuts kept them in step, they would all miss
 * at the same moments. So each thread takes longer for its work by a share of its own, of up to 3%.
 */
static inline uint64_t scout_lag(uint32_t thread, uint64_t cycles)
{
    return min_u64(cycles, UINT32_MAX) * (hash_u64(thread % RECENCY_USERS) >> (64 - 5)) >> 10;
}

/* A runner for PACE_SKIP. The reader needs its scout. */
core_runner scout_run;

/* For an EVENT_ADVISE about some pages. */
void scout_note_advice(struct scout *scout, struct page_event advice);

#endif
