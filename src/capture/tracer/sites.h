/*
 * What has been learnt about places in the program's code, by block id. These are hints that any
 * thread uses without the mutex, so all access is relaxed.
 */
#ifndef PHASIM_CAPTURE_TRACER_SITES_H
#define PHASIM_CAPTURE_TRACER_SITES_H

#include <stdatomic.h>
#include <stdint.h>

#define SITE_COUNT (UINT32_C(1) << 20)

enum site_flags {
    SITE_PAUSES = 1,       /* it has a pause instruction */
    SITE_SPINS = 2,        /* a spin loop has been seen to start here */
    SITE_DELAYS = 4,       /* it is part of a loop that only pauses */
    SITE_COMPUTES = 8,     /* a loop that starts here has been found to be no spin */
    SITE_POLLS = 16,       /* its loads have led to a wait */
    SITE_HOT = 32,         /* it meets other threads at a word, so it waits for its turn */
    SITE_SIGNALS = 64,     /* one of its stores has ended a spin */
    SITE_TELLS_TIME = 128, /* it reads the time-stamp counter */
    SITE_SUSPECT = SITE_PAUSES | SITE_SPINS,
    SITE_SPECIAL = SITE_SUSPECT | SITE_HOT | SITE_SIGNALS | SITE_TELLS_TIME,
};

/* How a spin loop ends if no other thread ends it. */
enum temper {
    TEMPER_UNKNOWN,
    TEMPER_ENDLESS,  /* it never does */
    TEMPER_SLEEPS,   /* it has been seen to give up only to sleep, which is as good */
    TEMPER_COUNTS,   /* it may give up */
    TEMPER_GIVES_UP, /* it has been seen to, and to go on to other work */
};

struct site {
    _Atomic uint8_t heat;          /* the turns that it takes before it is no longer hot */
    _Atomic uint8_t signal_credit; /* the new words that it may write with nobody waiting */
    _Atomic uint16_t signal_access;
    _Atomic uint16_t test_access; /* 1 plus the last load before its conditional branch, or 0 */
    _Atomic uint8_t test_count;   /* the times that that load's word has been watched on trial */
    /* Of the spin loop whose blocks hash to this site. */
    _Atomic uint8_t temper;
    _Atomic uint32_t patience; /* the most laps that it has been seen to make */
};

struct site_tables {
    _Atomic uint8_t flags[SITE_COUNT]; /* on their own, since they are read before each block */
    struct site sites[SITE_COUNT];
};

extern struct site_tables *site_tables; /* in the commons */

#define HINT_GET(hint) atomic_load_explicit(&(hint), memory_order_relaxed)
#define HINT_SET(hint, value) atomic_store_explicit(&(hint), (value), memory_order_relaxed)

static inline struct site *site_at(uint32_t block)
{
    return &site_tables->sites[block % SITE_COUNT];
}

static inline uint32_t site_flags(uint32_t block)
{
    return HINT_GET(site_tables->flags[block % SITE_COUNT]);
}

static inline void site_mark(uint32_t block, enum site_flags flag)
{
    if ((site_flags(block) & flag) == 0) {
        atomic_fetch_or_explicit(&site_tables->flags[block % SITE_COUNT], (uint8_t)flag,
                                 memory_order_relaxed);
    }
}

static inline void site_clear(uint32_t block, enum site_flags flag)
{
    atomic_fetch_and_explicit(&site_tables->flags[block % SITE_COUNT], (uint8_t)~flag,
                              memory_order_relaxed);
}

static inline void site_heat(uint32_t block, uint8_t turns)
{
    HINT_SET(site_at(block)->heat, turns);
    site_mark(block, SITE_HOT);
}

#endif
