#include "engine/scheduler.h"

#include "base/error.h"
#include "base/invariant.h"

static void move_in(struct thread *thread, struct cpu *cpu)
{
    thread->home = cpu->number;
    cpu->residents++;
}

static void move_out(struct engine *engine, const struct thread *thread)
{
    engine->cpus[thread->home].residents--;
}

/* The first idle core from the thread's home on, preferably nobody's home; or NULL. */
static struct cpu *find_idle_cpu(struct engine *engine, const struct thread *thread)
{
    struct cpu *found = NULL;
    for (uint32_t i = 0; engine->scheduler.busy_count < engine->cpu_count && i < engine->cpu_count;
         i++) {
        struct cpu *cpu = &engine->cpus[(thread->home + i) % engine->cpu_count];
        if (!cpu->is_busy && cpu->residents == 0) {
            return cpu;
        }
        found = found == NULL && !cpu->is_busy ? cpu : found;
    }
    return found;
}

static void dispatch(struct worker *worker, struct cpu *cpu, struct thread *thread, bool has_queued)
{
    struct engine *engine = worker->engine;
    if (thread->home != cpu->number) {
        move_out(engine, thread);
        move_in(thread, cpu);
    }
    if (engine->scheduler.is_sequential) {
        cpu->worker = 0;
    }
    INVARIANT(!cpu->is_busy && engine->scheduler.hammer_count <= engine->scheduler.busy_count);
    engine->scheduler.busy_count++;
    cpu->is_busy = true;
    cpu->thread = thread;
    cpu->is_under_way = false;
    cpu->is_switching = has_queued || cpu->residents > 1;
    cpu->start_cycle = max_u64(max_u64(thread->ready_cycle, engine->scheduler.floor_cycle),
                               core_cycle(&cpu->core));
    worker_mail(worker, cpu);
}

static void enqueue(struct scheduler *scheduler, struct thread *thread)
{
    thread_list_insert(&scheduler->run_queue, scheduler->run_queue.last, thread);
    atomic_store_explicit(&scheduler->has_queue, true, memory_order_relaxed);
}

static void make_runnable(struct worker *worker, struct thread *thread, uint64_t cycle)
{
    struct engine *engine = worker->engine;
    thread->state = THREAD_RUNNABLE;
    thread->ready_cycle = cycle;
    struct cpu *cpu = &engine->cpus[thread->home];
    cpu = cpu->is_busy ? find_idle_cpu(engine, thread) : cpu;
    if (cpu != NULL) {
        dispatch(worker, cpu, thread, false);
    } else {
        enqueue(&engine->scheduler, thread);
    }
}

/* The core has lost its thread, and takes the next from the queue if there is one. */
static void vacate(struct worker *worker, struct cpu *cpu)
{
    struct scheduler *scheduler = &worker->engine->scheduler;
    scheduler->busy_count--;
    scheduler->latest_cycle = max_u64(scheduler->latest_cycle, core_cycle(&cpu->core));
    cpu->is_busy = false;
    cpu->thread = NULL;
    cpu->idle_reason = cpu->residents > 0 ? COUNT_SYNC_CYCLES : COUNT_IDLE_CYCLES;
    struct thread *next = scheduler->run_queue.first;
    if (next != NULL) {
        thread_list_remove(&scheduler->run_queue, next);
        atomic_store_explicit(&scheduler->has_queue, scheduler->run_queue.first != NULL,
                              memory_order_relaxed);
        dispatch(worker, cpu, next, true);
    }
}

static bool add_live(struct scheduler *scheduler, struct thread *thread)
{
    if (scheduler->live_count == scheduler->live_capacity) {
        size_t capacity = 2 * scheduler->live_capacity + 64;
        struct thread **live = realloc(scheduler->live, capacity * sizeof(struct thread *));
        if (live == NULL) {
            return false;
        }
        scheduler->live = live;
        scheduler->live_capacity = capacity;
    }
    thread->live_index = scheduler->live_count;
    scheduler->live[scheduler->live_count++] = thread;
    return true;
}

