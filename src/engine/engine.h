/*
 * The engine: workers that run cores, phase by phase.
 *
 * In a phase, each worker runs its cores up to the horizon. It then arrives at the phaser, and
 * may run them on, but handles no event and uses nothing shared until the phase is over. The last
 * worker to arrive plans the next phase, and while it does, nobody else touches the scheduler,
 * the locks or the mailboxes.
 *
 * scheduler.h says what guards the threads, and in which order.
 */
#ifndef PHASIM_ENGINE_ENGINE_H
#define PHASIM_ENGINE_ENGINE_H

#include <pthread.h>

#include "base/stop.h"
#include "core/anticipate.h"
#include "core/chip_time.h"
#include "core/pipeline/issue_slots.h"
#include "core/profile/profile.h"
#include "engine/core_queue.h"
#include "engine/program.h"
#include "par/arrival_tree.h"
#include "par/phaser.h"
#include "par/placement.h"

#define LOCK_SHARDS 256

/* Order inversions, for each thousand cycles of a running core, that put a result in doubt. */
#define DOUBTFUL_INVERSION_RATE 0.3

struct engine;
struct audit;
struct chains;
struct rehearsal;
struct sampler;
struct slicer;
struct snapshot;
struct surveyor;
struct warming;

/* A hardware thread, which the engine calls a core, and what the engine knows of it. */
struct cpu {
    struct core core;
    uint32_t number;
    uint32_t kind;
    /* These belong to whoever has made it busy, and then to its worker. */
    struct thread *thread;
    uint64_t start_cycle; /* when that thread may start */
    bool is_switching;    /* and it must pay for a context switch first */
    bool is_under_way;    /* it only changes workers */
    enum counter idle_reason;
    uint64_t quantum_end_cycle;
    uint32_t next_mail;
    _Alignas(HOST_LINE_BYTES) struct wanted_lines wanted;
    /* The worker to which it goes when it is given a thread. Whoever has the core may change it. */
    _Alignas(HOST_LINE_BYTES) uint32_t worker;
    uint32_t residents; /* live threads whose home it is; changes while the scheduler is closed */
    /* That has left it only to spin, and would really still have it. */
    const struct thread *spinner;
    _Atomic bool is_busy; /* clearing it releases the rest, and setting it acquires them */
};

/* In place of a worker's number. */
#define SEVERAL_WORKERS (NO_WORKER - 1)

/* Of some cores that have threads. */
struct runnable {
    uint64_t earliest_cycle;
    uint32_t runner; /* the worker that has them all, SEVERAL_WORKERS or NO_WORKER */
};

/* The last cores that a worker has started, all in the same cycle. */
struct crowd {
    uint64_t cycle;
    uint32_t count;
};

#define NOBODY_RUNS ((struct runnable){QUEUE_NO_CYCLE, NO_WORKER})

static inline uint32_t either_runner(uint32_t a, uint32_t b)
{
    return a == NO_WORKER || a == b ? b : b == NO_WORKER ? a : SEVERAL_WORKERS;
}

static inline struct runnable either_runnable(struct runnable a, struct runnable b)
{
    return (struct runnable){min_u64(a.earliest_cycle, b.earliest_cycle),
                             either_runner(a.runner, b.runner)};
}

/* The host time that a worker has spent on its cores, since the loads were last compared. */
struct load {
    uint64_t counts;
    uint32_t worker;
    uint32_t core_count;
};

/* What a worker writes before it arrives. The reports are summed as the workers arrive. */
struct worker_report {
    struct runnable runnable;
    uint64_t instructions;
    struct pressure pressure; /* in this phase */
    struct load busiest;
    struct load idlest;
    uint32_t core_count;
    bool has_failed;
};

struct clocks {
    uint64_t epoch_cycles;
    uint64_t interleave_cycles;
    uint64_t slack_cycles; /* between workers, at contested lines; NEVER for no order */
    uint64_t stagger_cycles;
    uint32_t leading_half;     /* of the workers: the even or the odd */
    uint64_t run_ahead_cycles; /* between the phaser's first point and its last */
    enum pace pace;
    bool is_sequential;
};

/* What a worker does next. A phase takes it through these, from the first. */
enum stage {
    STAGE_BEGIN,
    STAGE_HAND_OVER, /* between the caches and the address record */
    STAGE_RUN,
    STAGE_RUN_AHEAD, /* these three are between the phaser's points */
    STAGE_RUN_PRIVATELY,
    STAGE_READ_AHEAD,
    STAGE_DONE,
    /* In the rest, it waits. */
    STAGE_AWAIT_HAND_OVER,
    STAGE_AWAIT_RIVAL,
    STAGE_AWAIT_LOAN,
    STAGE_AWAIT_PHASE,
};

