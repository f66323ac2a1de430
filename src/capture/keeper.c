/*
 * phasim's side of the gate: it makes grants, waits for slices, and keeps the lanes moving.
 *
 * A thread may keep its lane through a system call. If the kernel says that it sleeps there, the
 * keeper takes the lane from it. If it sleeps outside any call, its producer is waiting for the
 * other threads, and they are nudged. No thread of the keeper's own does this: whoever has waited
 * for the program for a while does.
 *
 * Why nothing hangs:
 * - If QEMU needs all threads out of translated code, as for a fork, a nudged thread runs one block
 *   and holds again.
 * - Valgrind runs one thread at a time, so a held thread gives up Valgrind's lock.
 * - A call that sleeps although it was not expected to loses its lane after 0.2 s.
 * - The preload library finds all the C library's functions before the program starts, so no
 *   wrapper waits for the loader's lock.
 * - A held thread that has a signal to take is let go at once if a thread sent it, and otherwise at
 *   its next look.
 * - If no thread can run, engine/stalls.c lets spinners look, and reports a deadlock after five
 *   seconds.
 * - If the simulation ends first, as with --limit, the gate opens and the program runs on freely.
 */
#include "capture/keeper.h"

#include "capture/kernel_state.h"
#include "capture/live.h"

#define SPIN_NS 300000
#define SPINS_PER_LOOK 64
#define SLEEP_NS 500000

/*
 * A nudge lets threads run out of turn, so it must not be given to a program that is only slow. A
 * thread has to be stuck for long, unless it is known to need one or has needed many.
 */
#define STUCK_NS 50000000
#define PATIENT_NUDGES 8

/* A call that should not block may still take this long, as on a slow file system. */
#define QUIET_CALL_NS 200000000

/* A thread of a live process that has ended is given this long to pass its lane on by itself. */
#define VACANT_NS 50000000

/* While no thread runs, a time limit waits so long on the host for what may come from outside. */
#define CHANNEL_PATIENCE_NS (NS_PER_SECOND / 10)
#define INPUT_PATIENCE_NS (10 * NS_PER_SECOND)

static struct gate_state *shared(struct capture *capture)
{
    return &capture->segment->gate;
}

static struct turn_slot *turns_at(struct capture *capture, uint32_t slot)
{
    return &capture->segment->slots[slot].turns;
}

void keeper_init(struct capture *capture, struct gate_settings settings)
{
    capture->keeper.settings = settings;
    capture->keeper.mhz = capture->segment->job.machine.mhz;
    atomic_store(&capture->keeper.is_closed, settings.lane_count > 0);
    shared(capture)->settings = settings;
}

static void ring_all(struct capture *capture)
{
    for (uint32_t slot = 0; slot < slots_in_use(capture); slot++) {
        if (atomic_load(&capture->segment->slots[slot].state) == SLOT_LIVE) {
            turn_slot_ring(turns_at(capture, slot));
        }
    }
}

void keeper_open(struct capture *capture)
{
    struct job_state *job = &capture->segment->job;
    uint64_t latest_cycle = 0;
    for (uint32_t i = 0; i < capture->keeper.settings.lane_count; i++) {
        latest_cycle = max_u64(latest_cycle, capture->keeper.issuers[i].latest_cycle);
    }
    atomic_store(&job->opened_ns, cycles_to_ns(latest_cycle, capture->keeper.mhz));
    atomic_store(&job->opened_monotonic_ns, clock_ns(CLOCK_MONOTONIC));
    atomic_store(&capture->keeper.is_closed, false);
    atomic_store(&shared(capture)->is_open, true);
    ring_all(capture);
}

static uint32_t lane_length(struct capture *capture, uint32_t index)
{
    uint32_t serving = atomic_load(&shared(capture)->lanes[index].serving);
    return atomic_load(&capture->keeper.issuers[index].issued) - serving;
}

/* The shorter of two: the thread's own, and one that changes with each grant. */
static uint32_t choose_lane(struct capture *capture, const struct feed *feed)
{
    uint32_t count = capture->keeper.settings.lane_count;
    if (count == 1) {
        return 0;
    }
    uint32_t own = feed->thread % count;
    uint32_t other = (own + 1 + feed->hold_count % (count - 1)) % count;
    return lane_length(capture, other) < lane_length(capture, own) ? other : own;
}

