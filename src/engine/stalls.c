/*
 * What the planner does when no thread can run. Time goes to the first deadline, if there is one.
 * Otherwise a live program is waiting for something outside itself, or it is deadlocked.
 *
 * A held thread cannot take a signal, or see another process's write. So while such a stall lasts,
 * spinners are let run their loops, and those who ask for locks are left to wait in the kernel.
 *
 * A long idle time is taken out of the cores' clocks, and added to the results and the grants.
 */
#include <inttypes.h>

#include "base/clock.h"
#include "base/error.h"
#include "engine/slices/slice.h"
#include "engine/sync.h"

#define RELEASE_NS (NS_PER_SECOND / 100)
#define GIVE_UP_NS NS_PER_SECOND
#define DEADLOCK_NS (5 * NS_PER_SECOND)

/* Processes that outlive the first may idle for so long in simulated time, and on the host. */
#define ORPHANS_IDLE_NS (10 * NS_PER_SECOND)
#define ORPHANS_WAIT_NS (2 * NS_PER_SECOND)

/* Of an idle time that is longer than the first of these, the cores' clocks only see the second. A
 * profile's timeline shows all but the very longest. */
#define ELIDED_FROM_CYCLES (UINT64_C(1) << 28)
#define KEPT_CYCLES (UINT64_C(1) << 20)
#define PROFILE_ELIDED_FROM_CYCLES (UINT64_C(1) << 38)

/* Wakes those of the blocked threads that have more in their streams than a hold, or have ended. */
static bool give_up_waits(struct worker *planner, bool waits_for_records)
{
    struct scheduler *scheduler = &planner->engine->scheduler;
    chains_merge(planner->engine, scheduler->latest_cycle);
    for (size_t i = 0; i < scheduler->live_count; i++) {
        struct thread *thread = scheduler->live[i];
        if (thread->program->region.is_paused ||
            (thread->state == THREAD_BLOCKED && thread->wait.kind == WAIT_CUT)) {
            continue;
        }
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

/* Takes most of a long wait for `cycle` out of the cores' clocks, which could not hold hours.
 * Returns what that cycle has become. */
static uint64_t elide(struct engine *engine, uint64_t cycle)
{
    struct scheduler *scheduler = &engine->scheduler;
    uint64_t now = max_u64(scheduler->latest_cycle, scheduler->floor_cycle);
    uint64_t cycles = cycle - min_u64(cycle, now + KEPT_CYCLES);
    if (cycles <
            (engine->onlookers.profile != NULL ? PROFILE_ELIDED_FROM_CYCLES : ELIDED_FROM_CYCLES) ||
        scheduler->elided_cycles + cycles > LONGEST_SLEEP_CYCLES) {
        return cycle;
    }
    for (struct thread *thread = scheduler->parked.first; thread != NULL; thread = thread->next) {
        uint64_t *deadline = &thread->wait.deadline_cycle;
        *deadline -= thread->wait.kind != WAIT_REST && *deadline != NEVER ? cycles : 0;
    }
    scheduler->earliest_deadline_cycle = 0;
    scheduler->elided_cycles += cycles;
    for (uint32_t i = 0; engine->region.is_inside && i < engine->cpu_count; i++) {
        engine->result->cores[i].counters.of[cpu_reason_to_wait(&engine->cpus[i])] += cycles;
    }
    engine->result->cycles += engine->region.is_inside ? cycles : 0;
    return cycle - cycles;
}

/* False while input from outside could still come first, at the host's pace. */
static bool may_pass_to(struct engine *engine, struct source *source, uint64_t cycle,
                        uint64_t since_ns)
{
    if (source->gate == NULL) {
        return true;
    }
    uint64_t mhz = engine->config.chip.frequency_mhz;
    uint64_t now = max_u64(engine->scheduler.latest_cycle, engine->scheduler.floor_cycle);
    uint64_t cycles = cycle - min_u64(cycle, now);
    if (source->gate->outlook(source) == OUTLOOK_ORPHANS) {
        engine->orphans_idle_cycles += cycles;
        if (cycles_to_ns(engine->orphans_idle_cycles, mhz) > ORPHANS_IDLE_NS) {
            source->gate->dismiss(source);
        }
        return source->gate->outlook(source) == OUTLOOK_ORPHANS;
    }
    return clock_ns(CLOCK_MONOTONIC) - since_ns >=
           min_u64(cycles_to_ns(cycles, mhz), source->gate->patience_ns(source));
}

/* Lets time pass to a thread's deadline, or to a timer's if there is no thread. */
static bool pass_to(struct worker *planner, const struct thread *first, uint64_t cycle)
{
    struct source *source = planner->engine->programs[0].source;
    cycle = first != NULL && first->wait.kind == WAIT_REST ? cycle : elide(planner->engine, cycle);
    return first != NULL ? park_expire(planner, cycle + 1)
                         : gate_ring_alarms(planner, cycle) &&
                               source->operations->attend(source, &planner->error);
}

/* True if any thread could go on without the planner's leave. */
static bool has_unpaused_thread(const struct engine *engine)
{
    for (uint32_t i = 0; i < engine->program_count; i++) {
        const struct program *program = &engine->programs[i];
        if (atomic_load(&program->live_count) > 0 && !program->region.is_paused) {
            return engine->onlookers.slicer == NULL || !slice_has_gathered(engine);
        }
    }
    return false;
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
                      "spin, and none is left to release them. If they wait for a process that "
                      "phasim did not start, use --feedback off",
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
        *stall = (struct stall){stall->instructions, now_ns, now_ns, now_ns, stall->waiting_ns};
    }
    stall->hopeful_ns = outlook != OUTLOOK_NOTHING || has_deadline ? now_ns : stall->hopeful_ns;
    if (outlook == OUTLOOK_ORPHANS && now_ns - stall->since_ns >= ORPHANS_WAIT_NS) {
        source->gate->dismiss(source);
        return true;
    }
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
    struct stall *stall = &engine->stall;
    for (uint32_t round = 0; ok && scheduler->busy_count == 0 && has_unpaused_thread(engine);
         round++) {
        stall->waiting_ns = stall->waiting_ns == 0 ? clock_ns(CLOCK_MONOTONIC) : stall->waiting_ns;
        if (!park_resolve_all(planner)) {
            return false;
        }
        uint64_t cycle;
        struct thread *first = first_to_expire(scheduler, &cycle);
        if (scheduler->busy_count > 0) {
            break;
        }
        uint64_t alarm_cycle = gate_alarm_cycle(engine);
        first = alarm_cycle < cycle ? NULL : first;
        cycle = min_u64(cycle, alarm_cycle);
        if (first != NULL && cycle == 0) {
            chains_merge(engine, scheduler->latest_cycle);
            scheduler_wake(planner, first, scheduler->latest_cycle);
        } else if (cycle != NEVER && may_pass_to(engine, source, cycle, stall->waiting_ns)) {
            ok = pass_to(planner, first, cycle);
            stall->waiting_ns = 0;
        } else if (source->gate == NULL && scheduler->parked.first == NULL) {
            /* If the program ended while its threads waited, their streams end here too. */
            ok = give_up_waits(planner, true);
        } else {
            ok = (source->gate == NULL || attend_to_stall(planner, source, cycle != NEVER)) &&
                 (scheduler->busy_count > 0 ||
                  source->operations->idle(source, round, &planner->error));
        }
    }
    return ok;
}
