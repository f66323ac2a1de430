/* A piece is what one slice has found, in a form that can be stored and joined. */
#ifndef PHASIM_ENGINE_SLICES_PIECE_H
#define PHASIM_ENGINE_SLICES_PIECE_H

#include "base/bytes.h"
#include "stats/result.h"

/*
 * A slice, as numbers of cuts, of which none is before the one above it. A probe is the short
 * stretch before a slice's start. That slice runs it cold and the one before runs it warm.
 */
struct slice_task {
    uint32_t checkpoint; /* its own number; warming starts at its cut */
    uint32_t lead_in;    /* from here on, the slice runs in detail */
    uint32_t probe;
    uint32_t start; /* and from here on, it counts */
    uint32_t next_probe;
    uint32_t end;
};

struct piece_head {
    uint64_t cycles; /* until its last thread had stopped */
    struct counters totals;
    struct counters cold_probe; /* only the counts of events mean anything in these two */
    struct counters warm_probe;
    uint64_t starts_outside; /* the region */
    uint64_t queued_cycles;
    uint64_t loose_step_cycles;
    double doubt_share;
    /* These are of the host. */
    uint64_t phases;
    uint64_t tightened_cycles;
    struct worker_result worker;
    double cpu_seconds;
};

enum piece_thread_flags {
    PIECE_ENDED = 1,
    PIECE_COUNTED = 2,      /* it has been alive in the region */
    PIECE_MOVED = 4,        /* it had something to do in the slice */
    PIECE_RUNS_ON = 8,      /* at the end it is not blocked */
    PIECE_NEEDS_OTHERS = 16 /* at the end it is, with no deadline */
};

/* Its times are from the slice's start. */
struct piece_thread {
    uint32_t number;
    uint32_t process;
    uint32_t cpu;
    uint32_t flags;
    uint64_t born; /* NEVER if that was before */
    uint64_t time; /* when it stopped or ended */
};

struct piece_process {
    uint64_t number;
    uint64_t instructions;
};

/* The arrays lie in `plain`. */
struct piece {
    struct bytes plain;
    struct piece_head head;
    const struct core_result *cores;
    const struct port_result *ports;
    uint64_t port_count;
    const struct piece_process *processes;
    uint64_t process_count;
    /* The threads at the start. They take the columns but the last in turn. */
    const uint64_t *starters;
    uint64_t starter_count;
    const uint64_t *past_joins;
    uint64_t past_join_count;
    const struct piece_thread *threads;
    uint64_t thread_count;
    uint64_t column_count;
    const int64_t *chains; /* for each of those threads, the lengths of its chains at its time */
    struct scanner profile;
};

/* Its head comes first, and the caller appends the profile. */
void piece_write(const struct piece *piece, const struct phasim_config *config, struct bytes *out);

/* False if it is damaged or memory runs out. Release it either way. */
bool piece_read(struct piece *piece, const struct bytes *packed,
                const struct phasim_config *config);
void piece_release(struct piece *piece);

#endif
