/*
 * The tracer, which both producers are built on. Each runs a program thread on a host thread of its
 * own, so there is one tracer for each process and one traced thread for each thread. What the
 * processes of a job have to share is in their commons.
 */
#ifndef PHASIM_CAPTURE_TRACER_TRACER_H
#define PHASIM_CAPTURE_TRACER_TRACER_H

#include <sched.h>

#include "base/map.h"
#include "capture/kernel.h"
#include "capture/tracer/emitter.h"
#include "capture/tracer/gate.h"
#include "capture/tracer/laps.h"
#include "capture/tracer/sites.h"
#include "capture/tracer/space.h"
#include "capture/tracer/symbols.h"
#include "trace/source.h"

#define MAX_NOTICED 16
#define FOLLOWED_THREADS 256

/* A thread function that runs this many blocks is waiting for another thread. */
#define LIBRARY_SPIN_BLOCKS 16384

struct function;
struct futex_queue;
struct traced_lock;

struct read_lock {
    uint64_t address;
    uint64_t order;
};

struct identity {
    uint32_t number;
    uint64_t exit_word; /* that the kernel clears when the thread ends */
};

/* A thread's POST or PARK. The ticket 0 stands for none. */
struct cause {
    uint32_t thread;
    uint64_t ticket;
};

/* Who last used a word or a lock, and about when. */
struct use {
    uint64_t cycle;
    uint32_t thread;
    bool has_happened;
};

/* The thread function that a thread is in. */
struct library_call {
    uint64_t awaited; /* the condition variable or semaphore that it may sleep for */
    uint64_t tried;   /* the word that it may fail at */
    struct traced_lock *wanted_lock;
    uint32_t lock_flags;
    uint32_t joined;
    uint64_t post_ticket;  /* of its POST, until a futex wake has used that */
    uint64_t waker_ticket; /* of whatever ended its last sleep */
    uint32_t blocks;
    bool has_asked; /* the engine for the lock */
    bool is_barrier;
    bool has_slept; /* at the barrier */
};

enum sleep_kind {
    SLEEP_NONE,
    SLEEP_UNEXPECTED,
    SLEEP_IN_ANY_CALL,
    SLEEP_PARKED,
    SLEEP_AT_BARRIER,
};

/* The system call that a thread is in. */
struct sleep {
    enum sleep_kind kind;
    enum park_reach reach;
    uint64_t start_ns;
    /* Other threads use the rest, under the state lock. */
    bool is_due; /* it counts in due_returns */
    uint64_t ticket;
    uint64_t object;
    struct futex_queue *queue;
    struct cause cause;
};

/* A system call as the program has made it, while the producer makes another in its place. */
struct rewrite {
    bool is_pending;
    bool is_timed; /* it has lost its time limit, which phasim keeps */
    bool has_new_result;
    int fd; /* 1 plus one that has been opened for it, or 0 */
    int64_t number;
    uint64_t arguments[SYSCALL_ARGUMENTS];
    uint64_t time_ns; /* its limit, as it was given */
    int64_t old_result;
    int64_t new_result;
};

/* What a signal handler has interrupted. */
struct interruption {
    uint64_t context;
    struct library_call library;
    const struct function *call;
    uint64_t call_registers[GUEST_REGISTERS];
};

/* A futex wake that has sleepers to wake, and their queue's counts before it. */
struct wake {
    struct futex_queue *queue;
    uint32_t in_kernel;
    uint32_t returns;
};

/* A library that is loaded late has little room for thread-local variables, so these are apart. */
struct thread_notes {
    struct sample noticed[MAX_NOTICED];         /* the running block's accesses to watched words */
    uint64_t followed_stamps[FOLLOWED_THREADS]; /* the latest, by the writer's number */
    struct spin spin;
    struct interruption interruption;
};

