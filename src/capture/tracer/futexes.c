/*
 * The futex system call. Plain waits and wakes are by far the commonest calls that block, and the
 * tracer can tell what they will do, so phasim need not ask the kernel about them. A waker waits
 * until the threads that it has woken have said so, before its own POST is published.
 *
 * The other operations, and all those on memory that processes can share, are treated like any
 * call that may block. Some of them move sleepers from
 * one word to another, and once a program has used one of those, all of its futex calls are.
 */
#include "capture/tracer/answers.h"
#include "capture/tracer/order.h"
#include "capture/tracer/sleeps.h"
#include "capture/tracer/sync.h"

#define KERNEL_YIELDS 4000

/* The kernel may have woken another process's threads, which never report. */
#define RETURN_WAIT_NS 20000000
#define RETURN_WAITS 50

static struct futex_queue *queue_at(uint64_t address)
{
    return tracer_obtain(&tracer.own.futexes, address, sizeof(struct futex_queue));
}

/* Moving them from the word to itself does nothing, but the kernel says how many there were. */
static long count_sleepers(uint64_t address, bool is_private)
{
    uint64_t word = guest_host_address(address);
    return syscall(SYS_futex, word, (long)(FUTEX_REQUEUE | (is_private ? FUTEX_PRIVATE_FLAG : 0)),
                   0L, (long)INT_MAX, word, 0L);
}

static bool kernel_is_behind(uint64_t address)
{
    tracer_lock();
    const struct futex_queue *queue = queue_at(address);
    uint32_t expected = queue->in_kernel;
    uint32_t ended_tid = queue->ended_tid;
    bool is_private = queue->is_private;
    tracer_unlock();
    uint32_t value;
    if (ended_tid != 0 && guest_read(address, &value, sizeof value) && value == ended_tid) {
        return true;
    }
    long count = expected > 0 ? count_sleepers(address, is_private) : 0;
    return count >= 0 && count < expected;
}

void futexes_await_kernel(uint64_t address)
{
    for (uint32_t i = 0; i < KERNEL_YIELDS && kernel_is_behind(address); i++) {
        sched_yield();
    }
}

static void begin_wait(uint64_t address, uint32_t expected, bool is_private, uint64_t limit_ns)
{
    if (self.is_muted) {
        lock_wait_again(address);
    } else {
        gate_take_turn();
    }
    emitter_make_room(&self.emitter);
    /* Under the mutex, so that a thread that changes the word from now on finds this one. */
    tracer_lock();
    struct futex_queue *queue = queue_at(address);
    uint32_t value;
    if (!guest_read(address, &value, sizeof value) || value != expected ||
        (queue->ended_tid != 0 && queue->ended_tid == value)) {
        tracer_unlock();
        /* If the word changes back in time, only phasim can end a wait that has a limit. */
        if (self.rewrite.is_timed) {
            sleep_expect_any(REACH_NONE, address, limit_ns);
        } else {
            sleep_expect_none();
        }
        return;
    }
    if (!self.is_muted) {
        watch_add(address, guest_peek_word(address));
        if (self.notes->spin.last_poll.address == address) {
            site_mark(self.notes->spin.last_poll.block, SITE_POLLS);
        }
        if (!gate_is_closed() && !thread_is_alone()) {
            tracer_note(NOTE_INFERRED);
        }
    }
    queue->is_private = is_private;
    queue->ended_tid = 0;
    sleep_begin(queue, address, limit_ns);
}

static void begin_wake(uint64_t address)
{
    if (!self.is_muted) {
        gate_take_turn();
    }
    if (!gate_is_serial()) {
        futexes_await_kernel(address);
    }
    emitter_make_room(&self.emitter);
    tracer_lock();
    struct futex_queue *queue = map_get(&tracer.own.futexes, address);
    if (queue != NULL && queue->in_kernel > 0) {
        if (queue->parked > 0) {
            bool has_posted = self.is_muted && self.library.post_ticket != 0;
            queue->waker =
                (struct cause){self.number, has_posted ? self.library.post_ticket
                                                       : post(self.is_muted ? 0 : address)};
            self.library.post_ticket = 0;
        }
        self.wake = (struct wake){queue, queue->in_kernel, atomic_load(&queue->returns)};
    }
    tracer_unlock();
}

void futex_call_begin(const uint64_t arguments[SYSCALL_ARGUMENTS])
{
    uint32_t flags = (uint32_t)arguments[1];
    uint32_t operation = flags & (uint32_t)FUTEX_CMD_MASK;
    bool waits = operation == FUTEX_WAIT || operation == FUTEX_WAIT_BITSET;
    bool wakes = operation == FUTEX_WAKE || operation == FUTEX_WAKE_BITSET;
    uint64_t limit_ns = waits ? timeout_left_ns() : NEVER;
    sleep_expose(EXPOSED_TO_NOTHING);
    if (operation == FUTEX_REQUEUE || operation == FUTEX_CMP_REQUEUE ||
        operation == FUTEX_CMP_REQUEUE_PI) {
        atomic_store(&tracer.own.has_moved_sleepers, true);
    }
    if ((!waits && !wakes) || space_is_shared(arguments[0]) ||
        (atomic_load(&tracer.own.has_moved_sleepers) && !self.library.is_barrier)) {
        sleep_expect_any(waits ? REACH_NONE : REACH_ALL, arguments[0], limit_ns);
    } else if (waits) {
        begin_wait(arguments[0], (uint32_t)arguments[2], (flags & FUTEX_PRIVATE_FLAG) != 0,
                   limit_ns);
    } else {
        begin_wake(arguments[0]);
    }
}

void futex_call_end(int64_t result)
{
    struct wake wake = self.wake;
    self.wake.queue = NULL;
    if (wake.queue == NULL || result < 0) {
        return;
    }
    uint32_t due = (uint32_t)min_u64((uint64_t)result, wake.in_kernel);
    atomic_store(&self.slot->turns.waits_in_tracer, true);
    uint32_t idle_waits = 0;
    for (uint32_t seen = atomic_load(&wake.queue->returns);
         seen - wake.returns < due && idle_waits < RETURN_WAITS;) {
        atomic_store(&wake.queue->awaited_returns, wake.returns + due);
        futex_sleep(&wake.queue->returns, seen, &(struct timespec){.tv_nsec = RETURN_WAIT_NS});
        uint32_t now = atomic_load(&wake.queue->returns);
        idle_waits += now == seen;
        seen = now;
    }
    atomic_store(&self.slot->turns.waits_in_tracer, false);
}

void futexes_note_exit(void)
{
    if (self.exit_word == 0) {
        return;
    }
    struct futex_queue *queue = queue_at(self.exit_word);
    order_write(self.exit_word, false);
    queue->ended_tid = atomic_load(&self.slot->turns.tid);
    if (queue->parked == 0) {
        return;
    }
    queue->waker = (struct cause){self.number, post(0)};
    for (struct traced_thread *thread = tracer.own.threads; thread != NULL; thread = thread->next) {
        if (thread->sleep.queue == queue) {
            thread->sleep.is_due = true;
            atomic_fetch_add(&tracer.segment->gate.due_returns, 1);
        }
    }
}
