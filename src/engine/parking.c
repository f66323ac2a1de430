/*
 * Waits that end for a recorded reason: condition variables, semaphores and time-outs.
 *
 * The record after a PARK says what ended the wait. A file always has it. A live program may not
 * have got that far, and the thread is then left as WAIT_UNKNOWN while the others run on. It is
 * looked at again at just the points that could end its wait: a post, a system call, a tick, and
 * its deadline. The source guarantees that the record can be read by then, so a live run wakes
 * the thread at the same simulated time as a replay would.
 */
#include "base/error.h"
#include "engine/slices/chains.h"
#include "engine/sync.h"

static uint64_t cycles_in(const struct engine *engine, uint64_t ns)
{
    uint64_t mhz = engine->config.chip.frequency_mhz;
    return ns / 1000 > LONGEST_SLEEP_CYCLES / mhz ? NEVER
                                                  : ns / 1000 * mhz + ns % 1000 * mhz / 1000;
}

/* False if the post is still to come. Otherwise *cycle is when it was, or soon after. */
static bool find_post(const struct thread *poster, uint64_t ticket, uint64_t *cycle)
{
    bool found = ticket == 0;
    *cycle = 0;
    for (uint64_t age = 1; age <= min_u64(poster->post_count, RECENT_POSTS) && ticket != 0; age++) {
        uint64_t index = (poster->post_count - age) % RECENT_POSTS;
        if (poster->posts[index].ticket < ticket) {
            break;
        }
        found = true;
        *cycle = poster->posts[index].cycle;
    }
    return found;
}

static void move_to(struct thread *thread, enum wait_kind kind, struct thread_list *list)
{
    if (thread->wait.list != NULL) {
        thread_list_remove(thread->wait.list, thread);
    }
    thread->wait.kind = kind;
    if (list != NULL) {
        thread_list_insert(list, list->last, thread);
    }
}

static void wake_by_post(struct worker *worker, struct thread *thread, const struct thread *poster,
                         uint64_t cycle)
{
    chain_follow(worker->engine, thread, poster, cycle);
    thread->has_wake_access = true;
    thread->wake_request = thread_spins(thread) ? REQUEST_READ : REQUEST_ATOMIC;
    scheduler_signal(worker, thread, cycle);
}

/* The wait lasts until a tick or a deadline. */
static void await_time(struct worker *worker, struct thread *thread)
{
    struct scheduler *scheduler = &worker->engine->scheduler;
    struct wait *wait = &thread->wait;
    wait->kind = WAIT_TICK;
    if (wait->event.after != 0) {
        uint64_t cycles = cycles_in(worker->engine, wait->event.after);
        uint64_t elided = scheduler->elided_cycles - wait->elided_cycles;
        wait->deadline_cycle = add_saturating(wait->since_cycle, cycles - min_u64(cycles, elided));
        scheduler->earliest_deadline_cycle =
            min_u64(scheduler->earliest_deadline_cycle, wait->deadline_cycle);
    } else if (wait->event.order != NEVER &&
               (wait->event.number != 0 ||
                wait->deadline_cycle - wait->since_cycle > LONGEST_WAIT_CYCLES)) {
        wait->deadline_cycle = NEVER;
    }
    if (wait->event.order <= thread->program->ticks_seen) {
        scheduler_wake(worker, thread, 0);
    }
}

/* Reads what ends the wait of a WAIT_UNKNOWN thread, if that is known. */
static bool resolve(struct worker *worker, struct thread *thread, bool wait)
{
    enum stream_status status = thread_refill(thread, wait, &worker->error);
    if (status == STREAM_ENDED) {
        move_to(thread, WAIT_FOREVER, NULL);
        if (thread->process->has_exited) {
            scheduler_wake(worker, thread, 0);
        }
    }
    if (status != STREAM_READY) {
        return status != STREAM_FAILED;
    }
    struct event *event = &thread->wait.event;
    if (!thread_peek_event(thread, event, &worker->error)) {
        return false;
    }
    thread->reader->cursor += EVENT_WORDS;
    thread->wait.event_count++;
    if (event->kind == EVENT_TIMEOUT) {
        await_time(worker, thread);
        return true;
    }
    if (event->kind != EVENT_RESUME) {
        return thread_is_malformed(thread, "a wait has no end", &worker->error);
    }
    struct thread *poster = scheduler_find(worker, thread->program, event->number);
    if (poster == NULL) {
        return false;
    }
    uint64_t cycle;
    sync_lock_thread(worker, poster);
    move_to(thread, WAIT_POST, &poster->post_waiters);
    if (find_post(poster, event->order, &cycle)) {
        wake_by_post(worker, thread, poster, cycle);
    }
    sync_unlock_thread(worker, poster);
    return true;
}