struct traced_thread {
    struct emitter emitter;
    bool samples_all;      /* of the running block's accesses */
    bool is_on_trial;      /* the running block is: see order.c */
    uint8_t trial_blocks;  /* that are to come */
    bool is_muted;         /* between an "enter" hook and a "leave" */
    bool may_be_signalled; /* since its producer last cleared this */
    enum {
        UNATTACHED,
        ATTACHED,
        DETACHED
    } state;
    enum spin_phase spin_phase;
    uint32_t number;
    struct slot *slot;
    struct thread_notes *notes;
    struct thread_gate gate;
    uint64_t exit_word;
    uint64_t ticks_seen;
    uint64_t mark_count;
    uint32_t noticed_count;
    uint32_t stretch_start;                    /* where emitter.moved was last cleared */
    uint64_t arguments[SYSCALL_ARGUMENTS];     /* of its latest system call */
    uint64_t *registers;                       /* NULL until they are known */
    uint64_t cycle;                            /* the latest that it has read from a clock */
    uint64_t saved_registers[GUEST_REGISTERS]; /* for the running block's next prefetch */
    uint32_t marker; /* 1 plus the kind of the region marker that ends this block, or 0 */

    struct library_call library;

    struct traced_lock *last_lock; /* that it took, other than to read */
    uint32_t locks_held;           /* likewise */
    struct read_lock *read_locks;
    uint32_t read_lock_count;
    uint32_t read_lock_capacity;

    /* The function that it is in, if that was found by its symbol. */
    const struct function *call;
    uint64_t call_registers[GUEST_REGISTERS];

    struct rewrite rewrite;
    struct sleep sleep;
    struct wake wake;
    struct traced_thread *next; /* in the tracer's list */
    struct traced_thread **link;
};

/* At the start of the segment's commons. Unless it is atomic, a member needs the state lock. */
struct commons {
    _Atomic uint64_t ticks; /* the waits that have ended by themselves */
    _Alignas(HOST_LINE_BYTES) uint32_t thread_count;
    uint64_t tickets;
    struct cause last_call; /* that may have woken threads in ways that only the kernel knows */
    uint64_t input_inode;   /* of the job's standard input */
    /* These two need the translation lock instead. */
    uint32_t block_count;
    uint32_t history_base;
};

/* Where the commons' other parts are, each of which has one file for its owner. */
#define COMMONS_SHARED_OBJECTS (1 << 12)
#define COMMONS_WATCH (1 << 20)
#define COMMONS_SPINNERS (4 << 20)
#define COMMONS_SITES (16 << 20)

/* A forked child has none of this. It is guarded by the state lock, with all that it leads to. */
struct process_state {
    struct traced_thread *threads; /* that are attached */
    struct map newborns;           /* by the kernel's thread id */
    struct map handles;            /* by pthread_t */
    struct map slots;              /* of the live threads, by number */
    struct map locks;
    struct map conditions;
    struct map semaphores;
    struct map barriers;
    struct map futexes;
    _Atomic bool has_moved_sleepers; /* between futex words */
    _Atomic bool has_cpu_timers;
};

struct tracer {
    struct segment *segment;
    struct job_state *job;
    struct commons *commons;
    struct job_process *process; /* NULL until its first thread has attached */
    uint32_t pid;
    bool is_static;
    bool is_valgrind;
    bool has_threaded_parent; /* and has not replaced its program since */
    uint64_t code_space;      /* added to the addresses of instructions */
    /* NULL, or tells whether the producer is waiting for the calling thread to end. */
    bool (*is_ending)(void);
    struct process_state own;
};

extern struct tracer tracer;
extern _Thread_local struct traced_thread self __attribute__((tls_model("initial-exec")));

/* Maps the segment, and closes its descriptor. */
bool tracer_open(int segment_fd);

void job_lock(_Atomic uint32_t *lock);
void job_unlock(_Atomic uint32_t *lock);

/* The state lock, which is one for the whole job. */
static inline void tracer_lock(void)
{
    job_lock(&tracer.job->state_lock);
}

static inline void tracer_unlock(void)
{
    job_unlock(&tracer.job->state_lock);
}

/* Tells phasim why, and ends the program. */
_Noreturn void tracer_fail(enum producer_failure failure);

void tracer_note(enum program_note note);

/* Has phasim look at the waiting threads, though no event tells it to. */
static inline void tracer_alert(void)
{
    atomic_fetch_add(&tracer.segment->gate.alerts, 1);
}

/* map_obtain() that cannot fail. */
void *tracer_obtain(struct map *map, uint64_t key, size_t value_bytes);

/* For the calling thread. It needs room, which it has after any hook begins. */
static inline void emit(struct event event)
{
    emitter_event(&self.emitter, event);
}

