/*
 * Lock contention: every thread takes one lock again and again, adds to a count inside it, and does
 * a little work outside it. The kinds of lock differ in how many lines move at each handover. The
 * region of interest leaves out the creation and the joining of the threads.
 *
 * Only the mutex ever sleeps. Natively, with more threads than CPUs, the fair locks (ticket and
 * mcs) are very slow, because the next in line is seldom running.
 */
#include "harness.h"

#include <ctype.h>
#include <phasim/roi.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_THREADS = 1024,
    DEFAULT_ACQUISITIONS = 100,
    MAX_ACQUISITIONS = 1000000000,
    DRAWS_OUTSIDE = 20, /* about 200 cycles */
    EXIT_USAGE = 2,
};

/* A thread's place in the queue of an MCS lock. */
struct waiter {
    _Alignas(HOST_LINE_BYTES) struct waiter *_Atomic next;
    _Atomic bool waiting;
};

/* Each kind uses only its own fields. */
struct lock {
    _Alignas(HOST_LINE_BYTES) _Atomic bool held;
    _Alignas(HOST_LINE_BYTES) _Atomic unsigned next_ticket;
    _Alignas(HOST_LINE_BYTES) _Atomic unsigned now_serving;
    _Alignas(HOST_LINE_BYTES) struct waiter *_Atomic tail;
    _Alignas(HOST_LINE_BYTES) pthread_mutex_t mutex;
};

struct kind {
    const char *name;
    const char *description;
    void (*acquire)(struct lock *lock, struct waiter *self);
    void (*release)(struct lock *lock, struct waiter *self);
};

struct contest {
    const struct kind *kind;
    size_t acquisitions; /* by each thread */
    struct lock lock;
    _Alignas(HOST_LINE_BYTES) uint64_t count;
};

static void relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#endif
}

static void tas_acquire(struct lock *lock, struct waiter *self)
{
    (void)self;
    while (atomic_exchange_explicit(&lock->held, true, memory_order_acquire)) {
    }
}

static void ttas_acquire(struct lock *lock, struct waiter *self)
{
    (void)self;
    do {
        while (atomic_load_explicit(&lock->held, memory_order_relaxed)) {
            relax();
        }
    } while (atomic_exchange_explicit(&lock->held, true, memory_order_acquire));
}

static void tas_release(struct lock *lock, struct waiter *self)
{
    (void)self;
    atomic_store_explicit(&lock->held, false, memory_order_release);
}

static void ticket_acquire(struct lock *lock, struct waiter *self)
{
    (void)self;
    unsigned ticket = atomic_fetch_add_explicit(&lock->next_ticket, 1, memory_order_relaxed);
    while (atomic_load_explicit(&lock->now_serving, memory_order_acquire) != ticket) {
        relax();
    }
}

/* Only the holder writes `now_serving`, so a load and a store will do. */
static void ticket_release(struct lock *lock, struct waiter *self)
{
    (void)self;
    unsigned ticket = atomic_load_explicit(&lock->now_serving, memory_order_relaxed);
    atomic_store_explicit(&lock->now_serving, ticket + 1, memory_order_release);
}

static void mcs_acquire(struct lock *lock, struct waiter *self)
{
    atomic_store_explicit(&self->next, NULL, memory_order_relaxed);
    atomic_store_explicit(&self->waiting, true, memory_order_relaxed);
    /* Acquires a free lock, and releases the cleared `next` to the thread that will set it. */
    struct waiter *ahead = atomic_exchange_explicit(&lock->tail, self, memory_order_acq_rel);
    if (ahead != NULL) {
        /* The thread ahead must clear `waiting` after it was set above. */
        atomic_store_explicit(&ahead->next, self, memory_order_release);
        while (atomic_load_explicit(&self->waiting, memory_order_acquire)) {
            relax();
        }
    }
}

static void mcs_release(struct lock *lock, struct waiter *self)
{
    struct waiter *behind = atomic_load_explicit(&self->next, memory_order_acquire);
    if (behind == NULL) {
        struct waiter *last = self;
        if (atomic_compare_exchange_strong_explicit(&lock->tail, &last, NULL, memory_order_release,
                                                    memory_order_relaxed)) {
            return;
        }
        /* A thread has joined the queue, but has yet to link itself to this one. */
        while ((behind = atomic_load_explicit(&self->next, memory_order_acquire)) == NULL) {
            relax();
        }
    }
    atomic_store_explicit(&behind->waiting, false, memory_order_release);
}

