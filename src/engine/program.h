/* A simulated program: its source, its decoded blocks and its threads. */
#ifndef PHASIM_ENGINE_PROGRAM_H
#define PHASIM_ENGINE_PROGRAM_H

#include "base/map.h"
#include "core/core.h"
#include "engine/doubt.h"
#include "par/rcu_table.h"
#include "par/wait.h"
#include "trace/source.h"

#define RECENT_POSTS 16
#define RECENT_MARKS 32

/* A longer time limit is as good as none: for a spin or a wait that the host has ended, and for one
 * that ends in simulated time. */
#define LONGEST_WAIT_CYCLES (UINT64_C(1) << 44)
#define LONGEST_SLEEP_CYCLES (UINT64_C(1) << 51)

struct call_finder;
struct chain;
struct track;
struct program;
struct lock;

enum thread_state {
    THREAD_UNBORN,
    THREAD_RUNNABLE, /* on a core, or in the run queue */
    THREAD_BLOCKED,
    THREAD_ENDED,
};

enum wait_kind {
    WAIT_LOCK,
    WAIT_SECTIONS, /* for the end of a lock's first sections */
    WAIT_BARRIER,
    WAIT_JOIN,
    WAIT_POST,
    WAIT_UNKNOWN, /* parked, and the live program has not yet shown what ends the wait */
    WAIT_TICK,
    WAIT_MARK,
    WAIT_REST, /* parked at a HOLD_REST */
    WAIT_REGION,
    WAIT_CUT,     /* in a slice, until all others have reached it too */
    WAIT_FOREVER, /* parked when its stream ended */
};

struct thread;

struct thread_list {
    struct thread *first;
    struct thread *last;
};

/* What a blocked thread waits for. */
struct wait {
    enum wait_kind kind;
    struct event event;
    uint32_t event_count; /* that it has read for this wait */
    struct lock *lock;
    struct thread_list *list; /* that it is on, or NULL */
    uint64_t since_cycle;
    uint64_t deadline_cycle;
    uint64_t elided_cycles; /* the engine's, when it began */
};

/* A thread's spin, and its wait at a FOLLOW or a HOLD_REST, which it may come back to many times.
 */
struct spinning {
    bool is_spinning; /* its last mark said so */
    bool is_waiting;
    bool is_hammering; /* it counts in the scheduler's hammer_count */
    uint64_t object;   /* of its atomics, or 0 */
    uint64_t lap_cycles;
    uint64_t chip_instructions; /* at its last atomic */
    uint64_t quiet_cycle;       /* from which the chip counts as idle, if those stay the same */
    uint64_t since_cycle;
};

/* Of a thread that waits for grants. */
struct slices {
    uint32_t words;          /* that it is granted at a time */
    uint32_t measured_words; /* of the slice that its core is in, if that shows its speed; or 0 */
    uint64_t start_cycle;    /* of that slice */
    bool has_waited;         /* in that slice */
    bool may_give_way;       /* to the other cores, while the program runs its next slice */
    bool ends_in_lead;       /* the batch that has just been read does */
};

/* It changes only while the scheduler is closed. Its times are on the region's clock. */
struct process {
    uint32_t number;
    uint32_t parent;
    uint32_t live_count;
    char text[PROCESS_TEXT_BYTES + 2]; /* its name and its command, or nothing */
    bool has_exited;
    bool is_unsimulated;
    int exit_code;
    int signal;
    uint64_t start_time;
    uint64_t end_time;
    _Atomic uint64_t instructions; /* that count, as far as its threads have handed them in */
};

struct affinity {
    uint64_t words[AFFINITY_WORDS];
};

/*
 * While a thread is on a core, it belongs to that core's worker. While it waits, it belongs to
 * whoever holds the lock of the list that it is on (scheduler.h).
 */
