#include "engine/scheduler.h"

#include "base/error.h"
#include "base/invariant.h"
#include "engine/mail.h"
#include "engine/slices/slice.h"
#include "engine/slices/survey.h"
#include "engine/sync.h"

/* A thread that has to make way for a pinned one keeps its core for this part of a quantum. */
#define GRACE_DIVISOR 10

static void count_up(_Atomic uint32_t *count, bool is_due)
{
    if (is_due) {
        atomic_fetch_add_explicit(count, 1, memory_order_relaxed);
    }
}

static void count_down(_Atomic uint32_t *count, bool is_due)
{
    if (is_due) {
        atomic_fetch_sub_explicit(count, 1, memory_order_relaxed);
    }
}

static void raise_to(_Atomic uint64_t *latest, uint64_t cycle)
{
    uint64_t seen = atomic_load_explicit(latest, memory_order_relaxed);
    while (seen < cycle && !atomic_compare_exchange_weak_explicit(
                               latest, &seen, cycle, memory_order_relaxed, memory_order_relaxed)) {
    }
}

/* The planner has it to itself whether or not it is open. */
static bool is_shared(const struct worker *worker)
{
    return !worker->is_planning &&
           (!worker->holds_scheduler ||
            atomic_load_explicit(&worker->engine->scheduler.is_open, memory_order_relaxed));
}

static void ask_to_move(struct thread *thread, uint64_t cycle)
{
    atomic_store_explicit(&thread->move_cycle, cycle, memory_order_relaxed);
}

static bool may_use(const struct thread *thread, uint32_t cpu)
{
    return thread->affinity == NULL || (thread->affinity->words[cpu / 64] >> cpu % 64 & 1) != 0;
}

static void move_in(struct thread *thread, struct cpu *cpu)
{
    thread->home = cpu->number;
    cpu->residents++;
}

static void move_out(struct engine *engine, const struct thread *thread)
{
    struct cpu *cpu = &engine->cpus[thread->home];
    cpu->residents--;
    cpu->spinner = cpu->spinner == thread ? NULL : cpu->spinner;
}

/* The first idle core from the thread's home on, preferably nobody's home, or else no spinner's; or
 * NULL. */
static struct cpu *find_idle_cpu(struct engine *engine, const struct thread *thread)
{
    struct cpu *found = NULL;
    for (uint32_t i = 0; engine->scheduler.busy_count < engine->cpu_count && i < engine->cpu_count;
         i++) {
        struct cpu *cpu = &engine->cpus[(thread->home + i) % engine->cpu_count];
        if (!may_use(thread, cpu->number)) {
            continue;
        }
        if (!cpu->is_busy && cpu->residents == 0) {
            return cpu;
        }
        if (!cpu->is_busy && (found == NULL || (found->spinner != NULL && cpu->spinner == NULL))) {
            found = cpu;
        }
    }
    return found;
}

static void touch_scheduling(const struct worker *worker, const struct cpu *cpu,
                             const struct thread *thread)
{
    worker_touch(worker, &thread->wait, TOUCH_WRITE);
    worker_touch(worker, &thread->state, TOUCH_WRITE);
    worker_touch(worker, &cpu->is_busy, TOUCH_WRITE);
    worker_touch(worker, &cpu->thread, TOUCH_WRITE);
    worker_touch(worker, &worker->engine->scheduler.busy_count, TOUCH_WRITE);
}