/* No grant is half made meanwhile. */
static void stop_grants(struct keeper *keeper)
{
    for (uint32_t i = 0; i < keeper->settings.lane_count; i++) {
        spin_lock(&keeper->issuers[i].lock);
    }
}

static void allow_grants(struct keeper *keeper)
{
    for (uint32_t i = 0; i < keeper->settings.lane_count; i++) {
        spin_unlock(&keeper->issuers[i].lock);
    }
}

/* NULL once the thread has ended, since the slot may then be another's. */
static struct slot *slot_of(struct capture *capture, const struct feed *feed)
{
    struct slot *slot = &capture->segment->slots[feed->first_slot];
    return atomic_load(&slot->state) == SLOT_LIVE && atomic_load(&slot->thread) == feed->thread
               ? slot
               : NULL;
}

static void grant(struct source *source, void *stream, struct grant granted)
{
    struct capture *capture = (struct capture *)source;
    struct feed *feed = stream;
    struct turn_slot *turns = turns_at(capture, feed->first_slot);
    if (slot_of(capture, feed) == NULL) {
        return;
    }
    uint32_t index = choose_lane(capture, feed);
    struct lane_issuer *issuer = &capture->keeper.issuers[index];
    struct gate_lane *lane = &shared(capture)->lanes[index];
    spin_lock(&issuer->lock);
    atomic_store_explicit(&issuer->latest_cycle, max_u64(issuer->latest_cycle, granted.cycle),
                          memory_order_relaxed);
    feed->granted_count = feed->hold_count;
    uint32_t place = issuer->issued;
    atomic_store_explicit(&issuer->issued, place + 1, memory_order_relaxed);
    turns->lane = index;
    turns->place = place;
    turns->grant = granted;
    atomic_store(&lane->slots[place % SEGMENT_SLOTS], (uint16_t)feed->first_slot);
    atomic_store(&turns->granted_count, feed->hold_count);
    atomic_store(&lane->issued, place + 1);
    spin_unlock(&issuer->lock);
    if (atomic_load(&lane->serving) == place && atomic_load(&lane->porter) != place + 1) {
        turn_slot_ring(turns);
    }
}

static enum kernel_state state_of(struct capture *capture, uint32_t index)
{
    struct segment *segment = capture->segment;
    struct slot *slot = &segment->slots[index];
    if (atomic_load(&slot->turns.is_in_exec)) {
        return KERNEL_RUNNING;
    }
    enum kernel_state state =
        kernel_state_of(atomic_load(&slot->turns.tid), atomic_load(&slot->turns.futex_address));
    if (state == KERNEL_GONE) {
        job_suspect_ending(&segment->job, segment_process_of(segment, slot));
    }
    if (state == KERNEL_STOPPED) {
        /* If the stop came from outside the job, it is as if the host were slow. */
        uint32_t call = atomic_load(&slot->turns.call_state);
        bool sleeps =
            atomic_load(&segment->job.has_stops) && (call == CALL_ENTERED || call == CALL_ASLEEP);
        return sleeps ? KERNEL_ASLEEP : KERNEL_RUNNING;
    }
    return state == KERNEL_GONE ? KERNEL_RUNNING : state;
}

static void pass_lane(struct capture *capture, struct gate_lane *lane, uint32_t place)
{
    if (atomic_compare_exchange_strong(&lane->serving, &(uint32_t){place}, place + 1) &&
        atomic_load(&lane->issued) != place + 1) {
        turn_slot_ring(turns_at(capture, lane_slot(lane, place + 1)));
    }
}

void keeper_pass_dead_lanes(struct capture *capture)
{
    for (uint32_t i = 0; i < capture->keeper.settings.lane_count; i++) {
        struct gate_lane *lane = &shared(capture)->lanes[i];
        for (uint32_t count = 0; count < SEGMENT_SLOTS; count++) {
            uint32_t place = atomic_load(&lane->serving);
            struct slot *slot = &capture->segment->slots[lane_slot(lane, place)];
            if (place == atomic_load(&lane->issued) ||
                atomic_load(&segment_process_of(capture->segment, slot)->is_live)) {
                break;
            }
            pass_lane(capture, lane, place);
        }
    }
}

/* True if the thread that was given a lane's place has ended. For a moment it is also true of one
 * that is about to pass the lane on. */
