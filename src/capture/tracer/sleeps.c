/*
 * A wait in the kernel, from its PARK to the record that ends it.
 *
 * A wait is ended by a futex wake, or by the other thread's call that phasim has yet to settle.
 * Otherwise the cause lay outside the program. That starts a tick: the wait lasts, at most, until
 * the other threads have done what they had done by then on the host.
 *
 * The host is far slower than the simulated chip, so a time limit passes there too soon. With
 * feedback, the thread then goes on waiting in the tracer, where it can still be woken, until the
 * limit has passed in simulated time too.
 */
#include "capture/tracer/sleeps.h"

#include <errno.h>

#include "capture/tracer/spins.h"
#include "capture/tracer/sync.h"

static void set_call(enum call_state state, uint64_t futex_word, bool is_any_call)
{
    struct turn_slot *slot = &self.slot->turns;
    atomic_store(&slot->futex_address, futex_word != 0 ? guest_host_address(futex_word) : 0);
    atomic_store(&slot->is_in_any_call, is_any_call);
    atomic_store(&slot->call_state, state);
}

void sleep_expect_none(void)
{
    self.sleep.kind = SLEEP_UNEXPECTED;
    /* If it does block, phasim must have what came before it. */
    emitter_publish(&self.emitter);
    set_call(CALL_QUIET, 0, false);
}

static void park(uint64_t object, enum park_reach reach, uint64_t limit_ns)
{
    self.sleep.ticket = ++tracer.tickets;
    self.sleep.object = object;
    emit((struct event){EVENT_PARK, reach, object, self.sleep.ticket, limit_ns});
}

void sleep_expect_any(enum park_reach reach, uint64_t futex_word, uint64_t limit_ns)
{
    if (thread_is_alone()) {
        gate_hold((struct event){.kind = HOLD_TURN});
    }
    gate_take_turn();
    emitter_make_room(&self.emitter);
    pthread_mutex_lock(&tracer.mutex);
    self.sleep.kind = SLEEP_IN_ANY_CALL;
    park(0, reach, limit_ns);
    tracer.last_call = (struct cause){self.number, self.sleep.ticket};
    pthread_mutex_unlock(&tracer.mutex);
    set_call(CALL_ENTERED, futex_word, true);
    gate_post((struct event){.kind = HOLD_NONE});
}

void sleep_begin(struct futex_queue *queue, uint64_t futex_word, uint64_t limit_ns)
{
    struct sleep *sleep = &self.sleep;
    /* The engine has a thread wait at a barrier by itself. */
    sleep->kind = self.library.is_barrier && queue != NULL ? SLEEP_AT_BARRIER : SLEEP_PARKED;
    sleep->queue = queue;
    sleep->has_limit = limit_ns != NEVER;
    if (sleep->kind == SLEEP_PARKED) {
        park(self.is_muted ? self.library.awaited : futex_word, REACH_NONE, limit_ns);
    }
    if (queue != NULL) {
        queue->in_kernel++;
        queue->parked += sleep->kind == SLEEP_PARKED;
    }
    pthread_mutex_unlock(&tracer.mutex);
    if (limit_ns == NEVER) {
        rest_review(true);
    }
    set_call(CALL_ASLEEP, futex_word, false);
    if (sleep->kind == SLEEP_PARKED || !self.gate.is_on_parole) {
        gate_post((struct event){.kind = HOLD_NONE});
    }
    gate_leave_lane(futex_word);
}

void sleep_cut_short(struct traced_thread *thread, struct cause cause, int64_t result)
{
    struct sleep *sleep = &thread->sleep;
    sleep->has_expired = false;
    sleep->cause = cause;
    sleep->new_result = result;
    if (sleep->queue != NULL) {
        sleep->queue->expired--;
    }
    turn_slot_ring(&thread->slot->turns);
}

void sleeps_note_signal(uint32_t tid)
{
    for (struct traced_thread *thread = tracer.threads; thread != NULL; thread = thread->next) {
        struct turn_slot *slot = &thread->slot->turns;
        if (thread != &self && (tid == 0 || atomic_load(&slot->tid) == tid)) {
            atomic_store(&slot->is_signalled, true);
            if (tid != 0 && thread->sleep.has_expired) {
                atomic_store(&slot->call_state, CALL_ASLEEP);
                sleep_cut_short(thread, (struct cause){self.number, self.sleep.ticket}, -EINTR);
            }
        }
    }
    tracer_alert();
}

/* Needs the tracer's mutex. Leaves a cause in the sleep if it is ended before its time. */
static void outlast_host(void)
{
    struct sleep *sleep = &self.sleep;
    struct futex_queue *queue = sleep->queue;
    struct turn_slot *slot = &self.slot->turns;
    sleep->has_expired = true;
    if (queue != NULL) {
        queue->expired++;
        if (queue->spare_wakes > 0 && queue->waker.ticket > sleep->ticket) {
            queue->spare_wakes--;
            sleep_cut_short(&self, queue->waker, 0);
            tracer_alert();
        }
    }
    atomic_store(&slot->call_state, CALL_EXPIRED);
    while (sleep->has_expired) {
        uint32_t bell = atomic_load(&slot->bell);
        if (atomic_load(&slot->expired_ticket) == sleep->ticket || !gate_is_closed() ||
            thread_is_ending()) {
            sleep_cut_short(&self, (struct cause){0}, -ETIMEDOUT);
        } else {
            pthread_mutex_unlock(&tracer.mutex);
            gate_sleep(bell);
            pthread_mutex_lock(&tracer.mutex);
        }
    }
    sleep->has_new_result = queue != NULL && sleep->cause.ticket != 0;
}

