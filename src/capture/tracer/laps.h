/* What a thread knows of the loop that it may be spinning in. spins.c and rests.c explain. */
#ifndef PHASIM_CAPTURE_TRACER_LAPS_H
#define PHASIM_CAPTURE_TRACER_LAPS_H

#include "capture/tracer/memory.h"
#include "trace/definition.h"

#define LAP_BLOCKS 32
#define LAP_ACCESSES 64
#define SPIN_WORDS 24

/* One access, and what it left in memory. */
struct sample {
    uint64_t address;
    uint64_t value;
    uint32_t block;
    uint16_t access;
    uint8_t size_bytes;
    uint8_t kind; /* an access_kind */
};

/* How a loop shows that it is waiting, from the weakest sign to the strongest. */
enum spin_hint {
    HINT_NONE,
    HINT_PAUSES, /* or yields, or tries a lock */
    HINT_SLEEPS,
};

struct lap {
    enum spin_hint hint;
    bool has_interacted; /* it has written a watched word, or met another thread's write */
    uint32_t block_count;
    uint32_t sample_count; /* more than LAP_ACCESSES if some were lost */
    uint32_t delay_count;  /* the blocks that only paused, which are not listed */
    bool has_failed_try;
    uint32_t blocks[LAP_BLOCKS];
    struct sample samples[LAP_ACCESSES];
    uint64_t registers[GUEST_REGISTERS]; /* at its start */
};

enum spin_phase {
    SPIN_NONE,
    SPIN_SUSPECTED, /* the next block starts a lap */
    SPIN_OBSERVING,
    SPIN_RESTING, /* the loop is not traced */
};

struct rest {
    struct site *site;
    uint64_t mark;         /* at its start */
    uint64_t start_cycles; /* the thread's rested_cycles then */
    uint64_t first_cycle;  /* its core's then */
    uint64_t lap_cycles;
    uint64_t laps;         /* that have been run */
    uint64_t allowed_laps; /* before the next hold */
    bool tries;            /* a lock, whose word changes in ways that are not reported */
    bool is_interrupted;   /* by a signal handler */
    /* After the loop has given up, and until it is clear what for. */
    bool has_given_up;
    bool was_late;
    uint32_t end_position;
};

struct spin {
    enum spin_hint hint; /* the strongest since the loop was suspected */
    struct lap laps[2];  /* which take turns */
    uint64_t lap_count;
    struct sample words[SPIN_WORDS];
    uint32_t word_count;
    struct sample last_poll;
    uint32_t counted_head; /* of the loop that read `words` and was taken for work; or NO_BLOCK */
    struct rest rest;
    uint32_t kernel_polls;  /* in a row, with little between them and no sleep */
    uint32_t poll_position; /* of the last */
};

#endif
