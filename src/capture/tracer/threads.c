/* Gives each program thread a number and a ring, from its creation to its exit. */
#include <stdlib.h>
#include <unistd.h>

#include "capture/hook.h"
#include "capture/tracer/order.h"
#include "capture/tracer/sleeps.h"
#include "capture/tracer/sync.h"

#define SLOT_RETRY_NS 1000000

struct newborn {
    uint32_t number;
    uint32_t slot;
    uint64_t exit_word;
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

static void clear_turns(struct turn_slot *turns)
{
    atomic_store(&turns->hold_count, 0);
    atomic_store(&turns->granted_count, 0);
    atomic_store(&turns->call_state, CALL_NONE);
    atomic_store(&turns->is_signalled, false);
}

/* Needs the tracer's mutex. */
static struct newborn name_thread(uint64_t exit_word)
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
    clear_turns(&segment->slots[slot].turns);
    atomic_store(&segment->slots[slot].state, SLOT_LIVE);
    atomic_fetch_add(&tracer.live_count, 1);
    if (slot >= atomic_load(&segment->slots_used)) {
        atomic_store(&segment->slots_used, slot + 1);
    }
    return (struct newborn){tracer.thread_count++, slot, exit_word};
}

void thread_created(uint32_t tid, uint64_t handle, uint64_t exit_word)
{
    tracer_note(gate_is_closed() ? NOTE_GATED : NOTE_UNGATED);
    if (tracer.segment->is_static && !calls_are_seen() && !gate_is_closed()) {
        tracer_note(NOTE_STATIC);
    }
    gate_shorten_slice();
    emitter_make_room(&self.emitter);
    pthread_mutex_lock(&tracer.mutex);
    struct newborn *child = tracer_obtain(&tracer.newborns, tid, sizeof *child);
    *child = name_thread(exit_word);
    struct identity identity = {child->number, exit_word};
    *(struct identity *)tracer_obtain(&tracer.handles, handle, sizeof identity) = identity;
    emit((struct event){.kind = EVENT_CREATE, .number = child->number});
    emitter_publish(&self.emitter);
    pthread_cond_broadcast(&tracer.birth);
    pthread_mutex_unlock(&tracer.mutex);
}

/* A new thread may run before its parent's system call has returned, and then waits for that. */
static struct newborn learn_name(void)
{
    if (tracer.thread_count == 0) {
        return name_thread(0);
    }
    struct newborn *entry;
    while ((entry = map_remove(&tracer.newborns, (uint64_t)gettid())) == NULL) {
        pthread_cond_wait(&tracer.birth, &tracer.mutex);
    }
    struct newborn name = *entry;
    free(entry);
    return name;
}

static void attach(void)
{
    pthread_mutex_lock(&tracer.mutex);
    struct newborn name = learn_name();
    self.number = name.number;
    self.exit_word = name.exit_word;
    self.slot = &tracer.segment->slots[name.slot];
    self.notes = calloc(1, sizeof *self.notes);
    if (self.notes == NULL || !map_put(&tracer.slots, self.number, self.slot) ||
        !emitter_open(&self.emitter, self.slot, &tracer.segment->rings[name.slot])) {
        tracer_fail(PRODUCER_NO_MEMORY);
    }
    self.next = tracer.threads;
    self.link = &tracer.threads;
    if (self.next != NULL) {
        self.next->link = &self.next;
    }
    tracer.threads = &self;
    pthread_mutex_unlock(&tracer.mutex);
    self.notes->spin.counted_head = NO_BLOCK;
    self.ticks_seen = atomic_load(&tracer.ticks);
    self.stretch_start = emitter_position(&self.emitter);
    self.state = ATTACHED;
    gate_enter();
}

bool thread_attach(void)
{
    if (self.state == UNATTACHED && !tracer.is_forked_child) {
        attach();
    }
    return self.state == ATTACHED;
}

void thread_detach(void)
{
    gate_take_turn();
    emitter_make_room(&self.emitter);
    pthread_mutex_lock(&tracer.mutex);
    futexes_note_exit();
    *self.link = self.next;
    if (self.next != NULL) {
        self.next->link = self.link;
    }
    map_remove(&tracer.slots, self.number);
    atomic_fetch_sub(&tracer.live_count, 1);
    pthread_mutex_unlock(&tracer.mutex);
    emitter_close(&self.emitter);
    free(self.read_locks);
    free(self.notes);
    self.call = NULL;
    self.state = DETACHED;
    atomic_store(&self.slot->state, SLOT_ENDED);
    gate_exit();
}

bool thread_enter_block(void)
{
    self.gate.is_in_block = tracer.is_ending == NULL;
    if (self.state == UNATTACHED) {
        return thread_attach();
    }
    if (self.state == ATTACHED) {
        gate_await();
        thread_end_block();
    }
    return self.state == ATTACHED;
}

void thread_wait_in_library(void)
{
    uint32_t hold_count = self.gate.hold_count;
    if (self.library.wanted_lock != NULL && (self.library.lock_flags & LOCK_SPINNING) != 0) {
        lock_wait_again(self.library.wanted_lock->address);
    }
    if (self.gate.hold_count == hold_count && !thread_is_alone()) {
        gate_yield();
    }
}

bool thread_is_waiting(uint32_t number)
{
    struct slot *slot = map_get(&tracer.slots, number);
    return slot != NULL && atomic_load(&slot->is_waiting);
}

bool threads_are_all_waiting(void)
{
    struct segment *segment = tracer.segment;
    for (uint32_t slot = 0; slot < atomic_load(&segment->slots_used); slot++) {
        if (atomic_load(&segment->slots[slot].state) == SLOT_LIVE &&
            !atomic_load(&segment->slots[slot].is_waiting)) {
            return false;
        }
    }
    return true;
}

void thread_tick(void)
{
    uint64_t ticks = atomic_load(&tracer.ticks);
    if (ticks != self.ticks_seen) {
        self.ticks_seen = ticks;
        tracer_note(NOTE_TIMED_OUT);
        emit((struct event){.kind = EVENT_TICK, .order = ticks});
    }
}

void thread_set_muted(bool is_muted)
{
    self.is_muted = is_muted;
    self.emitter.limit = NULL;
    thread_set_waiting(is_muted || self.spin_phase == SPIN_RESTING);
}

void thread_end_block(void)
{
    emitter_end_block(&self.emitter);
    if (self.noticed_count > 0) {
        order_settle();
    }
    if (self.marker != 0 && !self.is_muted) {
        handle_hook(HOOK_REGION, self.marker - 1, 0);
    }
    self.marker = 0;
}