/* Where a worker is in its phase. */
struct course {
    enum stage stage;
    uint32_t place; /* in its queue, or among the steps of a hand-over */
    uint64_t horizon_cycle;
    uint64_t busy_since_counts;
    struct clocks clocks; /* the plan's, which may change once it has arrived */
};

struct worker {
    /* Any worker may write these. */
    _Alignas(HOST_LINE_BYTES) _Atomic uint64_t mailbox;
    _Atomic uint32_t thief;       /* a worker that is asking for cores, or NO_WORKER */
    _Atomic uint32_t shown_cores; /* a hint of how many it has */
    _Alignas(HOST_LINE_BYTES) struct worker_report report;
    /* Its own. Only one that closes the scheduler reads the first. */
    _Alignas(HOST_LINE_BYTES) _Atomic bool shares_scheduler;
    bool holds_scheduler; /* its mutex */
    bool is_planning;
    struct thread_list homeless; /* that it has woken, and whose own cores were not free */
    struct engine *engine;
    uint32_t phase;
    struct course course;
    struct runnable late; /* the cores that it has sent to closed mailboxes, and not yet reported */
    struct crowd crowd;
    uint64_t load_counts;
    uint64_t reported_instructions;
    uint32_t number;
    struct core_queue queue;
    struct block_index *indexes;    /* by program, and then by kind of core */
    uint64_t *program_instructions; /* likewise. The planner reads them if there are regions */
    struct fabric_host *fabric_host;
    struct rivals rivals;
    uint64_t instructions;
    uint64_t events;
    uint64_t prefetched_words; /* of the ports, counted from cycle 0 */
    /* By the stopwatch. */
    uint64_t total_counts;
    uint64_t waiting_counts;
    uint64_t starved_counts;
    double total_seconds;
    uint64_t imagined_counts; /* its time, in a rehearsal */
    uint32_t hand_over_meetings;
    bool has_failed;
    struct phasim_error error;
    pthread_t handle;
};

struct scheduler {
    _Alignas(HOST_LINE_BYTES) pthread_mutex_t mutex;
    /* These need the mutex. */
    struct thread_list parked;        /* WAIT_UNKNOWN, WAIT_TICK and WAIT_REST */
    uint64_t earliest_deadline_cycle; /* no parked thread has an earlier one */

    /* Any worker changes these. They are exact between phases, and guard no other data. */
    _Alignas(HOST_LINE_BYTES) _Atomic uint32_t busy_count;
    _Atomic uint32_t hammer_count;    /* of the busy cores, those that spin with atomics */
    _Atomic uint32_t blocked_holders; /* threads that hold a lock, and are blocked or have ended */
    _Atomic uint64_t latest_cycle;    /* at which any thread has blocked or ended */

    /* The rest change only while it is closed, or between phases. */
    _Alignas(HOST_LINE_BYTES) _Atomic bool is_open;
    _Atomic bool has_queue; /* a hint, which may be read at any time */
    struct thread **live;   /* started, and not ended */
    size_t live_count;
    size_t live_capacity;
    struct thread_list run_queue;
    /* Long idle times, which the cores' clocks leave out. It changes only while no thread runs. */
    uint64_t elided_cycles;
    uint64_t queued_cycles;  /* that threads have waited for cores */
    bool lost_order;         /* some wait had to be given up */
    bool has_abandoned_lock; /* a thread has ended with one, and the planner has yet to see that */
    _Alignas(HOST_LINE_BYTES) uint64_t floor_cycle; /* no thread can wake earlier */
    bool is_sequential;                             /* every core goes to worker 0 */
};

/* The program's locks and barriers, spread out by their addresses. */
struct lock_shard {
    _Alignas(HOST_LINE_BYTES) pthread_mutex_t mutex;
    struct map locks;
    struct map barriers; /* the rounds that are under way */
};

struct handover {
    struct worker *giver; /* NULL if no cores move */
    struct worker *taker;
    uint32_t count;
};