static bool is_vacant(struct capture *capture, uint32_t index, uint32_t place)
{
    struct slot *slot = &capture->segment->slots[lane_slot(&shared(capture)->lanes[index], place)];
    stop_grants(&capture->keeper);
    bool is_left =
        place != capture->keeper.issuers[index].issued &&
        (atomic_load(&slot->state) != SLOT_LIVE || atomic_load(&slot->turns.granted_count) == 0 ||
         slot->turns.lane != index || slot->turns.place != place);
    allow_grants(&capture->keeper);
    return is_left;
}

/* The lane that the slot's thread is running in, or NULL. */
static struct gate_lane *lane_of(struct capture *capture, uint32_t slot)
{
    for (uint32_t i = 0; i < capture->keeper.settings.lane_count; i++) {
        struct gate_lane *lane = &shared(capture)->lanes[i];
        uint32_t place = atomic_load(&lane->serving);
        if (place != atomic_load(&lane->issued) && lane_slot(lane, place) == slot) {
            return lane;
        }
    }
    return NULL;
}

/* False if the thread has come back first. */
static bool declare_asleep(struct capture *capture, uint32_t slot, uint32_t state)
{
    struct gate_lane *lane = lane_of(capture, slot);
    if (!atomic_compare_exchange_strong(&turns_at(capture, slot)->call_state, &state,
                                        CALL_ASLEEP)) {
        return false;
    }
    if (lane != NULL) {
        pass_lane(capture, lane, atomic_load(&lane->serving));
    }
    return true;
}

static bool needs_nudge(struct capture *capture, struct turn_slot *turns, enum kernel_state state,
                        uint64_t stuck_ns)
{
    /* Where the kernel does not say what a thread sleeps on, it may be a call that takes long. */
    if (state != KERNEL_STUCK && stuck_ns >= QUIET_CALL_NS) {
        return false;
    }
    bool is_overdue = stuck_ns >= STUCK_NS;
    capture->keeper.overdue_nudges += is_overdue;
    return is_overdue || atomic_load(&turns->stops_others) ||
           capture->keeper.overdue_nudges >= PATIENT_NUDGES;
}

/* Needs the capture's mutex. */
static void watch_lane(struct capture *capture, uint32_t index, uint64_t now_ns)
{
    struct gate_lane *lane = &shared(capture)->lanes[index];
    struct lane_watch *watch = &capture->keeper.watches[index];
    uint32_t place = atomic_load(&lane->serving);
    uint32_t slot = lane_slot(lane, place);
    struct turn_slot *turns = turns_at(capture, slot);
    uint32_t call = atomic_load(&turns->call_state);
    uint32_t written = atomic_load(&capture->segment->slots[slot].written);
    bool is_asleep = place != atomic_load(&lane->issued) && !atomic_load(&turns->waits_in_tracer);
    enum kernel_state state = is_asleep ? state_of(capture, slot) : KERNEL_RUNNING;
    if (is_vacant(capture, index, place)) {
        if (!watch->seems_dead || watch->place != place) {
            *watch = (struct lane_watch){place, written, now_ns, true};
        } else if (now_ns - watch->since_ns >= VACANT_NS) {
            pass_lane(capture, lane, place);
        }
    } else if (state == KERNEL_RUNNING || watch->place != place || watch->written != written ||
               watch->since_ns == 0) {
        *watch = (struct lane_watch){place, written, state == KERNEL_RUNNING ? 0 : now_ns, false};
    } else if (call == CALL_ENTERED && state == KERNEL_ASLEEP) {
        declare_asleep(capture, slot, call);
    } else if (call == CALL_QUIET && state == KERNEL_ASLEEP &&
               now_ns - watch->since_ns >= QUIET_CALL_NS) {
        if (declare_asleep(capture, slot, call) && capture->slot_feeds[slot] != NULL) {
            atomic_store(&capture->slot_feeds[slot]->sleeps_unannounced, true);
        }
    } else if (needs_nudge(capture, turns, state, now_ns - watch->since_ns)) {
        atomic_fetch_add(&shared(capture)->nudges, 1);
        ring_all(capture);
    }
}

void keeper_watch(struct capture *capture)
{
    uint64_t now_ns = clock_ns(CLOCK_MONOTONIC);
    if (!keeper_is_closed(&capture->keeper) || atomic_load(&capture->has_ended)) {
        return;
    }
    keeper_pass_dead_lanes(capture);
    for (uint32_t i = 0; i < capture->keeper.settings.lane_count; i++) {
        watch_lane(capture, i, now_ns);
    }
    alarms_remind(capture);
}

