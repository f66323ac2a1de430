/* Gives each program thread a number and a ring, from its creation to its exit. */
#include <stdlib.h>

#include "capture/plugin/sync.h"
#include "par/wait.h"

#define SLOT_RETRY_NS 1000000

struct newborn {
    uint32_t number;
    uint32_t slot;
};

/* SEGMENT_SLOTS if every free one has yet to be drained. */
static uint32_t find_free_slot(void)
{
    struct segment *segment = tracer.segment;
    uint32_t live = 0;
    for (uint32_t slot = 0; slot < SEGMENT_SLOTS; slot++) {
        uint32_t state = atomic_load(&segment->slots[slot].state);
        if (state == SLOT_FREE) {
            return slot;
        }
        live += state == SLOT_LIVE;
    }
    if (live == SEGMENT_SLOTS) {
        tracer_fail(PRODUCER_TOO_MANY_THREADS);
    }
    return SEGMENT_SLOTS;
}

/* Needs the tracer's mutex. */
static struct newborn name_thread(void)
{
    struct segment *segment = tracer.segment;
    uint32_t slot;
    while ((slot = find_free_slot()) == SEGMENT_SLOTS) {
        nanosleep(&(struct timespec){.tv_nsec = SLOT_RETRY_NS}, NULL);
    }
    if (tracer.thread_count == TRACE_MAX_THREADS) {
        tracer_fail(PRODUCER_TOO_MANY_THREADS);
    }
    atomic_store(&segment->slots[slot].thread, tracer.thread_count);
    atomic_store(&segment->slots[slot].is_waiting, false);
    atomic_store(&segment->slots[slot].state, SLOT_LIVE);
    if (slot >= atomic_load(&segment->slots_used)) {
        atomic_store(&segment->slots_used, slot + 1);
    }
    return (struct newborn){tracer.thread_count++, slot};
}

void thread_created(int64_t tid)
{
    emitter_make_room(&self.emitter);
    pthread_mutex_lock(&tracer.mutex);
    struct newborn *child = tracer_obtain(&tracer.newborns, (uint64_t)tid, sizeof *child);
    *child = name_thread();
    *(uint32_t *)tracer_obtain(&tracer.handles, self.child_handle, sizeof(uint32_t)) =
        child->number;
    emit((struct event){.kind = EVENT_CREATE, .number = child->number});
    emitter_publish(&self.emitter);
    pthread_cond_broadcast(&tracer.birth);
    pthread_mutex_unlock(&tracer.mutex);
}

/* A new thread may run before its parent's system call has returned, and then waits for that. */
static struct newborn learn_name(void)
{
    if (tracer.thread_count == 0) {
        return name_thread();
    }
    struct newborn *entry;
    while ((entry = map_remove(&tracer.newborns, (uint64_t)gettid())) == NULL) {
        pthread_cond_wait(&tracer.birth, &tracer.mutex);
    }
    struct newborn name = *entry;
    free(entry);
    return name;
}

bool thread_attach(void)
{
    if (self.state == UNATTACHED && !tracer.is_forked_child) {
        pthread_mutex_lock(&tracer.mutex);
        struct newborn name = learn_name();
        pthread_mutex_unlock(&tracer.mutex);
        if (!emitter_open(&self.emitter, &tracer.segment->slots[name.slot],
                          &tracer.segment->rings[name.slot])) {
            tracer_fail(PRODUCER_NO_MEMORY);
        }
        self.number = name.number;
        self.ticks_seen = atomic_load(&tracer.ticks);
        self.state = ATTACHED;
    }
    return self.state == ATTACHED;
}

void thread_detach(void)
{
    emitter_make_room(&self.emitter);
    pthread_mutex_lock(&tracer.mutex);
    abandon_wait();
    pthread_mutex_unlock(&tracer.mutex);
    emitter_close(&self.emitter);
    free(self.read_locks);
    self.state = DETACHED;
}

void thread_tick(void)
{
    uint64_t ticks = atomic_load(&tracer.ticks);
    if (ticks != self.ticks_seen) {
        self.ticks_seen = ticks;
        emit((struct event){.kind = EVENT_TICK, .order = ticks});
    }
}