bool park_resolve_all(struct worker *worker)
{
    for (struct thread *thread = worker->engine->scheduler.parked.first, *next; thread != NULL;
         thread = next) {
        next = thread->next;
        if (thread->wait.kind == WAIT_UNKNOWN && !resolve(worker, thread, false)) {
            return false;
        }
    }
    return true;
}

static bool settle(struct worker *worker, const struct thread *thread)
{
    struct source *source = thread->program->source;
    return source->operations->settle == NULL ||
           source->operations->settle(source, thread->stream, &thread->wait.event, &worker->error);
}

static void pass_ticket(struct worker *worker, struct thread *poster, uint64_t ticket,
                        uint64_t cycle)
{
    sync_lock_thread(worker, poster);
    poster->posts[poster->post_count % RECENT_POSTS].ticket = ticket;
    poster->posts[poster->post_count++ % RECENT_POSTS].cycle = cycle;
    for (struct thread *thread = poster->post_waiters.first, *next; thread != NULL; thread = next) {
        next = thread->next;
        if (thread->wait.event.order <= ticket) {
            wake_by_post(worker, thread, poster, cycle);
        }
    }
    sync_unlock_thread(worker, poster);
}

uint64_t park_last_ticket(const struct thread *thread)
{
    return thread->post_count > 0 ? thread->posts[(thread->post_count - 1) % RECENT_POSTS].ticket
                                  : 0;
}

void park_reach_ticket(struct worker *worker, struct thread *thread, uint64_t ticket,
                       uint64_t cycle)
{
    if (ticket > park_last_ticket(thread)) {
        pass_ticket(worker, thread, ticket, cycle);
    }
}

/* The thread's event may have ended waits of a live program. A file leaves none unknown. */
static bool resolve_others(struct worker *worker, const struct thread *thread)
{
    if (thread->program->source->operations->settle == NULL) {
        return true;
    }
    scheduler_lock(worker);
    return park_resolve_all(worker);
}

void park_until(struct worker *worker, struct cpu *cpu, enum wait_kind kind,
                uint64_t deadline_cycle)
{
    struct scheduler *scheduler = &worker->engine->scheduler;
    cpu->thread->wait.deadline_cycle = deadline_cycle;
    scheduler->earliest_deadline_cycle =
        min_u64(scheduler->earliest_deadline_cycle, deadline_cycle);
    scheduler_block(worker, cpu, kind, &scheduler->parked);
}

/* The next record if it is a RESUME, and otherwise an event of another kind. */
static struct event next_resume(const struct thread *thread)
{
    const struct reader *reader = thread->reader;
    return reader->end - reader->cursor >= EVENT_WORDS && *reader->cursor >= RECORD_EVENT
               ? event_decode(reader->cursor)
               : (struct event){.kind = EVENT_PARK};
}