/* What adaptive clocks have seen and decided. */
struct adaptation {
    uint32_t rung;
    uint32_t samples; /* on this rung */
    uint32_t patience;
    bool is_in_step;             /* the cores start together often, and then wait at ports */
    bool is_holding;             /* workers often wait for each other's clocks */
    uint32_t exact_samples;      /* for which workers are still to order contested lines exactly */
    uint64_t lost_invalidations; /* in the whole run */
    uint64_t invalidations;
    uint64_t cycles_since_crowd;
    uint64_t cycles_between_crowds; /* the last two */
    /* The sample that is under way. */
    uint64_t instructions;
    uint64_t cycles;
    uint64_t core_cycles;
    struct pressure pressure;
};

/* Which half of the workers is ahead, and what that has been worth to each of its cores. */
struct lead {
    uint32_t half;
    uint32_t phases;      /* since the halves changed places */
    uint64_t gain_cycles; /* likewise */
    /* Since the loads were last compared. The gain is the even half's, less the odd half's. */
    uint64_t sampled_cycles;
    int64_t sampled_gain_cycles;
};

/* It changes only while the scheduler is closed, or between phases. */
struct region {
    bool is_inside;
    bool used_bridge; /* bridge.kind */
    uint64_t start_cycle;
    struct thread_list waiters; /* at a marker until the planner has seen it, or paused */
};

/* With region.parallel. Helpers are the threads that have started within the region. */
struct parallel_work {
    uint32_t helper_count;
    _Atomic uint32_t busy_count;   /* of those, on cores */
    _Atomic uint64_t instructions; /* that they had run when they last left their cores */
    _Atomic uint64_t stop_cycle;   /* when one last did */
    uint64_t ends;                 /* of parallel work, so far */
    bool has_ended;                /* after the run: the last of those was the region's end */
    struct snapshot *snapshot;     /* of the results at the last end of parallel work, or NULL */
};

/* A time in which a live program has run no instruction, by the host's clock. */
struct stall {
    uint64_t instructions;
    uint64_t since_ns;    /* 0 if there is none */
    uint64_t hopeful_ns;  /* when something outside could last have ended it */
    uint64_t released_ns; /* when its held threads were last let go */
    uint64_t waiting_ns;  /* when it began to wait for the next deadline; or 0 */
};

/* What the planner decides. */
struct plan {
    uint64_t floor_cycle; /* no core is earlier */
    uint64_t horizon_cycle;
    struct clocks clocks;
    struct worker *soloist; /* if only one worker has anything to run */
    struct handover handover;
    bool forgets_loads; /* they have been compared */
    uint64_t instructions;
    bool has_borders; /* the planner must see the end of each epoch */
    bool is_in_region;
    /* First the caches are rebuilt from the address record, and then it takes over from them. */
    bool rebuilds;
    bool absorbs;
    bool is_finished;
};

/* Each may be NULL. */
struct onlookers {
    const struct phasim_hooks *hooks;
    struct profile *profile;
    struct rehearsal *rehearsal; /* which then runs the workers, in place of host threads */
    struct audit *audit;
    struct surveyor *surveyor; /* these two are for one file and one worker */
    struct slicer *slicer;
    struct stop *stop;
    uint64_t stop_delay_ns; /* for which the run goes on after a request */
};

struct engine {
    struct phasim_config config;
    uint64_t last_cycle;                   /* at which the fastest core reaches MAX_CYCLES */
    struct phasim_config kinds[MAX_KINDS]; /* as each kind of core sees it */
    uint64_t peak_issue;                   /* instructions of a core in a cycle of the chip */
    bool has_ooo_cores;
    const struct placement *placement;
    bool is_crowded; /* the workers share CPUs */
    struct onlookers onlookers;
    struct memory *memory;
    struct cpu *cpus;
    uint32_t cpu_count;
    /* By core, if they have several threads. Those share caches, so they never change workers. */
    struct calendar *slots;
    struct worker *workers;
    uint32_t worker_count;
    struct program *programs;
    uint32_t program_count;
    struct warming *warming; /* these three may be NULL */
    struct sampler *sampler;
    struct chains *chains;
    struct phasim_result *result;
    uint64_t start_ns;

    _Alignas(HOST_LINE_BYTES) struct plan plan;
    _Alignas(HOST_LINE_BYTES) uint64_t phases;
    uint64_t last_progress_ns;
    uint64_t last_attendance_ns;
    uint32_t alerts_seen;
    struct stall stall;
    uint64_t orphans_idle_cycles; /* since the first process has ended */
    struct adaptation adaptation;
    struct lead lead;
    uint64_t tightened_cycles;
    uint64_t loose_step_cycles; /* in which cores were in step, and the clocks could not adapt */
    struct region region;
    struct parallel_work parallel;
    struct phaser phaser;
    struct arrival_tree *arrivals;
    /* No core starts a turn from this cycle on, in this phase; or NEVER. */
    _Alignas(HOST_LINE_BYTES) _Atomic uint64_t cut_cycle;
    struct scheduler scheduler;
    struct lock_shard lock_shards[LOCK_SHARDS];
};

