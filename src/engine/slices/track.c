#include "engine/slices/track.h"

#include <stdlib.h>

#include "base/invariant.h"

bool track_create(struct thread *thread)
{
    struct track *track = thread->track = calloc(1, sizeof *track);
    if (track == NULL) {
        return false;
    }
    track->starts[0].bookmark = reader_bookmark(thread->stream);
    track->probe_position = NEVER;
    track->stop_position = NEVER;
    event_encode((struct event){.kind = EVENT_REGION}, track->stop_event);
    return thread->program->call_blocks == NULL ||
           (track->calls = calloc(2, sizeof *track->calls)) != NULL;
}

void track_destroy(struct track *track)
{
    if (track != NULL) {
        free(track->calls);
        free(track);
    }
}

static uint64_t end_of_batch(const struct track *track)
{
    return track->starts[track->current].position + track->batch.count;
}

static enum stream_status read_batch(struct thread *thread, struct phasim_error *error)
{
    struct track *track = thread->track;
    const struct batch_start start = {reader_bookmark(thread->stream), end_of_batch(track)};
    if (start.bookmark.rest.chunk_count == 0) {
        return STREAM_ENDED;
    }
    track->current = 1 - track->current;
    track->starts[track->current] = start;
    if (track->calls != NULL) {
        calls_save(thread, &track->calls[track->current]);
    }
    return thread_read_batch(thread, true, &track->batch, error);
}

enum stream_status track_refill(struct thread *thread, struct phasim_error *error)
{
    struct track *track = thread->track;
    struct reader *reader = thread->reader;
    if (track->end_position >= track->probe_position) {
        track->probe_position = NEVER;
        track->on_probe(track->context, thread);
    }
    if (track->end_position >= track->stop_position) {
        reader->cursor = track->stop_event;
        reader->end = track->stop_event + EVENT_WORDS;
        return STREAM_READY;
    }
    while (track->end_position >= end_of_batch(track)) {
        enum stream_status status = read_batch(thread, error);
        if (status != STREAM_READY) {
            return status;
        }
    }
    uint64_t start = track->starts[track->current].position;
    reader->cursor = track->batch.words + (track->end_position - start);
    track->end_position =
        min_u64(end_of_batch(track), min_u64(track->probe_position, track->stop_position));
    reader->end = track->batch.words + (track->end_position - start);
    return STREAM_READY;
}

/* The words of the events that the thread would have to read again to wait as it does. */
static uint64_t words_of_wait(const struct thread *thread)
{
    const struct wait *wait = &thread->wait;
    /* A PARK with nothing after it stays a wait until its thread has ended. */
    bool waits =
        wait->kind == WAIT_FOREVER ||
        (thread->state == THREAD_BLOCKED && wait->kind != WAIT_MARK && wait->kind != WAIT_REGION);
    return waits ? (uint64_t)wait->event_count * EVENT_WORDS : 0;
}

uint64_t track_position(const struct thread *thread)
{
    return thread->track->end_position - (uint64_t)(thread->reader->end - thread->reader->cursor) -
           words_of_wait(thread);
}

void track_save(const struct thread *thread, struct bytes *out)
{
    const struct track *track = thread->track;
    uint64_t position = track_position(thread);
    uint32_t which =
        position >= track->starts[track->current].position ? track->current : 1 - track->current;
    INVARIANT(position >= track->starts[which].position);
    bytes_put_count(out, position);
    bytes_put(out, &track->starts[which], sizeof *track->starts);
    bytes_put(out, thread->reader->history, sizeof thread->reader->history);
    if (track->calls != NULL) {
        bytes_put(out, &track->calls[which], sizeof *track->calls);
    }
}

bool track_restore(struct thread *thread, struct scanner *in)
{
    struct track *track = thread->track;
    track->end_position = scan_count(in);
    scan_copy(in, track->starts, sizeof *track->starts);
    scan_copy(in, thread->reader->history, sizeof thread->reader->history);
    reader_seek(thread->stream, track->starts[0].bookmark);
    if (track->calls != NULL) {
        scan_copy(in, track->calls, sizeof *track->calls);
    }
    return track->calls == NULL || calls_restore(thread, track->calls);
}