bool scheduler_start(struct worker *worker, struct program *program, uint32_t number,
                     uint64_t cycle)
{
    struct engine *engine = worker->engine;
    struct thread *thread = program_thread(program, number, &worker->error);
    if (thread == NULL) {
        return false;
    }
    if (thread->state != THREAD_UNBORN) {
        return program->has_adopted ||
               thread_is_malformed(thread, "it starts twice", &worker->error);
    }
    if (!thread_open(thread, &worker->error)) {
        return false;
    }
    if (!add_live(&engine->scheduler, thread)) {
        return error_no_memory(&worker->error);
    }
    atomic_fetch_add_explicit(&program->live_count, 1, memory_order_relaxed);
    /* Programs that run side by side begin at equal distances round the chip. */
    uint64_t first_core = (uint64_t)program->index * engine->cpu_count / engine->program_count;
    thread->home = (uint32_t)((first_core + number) % engine->cpu_count);
    struct cpu *cpu = find_idle_cpu(engine, thread);
    move_in(thread, cpu != NULL ? cpu : &engine->cpus[thread->home]);
    make_runnable(worker, thread, cycle);
    return true;
}

void scheduler_block(struct worker *worker, struct cpu *cpu, enum wait_kind kind,
                     struct thread_list *list)
{
    struct thread *thread = cpu->thread;
    INVARIANT(thread->state == THREAD_RUNNABLE && thread->wait.list == NULL);
    thread->state = THREAD_BLOCKED;
    thread->wait.kind = kind;
    thread->slices.has_waited = true;
    thread->wait.since_cycle = core_cycle(&cpu->core);
    if (list != NULL) {
        thread_list_insert(list, list->last, thread);
    }
    worker->engine->scheduler.blocked_holders += thread->locks_held > 0;
    vacate(worker, cpu);
}

void scheduler_wake(struct worker *worker, struct thread *thread, uint64_t cycle)
{
    INVARIANT(thread->state == THREAD_BLOCKED && !thread->spin.is_hammering);
    if (thread->wait.list != NULL) {
        thread_list_remove(thread->wait.list, thread);
    }
    worker->engine->scheduler.blocked_holders -= thread->locks_held > 0;
    thread->locks_held += thread->wait.kind == WAIT_LOCK;
    make_runnable(worker, thread, max_u64(cycle, thread->wait.since_cycle));
}

void scheduler_signal(struct worker *worker, struct thread *thread, uint64_t cycle)
{
    if (cycle > thread->wait.since_cycle) {
        cycle += thread_wake_cycles(thread);
    }
    scheduler_wake(worker, thread, cycle);
}

void scheduler_end(struct worker *worker, struct cpu *cpu)
{
    struct scheduler *scheduler = &worker->engine->scheduler;
    struct thread *thread = cpu->thread;
    uint64_t cycle = core_cycle(&cpu->core);
    thread->state = THREAD_ENDED;
    thread->ready_cycle = cycle;
    thread->program->end_cycle = max_u64(thread->program->end_cycle, cycle);
    thread_close(thread);
    atomic_fetch_sub_explicit(&thread->program->live_count, 1, memory_order_relaxed);
    scheduler->has_abandoned_lock |= thread->locks_held > 0;
    scheduler->blocked_holders += thread->locks_held > 0;
    scheduler->live[thread->live_index] = scheduler->live[--scheduler->live_count];
    scheduler->live[thread->live_index]->live_index = thread->live_index;
    move_out(worker->engine, thread);
    vacate(worker, cpu);
    while (thread->joiners.first != NULL) {
        scheduler_signal(worker, thread->joiners.first, cycle);
    }
}

bool scheduler_preempt(struct worker *worker, struct cpu *cpu)
{
    struct scheduler *scheduler = &worker->engine->scheduler;
    if (scheduler->run_queue.first == NULL) {
        return false;
    }
    cpu->thread->ready_cycle = core_cycle(&cpu->core);
    cpu->thread->slices.has_waited = true;
    scheduler->hammer_count -= cpu->thread->spin.is_hammering;
    cpu->thread->spin.is_hammering = false;
    enqueue(scheduler, cpu->thread);
    vacate(worker, cpu);
    return true;
}