static void dispatch(struct worker *worker, struct cpu *cpu, struct thread *thread, bool has_queued)
{
    struct engine *engine = worker->engine;
    if (thread->home != cpu->number) {
        move_out(engine, thread);
        move_in(thread, cpu);
    }
    INVARIANT(cpu->thread == NULL);
    count_up(&engine->scheduler.busy_count, true);
    count_up(&engine->parallel.busy_count, thread->is_helper);
    touch_scheduling(worker, cpu, thread);
    atomic_store_explicit(&cpu->is_busy, true, memory_order_relaxed);
    cpu->thread = thread;
    cpu->is_under_way = false;
    ask_to_move(thread, NEVER);
    cpu->is_switching = has_queued || (cpu->residents > 1 && cpu->spinner != thread);
    cpu->spinner = NULL;
    cpu->start_cycle = max_u64(max_u64(thread->ready_cycle, engine->scheduler.floor_cycle),
                               chip_cycle(&cpu->core));
    if (has_queued) {
        engine->scheduler.queued_cycles += cpu->start_cycle - thread->ready_cycle;
    }
    mail_send(worker, &engine->workers[engine->scheduler.is_sequential ? 0 : cpu->worker], cpu);
}

static void enqueue(struct scheduler *scheduler, struct thread *thread)
{
    thread_list_insert(&scheduler->run_queue, scheduler->run_queue.last, thread);
    atomic_store_explicit(&scheduler->has_queue, true, memory_order_relaxed);
}

static void dequeue(struct scheduler *scheduler, struct thread *thread)
{
    thread_list_remove(&scheduler->run_queue, thread);
    atomic_store_explicit(&scheduler->has_queue, scheduler->run_queue.first != NULL,
                          memory_order_relaxed);
}

/* A thread that could as well run elsewhere gives way to one that is pinned to its core. */
static void make_room_for(struct engine *engine, const struct thread *pinned)
{
    for (uint32_t i = 0; pinned->affinity != NULL && i < engine->cpu_count; i++) {
        struct thread *other = may_use(pinned, i) ? engine->cpus[i].thread : NULL;
        if (other != NULL && find_idle_cpu(engine, other) != NULL) {
            ask_to_move(other,
                        min_u64(atomic_load(&other->move_cycle),
                                pinned->ready_cycle +
                                    engine->config.scheduler.quantum_cycles / GRACE_DIVISOR));
            return;
        }
    }
}

/* True if the thread's own core was free for it, and is now the caller's. */
static bool take_home(struct engine *engine, const struct thread *thread)
{
    struct cpu *cpu = &engine->cpus[thread->home];
    if (!may_use(thread, cpu->number) ||
        atomic_exchange_explicit(&cpu->is_busy, true, memory_order_acquire)) {
        return false;
    }
    if (cpu->spinner != NULL && cpu->spinner != thread) {
        atomic_store_explicit(&cpu->is_busy, false, memory_order_release);
        return false;
    }
    return true;
}

void scheduler_place(struct worker *worker, struct thread *thread)
{
    struct engine *engine = worker->engine;
    INVARIANT(!is_shared(worker));
    struct cpu *cpu =
        take_home(engine, thread) ? &engine->cpus[thread->home] : find_idle_cpu(engine, thread);
    if (cpu != NULL) {
        dispatch(worker, cpu, thread, false);
    } else {
        enqueue(&engine->scheduler, thread);
        make_room_for(engine, thread);
    }
}

static void make_runnable(struct worker *worker, struct thread *thread, uint64_t cycle)
{
    thread->state = THREAD_RUNNABLE;
    thread->ready_cycle = cycle;
    if (!is_shared(worker)) {
        scheduler_place(worker, thread);
    } else if (take_home(worker->engine, thread)) {
        dispatch(worker, &worker->engine->cpus[thread->home], thread, false);
    } else {
        thread_list_insert(&worker->homeless, worker->homeless.last, thread);
    }
}

static struct thread *first_queued_for(const struct scheduler *scheduler, const struct cpu *cpu)
{
    struct thread *thread = scheduler->run_queue.first;
    while (thread != NULL && !may_use(thread, cpu->number)) {
        thread = thread->next;
    }
    return thread;
}

static void note_helper_leaving(struct parallel_work *work, struct cpu *cpu)
{
    count_down(&work->busy_count, true);
    atomic_fetch_add_explicit(&work->instructions, cpu->thread->instructions, memory_order_relaxed);
    raise_to(&work->stop_cycle, chip_cycle(&cpu->core));
    process_take_instructions(cpu->thread);
}

