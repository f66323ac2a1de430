/* The program's locks at a cut. Their waiters are no part of it: those ask again. */
#include "base/error.h"
#include "engine/lock.h"
#include "engine/slices/checkpoint.h"

/* Its holders follow, and then the words of ended_later. */
struct saved_lock {
    uint64_t address;
    uint64_t ended_prefix;
    uint32_t later_count;
    uint32_t holder_count : 31;
    uint32_t is_gated : 1;
};

struct saved_holder {
    uint64_t order;
    uint32_t thread;
    uint32_t is_shared;
};

struct saved_word {
    uint64_t key;
    uint64_t bits;
};

static bool save_lock(void *context, uint64_t address, struct lock *lock)
{
    struct bytes *out = context;
    bytes_put(out,
              &(struct saved_lock){address, lock->ended_prefix, (uint32_t)lock->ended_later.count,
                                   lock->holder_count & INT32_MAX, lock->is_gated},
              sizeof(struct saved_lock));
    for (uint32_t i = 0; i < lock->holder_count; i++) {
        const struct holder *holder = &lock->holders[i];
        bytes_put(out,
                  &(struct saved_holder){holder->order, holder->thread->number, holder->is_shared},
                  sizeof(struct saved_holder));
    }
    for (size_t i = 0; lock->ended_later.count > 0 && i < lock->ended_later.capacity; i++) {
        const struct map_entry *entry = &lock->ended_later.entries[i];
        if (entry->value != NULL) {
            bytes_put(out, &(struct saved_word){entry->key, *(const uint64_t *)entry->value},
                      sizeof(struct saved_word));
        }
    }
    return true;
}

void locks_save(const struct engine *engine, struct bytes *out)
{
    locks_visit(engine, save_lock, out);
}

static bool restore_lock(struct worker *worker, struct scanner *in)
{
    struct program *program = worker->engine->programs;
    struct saved_lock saved = {0};
    scan_copy(in, &saved, sizeof saved);
    const struct saved_holder *holders = scan_items(in, saved.holder_count, sizeof *holders);
    const struct saved_word *words = scan_items(in, saved.later_count, sizeof *words);
    /* No worker runs yet, so the shard needs no lock. */
    struct lock_shard *shard = sync_shard_of(worker->engine, saved.address);
    struct lock *lock = map_obtain(&shard->locks, saved.address, sizeof *lock);
    if (lock == NULL || in->has_failed) {
        return lock != NULL;
    }
    lock->program = program;
    lock->is_gated = saved.is_gated;
    for (uint32_t i = 0; i < saved.holder_count; i++) {
        struct thread *thread = program_thread(program, holders[i].thread, &worker->error);
        if (thread == NULL || !lock_hold(lock, (struct holder){thread, holders[i].order,
                                                               holders[i].is_shared != 0})) {
            return false;
        }
    }
    lock->ended_prefix = saved.ended_prefix;
    for (uint32_t i = 0; i < saved.later_count; i++) {
        uint64_t *bits = map_obtain(&lock->ended_later, words[i].key, sizeof *bits);
        if (bits == NULL) {
            return false;
        }
        *bits = words[i].bits;
    }
    return true;
}

bool locks_restore(struct worker *worker, struct scanner *in)
{
    while (in->left > 0 && !in->has_failed) {
        if (!restore_lock(worker, in)) {
            return error_no_memory(&worker->error);
        }
    }
    return true;
}

struct aside_lock {
    struct lock *lock;
    struct holder holder;
};

struct setting_aside {
    struct worker *worker;
    const struct thread *thread;
    uint64_t cycle;
    struct bytes *aside;
};

static bool set_aside(void *context, uint64_t address, struct lock *lock)
{
    (void)address;
    const struct setting_aside *setting = context;
    for (uint32_t i = lock->holder_count; i-- > 0;) {
        const struct aside_lock held = {lock, lock->holders[i]};
        if (held.holder.thread == setting->thread) {
            bytes_put(setting->aside, &held, sizeof held);
            if (!lock_set_aside(setting->worker, lock, held.holder, setting->cycle)) {
                return false;
            }
        }
    }
    return true;
}

bool locks_set_aside(struct worker *worker, struct thread *thread, uint64_t cycle,
                     struct bytes *aside)
{
    struct setting_aside setting = {worker, thread, cycle, aside};
    return thread->locks_held == 0 || locks_visit(worker->engine, set_aside, &setting);
}

bool locks_take_back(struct worker *worker, struct bytes *aside)
{
    const struct aside_lock *locks = (const struct aside_lock *)aside->data;
    bool ok = !aside->has_failed;
    for (size_t i = 0; ok && i < aside->size / sizeof *locks; i++) {
        ok = lock_hold(locks[i].lock, locks[i].holder);
    }
    bytes_release(aside);
    return ok || error_no_memory(&worker->error);
}
