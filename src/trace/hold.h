/*
 * The gate, as an engine sees it. docs/gate.md has the whole picture.
 *
 * A thread of a live program runs a slice of its code, and then holds until it is granted the next.
 * Each batch of such a source is one slice. A hold that the engine has to decide on is the batch's
 * last record, in the form of an event. Holds are never stored in a trace.
 *
 * The engine sizes each slice to take half of sync.lead.
 */
#ifndef PHASIM_TRACE_HOLD_H
#define PHASIM_TRACE_HOLD_H

#include "trace/record.h"

/* The limits of a slice's length, in words of records. */
#define SLICE_LEAST_WORDS 32
#define SLICE_MOST_WORDS 16384

enum hold_kind {
    /* These two are no records of a batch. */
    HOLD_NONE = 64, /* the thread goes into the kernel, and needs no grant for that */
    HOLD_LEAD,      /* its slice is used up; it may go on once the engine has begun that slice */

    HOLD_TURN, /* it may go on once no other thread can act at an earlier time */
    HOLD_FAIL, /* the same, after it has failed to take a lock that it was given */
    HOLD_LOCK, /* the same, and once it has been given a lock. The members are an EVENT_LOCK's */
    HOLD_REST, /* it spins. It may go on after the mark that rouses it, or after `order` cycles;
                  `number` is 1 if its loop may give up by then, and 0 if it only wants a look */
    HOLD_KINDS_END,
};

enum grant_verdict {
    VERDICT_GO,
    VERDICT_REFUSED, /* it has not got the lock, and has to wait for it in the kernel */
    VERDICT_IDLE,    /* no thread can run, so time stands still */
};

struct grant {
    uint64_t cycle;         /* of the thread's core */
    uint64_t rested_cycles; /* in a HOLD_REST */
    uint64_t busy_cycles;   /* for which the thread has run or spun, in all */
    uint32_t cpu;
    uint32_t slice_words;
    uint32_t verdict;
};

/* One thread's nth EVENT_MARK, in a word. 0 is none. */
#define STAMP_MARK_BITS 44

static inline uint64_t stamp_of(uint32_t thread, uint64_t mark)
{
    return (uint64_t)thread << STAMP_MARK_BITS | mark;
}

static inline uint32_t stamp_thread(uint64_t stamp)
{
    return (uint32_t)(stamp >> STAMP_MARK_BITS);
}

static inline uint64_t stamp_mark(uint64_t stamp)
{
    return stamp & ((UINT64_C(1) << STAMP_MARK_BITS) - 1);
}

/* What has happened to a thread since it began to wait. */
struct tidings {
    uint64_t rousing_stamp; /* of the write that ends its HOLD_REST, or 0 */
    bool is_signalled;
};

/* What could still end the waits of a program in which no thread runs. */
enum outlook {
    OUTLOOK_NOTHING,
    OUTLOOK_OUTSIDE, /* input, or a process that is not traced */
    OUTLOOK_ORPHANS, /* it may be anything, but the first process has ended */
    OUTLOOK_ENDED,   /* the program is gone */
};

struct phasim_error;
struct source;

/* Those that take a stream are for whoever may use that stream. */
struct gate_operations {
    void (*grant)(struct source *source, void *stream, struct grant grant);
    struct tidings (*tidings)(struct source *source, void *stream);
    /* The time limit of the thread's PARK with this ticket has passed in simulated time. */
    void (*expire)(struct source *source, void *stream, uint64_t ticket);
    enum outlook (*outlook)(struct source *source);
    /* While no thread runs: for how long input from outside may yet come before a time limit. */
    uint64_t (*patience_ns)(struct source *source);
    /* When the first of the program's timers is due; NEVER if none is set. */
    uint64_t (*next_alarm_ns)(struct source *source);
    /* Lets the timers go off that are due. Returns once the waits that this has ended can be read.
     */
    bool (*ring_alarms)(struct source *source, uint64_t now_ns, struct phasim_error *error);
    /* Kills the processes that have outlived the first. */
    void (*dismiss)(struct source *source);
};

#endif
