/* Mutexes, read-write locks and spinlocks. */
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <threads.h>

#include "capture/preload/preload.h"
#include "trace/record.h"

static ALWAYS_INLINE int report(int result, const volatile void *lock, uint32_t flags)
{
    bool is_held = result == 0 || result == EOWNERDEAD;
    hook(is_held ? HOOK_LOCKED : HOOK_FAILED, (uintptr_t)lock, flags);
    return result;
}

/* Defines a wrapper whose parameter `lock` is taken by `call`. */
#define LOCKER(name, entry, flags, parameters, call)                                               \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        hook(entry, (uintptr_t)lock, flags);                                                       \
        return report(call, lock, flags);                                                          \
    }

/* The plain, try, timed and clock forms. */
#define LOCKERS(prefix, verb, type, flags)                                                         \
    LOCKER(prefix##verb, HOOK_LOCKING, flags, (type lock), REAL(prefix##verb)(lock))               \
    LOCKER(prefix##try##verb, HOOK_TRY, flags, (type lock), REAL(prefix##try##verb)(lock))         \
    LOCKER(prefix##timed##verb, HOOK_TRY, flags, (type lock, const struct timespec *deadline),     \
           REAL(prefix##timed##verb)(lock, deadline))                                              \
    LOCKER(prefix##clock##verb, HOOK_TRY, flags,                                                   \
           (type lock, clockid_t clock, const struct timespec *deadline),                          \
           REAL(prefix##clock##verb)(lock, clock, deadline))

#define UNLOCKER(name, type)                                                                       \
    EXPORT int name(type lock)                                                                     \
    {                                                                                              \
        hook(HOOK_UNLOCK, (uintptr_t)lock, 0);                                                     \
        int result = REAL(name)(lock);                                                             \
        hook(HOOK_LEAVE, 0, 0);                                                                    \
        return result;                                                                             \
    }

/* The holder may be waiting for the host CPU that a spinner would use up. */
static int spin_politely(pthread_spinlock_t *lock)
{
    int result;
    while ((result = REAL(pthread_spin_trylock)(lock)) == EBUSY) {
        sched_yield();
    }
    return result;
}

LOCKERS(pthread_mutex_, lock, pthread_mutex_t *, 0)
LOCKERS(pthread_rwlock_, wrlock, pthread_rwlock_t *, 0)
LOCKERS(pthread_rwlock_, rdlock, pthread_rwlock_t *, LOCK_SHARED)
LOCKER(pthread_spin_lock, HOOK_LOCKING, LOCK_SPINNING, (pthread_spinlock_t * lock),
       spin_politely(lock))
LOCKER(pthread_spin_trylock, HOOK_TRY, LOCK_SPINNING, (pthread_spinlock_t * lock),
       REAL(pthread_spin_trylock)(lock))
LOCKER(mtx_lock, HOOK_LOCKING, 0, (mtx_t * lock), REAL(mtx_lock)(lock))
LOCKER(mtx_trylock, HOOK_TRY, 0, (mtx_t * lock), REAL(mtx_trylock)(lock))
LOCKER(mtx_timedlock, HOOK_TRY, 0, (mtx_t * lock, const struct timespec *deadline),
       REAL(mtx_timedlock)(lock, deadline))
UNLOCKER(mtx_unlock, mtx_t *)
UNLOCKER(pthread_mutex_unlock, pthread_mutex_t *)
UNLOCKER(pthread_rwlock_unlock, pthread_rwlock_t *)
UNLOCKER(pthread_spin_unlock, pthread_spinlock_t *)

EXPORT int pthread_mutexattr_setrobust(pthread_mutexattr_t *attributes, int robustness)
{
    hook(HOOK_ENTER, 0, 0);
    int result = REAL(pthread_mutexattr_setrobust)(attributes, robustness);
    hook(HOOK_ROBUST, (uintptr_t)attributes, robustness == PTHREAD_MUTEX_ROBUST);
    return result;
}
