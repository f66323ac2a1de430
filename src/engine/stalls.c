/*
 * What the planner does when no thread can run. Time goes to the first deadline, if there is one.
 * Otherwise a live program is waiting for something outside itself, or it is deadlocked.
 *
 * A held thread cannot take a signal, or see another process's write. So while such a stall lasts,
 * spinners are let run their loops, and those who ask for locks are left to wait in the kernel.
 */
#include <inttypes.h>

#include "base/clock.h"
#include "base/error.h"
#include "engine/sync.h"

#define RELEASE_NS (NS_PER_SECOND / 100)
#define GIVE_UP_NS NS_PER_SECOND
#define DEADLOCK_NS (5 * NS_PER_SECOND)

/* Wakes those of the blocked threads that have more in their streams than a hold, or have ended. */
static bool give_up_waits(struct worker *planner, bool waits_for_records)
{
    struct scheduler *scheduler = &planner->engine->scheduler;
    for (size_t i = 0; i < scheduler->live_count; i++) {
        struct thread *thread = scheduler->live[i];
        if (thread->program->source->is_text) {
            return error_fail(&planner->error, "%s: deadlock: thread %u waits for ever at a %s",
                              thread->program->source->name, thread->number,
                              thread->wait.kind == WAIT_BARRIER ? "barrier" : "lock");
        }
        gate_release(planner, thread, VERDICT_GO);
        if (thread->state != THREAD_BLOCKED || thread->wait.list == &scheduler->parked) {
            continue;
        }
        enum stream_status status = thread_refill(thread, waits_for_records, &planner->error);
        if (status == STREAM_FAILED) {
            return false;
        }
        if (status != STREAM_PENDING) {
            scheduler->lost_order |= status == STREAM_READY;
            thread->has_wake_access = false;
            thread->is_let_go = thread->wait.kind == WAIT_MARK;
            scheduler_wake(planner, thread, 0);
        }
    }
    return true;
}

/* The parked thread whose wait ends first by itself, or NULL. No tick can come now, so a wait that
 * has ended on the host and has no time limit was interrupted, and comes before all others. */
static struct thread *first_to_expire(const struct scheduler *scheduler, uint64_t *first_cycle)
{
    struct thread *first = NULL;
    *first_cycle = NEVER;
    for (struct thread *thread = scheduler->parked.first; thread != NULL; thread = thread->next) {
        uint64_t cycle = thread->wait.deadline_cycle;
        if (thread->wait.kind == WAIT_TICK) {
            cycle = cycle == NEVER ? 0 : cycle;
        } else if (thread->wait.kind == WAIT_REST ? thread->wait.event.number == 0
                                                  : thread->program->source->gate == NULL) {
            continue;
        }
        if (cycle < *first_cycle) {
            first = thread;
            *first_cycle = cycle;
        }
    }
    return first;
}

/* A thread that is still in the kernel could yet be woken from outside. */
static bool may_expire(const struct thread *thread)
{
    struct source *source = thread->program->source;
    return thread->wait.kind != WAIT_UNKNOWN ||
           source->gate->tidings(source, thread->stream).has_expired;
}

static bool report_deadlock(struct worker *planner)
{
    const struct scheduler *scheduler = &planner->engine->scheduler;
    size_t spinning = 0;
    for (size_t i = 0; i < scheduler->live_count; i++) {
        spinning += scheduler->live[i]->wait.kind == WAIT_REST;
    }
    return error_fail(&planner->error,
                      "%s: deadlock at cycle %" PRIu64 ": %zu of its threads are blocked and %zu "
                      "spin, and none is left to release them. If another process would, use "
                      "--feedback off",
                      scheduler->live[0]->program->source->name, scheduler->latest_cycle,
                      scheduler->live_count - spinning, spinning);
}

/* For a program that waits for grants. */
static bool attend_to_stall(struct worker *planner, struct source *source, bool has_deadline)
{
    struct scheduler *scheduler = &planner->engine->scheduler;
    struct stall *stall = &planner->engine->stall;
    enum outlook outlook = source->gate->outlook(source);
    uint64_t now_ns = clock_ns(CLOCK_MONOTONIC);
    if (outlook == OUTLOOK_ENDED) {
        return give_up_waits(planner, true);
    }
    if (stall->since_ns == 0) {
        *stall = (struct stall){stall->instructions, now_ns, now_ns, now_ns};
    }
    stall->hopeful_ns = outlook == OUTLOOK_OUTSIDE || has_deadline ? now_ns : stall->hopeful_ns;
    if (now_ns - stall->hopeful_ns >= DEADLOCK_NS) {
        return report_deadlock(planner);
    }
    if (now_ns - stall->released_ns < RELEASE_NS) {
        return true;
    }
    stall->released_ns = now_ns;
    for (size_t i = 0; i < scheduler->live_count; i++) {
        gate_release(planner, scheduler->live[i], VERDICT_IDLE);
    }
    return has_deadline || now_ns - stall->since_ns < GIVE_UP_NS || give_up_waits(planner, false);
}

bool stall_resolve(struct worker *planner, uint64_t instructions)
{
    struct engine *engine = planner->engine;
    struct scheduler *scheduler = &engine->scheduler;
    /* A live program is the only one. */
    struct source *source = engine->programs[0].source;
    if (instructions != engine->stall.instructions) {
        engine->stall = (struct stall){.instructions = instructions};
    }
    bool ok = true;
    for (uint32_t round = 0; ok && scheduler->busy_count == 0 && scheduler->live_count > 0;
         round++) {
        if (!park_resolve_all(planner)) {
            return false;
        }
        uint64_t cycle;
        struct thread *first = first_to_expire(scheduler, &cycle);
        if (scheduler->busy_count > 0) {
            break;
        }
        if (first != NULL && cycle == 0) {
            scheduler_wake(planner, first, scheduler->latest_cycle);
        } else if (first != NULL && may_expire(first)) {
            ok = park_expire(planner, cycle + 1);
        } else if (source->gate == NULL && scheduler->parked.first == NULL) {
            /* If the program ended while its threads waited, their streams end here too. */
            ok = give_up_waits(planner, true);
        } else {
            ok = (source->gate == NULL || attend_to_stall(planner, source, first != NULL)) &&
                 (scheduler->busy_count > 0 ||
                  source->operations->idle(source, round, &planner->error));
        }
    }
    return ok;
}
