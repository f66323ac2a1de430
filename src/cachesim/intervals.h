/*
 * A trace as a sequence of intervals, which several host threads read side by side.
 *
 * By default an interval has about 256 references for each line of the largest cache, from half a
 * million to eight million. A recording's intervals are decoded in parallel (steps.h); one of over
 * 16 million references is decoded twice. After an invalidation, an interval waits for those before
 * it.
 */
#ifndef PHASIM_CACHESIM_INTERVALS_H
#define PHASIM_CACHESIM_INTERVALS_H

#include "cachesim/filter.h"

struct cutting {
    uint64_t partitions; /* of each of the trace's threads; 0 to cut by length */
    uint64_t length;     /* then about this many references */
};

struct intervals;

/* Each host thread has a reader, which holds one interval at a time and takes it through these. */
struct interval_operations {
    void *(*open)(struct intervals *intervals); /* NULL if memory runs out */
    /* One reader at a time. *is_cold says that the interval starts a thread of the trace. */
    enum stream_status (*claim)(void *reader, bool *is_cold, struct phasim_error *error);
    /* Any readers at once. This and the next may be NULL together. */
    bool (*survey)(void *reader, struct phasim_error *error);
    /* One reader at a time, in the order of the claims. */
    void (*link)(void *reader);
    /* Any readers at once. Gives what passes the filter, perhaps nothing, until the next call. */
    enum stream_status (*read)(void *reader, struct filter *filter,
                               const struct reference **references, size_t *count,
                               struct phasim_error *error);
    void (*close)(void *reader);
    void (*destroy)(struct intervals *intervals);
};

struct intervals {
    const struct interval_operations *operations;
    const char *name;
    struct cachesim_input input;
};

/* Each takes over its first argument, even if it fails. */
struct intervals *native_intervals(struct source *source, const struct cachesim_request *request,
                                   struct cutting cutting, struct phasim_error *error);
struct intervals *imported_intervals(struct foreign *foreign,
                                     const struct cachesim_request *request, struct cutting cutting,
                                     struct phasim_error *error);

/* Where part `index` of `parts` nearly equal ones starts. */
static inline uint64_t partition_start(uint64_t length, uint64_t parts, uint64_t index)
{
    return length / parts * index + length % parts * index / parts;
}

#endif
