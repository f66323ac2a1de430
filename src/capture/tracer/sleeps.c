/*
 * A wait in the kernel, from its PARK to the record that ends it.
 *
 * A wait is ended by a futex wake, by the other thread's call that phasim has yet to settle, or by
 * its time limit or a timer in simulated time. Otherwise the cause lay outside the job. That starts
 * a tick: the wait lasts, at most, until the other threads have done what they had done by then on
 * the host.
 */
#include "capture/tracer/sleeps.h"

#include <errno.h>

#include "capture/tracer/answers.h"
#include "capture/tracer/spins.h"
#include "capture/tracer/sync.h"

static void set_call(enum call_state state, uint64_t futex_word, bool is_any_call)
{
    struct turn_slot *slot = &self.slot->turns;
    atomic_store(&slot->futex_address, futex_word != 0 ? guest_host_address(futex_word) : 0);
    atomic_store(&slot->is_in_any_call, is_any_call);
    atomic_store(&slot->call_state, state);
}

void sleep_expose(enum exposure exposure)
{
    atomic_store_explicit(&self.slot->turns.exposure, exposure, memory_order_relaxed);
}

void sleep_expect_none(void)
{
    self.sleep.kind = SLEEP_UNEXPECTED;
    /* If it does block, phasim must have what came before it. */
    emitter_publish(&self.emitter);
    sleep_expose(EXPOSED_TO_SIGNALS);
    set_call(CALL_QUIET, 0, false);
}

static void park(uint64_t object, enum park_reach reach, uint64_t limit_ns)
{
    self.sleep.ticket = ++tracer.commons->tickets;
    self.sleep.object = object;
    self.sleep.reach = reach;
    self.sleep.start_ns = gate_keeps_time() ? clocks_now_ns() : 0;
    emit_at((struct event){EVENT_PARK, reach, object, self.sleep.ticket, limit_ns});
    if (self.rewrite.is_timed) {
        atomic_store(&self.slot->turns.deadline_ns, add_saturating(self.sleep.start_ns, limit_ns));
        atomic_store(&self.slot->turns.timed_ticket, self.sleep.ticket);
    }
}

void sleep_expect_any(enum park_reach reach, uint64_t futex_word, uint64_t limit_ns)
{
    gate_learn_time();
    emitter_make_room(&self.emitter);
    tracer_lock();
    self.sleep.kind = SLEEP_IN_ANY_CALL;
    park(0, reach, limit_ns);
    if (reach != REACH_NONE) {
        tracer.commons->last_call = (struct cause){self.number, self.sleep.ticket};
    }
    tracer_unlock();
    set_call(CALL_ENTERED, futex_word, reach != REACH_NONE || futex_word != 0);
    gate_post((struct event){.kind = HOLD_NONE});
}

void sleep_begin(struct futex_queue *queue, uint64_t futex_word, uint64_t limit_ns)
{
    struct sleep *sleep = &self.sleep;
    /* The engine has a thread wait at a barrier by itself. */
    sleep->kind = self.library.is_barrier && queue != NULL ? SLEEP_AT_BARRIER : SLEEP_PARKED;
    sleep->queue = queue;
    if (sleep->kind == SLEEP_PARKED) {
        park(self.is_muted ? self.library.awaited : futex_word, REACH_NONE, limit_ns);
    }
    if (queue != NULL) {
        queue->in_kernel++;
        queue->parked += sleep->kind == SLEEP_PARKED;
    }
    tracer_unlock();
    if (limit_ns == NEVER) {
        rest_review(true);
    }
    set_call(CALL_ASLEEP, futex_word, false);
    if (sleep->kind == SLEEP_PARKED || !(self.gate.is_on_parole && self.library.has_slept)) {
        gate_post((struct event){.kind = HOLD_NONE});
    }
    self.library.has_slept |= sleep->kind == SLEEP_AT_BARRIER;
    gate_leave_lane(futex_word);
}

bool sleep_has_expired(void)
{
    return self.state == ATTACHED && self.sleep.ticket != 0 &&
           atomic_load(&self.slot->turns.expired_ticket) == self.sleep.ticket;
}

/* The other thread's call that may have ended this one's wait. Its ticket is 0 if there is none. */
static struct cause open_call(void)
{
    struct cause call = tracer.commons->last_call;
    bool is_open =
        call.thread != self.number && call.ticket > self.sleep.ticket &&
        (call.ticket > atomic_load(&tracer.segment->gate.settled_ticket) || !gate_is_closed());
    return is_open ? call : (struct cause){0};
}

static void resume(struct cause cause)
{
    emit_at((struct event){EVENT_RESUME, cause.thread, self.sleep.object, cause.ticket, 0});
    self.library.waker_ticket = cause.ticket;
}

/* With no thread for its cause. Returns a tick, or 0. Other threads must not see the tick before
 * the record has been published. */
