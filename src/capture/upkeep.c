/*
 * What is done now and then while a program runs, whether or not anybody waits for it.
 *
 * An audit finds the scribbles that reading records cannot: those that hide a ring from phasim,
 * whose thread would then wait for room for ever. It loads in the reverse of the order in which a
 * producer stores, so a producer that is halfway through starting a thread is never suspected.
 *
 * A checkpoint writes out the few records of threads that wait. Those are often the ones that
 * created all the others, which a recording that is cut short could hardly do without.
 */
#include "base/error.h"
#include "capture/kernel_state.h"
#include "capture/live.h"

#define AUDIT_NS (NS_PER_SECOND / 10)
#define CHECKPOINT_NS NS_PER_SECOND

/* Processes that outlive the first are killed after so many audits with so little work in each. */
#define IDLE_AUDITS 20
#define IDLE_WORDS 65536

#define STOPPED_AUDITS 30

/* A checkpoint is also due when the trace has grown by half, and by this much. */
#define CHECKPOINT_WORDS (UINT64_C(1) << 15)

/* Needs the mutex of the slot's feed, if it has one. */
static bool slot_is_sound(struct capture *capture, uint32_t index, const struct feed *feed)
{
    struct slot *slot = &capture->segment->slots[index];
    struct ring *ring = &capture->segment->rings[index];
    uint32_t available = ring_available(ring);
    uint32_t state = atomic_load(&slot->state);
    bool is_feeds = feed != NULL && atomic_load(&slot->thread) == feed->thread;
    if (available > RING_WORDS || state > SLOT_ENDED ||
        !ring_is_at(ring, capture->taken_words[index])) {
        return false;
    }
    if (feed != NULL && feed->slot != NO_SLOT) {
        return is_feeds && state != SLOT_FREE;
    }
    bool is_unused = available == 0 && state != SLOT_ENDED;
    return is_unused ||
           (state != SLOT_FREE && !is_feeds && index < atomic_load(&capture->segment->slots_used));
}

static bool audit_slot(struct capture *capture, uint32_t index)
{
    struct feed *feed = capture->slot_feeds[index];
    if (feed == NULL) {
        return slot_is_sound(capture, index, NULL);
    }
    pthread_mutex_lock(&feed->mutex);
    bool is_sound = slot_is_sound(capture, index, feed);
    pthread_mutex_unlock(&feed->mutex);
    return is_sound;
}

static bool audit(struct capture *capture, struct phasim_error *error)
{
    struct segment *segment = capture->segment;
    uint32_t used = atomic_load(&segment->slots_used);
    if (used > SEGMENT_SLOTS || (used < SEGMENT_SLOTS && capture->slot_feeds[used] != NULL) ||
        !keeper_is_sound(capture)) {
        return feeds_scribbled(capture, error);
    }
    for (uint32_t index = 0; index <= used && index < SEGMENT_SLOTS; index++) {
        if (!audit_slot(capture, index)) {
            return feeds_scribbled(capture, error);
        }
    }
    uint32_t progress = feeds_progress(capture);
    if (progress == capture->audited_progress) {
        ring_nudge(&segment->definitions);
        for (uint32_t index = 0; index < used; index++) {
            ring_nudge(&segment->rings[index]);
        }
    }
    capture->audited_progress = progress;
    return true;
}

/* A daemon would keep the run going for ever. While the gate is closed, the engine sees to that. */
static void dismiss_idlers(struct capture *capture)
{
    bool are_idle = capture->pid == 0 && !keeper_is_closed(&capture->keeper) &&
                    feeds_progress(capture) - capture->audited_progress < IDLE_WORDS;
    capture->idle_audits = are_idle ? capture->idle_audits + 1 : 0;
    if (capture->idle_audits == IDLE_AUDITS) {
        family_kill(capture);
    }
}

/* A stopped thread cannot say so, and the engine may then be waiting for its next slice. */
static bool check_stops(struct capture *capture, struct phasim_error *error)
{
    struct segment *segment = capture->segment;
    bool is_stuck = atomic_load(&segment->job.has_stops) && keeper_is_closed(&capture->keeper) &&
                    feeds_progress(capture) == capture->audited_progress;
    bool is_stopped = false;
    for (uint32_t i = 0; is_stuck && !is_stopped && i < slots_in_use(capture); i++) {
        is_stopped =
            atomic_load(&segment->slots[i].state) == SLOT_LIVE &&
            kernel_state_of(atomic_load(&segment->slots[i].turns.tid), 0) == KERNEL_STOPPED;
    }
    capture->stopped_audits = is_stopped ? capture->stopped_audits + 1 : 0;
    return capture->stopped_audits < STOPPED_AUDITS ||
           error_fail(error,
                      "%s has stopped a process that was running, as by SIGSTOP, and that "
                      "cannot be simulated with timing feedback. Use --feedback off",
                      capture->source.name);
}

bool upkeep_audit(struct capture *capture, struct phasim_error *error)
{
    if (!atomic_load(&capture->has_ended) && stop_is_due(capture->stop, STOP_PROGRAM_NS)) {
        family_kill(capture);
    }
    uint64_t now_ns = clock_ns(CLOCK_MONOTONIC);
    if (now_ns - capture->audit_ns < AUDIT_NS) {
        return true;
    }
    capture->audit_ns = now_ns;
    if (!atomic_load(&capture->has_ended)) {
        family_bury_dead(capture, true);
        dismiss_idlers(capture);
    }
    return check_stops(capture, error) && audit(capture, error);
}

static bool flush_feed(struct capture *capture, struct feed *feed, struct phasim_error *error)
{
    pthread_mutex_lock(&feed->mutex);
    bool ok = trace_writer_end_thread(capture->writer, feed->thread, error);
    pthread_mutex_unlock(&feed->mutex);
    return ok;
}

bool upkeep_checkpoint(struct capture *capture, bool drains, struct phasim_error *error)
{
    uint64_t now_ns = clock_ns(CLOCK_MONOTONIC);
    uint64_t words = atomic_load_explicit(&capture->recorded_words, memory_order_relaxed);
    if (capture->writer == NULL || (now_ns - capture->checkpoint_ns < CHECKPOINT_NS &&
                                    words < capture->checkpoint_words / 2 * 3 + CHECKPOINT_WORDS)) {
        return true;
    }
    capture->checkpoint_ns = now_ns;
    capture->checkpoint_words = words;
    for (uint32_t slot = 0; slot < slots_in_use(capture); slot++) {
        struct feed *feed = capture->slot_feeds[slot];
        if (feed != NULL && atomic_load(&capture->segment->slots[slot].is_waiting) &&
            !((!drains || feeds_drain(capture, slot, false, error)) &&
              flush_feed(capture, feed, error))) {
            return false;
        }
    }
    return true;
}