void sleep_amend_result(void)
{
    self.sleep.has_new_result = false;
    /* A signal handler may have come first. */
    if (self.registers != NULL && self.registers[RAX] == (uint64_t)-ETIMEDOUT) {
        self.registers[RAX] = (uint64_t)self.sleep.new_result;
    }
}

/* The other thread's call that may have ended this one's wait. Its ticket is 0 if there is none. */
static struct cause open_call(void)
{
    struct cause call = tracer.last_call;
    bool is_open =
        call.thread != self.number && call.ticket > self.sleep.ticket &&
        (call.ticket > atomic_load(&tracer.segment->gate.settled_ticket) || !gate_is_closed());
    return is_open ? call : (struct cause){0};
}

static void resume(struct cause cause)
{
    emit((struct event){EVENT_RESUME, cause.thread, self.sleep.object, cause.ticket, 0});
    self.library.waker_ticket = cause.ticket;
}

/* Returns the tick, which other threads must not see before the record has been published. */
static uint64_t end_by_tick(void)
{
    uint64_t tick = atomic_load(&tracer.ticks) + 1;
    emit((struct event){.kind = EVENT_TIMEOUT, .order = tick});
    self.ticks_seen += self.ticks_seen + 1 == tick;
    return tick;
}

/* Emits the end of a wait that was sure to sleep. Returns a tick, or 0. */
static uint64_t end_parked(int64_t result)
{
    struct sleep *sleep = &self.sleep;
    struct futex_queue *queue = sleep->queue;
    if (sleep->has_limit && result == (queue != NULL ? -ETIMEDOUT : 0) && gate_is_closed()) {
        outlast_host();
        if (sleep->cause.ticket == 0) {
            if (sleep->has_deadline && !thread_is_alone()) {
                tracer_note(NOTE_TIMED_OUT);
            }
            emit((struct event){.kind = EVENT_TIMEOUT, .order = NEVER});
            return 0;
        }
    } else if (queue != NULL && (result == 0 || result == -EAGAIN) &&
               queue->waker.ticket > sleep->ticket) {
        sleep->cause = queue->waker;
    } else if (result == -EAGAIN) {
        tracer_alert();
    } else if (result == -ETIMEDOUT || (queue == NULL && result == 0) ||
               (sleep->cause = open_call()).ticket == 0) {
        return end_by_tick();
    }
    resume(sleep->cause);
    return 0;
}

/* Likewise for the other calls. */
static uint64_t end_call(bool has_slept)
{
    struct cause cause = has_slept || !gate_is_serial() ? open_call() : (struct cause){0};
    if (self.sleep.kind == SLEEP_UNEXPECTED) {
        /* The trace has no PARK, and phasim has made one up. */
        self.sleep.object = 0;
        tracer_note(NOTE_TIMED_OUT);
        tracer_alert();
    } else if (has_slept && cause.ticket == 0) {
        return end_by_tick();
    }
    resume(cause);
    return 0;
}

/* Tells whoever has woken the thread that its next hold is there. */
static void report_return(struct futex_queue *queue, bool is_due)
{
    if (queue != NULL) {
        if (atomic_fetch_add(&queue->returns, 1) + 1 == atomic_load(&queue->awaited_returns)) {
            futex_wake_all(&queue->returns);
        }
    }
    if (is_due) {
        atomic_fetch_sub(&tracer.segment->gate.due_returns, 1);
    }
}

/* True if the thread has been asleep, and so has lost its lane. */
static bool leave_call(void)
{
    _Atomic uint32_t *state = &self.slot->turns.call_state;
    uint32_t expected = self.sleep.kind == SLEEP_UNEXPECTED ? CALL_QUIET : CALL_ENTERED;
    /* The state stays until the wait's end has been published, so phasim waits for that. */
    if (atomic_compare_exchange_strong(state, &expected, CALL_RETURNING)) {
        return false;
    }
    atomic_store(state, CALL_RETURNING);
    self.gate.lane = NULL;
    return true;
}

void sleep_end(int64_t result)
{
    struct sleep *sleep = &self.sleep;
    if (sleep->kind == SLEEP_NONE) {
        return;
    }
    bool has_slept = leave_call();
    if (sleep->kind == SLEEP_UNEXPECTED && !has_slept) {
        sleep->kind = SLEEP_NONE;
        atomic_store(&self.slot->turns.call_state, CALL_NONE);
        return;
    }
    emitter_make_room(&self.emitter);
    pthread_mutex_lock(&tracer.mutex);
    struct futex_queue *queue = sleep->queue;
    if (queue != NULL) {
        queue->in_kernel--;
    }
    uint64_t tick = sleep->kind == SLEEP_PARKED       ? end_parked(result)
                    : sleep->kind == SLEEP_AT_BARRIER ? 0
                                                      : end_call(has_slept);
    if (queue != NULL) {
        queue->parked -= sleep->kind == SLEEP_PARKED;
    }
    if (sleep->kind == SLEEP_AT_BARRIER && result != 0 && result != -EAGAIN) {
        gate_begin_parole();
    } else {
        gate_post((struct event){.kind = has_slept ? HOLD_TURN : HOLD_NONE});
    }
    if (tick != 0) {
        atomic_store(&tracer.ticks, tick);
    }
    bool is_due = sleep->is_due;
    *sleep =
        (struct sleep){.has_new_result = sleep->has_new_result, .new_result = sleep->new_result};
    pthread_mutex_unlock(&tracer.mutex);
    atomic_store(&self.slot->turns.call_state, CALL_NONE);
    report_return(queue, is_due);
    self.emitter.limit = NULL;
    gate_await();
}