/* The simulated time that counts, up to a cycle that is about now. */
static inline uint64_t region_clock(const struct engine *engine, uint64_t cycle)
{
    const struct region *region = &engine->region;
    return engine->result->cycles +
           (region->is_inside ? cycle - min_u64(cycle, region->start_cycle) : 0);
}

static inline enum counter cpu_reason_to_wait(const struct cpu *cpu)
{
    return cpu->residents > 0 ? COUNT_SYNC_CYCLES : COUNT_IDLE_CYCLES;
}

/* For the planner: the sum of all workers' reports. */
static inline const struct worker_report *engine_summary(const struct engine *engine)
{
    return &engine->workers[0].report;
}

static inline bool engine_must_stop(const struct engine *engine)
{
    return stop_is_due(engine->onlookers.stop, engine->onlookers.stop_delay_ns);
}

/* Simulates the sources to their ends or until it is stopped, and fills in the simulated part of
 * the result. */
bool engine_simulate(struct source *const sources[], uint32_t source_count,
                     const struct placement *placement, struct onlookers onlookers,
                     struct phasim_result *result, struct phasim_error *error);

/* The same for one source, into a new result. NULL on failure. */
struct phasim_result *engine_simulate_one(const struct phasim_config *config, struct source *source,
                                          const struct placement *placement,
                                          struct onlookers onlookers, struct phasim_error *error);

/* ---- worker.c ---- */

/* On a host thread of its own, until the run is over. */
void worker_run(struct worker *worker);

/* The same in short steps, of which none waits for another worker. */
void worker_step(struct worker *worker);
bool worker_can_step(const struct worker *worker);

static inline void worker_touch(const struct worker *worker, const volatile void *address,
                                enum touch_kind kind)
{
    touch_as(worker->fabric_host->touches, address, kind);
}

/* ---- planner.c ---- */

/* By the last worker to arrive. */
void plan_phase(struct worker *planner);

/* By the soloist at its horizon: moves that on by an epoch, unless the others must have a say. */
bool plan_solo_epoch(struct worker *soloist, uint64_t *horizon_cycle);

/* ---- clocks.c and region.c, for the planner ---- */

struct clocks clocks_choose(struct engine *engine, uint64_t floor_cycle);

/* Enters or leaves the region of interest. False once the instruction limit has been reached. */
bool region_update(struct worker *planner, uint64_t instructions, uint64_t floor_cycle);

/* True if cores may be running ahead, so that neither that nor parallel_update() can be called. */
bool region_must_wait(const struct worker *planner);

/* Sets the pace, and shortens the epoch near a border. False if memory runs out. */
bool region_limit_clocks(struct engine *engine, struct plan *plan, bool has_waited);

/* After the run: completes the cycles and the cores' counters in the result. */
void region_finish(struct engine *engine);

/*
 * For the planner, at the end of a region. A block's instructions and accesses are counted as it
 * begins, so cores that have stopped within one must finish it. Returns when they have, or 0.
 */
uint64_t region_finish_blocks(struct engine *engine, const struct program *program);

/* Adds what a core has counted in the region, up to `cycle`, to `out`. */
void region_add_core(const struct engine *engine, const struct cpu *cpu, uint64_t cycle,
                     struct core_result *out);

/* ---- parallel.c, for region.parallel ---- */

/* Whether parallel work has just ended. */
bool parallel_is_due(const struct engine *engine);

/* By the planner: notes the results if parallel work has just ended. False if memory runs out. */
bool parallel_update(struct engine *engine);

/* After region_finish(): puts the results back to what they were at the last such end. */
void parallel_finish(struct engine *engine);
void parallel_destroy(struct engine *engine);

/* ---- mix.c, for region.limit_each ---- */

/* By the planner: starts the programs again that have ended. False on failure. */
bool mix_restart(struct worker *planner, uint64_t cycle);

/* ---- report.c ---- */

/* Adds what workers count for the cores, and not the cores themselves. */
void report_snoops(const struct engine *engine, struct core_result *cores);

/* Of all workers. */
struct port_usage report_port_usage(const struct engine *engine, uint32_t index);

bool engine_report(struct engine *engine, struct phasim_error *error);

#endif
