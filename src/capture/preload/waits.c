/* Condition variables, semaphores, barriers and join. A thread can be cancelled in most of them. */
#include <pthread.h>
#include <semaphore.h>
#include <threads.h>

#include "base/clock.h"
#include "capture/preload/preload.h"

struct cond_wait {
    void *cond;
    void *mutex;
};

struct sem_wait {
    sem_t *sem;
    int result;
};

static void leave(void *unused)
{
    (void)unused;
    hook(HOOK_LEAVE, 0, 0, 0);
}

static void leave_cond(void *argument)
{
    const struct cond_wait *wait = argument;
    hook(HOOK_COND_WOKE, (uintptr_t)wait->cond, (uintptr_t)wait->mutex, 0);
}

static void leave_sem(void *argument)
{
    const struct sem_wait *wait = argument;
    hook(HOOK_SEM_DONE, (uintptr_t)wait->sem, wait->result == 0, 0);
}

#define COND_WAITER(name, parameters, arguments, timeout_ns)                                       \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        hook(HOOK_ENTER, 0, 0, 0);                                                                 \
        struct cond_wait wait = {cond, mutex};                                                     \
        int result;                                                                                \
        hook(HOOK_COND_WAIT, (uintptr_t)cond, (uintptr_t)mutex, timeout_ns);                       \
        pthread_cleanup_push(leave_cond, &wait);                                                   \
        result = REAL(name) arguments;                                                             \
        pthread_cleanup_pop(1);                                                                    \
        return result;                                                                             \
    }

COND_WAITER(pthread_cond_wait, (pthread_cond_t * cond, pthread_mutex_t *mutex), (cond, mutex),
            NEVER)
COND_WAITER(pthread_cond_timedwait,
            (pthread_cond_t * cond, pthread_mutex_t *mutex, const struct timespec *deadline),
            (cond, mutex, deadline), ns_until(ANY_CLOCK, deadline))
COND_WAITER(pthread_cond_clockwait,
            (pthread_cond_t * cond, pthread_mutex_t *mutex, clockid_t clock,
             const struct timespec *deadline),
            (cond, mutex, clock, deadline), ns_until(clock, deadline))

COND_WAITER(cnd_wait, (cnd_t * cond, mtx_t *mutex), (cond, mutex), NEVER)
COND_WAITER(cnd_timedwait, (cnd_t * cond, mtx_t *mutex, const struct timespec *deadline),
            (cond, mutex, deadline), ns_until(CLOCK_REALTIME, deadline))

#define SEM_WAITER(name, parameters, arguments, timeout_ns)                                        \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        hook(HOOK_ENTER, 0, 0, 0);                                                                 \
        struct sem_wait wait = {sem, -1};                                                          \
        hook(HOOK_SEM_WAIT, (uintptr_t)sem, timeout_ns, 0);                                        \
        pthread_cleanup_push(leave_sem, &wait);                                                    \
        wait.result = REAL(name) arguments;                                                        \
        pthread_cleanup_pop(1);                                                                    \
        return wait.result;                                                                        \
    }

SEM_WAITER(sem_wait, (sem_t * sem), (sem), NEVER)
SEM_WAITER(sem_timedwait, (sem_t * sem, const struct timespec *deadline), (sem, deadline),
           ns_until(CLOCK_REALTIME, deadline))
SEM_WAITER(sem_clockwait, (sem_t * sem, clockid_t clock, const struct timespec *deadline),
           (sem, clock, deadline), ns_until(clock, deadline))

EXPORT int sem_trywait(sem_t *sem)
{
    hook(HOOK_ENTER, 0, 0, 0);
    int result = REAL(sem_trywait)(sem);
    hook(result == 0 ? HOOK_SEM_DONE : HOOK_TRY_FAILED, (uintptr_t)sem, 1, 0);
    return result;
}

/* A function that is announced, and then just called. */
#define ANNOUNCER(name, type, what, detail)                                                        \
    EXPORT int name(type object)                                                                   \
    {                                                                                              \
        hook(what, (uintptr_t)object, detail, 0);                                                  \
        int result = REAL(name)(object);                                                           \
        hook(HOOK_LEAVE, 0, 0, 0);                                                                 \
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
    hook(HOOK_ENTER, 0, 0, 0);
    int result = REAL(sem_init)(sem, is_shared, value);
    hook(HOOK_SEM_INIT, (uintptr_t)sem, value, 0);
    return result;
}

EXPORT int pthread_barrier_init(pthread_barrier_t *barrier, const pthread_barrierattr_t *attributes,
                                unsigned parties)
{
    hook(HOOK_ENTER, 0, 0, 0);
    int result = REAL(pthread_barrier_init)(barrier, attributes, parties);
    hook(HOOK_BARRIER_INIT, (uintptr_t)barrier, parties, 0);
    return result;
}

#define JOINER(name, value_type)                                                                   \
    EXPORT int name(pthread_t thread, value_type value)                                            \
    {                                                                                              \
        int result;                                                                                \
        hook(HOOK_JOIN, thread, 0, 0);                                                             \
        pthread_cleanup_push(leave, NULL);                                                         \
        result = REAL(name)(thread, value);                                                        \
        pthread_cleanup_pop(1);                                                                    \
        return result;                                                                             \
    }

JOINER(pthread_join, void **)
JOINER(thrd_join, int *)

/* A join that can fail is reported once it has succeeded. */
static void leave_join(void *argument)
{
    const pthread_t *joined = argument;
    if (*joined != 0) {
        hook(HOOK_JOIN, *joined, 0, 0);
    }
    hook(*joined != 0 ? HOOK_LEAVE : HOOK_TRY_FAILED, 0, 0, 0);
}

#define TRY_JOINER(name, parameters, arguments)                                                    \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        hook(HOOK_ENTER, 0, 0, 0);                                                                 \
        pthread_t joined = 0;                                                                      \
        int result;                                                                                \
        pthread_cleanup_push(leave_join, &joined);                                                 \
        result = REAL(name) arguments;                                                             \
        joined = result == 0 ? thread : 0;                                                         \
        pthread_cleanup_pop(1);                                                                    \
        return result;                                                                             \
    }

TRY_JOINER(pthread_tryjoin_np, (pthread_t thread, void **value), (thread, value))
TRY_JOINER(pthread_timedjoin_np, (pthread_t thread, void **value, const struct timespec *deadline),
           (thread, value, deadline))
TRY_JOINER(pthread_clockjoin_np,
           (pthread_t thread, void **value, clockid_t clock, const struct timespec *deadline),
           (thread, value, clock, deadline))
