/*
 * A thread's place in its stream, for surveys and slices. A position is the number of words before
 * it, counting the events that region.function has put in.
 */
#ifndef PHASIM_ENGINE_SLICES_TRACK_H
#define PHASIM_ENGINE_SLICES_TRACK_H

#include "base/bytes.h"
#include "engine/program.h"
#include "trace/reader.h"

/* What it takes to read a batch again. */
struct batch_start {
    struct bookmark bookmark;
    uint64_t position;
};

struct track {
    /* Of this batch and the one before, since a wait's two events may be in both. */
    struct batch_start starts[2];
    struct call_progress *calls; /* two, likewise; NULL without region.function */
    uint32_t current;            /* which of the two is this batch's */
    struct batch batch;
    uint64_t end_position; /* of what the reader has been given */

    /* At the first of these, `on_probe` is called. At the second, the thread reads an event that
       makes it stop. Each may be NEVER. */
    uint64_t probe_position;
    uint64_t stop_position;
    void (*on_probe)(void *context, const struct thread *thread);
    void *context;
    uint32_t stop_event[EVENT_WORDS];
};

/* For a thread that has just been opened, from a file. False if memory runs out. */
bool track_create(struct thread *thread);
void track_destroy(struct track *track);

/* thread_refill(), once the reader has used up what it had. */
enum stream_status track_refill(struct thread *thread, struct phasim_error *error);

/* Whether the event that the thread has just read is its stop. */
static inline bool track_is_at_stop(const struct thread *thread)
{
    return thread->track != NULL && thread->reader->end == thread->track->stop_event + EVENT_WORDS;
}

/* Between blocks. A thread that waits is before the events of its wait. */
uint64_t track_position(const struct thread *thread);

/* All that it takes to read on from that position. The second is for a new track. */
void track_save(const struct thread *thread, struct bytes *out);
bool track_restore(struct thread *thread, struct scanner *in);

#endif
