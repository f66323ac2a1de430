/*
 * A running program as a source. A reader waits for its thread however long that takes, so the
 * host's timing never shows in the results. It only decides when to spill: if the whole program
 * stands still, the awaited thread may be held up by one whose ring is full.
 */
#include <stdlib.h>

#include "base/error.h"
#include "capture/live.h"
#include "capture/modules.h"

struct patience {
    uint32_t empty_rounds;
    uint32_t stalls;
    uint32_t busy_rounds; /* in which other threads got on */
};

#define BUSY_ROUNDS_UNATTENDED 256

/* A system call is soon over or asleep, so it is looked at this often before each look waits. */
#define EAGER_LOOKS 64

/* After this many waits in which nothing has moved, the program is waiting for something outside.
 */
#define PROMPT_ROUNDS 200

/* The awaited thread may just be waking up. */
#define STALLS_BEFORE_SPILL 3

static bool spill_full_rings(struct capture *capture, bool *has_spilled, struct phasim_error *error)
{
    struct segment *segment = capture->segment;
    bool is_out_of_slots = slots_in_use(capture) == SEGMENT_SLOTS;
    for (uint32_t slot = 0; slot < slots_in_use(capture); slot++) {
        struct ring *ring = &segment->rings[slot];
        if ((ring_is_blocking(ring) && ring_available(ring) > RING_WORDS / 2) ||
            (is_out_of_slots && atomic_load(&segment->slots[slot].state) == SLOT_ENDED)) {
            *has_spilled = true;
            if (!feeds_drain(capture, slot, true, error)) {
                return false;
            }
        }
    }
    return true;
}

static bool attend(struct source *source, struct phasim_error *error)
{
    struct capture *capture = (struct capture *)source;
    pthread_mutex_lock(&capture->mutex);
    bool ok = capture_check_process(capture, error) && upkeep_checkpoint(capture, false, error);
    pthread_mutex_unlock(&capture->mutex);
    return ok;
}

/* After a nap, before which feeds_progress() was `before`. */
static bool look_round(struct capture *capture, uint32_t before, struct patience *patience,
                       struct phasim_error *error)
{
    if (!feeds_take_definitions(capture, error)) {
        return false;
    }
    if (feeds_progress(capture) != before) {
        patience->empty_rounds = 0;
        return ++patience->busy_rounds % BUSY_ROUNDS_UNATTENDED != 0 ||
               attend(&capture->source, error);
    }
    bool has_spilled = false;
    pthread_mutex_lock(&capture->mutex);
    keeper_watch(capture);
    bool ok = capture_check_process(capture, error) && upkeep_checkpoint(capture, false, error) &&
              (++patience->stalls < STALLS_BEFORE_SPILL ||
               (feeds_discover(capture, error) && spill_full_rings(capture, &has_spilled, error)));
    pthread_mutex_unlock(&capture->mutex);
    patience->empty_rounds = has_spilled ? 0 : patience->empty_rounds;
    return ok;
}

static bool wait_a_moment(struct capture *capture, struct patience *patience,
                          struct phasim_error *error)
{
    uint32_t before = feeds_progress(capture);
    feeds_nap(patience->empty_rounds++);
    return look_round(capture, before, patience, error);
}

/* A thread that runs in slices says when it has one, so there is no need to poll for it at first.
 */
static bool wait_for_slice(struct capture *capture, const struct feed *feed, uint32_t news,
                           struct patience *patience, struct phasim_error *error)
{
    if (patience->empty_rounds >= PROMPT_ROUNDS) {
        return wait_a_moment(capture, patience, error);
    }
    bool is_first = patience->empty_rounds++ == 0 && patience->busy_rounds == 0;
    uint32_t before = is_first ? 0 : feeds_progress(capture);
    if (keeper_await_news(capture, feed, news, is_first)) {
        return true;
    }
    return look_round(capture, before, patience, error);
}

static void *open_stream(struct source *source, uint32_t thread, struct phasim_error *error)
{
    struct capture *capture = (struct capture *)source;
    pthread_mutex_lock(&capture->mutex);
    bool ok = map_get(&capture->feeds, thread) != NULL || feeds_discover(capture, error);
    struct feed *feed = ok ? map_get(&capture->feeds, thread) : NULL;
    pthread_mutex_unlock(&capture->mutex);
    if (ok && feed == NULL) {
        error_fail(error, "%s: damaged trace: thread %u has no ring", source->name, thread);
    }
    return feed;
}