static void mutex_acquire(struct lock *lock, struct waiter *self)
{
    (void)self;
    pthread_mutex_lock(&lock->mutex);
}

static void mutex_release(struct lock *lock, struct waiter *self)
{
    (void)self;
    pthread_mutex_unlock(&lock->mutex);
}

static const struct kind KINDS[] = {
    {"tas", "test and set: waiters keep writing one line", tas_acquire, tas_release},
    {"ttas", "test, then test and set: waiters read until it is free", ttas_acquire, tas_release},
    {"ticket", "first come, first served: waiters read one line", ticket_acquire, ticket_release},
    {"mcs", "a queue: each waiter reads a line of its own", mcs_acquire, mcs_release},
    {"mutex", "the C library's: waiters sleep", mutex_acquire, mutex_release},
    {NULL, NULL, NULL, NULL},
};

static void work_outside(uint64_t bits)
{
    for (unsigned draw = 0; draw < DRAWS_OUTSIDE; draw++) {
        bits = scramble(bits);
        /* Nothing uses the result, and the compiler must not know that. */
        __asm__ volatile("" : "+r"(bits));
    }
}

static bool contend(struct worker *self, void *shared)
{
    struct contest *contest = shared;
    const struct kind *kind = contest->kind;
    struct waiter waiter = {.waiting = false};

    /* Every thread exists before the region begins, and none starts until it has begun. */
    team_barrier(self);
    if (self->id == 0) {
        phasim_roi_begin();
    }
    team_barrier(self);
    for (size_t left = contest->acquisitions; left > 0; left--) {
        kind->acquire(&contest->lock, &waiter);
        contest->count++;
        kind->release(&contest->lock, &waiter);
        work_outside(random_bits(&self->random));
    }
    team_barrier(self);
    if (self->id == 0) {
        phasim_roi_end();
    }
    return contest->count == self->threads * contest->acquisitions;
}

static void print_usage(FILE *stream)
{
    fputs("usage: locks KIND THREADS [ACQUISITIONS_PER_THREAD]\n  KIND\n", stream);
    for (const struct kind *kind = KINDS; kind->name != NULL; kind++) {
        fprintf(stream, "    %-7s %s\n", kind->name, kind->description);
    }
    fprintf(stream, "  THREADS                  1 to %d\n", MAX_THREADS);
    fprintf(stream, "  ACQUISITIONS_PER_THREAD  1 to %d (default %d)\n", MAX_ACQUISITIONS,
            DEFAULT_ACQUISITIONS);
}

static const struct kind *parse_kind(const char *text)
{
    for (const struct kind *kind = KINDS; kind->name != NULL; kind++) {
        if (strcmp(kind->name, text) == 0) {
            return kind;
        }
    }
    fprintf(stderr, "locks: KIND must be tas, ttas, ticket, mcs or mutex, not '%s'\n", text);
    exit(EXIT_USAGE);
}

static size_t parse_count(const char *argument, const char *text, size_t max)
{
    char *end = NULL;
    unsigned long long value = strtoull(text, &end, 10); /* overflow gives more than any `max` */
    if (!isdigit((unsigned char)text[0]) || *end != '\0' || value < 1 || value > max) {
        fprintf(stderr, "locks: %s must be a whole number from 1 to %zu, not '%s'\n", argument, max,
                text);
        exit(EXIT_USAGE);
    }
    return (size_t)value;
}

int main(int argc, char **argv)
{
    if (argc == 2 && (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0)) {
        print_usage(stdout);
        return EXIT_SUCCESS;
    }
    if (argc < 3 || argc > 4) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    struct contest contest = {.kind = parse_kind(argv[1]),
                              .acquisitions = DEFAULT_ACQUISITIONS,
                              .lock.mutex = PTHREAD_MUTEX_INITIALIZER};
    size_t threads = parse_count("THREADS", argv[2], MAX_THREADS);
    if (argc == 4) {
        contest.acquisitions = parse_count("ACQUISITIONS_PER_THREAD", argv[3], MAX_ACQUISITIONS);
    }

    char name[32];
    snprintf(name, sizeof name, "locks %s", contest.kind->name);
    struct workload workload = {.name = name, .unit = "acquisitions a thread"};
    struct job job = {&workload, threads, contest.acquisitions};
    return job_report(&job, team_run(threads, contend, &contest));
}