/* The same, for an event whose object is a variable of the program's, or 0. */
static inline void emit_at(struct event event)
{
    event.object = event.object != 0 ? space_address(event.object) : 0;
    emit(event);
}

static inline uint64_t thread_last_stamp(void)
{
    return gate_is_closed() ? stamp_of(self.number, self.mark_count) : 0;
}

static inline bool thread_is_alone(void)
{
    return atomic_load_explicit(&tracer.job->live_count, memory_order_relaxed) == 1;
}

static inline bool thread_is_ending(void)
{
    return tracer.is_ending != NULL && tracer.is_ending();
}

static inline void thread_set_waiting(bool is_waiting)
{
    atomic_store_explicit(&self.slot->is_waiting, is_waiting, memory_order_relaxed);
}

/* ---- threads.c ---- */

/* Gives the calling thread its ring, if it has none. False if it is not to be traced. */
bool thread_attach(void);
void thread_detach(void);

/* A slot for a thread that has yet to attach. Needs the state lock. */
struct slot *thread_name(struct job_process *process, uint32_t tid);

/* Tells phasim of a thread that the calling one has made. Needs the state lock and room. */
void thread_announce(struct slot *slot, uint32_t process_number);

/* Without the state lock: waits until `is_named` holds under it, and returns with it. */
void thread_await_name(bool (*is_named)(void));

/* After the calling thread has made another. */
void thread_created(uint32_t tid, uint64_t handle, uint64_t exit_word);

void thread_set_muted(bool is_muted);

/* Completes the running block's record, and adds the events that its instructions stand for. */
void thread_end_block(void);

/* At the start of a block: thread_attach(), any hold that is left over, and thread_end_block(). */
bool thread_enter_block(void);

/* The thread is spinning inside a thread function. */
void thread_wait_in_library(void);

/* Hints that threads are in a system call, a thread function or a spin. The first needs the mutex.
 */
bool thread_is_waiting(uint32_t number);
bool threads_are_all_waiting(void);

/* Tells threads that timed out how far this one has got. Needs room. */
void thread_tick(void);

/* ---- syscalls.c, for an attached thread ---- */

void syscall_begin(int64_t number, const uint64_t arguments[SYSCALL_ARGUMENTS]);

/* Returns the result that the program is to see. */
int64_t syscall_end(int64_t number, int64_t result);

/* As a signal handler starts, with its third argument. */
void handler_note_context(uint64_t context);

/* ---- rewrite.c ---- */

/* Just before a syscall instruction. It may change the registers, and it never waits. */
void rewrite_call(void);

/* Gives the registers back the values that they had then, but for the result. */
void rewrite_undo(bool restarts);

/* Puts data where the program's next system call can read it. Returns the address. */
uint64_t rewrite_lend(const void *data, size_t size);

/* For a producer that sets the result after syscall_end(): before the next block, or a handler. */
void rewrite_amend_result(uint64_t *result);

/* ---- processes.c ---- */

/* In a child process, which has only the thread that forked. */
void process_forget_parent(void);

/* For a process's first thread: finds its entry. Returns the thread's slot, with the state lock. */
struct slot *process_attach(bool *has_replaced);

/* Emits the name and command of the program that the process runs, where phasim cannot know them.
 */
void process_describe(void);

/* After the calling thread has forked. */
void process_created(uint32_t pid, bool is_vfork);

/* True if a wait for that child, which may have been killed, can end with its one thread. Needs the
 * state lock. */
bool process_is_joinable(int64_t pid);

_Noreturn void process_exit(int code);

/* ---- mappings.c ---- */

void mappings_note(uint64_t address, uint64_t size_bytes, uint64_t offset, const char *path);

/* After an mmap() has succeeded. */
void mappings_note_call(const uint64_t arguments[SYSCALL_ARGUMENTS], uint64_t address);

/* ---- calls.c ---- */

/* Once, when the program has been loaded. */
void calls_find(const char *path, enum landmark landmark, uint64_t address);

/* NULL unless a function that matters starts there. Then call_begin() is its block's callback. */
struct function *calls_function_at(uint64_t address);
void call_begin(unsigned vcpu, void *data);

/* Before each block while self.call is set. */
void call_step(void);

/* False if a static program's thread functions will go unnoticed. */
bool calls_are_seen(void);

/* ---- hooks.c ---- */

void handle_hook(uint64_t what, uint64_t object, uint64_t detail);

#endif