static uint64_t end_by_itself(bool is_time_up)
{
    uint64_t ringing_ns = atomic_load(&tracer.job->ringing_ns);
    if (ringing_ns != 0) {
        uint64_t ns = max_u64(ringing_ns - min_u64(ringing_ns, self.sleep.start_ns), 1);
        emit((struct event){.kind = EVENT_TIMEOUT, .order = NEVER, .after = ns});
        return 0;
    }
    uint64_t tick = atomic_load(&tracer.commons->ticks) + 1;
    emit((struct event){EVENT_TIMEOUT, !is_time_up, .order = tick});
    self.ticks_seen += self.ticks_seen + 1 == tick;
    return tick;
}

/* Emits the end of a wait that was sure to sleep. Returns a tick, or 0. */
static uint64_t end_parked(int64_t result)
{
    struct sleep *sleep = &self.sleep;
    struct futex_queue *queue = sleep->queue;
    bool is_time_up = result == -ETIMEDOUT || (queue == NULL && result == 0);
    if (queue != NULL && (result == 0 || result == -EAGAIN) &&
        queue->waker.ticket > sleep->ticket) {
        sleep->cause = queue->waker;
    } else if (result == -EAGAIN) {
        tracer_alert();
    } else if (is_time_up || (sleep->cause = open_call()).ticket == 0) {
        return end_by_itself(is_time_up);
    }
    resume(sleep->cause);
    return 0;
}

/* A call may sleep until a thread that it has woken wakes it in turn, as a long write does. */
static bool is_own_call_open(void)
{
    return gate_is_closed() && tracer.commons->last_call.ticket == self.sleep.ticket &&
           self.sleep.reach != REACH_NONE &&
           self.sleep.ticket > atomic_load(&tracer.segment->gate.settled_ticket);
}

/* Likewise for the other calls. */
static uint64_t end_call(int64_t result, bool has_slept)
{
    struct cause cause = has_slept || !gate_is_serial() ? open_call() : (struct cause){0};
    if (self.sleep.kind == SLEEP_UNEXPECTED) {
        /* The trace has no PARK, and phasim has made one up. */
        self.sleep.object = 0;
        tracer_note(NOTE_TIMED_OUT);
        tracer_alert();
    } else if (has_slept && cause.ticket == 0 && !is_own_call_open()) {
        if (!process_is_joinable(self.rewrite.number == SYS_wait4 ? result : 0)) {
            return end_by_itself(false);
        }
        tracer_alert();
    }
    resume(cause);
    return 0;
}

/* Likewise for any wait. */
static uint64_t end_wait(int64_t result, bool has_slept, bool has_expired)
{
    if (has_expired) {
        emit((struct event){.kind = EVENT_TIMEOUT, .order = NEVER});
        return 0;
    }
    return self.sleep.kind == SLEEP_PARKED       ? end_parked(result)
           : self.sleep.kind == SLEEP_AT_BARRIER ? 0
                                                 : end_call(result, has_slept);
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

int64_t sleep_end(int64_t result)
{
    struct sleep *sleep = &self.sleep;
    if (sleep->kind == SLEEP_NONE) {
        return result;
    }
    bool has_slept = leave_call();
    if (sleep->kind == SLEEP_UNEXPECTED && !has_slept) {
        sleep->kind = SLEEP_NONE;
        atomic_store(&self.slot->turns.call_state, CALL_NONE);
        return result;
    }
    if (self.rewrite.is_timed) {
        atomic_store(&self.slot->turns.timed_ticket, 0);
    }
    self.notes->spin.kernel_polls = has_slept ? 0 : self.notes->spin.kernel_polls;
    bool was_interrupted = sleep_has_expired();
    bool has_expired = was_interrupted && result == -EINTR;
    if (was_interrupted) {
        interrupt_discard();
    }
    emitter_make_room(&self.emitter);
    tracer_lock();
    struct futex_queue *queue = sleep->queue;
    uint64_t tick = end_wait(result, has_slept, has_expired);
    if (queue != NULL) {
        queue->in_kernel--;
        queue->parked -= sleep->kind == SLEEP_PARKED;
    }
    if (sleep->kind == SLEEP_AT_BARRIER && result != 0 && result != -EAGAIN) {
        gate_begin_parole();
    } else {
        gate_post((struct event){.kind = has_slept ? HOLD_TURN : HOLD_NONE});
    }
    if (tick != 0) {
        atomic_store(&tracer.commons->ticks, tick);
    }
    struct sleep ended = *sleep;
    *sleep = (struct sleep){0};
    tracer_unlock();
    atomic_store(&self.slot->turns.call_state, CALL_NONE);
    report_return(has_expired ? NULL : queue, ended.is_due);
    self.emitter.limit = NULL;
    gate_await();
    return self.rewrite.is_timed ? timeout_finish(result, has_expired, ended.start_ns) : result;
}
