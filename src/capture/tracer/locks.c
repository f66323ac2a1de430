/*
 * The C library's locks. Their critical sections are numbered in the order that they ran.
 *
 * With feedback, a thread asks the engine for a disputed lock, and calls the real function only
 * once it has been given it. The real lock is then free, so the simulated chip decides the order.
 * A lock that no other thread has used lately is just taken, and the engine hears of it later.
 */
#include <stdlib.h>

#include "capture/tracer/order.h"
#include "capture/tracer/sync.h"

#define HOT_TURNS 16

struct traced_lock *lock_at(uint64_t address)
{
    struct traced_lock *lock = tracer_obtain(&tracer.own.locks, address, sizeof *lock);
    lock->address = address;
    return lock;
}

static void remember_read_lock(uint64_t address, uint64_t order)
{
    if (self.read_lock_count == self.read_lock_capacity) {
        self.read_lock_capacity = 2 * self.read_lock_capacity + 4;
        self.read_locks =
            realloc(self.read_locks, self.read_lock_capacity * sizeof *self.read_locks);
        if (self.read_locks == NULL) {
            tracer_fail(PRODUCER_NO_MEMORY);
        }
    }
    self.read_locks[self.read_lock_count++] = (struct read_lock){address, order};
}

/* 0 if the thread holds no read lock there. */
static uint64_t forget_read_lock(uint64_t address)
{
    for (uint32_t i = self.read_lock_count; i-- > 0;) {
        if (self.read_locks[i].address == address) {
            uint64_t order = self.read_locks[i].order;
            self.read_locks[i] = self.read_locks[--self.read_lock_count];
            return order;
        }
    }
    return 0;
}

static bool is_disputed(struct traced_lock *lock)
{
    lock->heat = order_is_close(&lock->last_use) ? HOT_TURNS : lock->heat - (lock->heat > 0);
    return gate_is_closed() && !thread_is_alone() && !self.gate.is_on_parole &&
           (lock->heat > 0 || (lock->depth > 0 && !holds(lock)));
}

/* A holder that the engine has not heard of has to come first, or the real lock would not be free.
 */
static struct event request_hold(struct traced_lock *lock)
{
    lock->asker_count += !self.library.has_asked;
    self.library.has_asked = true;
    return (struct event){HOLD_LOCK, self.library.lock_flags, space_address(lock->address), 0,
                          lock->depth > 0 && !lock->was_granted ? lock->order : 0};
}

struct event lock_request(struct traced_lock *lock, uint32_t flags)
{
    if (holds(lock)) {
        return (struct event){.kind = HOLD_NONE};
    }
    if (lock->depth > 0) {
        uint64_t ticket = ++tracer.commons->tickets;
        post_queue_add(&lock->entering, (struct cause){self.number, ticket});
        emit((struct event){.kind = EVENT_POST, .order = ticket, .after = EDGE_RECORDED});
    }
    self.library.wanted_lock = lock;
    self.library.lock_flags = flags;
    return is_disputed(lock) ? request_hold(lock) : (struct event){.kind = HOLD_NONE};
}

struct event lock_approach(struct traced_lock *lock)
{
    return (struct event){.kind = is_disputed(lock) ? HOLD_TURN : HOLD_NONE};
}

/*
 * A try that finds the real lock free would get it before those who have asked the engine, so it
 * joins them. With another lock held it may not, since programs try locks to avoid deadlock.
 */
struct event lock_try(struct traced_lock *lock, uint32_t flags)
{
    bool queues = lock->asker_count > 0 && lock->depth == 0 && self.locks_held == 0 &&
                  self.spin_phase != SPIN_RESTING && !lock->is_shared;
    return queues ? lock_request(lock, flags) : lock_approach(lock);
}

void lock_stop_asking(void)
{
    if (self.library.has_asked) {
        self.library.wanted_lock->asker_count--;
    }
}

void lock_wait_again(uint64_t address)
{
    struct traced_lock *lock = self.library.wanted_lock;
    bool asks = self.library.tried == 0 && lock != NULL && lock->address == address &&
                gate_is_closed() && !self.gate.is_on_parole;
    while (asks && !self.gate.is_held && !thread_is_ending()) {
        tracer_lock();
        asks = lock->depth > 0 && !holds(lock) && gate_is_closed() &&
               !(self.library.has_asked && self.gate.grant.verdict == VERDICT_REFUSED);
        struct event hold = asks ? request_hold(lock) : (struct event){0};
        tracer_unlock();
        if (asks) {
            gate_hold(hold);
        }
    }
}

void note_locked(struct traced_lock *lock, uint32_t flags, uint64_t after)
{
    if (holds(lock)) {
        lock->depth++;
        return;
    }
    if (lock->depth > 0) {
        /* Its holder died, or it was made anew while it was held. */
        emit_at(
            (struct event){.kind = EVENT_UNLOCK, .object = lock->address, .order = lock->order});
        lock->depth = 0;
    }
    uint64_t order = ++lock->sections;
    if ((flags & LOCK_SHARED) != 0) {
        remember_read_lock(lock->address, order);
        lock->is_shared = true;
    } else {
        lock->depth = 1;
        lock->owner = self.number;
        lock->order = order;
        lock->was_granted = self.library.has_asked && self.gate.grant.verdict == VERDICT_GO;
        lock->has_waited = false;
        lock->has_broadcast = false;
        self.last_lock = lock;
        self.locks_held++;
        flags |= lock->heat > 0 && !lock->is_monitor ? LOCK_DISPUTED : 0;
    }
    emit_at((struct event){EVENT_LOCK, flags, lock->address, order, after});
}

/*
 * A thread that leaves a condition's mutex without having waited might have had to on another
 * machine. Without feedback the order of sections means little, so only a broadcast counts: it is
 * how the last thread to reach a barrier leaves it.
 */
static bool must_catch_up(const struct traced_lock *lock)
{
    return lock->is_monitor && !lock->has_waited && (gate_is_closed() || lock->has_broadcast);
}

void note_unlock(struct traced_lock *lock, bool waits)
{
    uint64_t order = forget_read_lock(lock->address);
    bool is_writer = order == 0 && lock->depth > 0 && --lock->depth == 0;
    if (is_writer) {
        order = lock->order;
        self.locks_held -= lock->owner == self.number;
    }
    if (order == 0) {
        return;
    }
    /* In the recorded order, those who found the lock held do so again. */
    while (post_count(&lock->entering) > 0) {
        emit_recorded_edge(post_queue_take(&lock->entering));
    }
    emit_at((struct event){.kind = EVENT_UNLOCK, .object = lock->address, .order = order});
    if (lock->is_tried) {
        order_write(lock->address, !lock->is_shared);
    }
    if (is_writer && !waits && must_catch_up(lock)) {
        emit_at((struct event){.kind = EVENT_CATCH_UP, .object = lock->address, .after = order});
    }
}
