/* Takes records out of the rings. The program can write there too, so nothing is trusted. */
#include <stdlib.h>
#include <time.h>

#include "base/error.h"
#include "capture/live.h"

#define SHORT_NAP_NS 30000
#define LONG_NAP_NS 2000000
#define SHORT_NAPS 100
#define BUSY_WORDS 1024

_Static_assert(RING_WORDS <= BATCH_MAX_WORDS / 2, "a full ring is one append");

bool feeds_scribbled(const struct capture *capture, struct phasim_error *error)
{
    return error_fail(error,
                      "%s overwrote the memory that carries its trace, probably through a stray "
                      "pointer; check it with Valgrind's Memcheck",
                      capture->source.name);
}

static bool has_ring(struct feed *feed)
{
    pthread_mutex_lock(&feed->mutex);
    bool has_one = feed->slot != NO_SLOT;
    pthread_mutex_unlock(&feed->mutex);
    return has_one;
}

bool feeds_discover(struct capture *capture, struct phasim_error *error)
{
    for (uint32_t index = 0; index < slots_in_use(capture); index++) {
        struct slot *slot = &capture->segment->slots[index];
        if (atomic_load(&slot->state) == SLOT_FREE) {
            continue;
        }
        uint32_t thread = atomic_load(&slot->thread);
        struct feed *last = capture->slot_feeds[index];
        /* Again: another worker may have freed the slot, and a new thread be moving in. */
        if ((last != NULL && last->thread == thread) || atomic_load(&slot->state) == SLOT_FREE) {
            continue;
        }
        if (thread >= TRACE_MAX_THREADS || map_get(&capture->feeds, thread) != NULL ||
            (last != NULL && has_ring(last))) {
            return feeds_scribbled(capture, error);
        }
        struct feed *feed = map_obtain(&capture->feeds, thread, sizeof *feed);
        if (feed == NULL) {
            return error_no_memory(error);
        }
        pthread_mutex_init(&feed->mutex, NULL);
        feed->slot = index;
        feed->first_slot = index;
        feed->thread = thread;
        capture->slot_feeds[index] = feed;
    }
    return true;
}

bool feeds_take_definitions(struct capture *capture, struct phasim_error *error)
{
    struct ring *ring = &capture->segment->definitions;
    uint32_t *words = capture->definition_words;
    if (atomic_load(&ring->published) == atomic_load(&capture->taken_definition_words) &&
        ring_available(ring) == 0) {
        return true;
    }
    pthread_mutex_lock(&capture->definitions_mutex);
    uint32_t count = ring_available(ring);
    bool ok = (count <= RING_WORDS && ring_is_at(ring, capture->taken_definition_words)) ||
              feeds_scribbled(capture, error);
    if (ok && count > 0) {
        ring_take(ring, words, count);
        ok = (catalog_add(capture->source.catalog, words, count, error) ||
              error_fail(error, "%s: %s", capture->source.name, error->message)) &&
             (capture->writer == NULL || trace_writer_define(capture->writer, words, count, error));
        capture->taken_definition_words += count;
    }
    pthread_mutex_unlock(&capture->definitions_mutex);
    return ok;
}

/* What a feed's ring holds. */
struct supply {
    uint32_t count; /* to be taken now */
    uint32_t left;
    bool is_last;
};

static bool survey(struct capture *capture, const struct feed *feed, struct supply *supply,
                   struct phasim_error *error)
{
    struct slot *slot = &capture->segment->slots[feed->slot];
    struct ring *ring = &capture->segment->rings[feed->slot];
    supply->is_last = atomic_load(&slot->state) == SLOT_ENDED;
    if (!supply->is_last && atomic_load(&capture->has_ended)) {
        ring_publish(ring, atomic_load(&slot->written));
        supply->is_last = true;
    }
    uint32_t available = ring_available(ring);
    /* Small batches stay in the host's cache, and keep the workers' pauses for more of them short.
     */
    supply->count = ring_piece(ring, available);
    supply->left = available - supply->count;
    supply->is_last &= supply->left == 0;
    return (available <= RING_WORDS && ring_is_at(ring, capture->taken_words[feed->slot])) ||
           feeds_scribbled(capture, error);
}

static bool take(struct capture *capture, struct feed *feed, struct supply supply, uint32_t *words,
                 struct phasim_error *error)
{
    bool ok = true;
    if (supply.count > 0) {
        ring_take(&capture->segment->rings[feed->slot], words, supply.count);
        capture->taken_words[feed->slot] += supply.count;
        if (capture->writer != NULL) {
            atomic_fetch_add_explicit(&capture->recorded_words, supply.count, memory_order_relaxed);
        }
        ok = feeds_take_definitions(capture, error) &&
             (capture->writer == NULL ||
              trace_writer_append(capture->writer, feed->thread, words, supply.count, error));
    }
    if (supply.is_last) {
        atomic_store(&capture->segment->slots[feed->slot].state, SLOT_FREE);
        feed->slot = NO_SLOT;
        ok = ok && (capture->writer == NULL ||
                    trace_writer_end_thread(capture->writer, feed->thread, error));
    }
    return ok;
}

bool feeds_drain(struct capture *capture, uint32_t slot, bool keep, struct phasim_error *error)
{
    struct feed *feed = capture->slot_feeds[slot];
    if (feed == NULL) {
        return true;
    }
    struct supply supply = {.left = 1};
    bool ok = true;
    pthread_mutex_lock(&feed->mutex);
    /* A ring's worth at most, since the producer may keep up. */
    for (uint32_t taken = 0; ok && feed->slot != NO_SLOT && supply.left > 0 && taken < RING_WORDS;
         taken += supply.count) {
        ok =
            survey(capture, feed, &supply, error) &&
            take(capture, feed, supply, capture->spill_words, error) &&
            (!keep || supply.count == 0 ||
             spill_add(&capture->spill, &feed->spilled, capture->spill_words, supply.count, error));
    }
    pthread_mutex_unlock(&feed->mutex);
    return ok;
}

