/* Ends the program's timed waits, and lets its timers go off, when their time has come. */
#include "capture/kernel.h"
#include "capture/kernel_state.h"
#include "capture/live.h"

/* A thread that has announced its wait is soon asleep. Until then the signal would be lost on it.
 */
#define ENTRY_LOOKS 64

static bool is_overdue(struct turn_slot *turns)
{
    uint64_t ticket = atomic_load(&turns->timed_ticket);
    return ticket != 0 && ticket == atomic_load(&turns->expired_ticket);
}

static void interrupt(struct segment *segment, struct slot *slot)
{
    /* A thread that is back waits for this flag, so the signal never meets a later call. */
    atomic_store(&slot->turns.is_being_interrupted, true);
    if (is_overdue(&slot->turns)) {
        KERNEL(SYS_tgkill, atomic_load(&segment_process_of(segment, slot)->pid),
               atomic_load(&slot->turns.tid), atomic_load(&segment->job.interrupt_signal));
    }
    atomic_store(&slot->turns.is_being_interrupted, false);
}

void alarms_expire(struct source *source, void *stream, uint64_t ticket)
{
    struct segment *segment = ((struct capture *)source)->segment;
    struct slot *slot = &segment->slots[((const struct feed *)stream)->first_slot];
    struct turn_slot *turns = &slot->turns;
    atomic_store(&turns->expired_ticket, ticket);
    for (uint32_t look = 0; look < ENTRY_LOOKS && is_overdue(turns); look++) {
        if (kernel_state_of(atomic_load(&turns->tid), atomic_load(&turns->futex_address)) ==
            KERNEL_ASLEEP) {
            break;
        }
        sched_yield();
    }
    interrupt(segment, slot);
}

void alarms_remind(struct capture *capture)
{
    struct segment *segment = capture->segment;
    for (uint32_t i = 0; i < segment_slots_in_use(segment); i++) {
        if (atomic_load(&segment->slots[i].state) == SLOT_LIVE &&
            is_overdue(&segment->slots[i].turns)) {
            interrupt(segment, &segment->slots[i]);
        }
    }
}

uint64_t alarms_next_ns(struct source *source)
{
    struct job_state *job = &((struct capture *)source)->segment->job;
    uint64_t first_ns = NEVER;
    for (uint32_t i = 0; i < job_timers_in_use(job); i++) {
        uint64_t ns = atomic_load(&job->timers[i].deadline_ns);
        if (ns != 0 && !atomic_load(&job->timers[i].counts_cpu_time)) {
            first_ns = min_u64(first_ns, ns);
        }
    }
    return first_ns;
}

void alarms_ring(struct capture *capture, uint64_t now_ns)
{
    struct job_state *job = &capture->segment->job;
    for (uint32_t i = 0; i < job_timers_in_use(job); i++) {
        struct job_timer *timer = &job->timers[i];
        uint32_t action = atomic_load(&timer->action);
        if (!atomic_load(&timer->counts_cpu_time) && job_ring_timer(job, timer, now_ns) &&
            (action == TIMER_SIGNALS || action == TIMER_QUEUES_SIGNAL)) {
            segment_note_signal(
                capture->segment,
                atomic_load(&job->processes[atomic_load(&timer->process) % JOB_PROCESSES].pid),
                atomic_load(&timer->tid), 0);
        }
    }
}

void alarms_follow_host(struct capture *capture)
{
    struct segment *segment = capture->segment;
    uint64_t now_ns = job_open_ns(&segment->job);
    for (uint32_t i = 0; i < segment_slots_in_use(segment); i++) {
        struct turn_slot *turns = &segment->slots[i].turns;
        uint64_t ticket = atomic_load(&turns->timed_ticket);
        if (ticket != 0 && atomic_load(&turns->deadline_ns) <= now_ns) {
            atomic_store(&turns->expired_ticket, ticket);
        }
    }
    alarms_remind(capture);
    alarms_ring(capture, now_ns);
}
