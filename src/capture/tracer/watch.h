/*
 * The words of memory through which threads synchronise: those that an atomic has touched, or that
 * a thread has waited on. Every access to a watched word is noticed. A word is eight aligned bytes.
 *
 * Words are known by their addresses in the job, so that processes meet at those that they share.
 *
 * The table has a fixed size, and forgets the words that have been used least lately. Any thread
 * may look a word up and read its atomic members. All else needs the state lock.
 */
#ifndef PHASIM_CAPTURE_TRACER_WATCH_H
#define PHASIM_CAPTURE_TRACER_WATCH_H

#include "capture/tracer/tracer.h"

#define WORD_BYTES 8
#define FILTER_SIZE 65536

struct word {
    _Atomic uint64_t stamp; /* of the mark after its last write; 0 if none has been seen */
    _Atomic uint64_t value;
    uint32_t spinners; /* the first of a list, or 0 */
    struct use last_use;
    uint64_t recency;
    uint32_t block;         /* of the last use, if that may need a turn; or NO_BLOCK */
    uint32_t writing_block; /* of the last write, if that was a plain store; or NO_BLOCK */
    uint16_t writing_access;
    uint16_t credit; /* the plain stores that it may take before it counts as ordinary memory */
    bool was_written_under_lock;
};

struct watch_filter {
    _Atomic uint32_t mask;               /* 0 until a word is watched */
    _Atomic uint8_t counts[FILTER_SIZE]; /* of the watched words that fall there */
};

extern struct watch_filter *watch_filter;

void watch_open(void);

/* This takes an address in the job. The others take the program's own, or a channel's. */
static inline bool may_be_watched(uint64_t address)
{
    return HINT_GET(watch_filter->counts[address / WORD_BYTES & HINT_GET(watch_filter->mask)]) != 0;
}

/* NULL if it is not watched. */
struct word *watch_find(uint64_t address);

/* Watches it, or renews its credit. NULL if threads spin on all the words that it could displace.
 */
struct word *watch_add(uint64_t address, uint64_t value);

void watch_drop(struct word *word);

#endif