static bool make_room(struct feed *feed, uint32_t count, struct phasim_error *error)
{
    if (count > feed->capacity) {
        free(feed->words);
        feed->capacity = UINT32_C(1) << log2_up(count);
        feed->words = calloc(feed->capacity + RECORD_MAX_WORDS, sizeof *feed->words);
    }
    return count == 0 || feed->words != NULL || error_no_memory(error);
}

/* The thread's next hold, if it has made one. */
static bool take_hold(struct capture *capture, struct feed *feed, struct hold *hold)
{
    struct turn_slot *turns = &capture->segment->slots[feed->slot].turns;
    if (atomic_load(&turns->hold_count) != feed->hold_count) {
        *hold = turns->holds[feed->hold_count++ % SLOT_HOLDS];
        return true;
    }
    if (atomic_load(&feed->sleeps_unannounced)) {
        atomic_store(&feed->sleeps_unannounced, false);
        *hold = (struct hold){{.kind = EVENT_PARK, .after = NEVER},
                              atomic_load(&capture->segment->rings[feed->slot].published)};
        return true;
    }
    return false;
}

/* Takes the next slice that is not empty, if the thread has completed one. */
static bool take_slice(struct capture *capture, struct feed *feed, struct batch *batch,
                       struct phasim_error *error)
{
    struct hold hold;
    while (batch->count == 0 && take_hold(capture, feed, &hold)) {
        uint32_t count = hold.position - capture->taken_words[feed->slot];
        uint32_t kind = hold.event.kind;
        if (count > min_u64(ring_available(&capture->segment->rings[feed->slot]), RING_WORDS) ||
            !ring_is_at(&capture->segment->rings[feed->slot], capture->taken_words[feed->slot])) {
            return feeds_scribbled(capture, error);
        }
        if (!make_room(feed, count + EVENT_WORDS, error) ||
            !take(capture, feed, (struct supply){.count = count}, feed->words, error)) {
            return false;
        }
        *batch = (struct batch){feed->words, count, kind == HOLD_LEAD && count > 0};
        if (kind != HOLD_NONE && !batch->ends_in_lead) {
            hold.event.kind = kind == HOLD_LEAD ? HOLD_TURN : kind;
            event_encode(hold.event, feed->words + count);
            batch->count += EVENT_WORDS;
        }
    }
    return true;
}

/* A thread that has ended needs no grant, so whatever it has left is taken as it comes. */
static bool comes_in_slices(struct capture *capture, const struct feed *feed)
{
    return feed->slot != NO_SLOT && keeper_is_closed(&capture->keeper) &&
           !atomic_load(&capture->has_ended) &&
           atomic_load(&capture->segment->slots[feed->slot].state) != SLOT_ENDED;
}

enum stream_status feed_next(struct capture *capture, struct feed *feed, struct batch *batch,
                             struct phasim_error *error)
{
    bool ok = true;
    *batch = (struct batch){0};
    pthread_mutex_lock(&feed->mutex);
    struct supply supply = {spill_next_count(&feed->spilled), 0, feed->slot == NO_SLOT};
    if (supply.count > 0) {
        ok = make_room(feed, supply.count, error) &&
             spill_take(&capture->spill, &feed->spilled, feed->words, error);
    } else if (comes_in_slices(capture, feed)) {
        ok = take_slice(capture, feed, batch, error);
        supply.count = (uint32_t)batch->count;
    } else if (!supply.is_last) {
        ok = survey(capture, feed, &supply, error) && make_room(feed, supply.count, error) &&
             take(capture, feed, supply, feed->words, error);
    }
    pthread_mutex_unlock(&feed->mutex);
    batch->words = feed->words;
    batch->count = supply.count;
    return !ok                ? STREAM_FAILED
           : supply.count > 0 ? STREAM_READY
           : supply.is_last   ? STREAM_ENDED
                              : STREAM_PENDING;
}

void feed_destroy(void *argument)
{
    struct feed *feed = argument;
    spill_clear(&feed->spilled);
    pthread_mutex_destroy(&feed->mutex);
    free(feed->words);
    free(feed);
}

uint32_t feeds_progress(struct capture *capture)
{
    struct segment *segment = capture->segment;
    uint32_t sum = atomic_load_explicit(&segment->definitions.published, memory_order_relaxed);
    for (uint32_t slot = 0; slot < slots_in_use(capture); slot++) {
        sum += atomic_load_explicit(&segment->rings[slot].published, memory_order_relaxed);
    }
    return sum;
}

uint32_t capture_count_busy_threads(struct capture *capture)
{
    uint32_t count = 0;
    for (uint32_t slot = 0; slot < slots_in_use(capture); slot++) {
        uint32_t position =
            atomic_load_explicit(&capture->segment->rings[slot].published, memory_order_relaxed);
        /* A thread that only wakes now and then, as for a timer, is not busy. */
        count += position - capture->counted_positions[slot] >= BUSY_WORDS;
        capture->counted_positions[slot] = position;
    }
    return count;
}

void feeds_nap(uint32_t round)
{
    nanosleep(&(struct timespec){.tv_nsec = round < SHORT_NAPS ? SHORT_NAP_NS : LONG_NAP_NS}, NULL);
}
