/* Posts: points in a thread's stream that another thread's RESUME can name by their tickets. */
#include <stdlib.h>

#include "capture/tracer/sync.h"

void post_queue_add(struct post_queue *queue, struct cause post)
{
    size_t count = post_count(queue);
    if (queue->end == queue->capacity) {
        if (2 * count >= queue->capacity) {
            queue->capacity = 2 * queue->capacity + 4;
            queue->posts = realloc(queue->posts, queue->capacity * sizeof post);
            if (queue->posts == NULL) {
                tracer_fail(PRODUCER_NO_MEMORY);
            }
        }
        memmove(queue->posts, queue->posts + queue->first, count * sizeof post);
        queue->first = 0;
        queue->end = count;
    }
    queue->posts[queue->end++] = post;
}

struct cause post_queue_take(struct post_queue *queue)
{
    return queue->posts[queue->first++];
}

uint64_t post(uint64_t object)
{
    emit_at(
        (struct event){.kind = EVENT_POST, .object = object, .order = ++tracer.commons->tickets});
    return tracer.commons->tickets;
}

void emit_recorded_edge(struct cause cause)
{
    emit(
        (struct event){EVENT_RESUME, cause.thread, 0, cause.ticket, EDGE_RECORDED | EDGE_SPINNING});
    emitter_make_room(&self.emitter);
}