bool keeper_is_sound(struct capture *capture)
{
    struct keeper *keeper = &capture->keeper;
    const struct gate_settings *settings = &shared(capture)->settings;
    bool is_sound = settings->lane_count == keeper->settings.lane_count &&
                    settings->lead_cycles == keeper->settings.lead_cycles &&
                    atomic_load(&shared(capture)->due_returns) <= slots_in_use(capture);
    if (!keeper_is_closed(keeper)) {
        return is_sound;
    }
    stop_grants(keeper);
    for (uint32_t i = 0; i < keeper->settings.lane_count; i++) {
        struct gate_lane *lane = &shared(capture)->lanes[i];
        is_sound = is_sound && atomic_load(&lane->issued) == keeper->issuers[i].issued &&
                   keeper->issuers[i].issued - atomic_load(&lane->serving) <= SEGMENT_SLOTS;
    }
    for (uint32_t slot = 0; slot < slots_in_use(capture); slot++) {
        const struct feed *feed = capture->slot_feeds[slot];
        uint32_t granted = atomic_load(&turns_at(capture, slot)->granted_count);
        /* A new thread starts from 0, and may have moved in before it has a feed. */
        is_sound = is_sound && (feed == NULL || granted == 0 || granted == feed->granted_count);
    }
    allow_grants(keeper);
    return is_sound && !atomic_load(&shared(capture)->is_open);
}

uint32_t keeper_news(struct capture *capture, const struct feed *feed)
{
    return atomic_load(&turns_at(capture, feed->first_slot)->news);
}

/* True if there is news after a few pauses. */
static bool spin_for_news(const struct turn_slot *turns, uint32_t seen)
{
    for (uint32_t round = 0; round < SPINS_PER_LOOK; round++) {
        if (atomic_load(&turns->news) != seen) {
            return true;
        }
        spin_pause();
    }
    return false;
}

void keeper_note_waiting(struct capture *capture, bool is_waiting)
{
    atomic_fetch_add(&shared(capture)->waiting_workers, is_waiting ? 1 : UINT32_MAX);
}

bool keeper_await_news(struct capture *capture, const struct feed *feed, uint32_t seen, bool spins)
{
    struct turn_slot *turns = turns_at(capture, feed->first_slot);
    spins = spins && capture->keeper.settings.may_spin;
    if (spins && spin_for_news(turns, seen)) {
        return true;
    }
    keeper_note_waiting(capture, true);
    uint64_t end_ns = clock_ns(CLOCK_MONOTONIC) + SPIN_NS;
    bool has_news = false;
    while (spins && !has_news && clock_ns(CLOCK_MONOTONIC) < end_ns) {
        has_news = spin_for_news(turns, seen);
    }
    if (!has_news) {
        atomic_store(&turns->is_awaited, 1);
        futex_sleep(&turns->news, seen, &(struct timespec){.tv_nsec = SLEEP_NS});
        atomic_store(&turns->is_awaited, 0);
    }
    keeper_note_waiting(capture, false);
    return atomic_load(&turns->news) != seen;
}

/* True once the slot's thread is asleep in its call, or has published the end of its wait. */
static bool is_settled(struct capture *capture, uint32_t slot)
{
    struct turn_slot *turns = turns_at(capture, slot);
    uint32_t call = atomic_load(&turns->call_state);
    if (call == CALL_RETURNING) {
        return ring_is_blocking(&capture->segment->rings[slot]);
    }
    if (call != CALL_ENTERED && call != CALL_ASLEEP) {
        return true;
    }
    struct job_process *process =
        segment_process_of(capture->segment, &capture->segment->slots[slot]);
    return state_of(capture, slot) == KERNEL_ASLEEP && !atomic_load(&process->is_exiting) &&
           (call == CALL_ENTERED ? declare_asleep(capture, slot, call)
                                 : atomic_load(&turns->call_state) == call);
}

static bool is_within_reach(struct capture *capture, uint32_t slot, enum park_reach reach)
{
    struct turn_slot *turns = turns_at(capture, slot);
    return atomic_load(&capture->segment->slots[slot].state) == SLOT_LIVE &&
           atomic_load(&turns->call_state) != CALL_NONE &&
           (reach == REACH_ALL || atomic_load(&turns->is_in_any_call) ||
            atomic_load(&turns->is_signalled));
}

