/*
 * The records of one program thread. Rings and trace files carry the same 32-bit words.
 *
 * A word below RECORD_EVENT is the id of a block that ran. One address follows for each access
 * in the block's definition, as the signed difference from the address last stored in
 * history[(history_base + index of the access) % HISTORY_SIZE]. Each thread has its own history,
 * which starts as zeros. A loop over an array therefore repeats the same words, and compresses to
 * almost nothing.
 *
 * Any other word starts an event, which is a struct event of EVENT_WORDS words.
 *
 * Threads and blocks are numbered across all the processes of a job. Each fork and exec starts a
 * new address space. Memory that processes can share lies in space 0 from 2^47 up, where a byte has
 * one address whoever has mapped it.
 */
#ifndef PHASIM_TRACE_RECORD_H
#define PHASIM_TRACE_RECORD_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "base/bits.h"

#define RECORD_EVENT UINT32_C(0x80000000)

/* In place of a difference: the access did not happen. The history is unchanged. */
#define ADDRESS_ABSENT UINT32_C(0x80000000)
/* In place of a difference: the address itself follows, low word first. */
#define ADDRESS_FAR UINT32_C(0x80000001)

/* A program's addresses are below 2^ADDRESS_BITS. Higher bits number its address space. */
#define ADDRESS_BITS 48
#define ADDRESS_MASK ((UINT64_C(1) << ADDRESS_BITS) - 1)

/* In one trace, and in all the traces that are simulated side by side. */
#define TRACE_MAX_SPACES 4096

/* What an EVENT_TEXT holds, and what several do at most. */
#define EVENT_TEXT_BYTES 24
#define PROCESS_TEXT_BYTES 264

#define AFFINITY_WORDS 64

#define HISTORY_SIZE 2048
#define EVENT_WORDS 8
#define BLOCK_MAX_ACCESSES 1024
#define RECORD_MAX_WORDS (1 + 3 * BLOCK_MAX_ACCESSES)

/* Thread numbers are below this. The first thread is 0. */
#define TRACE_MAX_THREADS (UINT32_C(1) << 20)

/* The values are stored in traces: add at the end only. Members that are not named are zero. */
enum event_kind {
    EVENT_CREATE,   /* starts thread `number`, in the new process `object` unless that is 0 */
    EVENT_JOIN,     /* waits for the end of thread `number` */
    EVENT_LOCK,     /* takes lock `object`, for the `order`th time in the recording (from 1), once
                       its first `after` sections have ended; `number` holds lock_flags */
    EVENT_UNLOCK,   /* ends section `order` of lock `object` */
    EVENT_CATCH_UP, /* waits until the first `after` sections of lock `object` have ended */
    EVENT_BARRIER,  /* waits at round `order` of barrier `object`, which has `number` parties */
    EVENT_POST,     /* signals `object`; `order` is a ticket, which rises across all threads;
                       `after` holds edge_flags */
    EVENT_PARK,     /* may block on `object` (0: on anything) for `after` ns (or NEVER); `order` is
                       a ticket; `number` is a park_reach. The next record is a RESUME or a
                       TIMEOUT */
    EVENT_RESUME,   /* waits for thread `number` to reach its POST or PARK of ticket `order`
                       (0: none); `after` holds edge_flags */
    EVENT_TIMEOUT,  /* waits for another thread's TICK of `order` or more, or for the PARK's time,
                       or until `after` ns past the PARK unless that is 0. If `number` is 1, the
                       wait was cut short from outside, and the PARK's time does not count */
    EVENT_TICK,     /* this thread had got this far when TIMEOUT `order` happened */
    EVENT_REGION,   /* a region of interest begins if `number` is 1, and ends if it is 0. `order`
                       is a region_cause */
    /* From format 3 on. */
    EVENT_MARK,     /* a point that other threads may follow; `number` holds mark_flags. With
                       MARK_SPINS, the thread makes an atomic on `object` (if not 0) every `after`
                       cycles while it waits at its next FOLLOW */
    EVENT_FOLLOW,   /* waits until `after` cycles past thread `number`'s `order`th MARK (from 1) */
    EVENT_AFFINITY, /* `order` and `after` are 128 bits of the set of CPUs that thread `number` may
                       use, from CPU `object` on. The part that starts at 0 comes last. An empty set
                       stands for all */
    EVENT_TEXT,     /* the last three members are bytes of the process's name and command, from byte
                       `number` on. A NUL ends each of the two */
    EVENT_EXIT,   /* process `number` has ended with the exit code `order`, or by signal `after` */
    EVENT_ADVISE, /* `number` is a page_advice for the `order` bytes at `object`, or, if there are
                     none, for the pages that this thread and its later children touch first.
                     `after` is a set of memory nodes */
    EVENT_KINDS,
};

