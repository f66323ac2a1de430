/*
 * Waits in the kernel. The kernel really does the waiting and the waking, so signals, other
 * processes and every flag work as they always do. The tracer announces each wait with a PARK, and
 * says afterwards what ended it. Unless it says otherwise, a function is for the calling thread.
 */
#ifndef PHASIM_CAPTURE_TRACER_SLEEPS_H
#define PHASIM_CAPTURE_TRACER_SLEEPS_H

#include "capture/tracer/tracer.h"

/* The threads that sleep on one futex word. Guarded by the state lock. */
struct futex_queue {
    uint32_t in_kernel;
    uint32_t parked; /* those whose waits have to end with a cause */
    bool is_private;
    uint32_t ended_tid; /* the word is the one that the kernel clears at the end of this thread */
    struct cause waker;
    _Atomic uint32_t returns;         /* a futex */
    _Atomic uint32_t awaited_returns; /* the count at which a waker wants to be woken */
};

/* ---- sleeps.c ---- */

/* Before a system call that should wait for no other thread. */
void sleep_expect_none(void);

/* Before a call that may wait for other threads, or wake them, in ways that only the kernel knows.
 */
void sleep_expect_any(enum park_reach reach, uint64_t futex_word, uint64_t limit_ns);

/* Before a call that is sure to sleep: on a futex word, or just for a time if that is 0. It needs
 * room and the state lock, which it unlocks. */
void sleep_begin(struct futex_queue *queue, uint64_t futex_word, uint64_t limit_ns);

/* Before either of those two. */
void sleep_expose(enum exposure exposure);

/* After any system call. Returns its result, which a time limit may have changed. */
int64_t sleep_end(int64_t result);

/* True if the limit of the thread's wait has passed in simulated time. */
bool sleep_has_expired(void);

/* ---- interrupt.c ---- */

/* By a process's first thread, after the producer has set up its own signals. */
void interrupt_open(void);

/* After a wait that has expired, once phasim can see that it is over. */
void interrupt_discard(void);

/* ---- futexes.c ---- */

/* Before and after the futex system call. */
void futex_call_begin(const uint64_t arguments[SYSCALL_ARGUMENTS]);
void futex_call_end(int64_t result);

/* As the thread ends. Needs the state lock and room. */
void futexes_note_exit(void);

/* Waits until the kernel has queued those who sleep on the word, or cleared it for an ended thread.
 */
void futexes_await_kernel(uint64_t address);

/* ---- blocking.c ---- */

/* Before any system call of the program's but futex. */
void blocking_call_begin(int64_t number, const uint64_t arguments[SYSCALL_ARGUMENTS]);

/* After such a call. */
void blocking_call_end(int64_t number, int64_t result);

/* Keeps the thread's order with all that other threads have done through the kernel. */
void blocking_use_any_channel(void);

/* The same, for a thread that has only learnt something from them. */
void blocking_follow_any_channel(void);

#endif