struct thread {
    struct program *program;
    uint32_t number;
    void *stream;
    struct reader *reader;           /* from its start to its end */
    struct call_finder *call_finder; /* likewise, with region.function */
    struct track *track;             /* likewise, in a survey or a slice */
    struct chain *chain;             /* if it has been alive in the counted part of a slice */
    struct process *process;
    bool has_run;
    bool is_counted; /* among the result's threads */
    bool is_unsimulated;
    bool is_helper; /* it was started within a parallel region */
    _Atomic uint64_t
        move_cycle; /* a hint of when it should leave its core, or NEVER; any thread may give it */
    uint64_t instructions;         /* that count, and that its process has yet to be given */
    uint64_t absent_cycles;        /* in which it was unborn, asleep or queued */
    uint64_t left_cycle;           /* when that last began; NEVER if it has left its core to spin */
    struct affinity *new_affinity; /* that it is reading, or NULL */
    struct page_policy page_policy;
    uint32_t locks_held;
    uint32_t fallbacks; /* locks granted in recorded order, which its core has yet to count */
    struct wait wait;
    struct thread *next; /* in a list */
    struct thread *previous;
    struct spinning spin;
    struct slices slices;
    struct doubt doubt;
    bool is_let_go; /* from a wait for a mark that never came */
    /* From a HOLD_LOCK until it has been granted. After that the lock is `promised_lock`, until the
       thread's LOCK record confirms that it has taken it. */
    bool is_asking;
    bool wants_turn; /* as soon as it runs again, after a HOLD_LOCK */
    uint64_t promised_lock;
    enum grant_verdict verdict; /* for its next grant */

    /* The access to the variable that it waited on, which it makes when it runs again. */
    bool has_wake_access;
    enum request wake_request;
    /* From reaching an acquire or a release until it runs again. */
    bool is_delayed;
    enum counter delay_counter;
    uint64_t delayed_since_cycle;

    enum thread_state state;
    struct affinity *affinity; /* NULL if it may use any core */
    uint32_t home;             /* the core that it ran on last */
    uint64_t ready_cycle;      /* when it became runnable, or ended */
    size_t live_index;
    struct thread_list joiners;
    spinlock lock; /* guards the rest */
    struct thread_list post_waiters;
    uint64_t post_count;
    struct {
        uint64_t ticket;
        uint64_t cycle;
    } posts[RECENT_POSTS];
    struct thread_list followers;
    uint64_t mark_count;
    uint64_t mark_cycles[RECENT_MARKS];
};

/* It changes only while the scheduler is closed. Workers read the first two at any time: only the
 * planner changes them, and only while no worker runs ahead. */
struct program_region {
    bool is_counted;
    bool is_paused;   /* until the other programs of a mix have reached the same border */
    bool is_skipping; /* instructions that region.skip counts */
    bool is_before_slice;
    bool was_marked;
    bool has_stray_end;
    bool reached_limit;
    uint32_t depth;        /* of markers */
    uint64_t marker_cycle; /* of one that the planner has yet to see; or NEVER */
    uint64_t instructions; /* in all, when the planner last looked */
    uint64_t restarted_at; /* what those were when it last started again */
    uint64_t skipped;
    uint64_t simulated;
    uint64_t entered_time; /* on the region's clock */
    uint64_t cycles;
};

struct program {
    struct source *source;
    const struct phasim_config *config;
    uint32_t index;
    uint32_t first_space;
    const struct phasim_config *kinds;
    struct rcu_table *blocks[MAX_KINDS]; /* as each kind of core runs them */
    struct rcu_table *call_blocks;       /* with region.function */
    const struct symbols *symbols;       /* likewise, of a file */
    struct program_region region;
    /* The rest change only while the scheduler is closed. The first is also read as a hint. */
    _Atomic uint32_t live_count;
    struct map threads;
    struct map processes;
    uint64_t unsimulated_places; /* a bit for each name in region.unsimulated that has run */
    uint64_t ticks_seen;
    uint64_t rewinds;
    uint64_t end_cycle;
    double doubt_share; /* after the run, as in doubt.h */
    bool has_adopted;   /* all of the source's salvaged threads have been started */
};

