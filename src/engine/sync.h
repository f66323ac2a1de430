/* The program's own synchronisation, in simulated time. docs/synchronisation.md has the rules. */
#ifndef PHASIM_ENGINE_SYNC_H
#define PHASIM_ENGINE_SYNC_H

#include "engine/scheduler.h"

enum step {
    STEP_GOES_ON,
    STEP_LEFT_CORE, /* the thread blocked or ended, and the core is no longer the worker's */
    STEP_FAILED,    /* with the worker's error set */
};

static inline struct lock_shard *sync_shard_of(struct engine *engine, uint64_t address)
{
    /* Not the top bits of the hash, which the shard's maps use. */
    return &engine->lock_shards[(hash_u64(address) >> 32) % LOCK_SHARDS];
}

static inline struct lock_shard *sync_lock_shard(struct worker *worker, uint64_t address)
{
    struct lock_shard *shard = sync_shard_of(worker->engine, address);
    pthread_mutex_lock(&shard->mutex);
    worker_touch(worker, shard, TOUCH_LOCK);
    return shard;
}

static inline void sync_unlock_shard(struct worker *worker, struct lock_shard *shard)
{
    worker_touch(worker, shard, TOUCH_UNLOCK);
    pthread_mutex_unlock(&shard->mutex);
}

static inline void sync_lock_thread(struct worker *worker, struct thread *thread)
{
    spin_lock(&thread->lock);
    worker_touch(worker, &thread->lock, TOUCH_LOCK);
}

static inline void sync_unlock_thread(struct worker *worker, struct thread *thread)
{
    worker_touch(worker, &thread->lock, TOUCH_UNLOCK);
    spin_unlock(&thread->lock);
}

/* ---- For the worker of a core whose thread has just read the event ---- */

enum step sync_event(struct worker *worker, struct cpu *cpu, struct event event);

/* These need the scheduler closed. */
enum step region_mark(struct worker *worker, struct cpu *cpu);
enum step region_note_creation(struct worker *worker, struct cpu *cpu);
enum step region_pause(struct worker *worker, struct cpu *cpu);
enum step process_rename(struct worker *worker, struct cpu *cpu);
enum step process_end(struct worker *worker, struct cpu *cpu);

enum step lock_acquire(struct worker *worker, struct cpu *cpu);
enum step lock_release(struct worker *worker, struct cpu *cpu);
enum step lock_catch_up(struct worker *worker, struct cpu *cpu);

/* These two need a visit to the scheduler, as do gate_rest(), park_resume() and park_tick(). */
enum step mark_pass(struct worker *worker, struct cpu *cpu);
enum step mark_follow(struct worker *worker, struct cpu *cpu);

enum step gate_turn(struct worker *worker, struct cpu *cpu);
enum step gate_rest(struct worker *worker, struct cpu *cpu);

/* For a source with a gate, when the thread's reader has been given a batch. */
void gate_begin_slice(const struct engine *engine, struct cpu *cpu);

/* For the event after a granted HOLD_LOCK. The first makes the lock the thread's own, and the
 * second takes it back, if the thread has not got the real one. */
enum step lock_confirm(struct worker *worker, struct cpu *cpu);
enum step lock_withdraw(struct worker *worker, struct cpu *cpu);

enum step park_begin(struct worker *worker, struct cpu *cpu);
enum step park_resume(struct worker *worker, struct cpu *cpu);
enum step park_post(struct worker *worker, struct cpu *cpu);
enum step park_tick(struct worker *worker, struct cpu *cpu);

/* Around each attempt at an event, to count the time of acquires and releases. */
void sync_start_delay(struct cpu *cpu, struct event event);
void sync_end_delay(const struct engine *engine, struct cpu *cpu);

/* An access to the event's variable, if it has one. */
void sync_access(const struct engine *engine, struct cpu *cpu, enum request request,
                 bool is_on_waking);

/* True for the events that are not the program's doing, and so must cost it nothing. */
bool sync_is_free(const struct thread *thread, const struct event *event);

/* True if the event is only for another sync.mode. */
bool sync_ignores(const struct engine *engine, const struct event *event);

/* If the thread would have blocked until another acted at `cycle`, it waits, and is woken. */
void sync_wait_for_past(struct cpu *cpu, uint64_t cycle);

/* ---- Within a visit to the scheduler ---- */

/* False if the mark is still to come. Otherwise *cycle is when it was, or soon after. */
bool marks_find(struct worker *worker, struct program *program, uint64_t stamp, uint64_t *cycle);

/* Makes one more of a spinner's atomics, which ends the visit. False if it is to leave its core. */
bool marks_hammer(struct worker *worker, struct cpu *cpu);
void marks_stop_hammering(struct engine *engine, struct thread *thread);

/* Puts a new thread into its creator's process, or into a new one unless `number` is 0. */
bool process_adopt(struct worker *worker, struct thread *thread, const struct thread *creator,
                   uint64_t number, uint64_t cycle);
void process_lose_thread(struct engine *engine, struct thread *thread, uint64_t cycle);

/* For a thread that is on no core, or while no worker runs. */
void process_take_instructions(struct thread *thread);

/* After the run: fills in each process's result. False if memory runs out. */
bool processes_report(const struct program *programs, uint32_t program_count,
                      struct phasim_result *result);

/* The ticket of the thread's last POST or PARK; 0 if it has had none. */
uint64_t park_last_ticket(const struct thread *thread);

/* Has it pass that ticket, unless it already has. */
void park_reach_ticket(struct worker *worker, struct thread *thread, uint64_t ticket,
                       uint64_t cycle);

/* The rest of these need the mutex. */

/* Wakes the resting threads whose rousing marks have been passed. */
void gate_rouse(struct worker *worker, struct program *program);

/* Blocks the core's thread on the list of the parked. */
void park_until(struct worker *worker, struct cpu *cpu, enum wait_kind kind,
                uint64_t deadline_cycle);

/* Reads what has ended the waits of a live program's threads. False on failure. */
bool park_resolve_all(struct worker *worker);

/* ---- For the planner. Each that returns a value returns false on failure ---- */

/* Lets a thread go that rests or asks for a lock, and does nothing to any other. */
void gate_release(struct worker *planner, struct thread *thread, enum grant_verdict verdict);

/* Does that for those that have a signal to take, or whose lock's holder has ended. */
void gate_heed_signals(struct worker *planner);

/* Grants locks in recorded order wherever the simulated order has led to a deadlock. */
bool locks_undo_deadlocks(struct worker *planner, bool nothing_runs);

/* Wakes the parked threads whose time runs out before `cycle`. */
bool park_expire(struct worker *planner, uint64_t cycle);

/* When a live program's first timer is due, on the cores' clocks; NEVER if none is set. */
uint64_t gate_alarm_cycle(const struct engine *engine);

/* Lets the timers go off that are due at `cycle`. */
bool gate_ring_alarms(struct worker *planner, uint64_t cycle);

/* While nothing runs: waits until some thread can, or until none is left. */
bool stall_resolve(struct worker *planner, uint64_t instructions);

/* ---- While no worker uses the locks ---- */

/* True if the thread waits for a lock whose holder has ended. */
bool lock_is_abandoned(const struct thread *thread);

void lock_destroy(void *lock);
void barrier_destroy(void *round);

#endif
