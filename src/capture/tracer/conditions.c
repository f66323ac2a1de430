/*
 * What a condition variable makes one thread wait for. The predicate is invisible, but whatever
 * changed it did so under the mutex. So a thread goes on only after the sections of that mutex that
 * it could have seen: here if it has waited, and in note_unlock() if it found no need to.
 */
#include "capture/tracer/sync.h"

struct condition {
    struct traced_lock *mutex;
    uint64_t signalled_after; /* the mutex's sections at the last signal */
};

static struct condition *condition_at(uint64_t address)
{
    return tracer_obtain(&tracer.own.conditions, address, sizeof(struct condition));
}

void condition_wait(uint64_t address, struct traced_lock *mutex)
{
    struct condition *condition = condition_at(address);
    if (condition->mutex != mutex) {
        *condition = (struct condition){.mutex = mutex};
    }
    mutex->is_monitor = true;
    note_unlock(mutex, true);
    self.library.awaited = address;
    self.library.wanted_lock = mutex;
}

void condition_woke(uint64_t address, struct traced_lock *mutex)
{
    const struct condition *condition = condition_at(address);
    note_locked(mutex, 0, condition->mutex == mutex ? condition->signalled_after : 0);
    mutex->has_waited = true;
}

bool condition_is_guarded(uint64_t address)
{
    const struct condition *condition = condition_at(address);
    const struct traced_lock *mutex = condition->mutex != NULL ? condition->mutex : self.last_lock;
    return mutex != NULL && holds(mutex);
}

void condition_signal(uint64_t address, bool is_broadcast)
{
    struct condition *condition = condition_at(address);
    struct traced_lock *mutex = condition->mutex;
    if (mutex != NULL) {
        condition->signalled_after = mutex->sections;
        mutex->has_broadcast |= is_broadcast && holds(mutex);
    } else if (self.last_lock != NULL) {
        /* Nobody has had to wait yet, but on another machine somebody would. */
        self.last_lock->is_monitor = true;
    }
    /* In the recorded order a signal follows its waiters, as holding their mutex would make it. */
    for (const struct traced_thread *thread = tracer.own.threads;
         thread != NULL && mutex != NULL && !holds(mutex); thread = thread->next) {
        if (thread->sleep.object == address) {
            emit_recorded_edge((struct cause){thread->number, thread->sleep.ticket});
        }
    }
    self.library.post_ticket = post(address);
}
