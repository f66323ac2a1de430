/*
 * Mutexes, spinlocks and read-write locks, granted in order of simulated time.
 *
 * Each critical section also has its place in the recording. That is used for two things: a
 * thread that was woken through a condition variable may enter only after the sections that led
 * to the signal, and a deadlock that the new order has caused is undone in favour of the old.
 * Under sync.mode = recorded, every section waits for all those before it; a reader then counts
 * as ended once it is in, so that the next reader can join it.
 */
#include "engine/lock.h"

#include "base/error.h"
#include "engine/slices/chains.h"

void lock_destroy(void *lock)
{
    map_clear(&((struct lock *)lock)->ended_later, free);
    free(((struct lock *)lock)->holders);
    free(((struct lock *)lock)->chain);
    free(lock);
}

static bool is_shared(const struct thread *thread)
{
    return (thread->wait.event.number & LOCK_SHARED) != 0;
}

/* As in glibc, a reader gets in whenever no writer is in, so that it may lock twice. */
static bool is_open_to(const struct lock *lock, const struct thread *thread)
{
    return (is_shared(thread) ? lock->writer_count : lock->holder_count) == 0;
}

static bool has_ended(const struct lock *lock, uint64_t order)
{
    const uint64_t *bits = map_get(&lock->ended_later, order / 64);
    return order <= lock->ended_prefix || (bits != NULL && (*bits >> order % 64 & 1) != 0);
}

static bool note_ended(struct lock *lock, uint64_t order)
{
    if (order > lock->ended_prefix + 1) {
        uint64_t *bits = map_obtain(&lock->ended_later, order / 64, sizeof *bits);
        if (bits != NULL) {
            *bits |= UINT64_C(1) << order % 64;
        }
        return bits != NULL;
    }
    for (bool more = order > lock->ended_prefix; more;
         more = has_ended(lock, lock->ended_prefix + 1)) {
        if (++lock->ended_prefix % 64 == 63) {
            free(map_remove(&lock->ended_later, lock->ended_prefix / 64));
        }
    }
    return true;
}

bool lock_hold(struct lock *lock, struct holder holder)
{
    if (has_ended(lock, holder.order)) {
        return true;
    }
    if (lock->holder_count == lock->holder_capacity) {
        uint32_t capacity = 2 * lock->holder_capacity + 1;
        struct holder *holders = realloc(lock->holders, capacity * sizeof *holders);
        if (holders == NULL) {
            return false;
        }
        lock->holders = holders;
        lock->holder_capacity = capacity;
    }
    lock->holders[lock->holder_count++] = holder;
    lock->writer_count += !holder.is_shared;
    return true;
}

/* A section that has no order yet is known by its thread. */
static bool is_section(const struct holder *holder, const struct thread *thread, uint64_t order)
{
    return holder->order == order && (order != NEVER || holder->thread == thread);
}

static void remove_holder(struct lock *lock, const struct thread *thread, uint64_t order,
                          uint64_t cycle)
{
    for (uint32_t i = 0; i < lock->holder_count; i++) {
        if (is_section(&lock->holders[i], thread, order)) {
            if (!lock->holders[i].is_shared) {
                lock->writer_count--;
                lock->writer_released_cycle = max_u64(lock->writer_released_cycle, cycle);
            }
            lock->holders[i] = lock->holders[--lock->holder_count];
            break;
        }
    }
    lock->section_cycles = cycle - min_u64(cycle, lock->entered_cycle);
    lock->released_cycle = max_u64(lock->released_cycle, cycle);
}

static void add_waiter(struct lock *lock, struct thread *thread)
{
    struct thread *previous = lock->waiters.last;
    while (previous != NULL && previous->wait.since_cycle > thread->wait.since_cycle) {
        previous = previous->previous;
    }
    thread_list_insert(&lock->waiters, previous, thread);
}

