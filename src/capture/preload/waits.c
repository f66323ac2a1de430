/* Condition variables, semaphores, barriers and join. A thread can be cancelled in most of them. */
#include <pthread.h>
#include <semaphore.h>
#include <threads.h>

#include "capture/preload/preload.h"

struct cond_wait {
    void *cond;
    void *mutex;
};

/* The hook that a function leaves by. It is HOOK_FAILED until the function has succeeded. */
struct parting {
    enum hook hook;
    uintptr_t object;
};

static void leave(void *argument)
{
    const struct parting *parting = argument;
    hook(parting->hook, parting->object, 0);
}

static void leave_cond(void *argument)
{
    const struct cond_wait *wait = argument;
    hook(HOOK_COND_WOKE, (uintptr_t)wait->cond, (uintptr_t)wait->mutex);
}

#define COND_WAITER(name, parameters, arguments)                                                   \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        hook(HOOK_COND_WAIT, (uintptr_t)cond, (uintptr_t)mutex);                                   \
        struct cond_wait wait = {cond, mutex};                                                     \
        int result;                                                                                \
        pthread_cleanup_push(leave_cond, &wait);                                                   \
        result = REAL(name) arguments;                                                             \
        pthread_cleanup_pop(1);                                                                    \
        return result;                                                                             \
    }

COND_WAITER(pthread_cond_wait, (pthread_cond_t * cond, pthread_mutex_t *mutex), (cond, mutex))
COND_WAITER(pthread_cond_timedwait,
            (pthread_cond_t * cond, pthread_mutex_t *mutex, const struct timespec *deadline),
            (cond, mutex, deadline))
COND_WAITER(pthread_cond_clockwait,
            (pthread_cond_t * cond, pthread_mutex_t *mutex, clockid_t clock,
             const struct timespec *deadline),
            (cond, mutex, clock, deadline))
COND_WAITER(cnd_wait, (cnd_t * cond, mtx_t *mutex), (cond, mutex))
COND_WAITER(cnd_timedwait, (cnd_t * cond, mtx_t *mutex, const struct timespec *deadline),
            (cond, mutex, deadline))

/* A function that waits for `object`, and returns 0 if it has got it. */
#define WAITER(name, parameters, arguments, entry, object, detail, success)                        \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        hook(entry, (uintptr_t)(object), detail);                                                  \
        struct parting parting = {HOOK_FAILED, (uintptr_t)(object)};                               \
        int result;                                                                                \
        pthread_cleanup_push(leave, &parting);                                                     \
        result = REAL(name) arguments;                                                             \
        parting.hook = result == 0 ? (success) : HOOK_FAILED;                                      \
        pthread_cleanup_pop(1);                                                                    \
        return result;                                                                             \
    }

#define SEM_WAITER(name, parameters, arguments, entry, has_limit)                                  \
    WAITER(name, parameters, arguments, entry, sem, has_limit, HOOK_SEM_TAKEN)

SEM_WAITER(sem_wait, (sem_t * sem), (sem), HOOK_SEM_WAIT, 0)
SEM_WAITER(sem_trywait, (sem_t * sem), (sem), HOOK_TRY, 0)
SEM_WAITER(sem_timedwait, (sem_t * sem, const struct timespec *deadline), (sem, deadline),
           HOOK_SEM_WAIT, 1)
SEM_WAITER(sem_clockwait, (sem_t * sem, clockid_t clock, const struct timespec *deadline),
           (sem, clock, deadline), HOOK_SEM_WAIT, 1)

#define JOINER(name, parameters, arguments)                                                        \
    WAITER(name, parameters, arguments, HOOK_JOIN, thread, 0, HOOK_JOINED)

JOINER(pthread_join, (pthread_t thread, void **value), (thread, value))
JOINER(thrd_join, (thrd_t thread, int *value), (thread, value))
JOINER(pthread_tryjoin_np, (pthread_t thread, void **value), (thread, value))
JOINER(pthread_timedjoin_np, (pthread_t thread, void **value, const struct timespec *deadline),
       (thread, value, deadline))
JOINER(pthread_clockjoin_np,
       (pthread_t thread, void **value, clockid_t clock, const struct timespec *deadline),
       (thread, value, clock, deadline))

/* A function that is announced, and then just called. */
#define ANNOUNCER(name, type, what, detail)                                                        \
    EXPORT int name(type object)                                                                   \
    {                                                                                              \
        hook(what, (uintptr_t)object, detail);                                                     \
        int result = REAL(name)(object);                                                           \
        hook(HOOK_LEAVE, 0, 0);                                                                    \
        return result;                                                                             \
    }

ANNOUNCER(pthread_cond_signal, pthread_cond_t *, HOOK_COND_SIGNAL, 0)
ANNOUNCER(pthread_cond_broadcast, pthread_cond_t *, HOOK_COND_SIGNAL, 1)
ANNOUNCER(cnd_signal, cnd_t *, HOOK_COND_SIGNAL, 0)
ANNOUNCER(cnd_broadcast, cnd_t *, HOOK_COND_SIGNAL, 1)
ANNOUNCER(sem_post, sem_t *, HOOK_SEM_POST, 0)
ANNOUNCER(pthread_barrier_wait, pthread_barrier_t *, HOOK_BARRIER_WAIT, 0)

EXPORT int sem_init(sem_t *sem, int is_shared, unsigned value)
{
    hook(HOOK_ENTER, 0, 0);
    int result = REAL(sem_init)(sem, is_shared, value);
    hook(HOOK_SEM_INIT, (uintptr_t)sem, value);
    return result;
}

EXPORT int pthread_barrier_init(pthread_barrier_t *barrier, const pthread_barrierattr_t *attributes,
                                unsigned parties)
{
    hook(HOOK_ENTER, 0, 0);
    int result = REAL(pthread_barrier_init)(barrier, attributes, parties);
    hook(HOOK_BARRIER_INIT, (uintptr_t)barrier, parties);
    return result;
}