bool keeper_has_settled(struct capture *capture, const struct feed *feed, const struct event *event,
                        uint32_t *next_slot)
{
    if (event->kind == EVENT_POST) {
        return atomic_load(&shared(capture)->due_returns) == 0;
    }
    uint32_t own_slot = feed != NULL && slot_of(capture, feed) != NULL ? feed->first_slot : NO_SLOT;
    if (*next_slot == 0 && own_slot != NO_SLOT &&
        atomic_load(&turns_at(capture, own_slot)->call_state) != CALL_ASLEEP &&
        !is_settled(capture, own_slot)) {
        return false;
    }
    for (; event->number != REACH_NONE && *next_slot < slots_in_use(capture); ++*next_slot) {
        if (*next_slot != own_slot && is_within_reach(capture, *next_slot, event->number) &&
            !is_settled(capture, *next_slot)) {
            return false;
        }
    }
    /* Those whom the call has woken may have woken it in turn. */
    if (event->number != REACH_NONE && own_slot != NO_SLOT && !is_settled(capture, own_slot)) {
        *next_slot = 0;
        return false;
    }
    if (event->number != REACH_NONE &&
        event->order > atomic_load(&shared(capture)->settled_ticket)) {
        atomic_store(&shared(capture)->settled_ticket, event->order);
    }
    return true;
}

static struct tidings tidings(struct source *source, void *stream)
{
    struct capture *capture = (struct capture *)source;
    struct slot *slot = slot_of(capture, stream);
    if (slot == NULL || atomic_load(&capture->has_ended)) {
        return (struct tidings){.is_signalled = true};
    }
    return (struct tidings){atomic_load(&slot->turns.rousing_stamp),
                            atomic_load(&slot->turns.is_signalled)};
}

/* The greatest of any thread that is in a system call. */
static enum exposure exposure_of_job(struct capture *capture)
{
    uint32_t exposure = EXPOSED_TO_NOTHING;
    for (uint32_t slot = 0; slot < slots_in_use(capture); slot++) {
        struct turn_slot *turns = turns_at(capture, slot);
        if (atomic_load(&capture->segment->slots[slot].state) == SLOT_LIVE &&
            atomic_load(&turns->call_state) != CALL_NONE) {
            exposure = (uint32_t)max_u64(exposure, atomic_load(&turns->exposure));
        }
    }
    return (enum exposure)exposure;
}

static bool has_strangers(struct capture *capture)
{
    return atomic_load(&capture->segment->job.unfollowed_execs) > 0;
}

static enum outlook outlook(struct source *source)
{
    struct capture *capture = (struct capture *)source;
    return atomic_load(&capture->has_ended)        ? OUTLOOK_ENDED
           : atomic_load(&capture->has_lost_first) ? OUTLOOK_ORPHANS
           : has_strangers(capture) || exposure_of_job(capture) != EXPOSED_TO_NOTHING
               ? OUTLOOK_OUTSIDE
               : OUTLOOK_NOTHING;
}

static uint64_t patience_ns(struct source *source)
{
    struct capture *capture = (struct capture *)source;
    enum exposure exposure = exposure_of_job(capture);
    return exposure == EXPOSED_TO_INPUT || has_strangers(capture) ? INPUT_PATIENCE_NS
           : exposure == EXPOSED_TO_CHANNELS                      ? CHANNEL_PATIENCE_NS
                                                                  : 0;
}

static bool ring_alarms(struct source *source, uint64_t now_ns, struct phasim_error *error)
{
    struct capture *capture = (struct capture *)source;
    /* A signal interrupts only the waits that the kernel already has. */
    if (!live_settle(capture, NULL, &(struct event){EVENT_PARK, .number = REACH_ALL}, error)) {
        return false;
    }
    atomic_store(&capture->segment->job.ringing_ns, now_ns);
    alarms_ring(capture, now_ns);
    bool ok = live_settle(capture, NULL, &(struct event){EVENT_PARK, .number = REACH_CALLS}, error);
    atomic_store(&capture->segment->job.ringing_ns, 0);
    return ok;
}

static void dismiss(struct source *source)
{
    struct capture *capture = (struct capture *)source;
    pthread_mutex_lock(&capture->mutex);
    family_kill(capture);
    pthread_mutex_unlock(&capture->mutex);
}

const struct gate_operations keeper_operations = {
    grant, tidings, alarms_expire, outlook, patience_ns, alarms_next_ns, ring_alarms, dismiss};