static void block_at_gate(struct worker *worker, struct cpu *cpu, struct lock *lock,
                          enum wait_kind kind)
{
    uint64_t after = cpu->thread->wait.event.after;
    lock->lowest_gate = lock->gated.first == NULL ? after : min_u64(lock->lowest_gate, after);
    scheduler_block(worker, cpu, kind, &lock->gated);
}

static bool lets_next_in(const struct worker *worker, const struct thread *thread)
{
    return is_shared(thread) && worker->engine->config.sync.mode == SYNC_RECORDED;
}

static bool enter(struct worker *worker, struct lock *lock, struct thread *thread, uint64_t cycle)
{
    /* Another thread may unlock a mutex, and so end a section before it has begun here. */
    uint64_t order = thread->wait.event.order;
    if (thread->is_asking) {
        thread->is_asking = false;
        thread->promised_lock = thread->wait.event.object;
    } else if ((thread->wait.event.number & LOCK_DISPUTED) != 0 &&
               worker->engine->plan.clocks.pace < PACE_SKIP) {
        doubt_note_section(&lock->disorder, order);
    }
    lock->entered_cycle = has_ended(lock, order) ? lock->entered_cycle : cycle;
    return (lock_hold(lock, (struct holder){thread, order, is_shared(thread)}) &&
            (!lets_next_in(worker, thread) || note_ended(lock, order))) ||
           error_no_memory(&worker->error);
}

static bool grant(struct worker *worker, struct lock *lock, struct thread *thread, uint64_t cycle)
{
    if (!enter(worker, lock, thread, cycle)) {
        return false;
    }
    thread->has_wake_access = true;
    thread->wake_request = REQUEST_ATOMIC;
    chain_follow_point(worker->engine, thread, lock->chain, cycle);
    scheduler_signal(worker, thread, cycle);
    return true;
}

static void open_gates(struct worker *worker, struct lock *lock)
{
    lock->lowest_gate = NEVER;
    for (struct thread *thread = lock->gated.first, *next; thread != NULL; thread = next) {
        next = thread->next;
        if (thread->wait.event.after > lock->ended_prefix) {
            lock->lowest_gate = min_u64(lock->lowest_gate, thread->wait.event.after);
        } else if (thread->wait.kind == WAIT_SECTIONS) {
            chain_follow_point(worker->engine, thread, lock->chain, lock->released_cycle);
            scheduler_signal(worker, thread, lock->released_cycle);
        } else {
            thread_list_remove(&lock->gated, thread);
            add_waiter(lock, thread);
        }
    }
}

static bool can_open_gate(const struct lock *lock)
{
    return lock->gated.first != NULL && lock->lowest_gate <= lock->ended_prefix;
}

static bool admit_waiters(struct worker *worker, struct lock *lock, uint64_t cycle)
{
    do {
        if (can_open_gate(lock)) {
            open_gates(worker, lock);
        }
        for (struct thread *thread = lock->waiters.first, *next;
             thread != NULL && lock->writer_count == 0; thread = next) {
            next = thread->next;
            if (is_open_to(lock, thread) && !grant(worker, lock, thread, cycle)) {
                return false;
            }
        }
    } while (can_open_gate(lock));
    return true;
}

static enum step hand_on(struct worker *worker, struct lock *lock, uint64_t cycle)
{
    return admit_waiters(worker, lock, cycle) ? STEP_GOES_ON : STEP_FAILED;
}

static enum step acquire(struct worker *worker, struct cpu *cpu, struct lock *lock)
{
    struct thread *thread = cpu->thread;
    struct event *event = &thread->wait.event;
    if (worker->engine->config.sync.mode == SYNC_RECORDED && event->order > 0) {
        event->after = event->order - 1;
    }
    lock->is_gated |= event->after != 0;
    if (event->after > lock->ended_prefix || !is_open_to(lock, thread)) {
        thread->wait.lock = lock;
        if (event->after > lock->ended_prefix) {
            block_at_gate(worker, cpu, lock, WAIT_LOCK);
        } else {
            scheduler_block(worker, cpu, WAIT_LOCK, NULL);
            add_waiter(lock, thread);
        }
        return STEP_LEFT_CORE;
    }