/* The core has lost its thread, and takes the next from the queue if there is one. */
static void vacate(struct worker *worker, struct cpu *cpu)
{
    struct scheduler *scheduler = &worker->engine->scheduler;
    if (cpu->thread->is_helper) {
        note_helper_leaving(&worker->engine->parallel, cpu);
    }
    count_down(&scheduler->busy_count, true);
    raise_to(&scheduler->latest_cycle, chip_cycle(&cpu->core));
    touch_scheduling(worker, cpu, cpu->thread);
    cpu->thread = NULL;
    cpu->idle_reason = cpu_reason_to_wait(cpu);
    struct thread *next = first_queued_for(scheduler, cpu);
    if (next != NULL) {
        dequeue(scheduler, next);
        dispatch(worker, cpu, next, true);
    } else {
        atomic_store_explicit(&cpu->is_busy, false, memory_order_release);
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

/* In a replay, another thread may have pinned this one before it has started. */
static bool inherit_affinity(struct thread *thread, const struct thread *creator)
{
    if (creator == NULL || creator->affinity == NULL || thread->affinity != NULL) {
        return true;
    }
    thread->affinity = malloc(sizeof *thread->affinity);
    if (thread->affinity != NULL) {
        *thread->affinity = *creator->affinity;
    }
    return thread->affinity != NULL;
}

bool scheduler_open(struct worker *worker, struct thread *thread)
{
    struct engine *engine = worker->engine;
    return thread_open(thread, &worker->error) &&
           (((engine->onlookers.surveyor == NULL || survey_adopt(engine, thread)) &&
             (engine->onlookers.slicer == NULL || slice_adopt(engine, thread))) ||
            error_no_memory(&worker->error));
}

bool scheduler_admit(struct worker *worker, struct thread *thread, uint64_t cycle)
{
    struct engine *engine = worker->engine;
    struct program *program = thread->program;
    if (!add_live(&engine->scheduler, thread)) {
        return error_no_memory(&worker->error);
    }
    thread->is_helper = engine->config.region.parallel && program->region.was_marked;
    engine->parallel.helper_count += thread->is_helper;
    atomic_fetch_add_explicit(&program->live_count, 1, memory_order_relaxed);
    /* Programs that run side by side begin at equal distances round the chip. */
    uint64_t first_core = (uint64_t)program->index * engine->cpu_count / engine->program_count;
    thread->home = (uint32_t)((first_core + thread->number) % engine->cpu_count);
    struct cpu *cpu = find_idle_cpu(engine, thread);
    move_in(thread, cpu != NULL ? cpu : &engine->cpus[thread->home]);
    make_runnable(worker, thread, cycle);
    return true;
}

bool scheduler_start(struct worker *worker, struct program *program, uint32_t number,
                     const struct thread *creator, uint64_t cycle)
{
    struct thread *thread = program_thread(program, number, &worker->error);
    if (thread == NULL) {
        return false;
    }
    if (thread->state != THREAD_UNBORN) {
        return program->has_adopted ||
               thread_is_malformed(thread, "it starts twice", &worker->error);
    }
    if (!scheduler_open(worker, thread) ||
        !process_adopt(worker, thread, creator, creator != NULL ? creator->wait.event.object : 0,
                       cycle)) {
        return false;
    }
    thread->page_policy = creator != NULL ? creator->page_policy : (struct page_policy){0};
    chain_inherit(worker->engine, thread, creator, cycle);
    return (inherit_affinity(thread, creator) || error_no_memory(&worker->error)) &&
           scheduler_admit(worker, thread, cycle);
}

void scheduler_block(struct worker *worker, struct cpu *cpu, enum wait_kind kind,
                     struct thread_list *list)
{
    struct thread *thread = cpu->thread;
    INVARIANT(thread->state == THREAD_RUNNABLE && thread->wait.list == NULL);
    thread->state = THREAD_BLOCKED;
    thread->wait.kind = kind;
    thread->slices.has_waited = true;
    thread->wait.since_cycle = chip_cycle(&cpu->core);
    thread->wait.elided_cycles = worker->engine->scheduler.elided_cycles;
    bool stays_busy = kind == WAIT_REST || kind == WAIT_MARK || kind == WAIT_REGION;
    thread->left_cycle = stays_busy ? NEVER : thread->wait.since_cycle;
    cpu->spinner = stays_busy ? thread : NULL;
    if (list != NULL) {
        thread_list_insert(list, list->last, thread);
    }
    count_up(&worker->engine->scheduler.blocked_holders, thread->locks_held > 0);
    vacate(worker, cpu);
}

void scheduler_wake(struct worker *worker, struct thread *thread, uint64_t cycle)
{
    INVARIANT(thread->state == THREAD_BLOCKED && !thread->spin.is_hammering);
    if (thread->wait.list != NULL) {
        thread_list_remove(thread->wait.list, thread);
    }
    count_down(&worker->engine->scheduler.blocked_holders, thread->locks_held > 0);
    thread->locks_held += thread->wait.kind == WAIT_LOCK;
    make_runnable(worker, thread, max_u64(cycle, thread->wait.since_cycle));
}

void scheduler_signal(struct worker *worker, struct thread *thread, uint64_t cycle)
{
    if (cycle > thread->wait.since_cycle) {
        cycle += thread_wake_cycles(thread, cycle - thread->wait.since_cycle);
    }
    scheduler_wake(worker, thread, cycle);
}

void scheduler_end(struct worker *worker, struct cpu *cpu)
{
    struct scheduler *scheduler = &worker->engine->scheduler;
    struct thread *thread = cpu->thread;
    uint64_t cycle = chip_cycle(&cpu->core);
    thread->state = THREAD_ENDED;
    thread->ready_cycle = cycle;
    thread->program->end_cycle = max_u64(thread->program->end_cycle, cycle);
    if (calls_are_inside(thread) && thread->program->region.depth > 0) {
        thread->program->region.depth--;
    }
    thread_close(thread);
    atomic_fetch_sub_explicit(&thread->program->live_count, 1, memory_order_relaxed);
    scheduler->has_abandoned_lock |= thread->locks_held > 0;
    count_up(&scheduler->blocked_holders, thread->locks_held > 0);
    scheduler->live[thread->live_index] = scheduler->live[--scheduler->live_count];
    scheduler->live[thread->live_index]->live_index = thread->live_index;
    move_out(worker->engine, thread);
    vacate(worker, cpu);
    process_lose_thread(worker->engine, thread, cycle);
    chain_end(worker->engine, thread, cycle);
    while (thread->joiners.first != NULL) {
        chain_join(worker->engine, thread->joiners.first, thread);
        scheduler_signal(worker, thread->joiners.first, cycle);
    }
}

void scheduler_pin(struct worker *worker, struct thread *thread, struct affinity *affinity)
{
    struct scheduler *scheduler = &worker->engine->scheduler;
    free(thread->affinity);
    thread->affinity = affinity;
    if (thread->state == THREAD_RUNNABLE && thread->wait.list == &scheduler->run_queue) {
        dequeue(scheduler, thread);
        make_runnable(worker, thread, thread->ready_cycle);
    } else if (thread->state == THREAD_RUNNABLE && !may_use(thread, thread->home)) {
        ask_to_move(thread, 0);
    }
}

bool scheduler_preempt(struct worker *worker, struct cpu *cpu)
{
    struct scheduler *scheduler = &worker->engine->scheduler;
    struct thread *thread = cpu->thread;
    uint64_t cycle = chip_cycle(&cpu->core);
    ask_to_move(thread, NEVER);
    if (may_use(thread, cpu->number) && first_queued_for(scheduler, cpu) == NULL) {
        return false;
    }
    thread->left_cycle = cycle;
    thread->slices.has_waited = true;
    marks_stop_hammering(worker->engine, thread);
    vacate(worker, cpu);
    make_runnable(worker, thread, cycle);
    return true;
}