enum step park_begin(struct worker *worker, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    uint64_t cycle = chip_cycle(&cpu->core);
    if (!settle(worker, thread) || thread_refill(thread, false, &worker->error) == STREAM_FAILED) {
        return STEP_FAILED;
    }
    scheduler_share(worker);
    bool is_call = thread->wait.event.number != REACH_NONE;
    if (is_call && !resolve_others(worker, thread)) {
        return STEP_FAILED;
    }
    pass_ticket(worker, thread, thread->wait.event.order, cycle);
    struct event next = next_resume(thread);
    if (is_call && next.kind == EVENT_RESUME && next.order == 0) {
        thread->reader->cursor += EVENT_WORDS; /* the call has waited for nothing */
        return STEP_GOES_ON;
    }
    uint64_t deadline = add_saturating(cycle, cycles_in(worker->engine, thread->wait.event.after));
    if (next.kind == EVENT_RESUME && deadline == NEVER) {
        /* It goes straight to its poster's list. Finding that may let others in, so is done now. */
        if (scheduler_find(worker, thread->program, next.number) == NULL) {
            return STEP_FAILED;
        }
        scheduler_block(worker, cpu, WAIT_UNKNOWN, NULL);
    } else {
        scheduler_lock(worker);
        park_until(worker, cpu, WAIT_UNKNOWN, deadline);
    }
    return resolve(worker, thread, false) ? STEP_LEFT_CORE : STEP_FAILED;
}

/* A RESUME with no PARK: the thread did not have to block on the host. */
enum step park_resume(struct worker *worker, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    const struct event *event = &thread->wait.event;
    struct thread *poster = scheduler_find(worker, thread->program, event->number);
    if (poster == NULL) {
        return STEP_FAILED;
    }
    uint64_t cycle;
    sync_lock_thread(worker, poster);
    bool is_posted = find_post(poster, event->order, &cycle);
    if (is_posted) {
        chain_follow(worker->engine, thread, poster, cycle);
        sync_wait_for_past(cpu, cycle);
    } else {
        scheduler_block(worker, cpu, WAIT_POST, &poster->post_waiters);
    }
    sync_unlock_thread(worker, poster);
    return is_posted ? STEP_GOES_ON : STEP_LEFT_CORE;
}

enum step park_post(struct worker *worker, struct cpu *cpu)
{
    struct thread *poster = cpu->thread;
    uint64_t cycle = chip_cycle(&cpu->core);
    if (!settle(worker, poster)) {
        return STEP_FAILED;
    }
    scheduler_share(worker);
    bool ok = resolve_others(worker, poster);
    pass_ticket(worker, poster, poster->wait.event.order, cycle);
    return ok ? STEP_GOES_ON : STEP_FAILED;
}

enum step park_tick(struct worker *worker, struct cpu *cpu)
{
    struct program *program = cpu->thread->program;
    uint64_t tick = cpu->thread->wait.event.order;
    if (tick <= program->ticks_seen) {
        return STEP_GOES_ON;
    }
    if (!park_resolve_all(worker)) {
        return STEP_FAILED;
    }
    program->ticks_seen = tick;
    for (struct thread *thread = worker->engine->scheduler.parked.first, *next; thread != NULL;
         thread = next) {
        next = thread->next;
        if (thread->wait.kind == WAIT_TICK && thread->program == program &&
            thread->wait.event.order <= tick) {
            chain_follow(worker->engine, thread, cpu->thread, chip_cycle(&cpu->core));
            scheduler_wake(worker, thread, chip_cycle(&cpu->core));
        }
    }
    return STEP_GOES_ON;
}

bool park_expire(struct worker *planner, uint64_t cycle)
{
    struct scheduler *scheduler = &planner->engine->scheduler;
    if (scheduler->earliest_deadline_cycle >= cycle) {
        return true;
    }
    scheduler->earliest_deadline_cycle = NEVER;
    for (struct thread *thread = scheduler->parked.first, *next; thread != NULL; thread = next) {
        next = thread->next;
        uint64_t deadline = thread->wait.deadline_cycle;
        if (deadline >= cycle) {
            scheduler->earliest_deadline_cycle =
                min_u64(scheduler->earliest_deadline_cycle, deadline);
            continue;
        }
        struct source *source = thread->program->source;
        if (thread->wait.kind == WAIT_UNKNOWN && source->gate != NULL) {
            source->gate->expire(source, thread->stream, thread->wait.event.order);
        }
        if (thread->wait.kind == WAIT_UNKNOWN && !resolve(planner, thread, true)) {
            return false;
        }
        if (thread->state == THREAD_BLOCKED &&
            (thread->wait.kind == WAIT_TICK || thread->wait.kind == WAIT_REST)) {
            scheduler_wake(planner, thread, min_u64(deadline, thread->wait.deadline_cycle));
        }
    }
    return true;
}