static enum stream_status next_batch(struct source *source, void *stream, bool wait,
                                     struct batch *batch, struct phasim_error *error)
{
    struct capture *capture = (struct capture *)source;
    struct patience patience = {0};
    for (;;) {
        uint32_t news = keeper_news(capture, stream);
        enum stream_status status = feed_next(capture, stream, batch, error);
        if (status != STREAM_PENDING || !wait) {
            return status;
        }
        if (keeper_is_closed(&capture->keeper)
                ? !wait_for_slice(capture, stream, news, &patience, error)
                : !wait_a_moment(capture, &patience, error)) {
            return STREAM_FAILED;
        }
    }
}

static void close_stream(struct source *source, void *stream)
{
    (void)source;
    struct feed *feed = stream;
    free(feed->words);
    feed->words = NULL;
    feed->capacity = 0;
}

bool live_settle(struct capture *capture, const struct feed *feed, const struct event *event,
                 struct phasim_error *error)
{
    struct patience patience = {0};
    uint32_t next_slot = 0;
    bool ok = true;
    uint32_t look = 0;
    for (; ok && !atomic_load(&capture->has_ended) &&
           !keeper_has_settled(capture, feed, event, &next_slot);
         look++) {
        if (look == 0) {
            keeper_note_waiting(capture, true);
        }
        if (look < EAGER_LOOKS) {
            sched_yield();
        } else {
            ok = wait_a_moment(capture, &patience, error);
        }
    }
    if (look > 0) {
        keeper_note_waiting(capture, false);
    }
    return ok;
}

static bool settle(struct source *source, void *stream, const struct event *event,
                   struct phasim_error *error)
{
    return live_settle((struct capture *)source, stream, event, error);
}

static uint32_t alerts(struct source *source)
{
    return atomic_load(&((struct capture *)source)->segment->gate.alerts);
}

static bool idle(struct source *source, uint32_t round, struct phasim_error *error)
{
    return wait_a_moment((struct capture *)source, &(struct patience){round, round, round}, error);
}

static double unknown_fraction(struct source *source)
{
    (void)source;
    return -1.0;
}

static bool give_symbols(struct source *source, const struct symbols **symbols,
                         struct phasim_error *error)
{
    struct capture *capture = (struct capture *)source;
    if (!atomic_load(&capture->has_ended)) {
        return error_fail(error, "%s is still running, so its symbols are not known", source->name);
    }
    if (capture->symbols == NULL) {
        size_t count = min_u64(atomic_load(&capture->segment->mapping_count), SEGMENT_MAPPINGS);
        capture->symbols =
            modules_read_symbols(capture->segment->mappings, count, source->catalog, error);
    }
    *symbols = capture->symbols;
    return capture->symbols != NULL;
}

static bool starts_function(struct source *source, const char *name, uint64_t pc, bool *starts,
                            struct phasim_error *error)
{
    struct capture *capture = (struct capture *)source;
    size_t count = min_u64(atomic_load(&capture->segment->mapping_count), SEGMENT_MAPPINGS);
    bool ok = true;
    pthread_mutex_lock(&capture->mutex);
    for (; ok && capture->searched_mappings < count; capture->searched_mappings++) {
        const struct mapping *mapping = &capture->segment->mappings[capture->searched_mappings];
        if (atomic_load(&mapping->size_bytes) == 0 && capture->searched_mappings + 1 == count) {
            break;
        }
        ok = modules_find_function(mapping, name, &capture->function_entries, error);
    }
    *starts = map_get(&capture->function_entries, pc) != NULL;
    pthread_mutex_unlock(&capture->mutex);
    return ok;
}

const struct source_operations live_operations = {
    .open = open_stream,
    .next = next_batch,
    .close = close_stream,
    .settle = settle,
    .alerts = alerts,
    .idle = idle,
    .attend = attend,
    .fraction = unknown_fraction,
    .symbols = give_symbols,
    .starts_function = starts_function,
    .destroy = capture_destroy,
};
