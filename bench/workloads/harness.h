/*
 * What the workloads have in common: the command line, a team of threads, random numbers and the
 * division of work. A failure here prints one line and ends the process.
 */
#ifndef PHASIM_BENCH_HARNESS_H
#define PHASIM_BENCH_HARNESS_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    HOST_LINE_BYTES = 64
};

struct workload {
    const char *name;
    const char *unit; /* what SIZE counts, in the plural */
    size_t default_size;
    size_t min_size;
    size_t max_size;
    size_t size_multiple; /* 0 if any size will do */
    bool size_is_power_of_two;
};

/* One run of a workload. */
struct job {
    const struct workload *workload;
    size_t threads;
    size_t size;
};

/* Reads `NAME [THREADS [SIZE]]`. Exits with status 2 on bad usage, and with 0 after --help. */
struct job job_parse(const struct workload *workload, int argc, char **argv);

/* Prints the verdict, and returns the exit status. */
int job_report(const struct job *job, bool correct);

/* Ends the process with status 1. Any thread may call it. */
_Noreturn void fail(const char *message);

/* Uninitialised and line-aligned, so that the thread that uses a page is the first to touch it. */
void *allocate(size_t count, size_t item_bytes);

/* A thread's private view of its team. */
struct worker {
    struct team *team;
    size_t id;
    size_t threads;
    size_t reductions; /* how many it has taken part in */
    uint64_t random;   /* generator state, seeded from the id */
};

typedef bool worker_body(struct worker *self, void *shared);

/* Runs `body` on `threads` threads, the caller being thread 0. True if it was true on them all. */
bool team_run(size_t threads, worker_body *body, void *shared);

/* Every thread must make the same sequence of these three calls. Each of them is a barrier. */
void team_barrier(struct worker *self);
double team_sum(struct worker *self, double value);
double team_max(struct worker *self, double magnitude); /* never less than zero */

/* From `begin` up to, but not including, `end`. */
struct range {
    size_t begin;
    size_t end;
};

/* One of `parts` nearly equal pieces of 0 to `count`. It may be empty. */
static inline struct range range_split(size_t count, size_t part, size_t parts)
{
    return (struct range){count * part / parts, count * (part + 1) / parts};
}

static inline struct range worker_share(const struct worker *self, size_t count)
{
    return range_split(count, self->id, self->threads);
}

/* A thread's place when the team is laid out as the squarest possible rectangle. */
struct tile {
    size_t row;
    size_t rows;
    size_t column;
    size_t columns;
};

struct tile worker_tile(const struct worker *self);

/* Unlike fmax it keeps a NaN, which must not pass for a small error. */
static inline double larger(double a, double b)
{
    return a > b || isnan(a) ? a : b;
}

/* The output function of the SplitMix64 generator. */
static inline uint64_t scramble(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

static inline uint64_t random_bits(uint64_t *state)
{
    *state += UINT64_C(0x9e3779b97f4a7c15);
    return scramble(*state);
}

static inline uint32_t random_below(uint64_t *state, uint32_t limit)
{
    return (uint32_t)(((random_bits(state) >> 32) * limit) >> 32);
}

static inline double random_between(uint64_t *state, double low, double high)
{
    return low + (high - low) * ((double)(random_bits(state) >> 11) * 0x1p-53);
}

#endif
