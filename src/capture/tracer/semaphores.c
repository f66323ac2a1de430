/*
 * The nth wait on a semaphore follows its nth post. One that is used as a mutex is recorded as a
 * mutex instead, so that a replay can grant it in another order.
 */
#include "capture/tracer/order.h"
#include "capture/tracer/sync.h"

struct semaphore {
    struct post_queue posts; /* that no wait has used */
    uint64_t initial_value;  /* what is left of it */
    bool is_lock;            /* it began at 1, and only its holder has ever posted it */
};

static struct semaphore *semaphore_at(uint64_t address)
{
    return tracer_obtain(&tracer.own.semaphores, address, sizeof(struct semaphore));
}

void semaphore_init(uint64_t address, uint64_t value)
{
    struct semaphore *semaphore = semaphore_at(address);
    semaphore->posts.first = semaphore->posts.end;
    semaphore->is_lock = value == 1;
    semaphore->initial_value = value;
}

struct event semaphore_wait(uint64_t address, bool has_limit)
{
    bool is_lock = semaphore_at(address)->is_lock;
    self.library.awaited = is_lock ? 0 : address;
    return is_lock && !has_limit ? lock_request(lock_at(address), 0)
                                 : lock_approach(lock_at(address));
}

void semaphore_taken(uint64_t address)
{
    struct semaphore *semaphore = semaphore_at(address);
    if (semaphore->is_lock) {
        semaphore->initial_value = 0;
        note_locked(lock_at(address), 0, 0);
        return;
    }
    /* There is no post if another process made it. */
    struct cause cause = {0};
    if (semaphore->initial_value > 0) {
        semaphore->initial_value--;
    } else if (post_count(&semaphore->posts) > 0) {
        cause = post_queue_take(&semaphore->posts);
    }
    if (self.library.waker_ticket == 0 || cause.ticket > self.library.waker_ticket) {
        emit_at((struct event){EVENT_RESUME, cause.thread, address, cause.ticket, 0});
    }
}

void semaphore_post(uint64_t address)
{
    struct semaphore *semaphore = semaphore_at(address);
    struct traced_lock *lock = lock_at(address);
    if (semaphore->is_lock) {
        semaphore->is_lock = holds(lock);
        note_unlock(lock, false);
        if (semaphore->is_lock) {
            semaphore->initial_value = 1;
            return;
        }
    }
    self.library.post_ticket = post(address);
    post_queue_add(&semaphore->posts, (struct cause){self.number, self.library.post_ticket});
    if (lock->is_tried) {
        order_write(address, true);
    }
}