    /* Other workers may be ahead. A section that would have fitted in before theirs goes there. */
    uint64_t cycle = chip_cycle(&cpu->core);
    uint64_t free_cycle = is_shared(thread) ? lock->writer_released_cycle : lock->released_cycle;
    if (event->after != 0) {
        chain_follow_point(worker->engine, thread, lock->chain, free_cycle);
    }
    if (cycle >= free_cycle) {
        lock->busy_from_cycle = lock->holder_count == 0 ? cycle : lock->busy_from_cycle;
    } else if (event->after != 0 || cycle + lock->section_cycles > lock->busy_from_cycle) {
        sync_wait_for_past(cpu, free_cycle);
    }
    if (!enter(worker, lock, thread, chip_cycle(&cpu->core))) {
        return STEP_FAILED;
    }
    thread->locks_held++;
    return lets_next_in(worker, thread) ? hand_on(worker, lock, chip_cycle(&cpu->core))
                                        : STEP_GOES_ON;
}

static void leave(const struct worker *worker, struct lock *lock, const struct thread *thread,
                  uint64_t order, uint64_t cycle)
{
    remove_holder(lock, thread, order, cycle);
    if (lock->is_gated || lock->waiters.first != NULL) {
        chain_pass(worker->engine, thread, &lock->chain, cycle);
    }
}

bool lock_set_aside(struct worker *worker, struct lock *lock, struct holder holder, uint64_t cycle)
{
    leave(worker, lock, holder.thread, holder.order, cycle);
    return admit_waiters(worker, lock, lock->released_cycle);
}

static enum step release(struct worker *worker, struct cpu *cpu, struct lock *lock)
{
    struct thread *thread = cpu->thread;
    thread->locks_held -= thread->locks_held > 0;
    leave(worker, lock, thread, thread->wait.event.order, chip_cycle(&cpu->core));
    if (!note_ended(lock, thread->wait.event.order)) {
        error_no_memory(&worker->error);
        return STEP_FAILED;
    }
    return hand_on(worker, lock, lock->released_cycle);
}

static enum step confirm(struct worker *worker, struct cpu *cpu, struct lock *lock)
{
    (void)worker;
    struct thread *thread = cpu->thread;
    for (uint32_t i = 0; i < lock->holder_count; i++) {
        if (is_section(&lock->holders[i], thread, NEVER)) {
            lock->holders[i].order = thread->wait.event.order;
        }
    }
    thread->promised_lock = 0;
    return STEP_GOES_ON;
}

static enum step withdraw(struct worker *worker, struct cpu *cpu, struct lock *lock)
{
    struct thread *thread = cpu->thread;
    thread->locks_held -= thread->locks_held > 0;
    thread->promised_lock = 0;
    cpu->core.counters.of[COUNT_LOCKS] -= cpu->core.counters.of[COUNT_LOCKS] > 0;
    remove_holder(lock, thread, NEVER, chip_cycle(&cpu->core));
    return hand_on(worker, lock, lock->released_cycle);
}

static enum step catch_up(struct worker *worker, struct cpu *cpu, struct lock *lock)
{
    lock->is_gated = true;
    if (cpu->thread->wait.event.after <= lock->ended_prefix) {
        chain_follow_point(worker->engine, cpu->thread, lock->chain, lock->released_cycle);
        sync_wait_for_past(cpu, lock->released_cycle);
        return STEP_GOES_ON;
    }
    block_at_gate(worker, cpu, lock, WAIT_SECTIONS);
    return STEP_LEFT_CORE;
}

static enum step with_lock(struct worker *worker, struct cpu *cpu, uint64_t object,
                           enum step (*act)(struct worker *, struct cpu *, struct lock *))
{
    uint64_t address = program_address(cpu->thread->program, object);
    enum step step = STEP_FAILED;
    struct lock_shard *shard = sync_lock_shard(worker, address);
    struct lock *lock = map_obtain(&shard->locks, address, sizeof *lock);
    if (lock != NULL) {
        lock->program = cpu->thread->program;
        worker_touch(worker, lock, TOUCH_WRITE);
        worker_touch(worker, &lock->released_cycle, TOUCH_WRITE);
        scheduler_share(worker);
        step = act(worker, cpu, lock);
        scheduler_leave(worker);
    } else {
        error_no_memory(&worker->error);
    }
    sync_unlock_shard(worker, shard);
    return step;
}