static inline uint64_t program_address(const struct program *program, uint64_t address)
{
    return address + ((uint64_t)program->first_space << ADDRESS_BITS);
}

/* True if the thread needs no waking from the wait that its event stands for. */
static inline bool thread_spins(const struct thread *thread)
{
    const struct event *event = &thread->wait.event;
    return (event->kind == EVENT_LOCK && (event->number & LOCK_SPINNING) != 0) ||
           (event->kind == EVENT_RESUME && (event->after & EDGE_SPINNING) != 0);
}

/* The time that the thread takes to go on, once its event has kept it waiting so long. */
static inline uint64_t thread_wake_cycles(const struct thread *thread, uint64_t waited_cycles)
{
    const struct phasim_config *config = thread->program->config;
    bool is_lock =
        thread->wait.event.kind == EVENT_LOCK || thread->wait.event.kind == EVENT_CATCH_UP;
    return thread_spins(thread)                            ? 0
           : is_lock && config->sync.lock_cycles > 0       ? config->sync.lock_cycles
           : waited_cycles < config->sync.awake_for_cycles ? config->sync.awake_cycles
                                                           : config->sync.wake_cycles;
}

/* False if memory runs out; the program must be destroyed either way. It borrows the source. */
bool program_init(struct program *program, struct source *source, uint32_t index,
                  uint32_t first_space, const struct phasim_config *config,
                  const struct phasim_config kinds[]);
void program_destroy(struct program *program);

/* Once all its threads have ended: forgets them, so that it can start again. */
void program_rewind(struct program *program);

/* Puts a block into a worker's index, decoding it if no worker has. Any thread may call it. */
bool program_index_block(struct program *program, uint32_t kind, struct block_index *index,
                         uint32_t id, struct phasim_error *error);

/* A thread by its number, whether or not it has started. The scheduler must be closed. */
struct thread *program_thread(struct program *program, uint32_t number, struct phasim_error *error);

/* These are for whoever has the thread. */
bool thread_open(struct thread *thread, struct phasim_error *error);
void thread_close(struct thread *thread);

/* The next batch of its stream, with the events of region.function. */
enum stream_status thread_read_batch(struct thread *thread, bool wait, struct batch *batch,
                                     struct phasim_error *error);

/* On STREAM_READY, the reader's cursor is at a record. */
enum stream_status thread_refill(struct thread *thread, bool wait, struct phasim_error *error);

/* Reads and checks the event at the cursor, and leaves the cursor there. */
bool thread_peek_event(const struct thread *thread, struct event *event,
                       struct phasim_error *error);

/* Has the thread come back to the event that it has just read. */
static inline void thread_unread_event(struct thread *thread)
{
    thread->reader->cursor -= EVENT_WORDS;
}

/* Returns false. */
bool thread_is_malformed(const struct thread *thread, const char *cause,
                         struct phasim_error *error);

/* ---- calls.c ---- */

/* What is known of a thread's calls between two batches. */
struct call_progress {
    uint64_t history[HISTORY_SIZE];
    uint64_t pushed_at;  /* where the last block has put its return address, if it was a call */
    uint64_t return_at;  /* where the function's own is, if it was entered by a call; or NEVER */
    uint64_t highest_at; /* of the calls since */
    bool is_inside;
};

/* The second returns false if memory runs out. */
void calls_save(const struct thread *thread, struct call_progress *state);
bool calls_restore(struct thread *thread, const struct call_progress *state);

/* Puts region events round the calls of region.function in the thread's next batch. */
bool calls_mark(struct thread *thread, struct batch *batch, struct phasim_error *error);
void calls_close(struct thread *thread);

/* True if the last of those events has begun a region. */
bool calls_are_inside(const struct thread *thread);

/* Puts the thread after `previous`, or first if that is NULL. */
void thread_list_insert(struct thread_list *list, struct thread *previous, struct thread *thread);
void thread_list_remove(struct thread_list *list, struct thread *thread);

#endif