enum page_advice {
    ADVICE_DEFAULT,
    ADVICE_BIND, /* to the first user's node if that is in the set, and otherwise to the lowest */
    ADVICE_INTERLEAVE,
    ADVICE_HUGE,
    ADVICE_SMALL,
    ADVICE_UNMAP,
    ADVICE_KINDS,
    ADVICE_MOVES = 256, /* added to the first three: pages that are already placed follow too */
};

enum region_cause {
    REGION_MARKER,
    REGION_FUNCTION, /* never stored */
};

enum mark_flags {
    MARK_ROUSES = 1, /* it comes after a write that ended another thread's spin */
    MARK_SPINS = 2,  /* the thread starts to spin */
};

/* Whose waits a parked thread's system call may end. */
enum park_reach {
    REACH_NONE,
    REACH_CALLS, /* those of threads in such calls, and of threads that it signals */
    REACH_ALL,
};

enum lock_flags {
    LOCK_SHARED = 1,   /* a read lock */
    LOCK_SPINNING = 2, /* waiters spin, so nobody has to wake them */
    LOCK_DISPUTED = 4, /* other threads took it at about the same time in the recording */
};

enum edge_flags {
    EDGE_RECORDED = 1, /* not causal: it only pins down the order of the recording */
    EDGE_SPINNING = 2, /* the waiter spins, so nobody has to wake it */
};

struct event {
    uint32_t kind; /* an event_kind; the stored word also has RECORD_EVENT set */
    uint32_t number;
    uint64_t object; /* the variable's address */
    uint64_t order;
    uint64_t after;
};

_Static_assert(sizeof(struct event) == EVENT_WORDS * sizeof(uint32_t), "events have no padding");

static inline void event_encode(struct event event, uint32_t words[EVENT_WORDS])
{
    event.kind |= RECORD_EVENT;
    memcpy(words, &event, sizeof event);
}

static inline struct event event_decode(const uint32_t words[EVENT_WORDS])
{
    struct event event;
    memcpy(&event, words, sizeof event);
    event.kind &= ~RECORD_EVENT;
    return event;
}

/* Writes one or three words, and returns the end of them. */
static inline uint32_t *address_encode(uint32_t *words, uint64_t *history, uint64_t address)
{
    uint64_t difference = address - *history;
    *history = address;
    if (LIKELY(difference + (INT32_MAX - 1) < 2 * (uint64_t)INT32_MAX)) {
        words[0] = (uint32_t)difference;
        return words + 1;
    }
    words[0] = ADDRESS_FAR;
    words[1] = (uint32_t)address;
    words[2] = (uint32_t)(address >> 32);
    return words + 3;
}

/* Moves *cursor past one address and leaves it in *history. False if the access is absent. */
static ALWAYS_INLINE bool address_decode(const uint32_t **cursor, uint64_t *history)
{
    uint32_t word = *(*cursor)++;
    if (LIKELY((int32_t)word > (int32_t)ADDRESS_FAR)) {
        *history += (uint64_t)(int64_t)(int32_t)word;
        return true;
    }
    if (word == ADDRESS_ABSENT) {
        return false;
    }
    *history = (*cursor)[0] | (uint64_t)(*cursor)[1] << 32;
    *cursor += 2;
    return true;
}

#endif