enum step lock_acquire(struct worker *worker, struct cpu *cpu)
{
    return with_lock(worker, cpu, cpu->thread->wait.event.object, acquire);
}

enum step lock_release(struct worker *worker, struct cpu *cpu)
{
    return with_lock(worker, cpu, cpu->thread->wait.event.object, release);
}

enum step lock_catch_up(struct worker *worker, struct cpu *cpu)
{
    return with_lock(worker, cpu, cpu->thread->wait.event.object, catch_up);
}

enum step lock_confirm(struct worker *worker, struct cpu *cpu)
{
    return with_lock(worker, cpu, cpu->thread->promised_lock, confirm);
}

enum step lock_withdraw(struct worker *worker, struct cpu *cpu)
{
    return with_lock(worker, cpu, cpu->thread->promised_lock, withdraw);
}

bool locks_visit(const struct engine *engine,
                 bool (*visit)(void *context, uint64_t address, struct lock *lock), void *context)
{
    for (uint32_t shard = 0; shard < LOCK_SHARDS; shard++) {
        const struct map *locks = &engine->lock_shards[shard].locks;
        for (size_t i = 0; i < locks->capacity; i++) {
            const struct map_entry *entry = &locks->entries[i];
            if (entry->value != NULL && !visit(context, entry->key, entry->value)) {
                return false;
            }
        }
    }
    return true;
}

static bool is_queued_for_lock(const struct thread *thread)
{
    return thread->state == THREAD_BLOCKED && thread->wait.kind == WAIT_LOCK &&
           thread->wait.list == &thread->wait.lock->waiters;
}

bool lock_is_abandoned(const struct thread *thread)
{
    const struct lock *lock = thread->wait.lock;
    return thread->wait.kind == WAIT_LOCK && lock->holder_count > 0 &&
           lock->holders[0].thread->state == THREAD_ENDED;
}

/* False if the thread waits for locks only, and a runnable thread is at the end of that chain. */
static bool may_be_stuck(const struct thread *thread, size_t thread_count)
{
    for (size_t link = 0; link < thread_count && is_queued_for_lock(thread); link++) {
        thread = thread->wait.lock->holders[0].thread;
    }
    return thread->state != THREAD_RUNNABLE;
}

/* True if all who keep the thread out came after it in the recording, and cannot go on. */
static bool deserves_fallback(const struct thread *thread, size_t thread_count)
{
    const struct lock *lock = thread->wait.lock;
    for (uint32_t i = 0; i < lock->holder_count; i++) {
        const struct holder *holder = &lock->holders[i];
        if (!(holder->is_shared && is_shared(thread)) &&
            (holder->order < thread->wait.event.order ||
             !may_be_stuck(holder->thread, thread_count))) {
            return false;
        }
    }
    return true;
}

bool locks_undo_deadlocks(struct worker *planner, bool nothing_runs)
{
    struct engine *engine = planner->engine;
    struct scheduler *scheduler = &engine->scheduler;
    for (size_t i = 0;
         (nothing_runs || scheduler->blocked_holders > 0) && i < scheduler->live_count; i++) {
        struct thread *thread = scheduler->live[i];
        if (!is_queued_for_lock(thread) || thread->is_asking ||
            !deserves_fallback(thread, scheduler->live_count)) {
            continue;
        }
        struct lock *lock = thread->wait.lock;
        /* A holder that only keeps the recorded order at some word has not really got in yet. */
        const struct thread *holder = lock->holders[0].thread;
        thread->fallbacks += holder->wait.kind != WAIT_MARK;
        if (!grant(planner, lock, thread, lock->released_cycle)) {
            return false;
        }
    }
    return true;
}
