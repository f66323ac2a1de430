/* Programs of known parallelism. Each does TOTAL_STEPS of work, whatever the number of threads. */
#include <errno.h>
#include <semaphore.h>
#include <stdbool.h>
#include <time.h>

#include "team.h"

#define SLICES 100
#define TASKS 1920
#define QUEUE_CAPACITY 32

static unsigned threads;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t second_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_cond_t answered = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_spinlock_t spinlock;
static pthread_barrier_t barrier;
static sem_t batons[MAX_THREADS];
static unsigned counter;
static unsigned generation;

static uint64_t share(unsigned parts)
{
    return TOTAL_STEPS / threads / parts;
}

static struct timespec in_ms(long ms)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    time.tv_nsec += ms * 1000000;
    return (struct timespec){time.tv_sec + time.tv_nsec / 1000000000, time.tv_nsec % 1000000000};
}

/* ---- Parallel ---- */

static void independent(unsigned id)
{
    (void)id;
    work(share(1));
}

static void try_until_locked(void)
{
    while (pthread_mutex_trylock(&mutex) != 0) {
    }
}

static void lock_with_time_limit(void)
{
    struct timespec deadline;
    do {
        deadline = in_ms(5);
    } while (pthread_mutex_timedlock(&mutex, &deadline) != 0);
}

LOCKED(brief_lock, one_mutex, pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex))
LOCKED(brief_trylock, one_trylock, try_until_locked(), pthread_mutex_unlock(&mutex))
LOCKED(brief_timedlock, one_timedlock, lock_with_time_limit(), pthread_mutex_unlock(&mutex))
LOCKED(brief_spinlock, one_spinlock, pthread_spin_lock(&spinlock), pthread_spin_unlock(&spinlock))
LOCKED(brief_write_lock, write_lock, pthread_rwlock_wrlock(&rwlock), pthread_rwlock_unlock(&rwlock))
LOCKED(brief_semaphore, one_semaphore, sem_wait(&batons[0]), sem_post(&batons[0]))

static void read_lock(unsigned id)
{
    (void)id;
    for (unsigned i = 0; i < ROUNDS; i++) {
        pthread_rwlock_rdlock(&rwlock);
        work(share(ROUNDS));
        pthread_rwlock_unlock(&rwlock);
    }
}

static void wait_at_pthread_barrier(void)
{
    pthread_barrier_wait(&barrier);
}

static void wait_at_cond_barrier(void)
{
    pthread_mutex_lock(&mutex);
    unsigned mine = generation;
    if (++counter == threads) {
        counter = 0;
        generation++;
        pthread_cond_broadcast(&changed);
    }
    while (mine == generation) {
        pthread_cond_wait(&changed, &mutex);
    }
    pthread_mutex_unlock(&mutex);
}

/* Defines a pattern in which all work in each round, and one in which they take turns. */
#define IN_ROUNDS(together, in_turn, meet)                                                         \
    static void together(unsigned id)                                                              \
    {                                                                                              \
        (void)id;                                                                                  \
        for (unsigned round = 0; round < ROUNDS; round++) {                                        \
            work(share(ROUNDS));                                                                   \
            meet();                                                                                \
        }                                                                                          \
    }                                                                                              \
    static void in_turn(unsigned id)                                                               \
    {                                                                                              \
        for (unsigned round = 0; round < 16 * ROUNDS; round++) {                                   \
            work(round % threads == id ? TOTAL_STEPS / 16 / ROUNDS : 0);                           \
            meet();                                                                                \
        }                                                                                          \
    }

IN_ROUNDS(barrier_rounds, barrier_turns, wait_at_pthread_barrier)
IN_ROUNDS(cond_barrier_rounds, cond_barrier_turns, wait_at_cond_barrier)

/* Thread 0 fills a bounded queue with small tasks, and the others empty it. The work is twice
 * that of the other patterns. */
static void pool(unsigned id)
{
    static unsigned queued;
    static unsigned taken;
    for (unsigned i = 0; id == 0 && i < TASKS; i++) {
        pthread_mutex_lock(&mutex);
        while (threads > 1 && queued - taken == QUEUE_CAPACITY) {
            pthread_cond_wait(&answered, &mutex);
        }
        queued++;
        (queued == TASKS ? pthread_cond_broadcast : pthread_cond_signal)(&changed);
        pthread_mutex_unlock(&mutex);
    }
    for (bool more = id > 0 || threads == 1; more;) {
        pthread_mutex_lock(&mutex);
        // NOLINTNEXTLINE(bugprone-infinite-loop): other threads change them
        while (taken == queued && queued < TASKS) {
            pthread_cond_wait(&changed, &mutex);
        }
        more = taken < queued;
        taken += more;
        pthread_cond_signal(&answered);
        pthread_mutex_unlock(&mutex);
        work(more ? 2 * TOTAL_STEPS / TASKS : 0);
    }
}

/* ---- Serial ---- */

static void semaphore_relay(unsigned id)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        sem_wait(&batons[id]);
        work(share(ROUNDS));
        sem_post(&batons[(id + 1) % threads]);
    }
}

static void relay_by_cond(unsigned id, unsigned limit_ms)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        pthread_mutex_lock(&mutex);
        while (counter != id) {
            struct timespec deadline = in_ms(limit_ms);
            if (limit_ms > 0) {
                pthread_cond_timedwait(&changed, &mutex, &deadline);
            } else {
                pthread_cond_wait(&changed, &mutex);
            }
        }
        pthread_mutex_unlock(&mutex);
        work(share(ROUNDS));
        pthread_mutex_lock(&mutex);
        counter = (id + 1) % threads;
        pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&mutex);
    }
}

static void cond_relay(unsigned id)
{
    relay_by_cond(id, 0);
}

static void timed_cond_relay(unsigned id)
{
    relay_by_cond(id, 600000);
}

static void expiring_cond_relay(unsigned id)
{
    relay_by_cond(id, 1);
}

/* Thread 0 starts each round and waits for a count; whoever finishes last on the host signals. */
static void countdown_turns(unsigned id)
{
    for (unsigned round = 1; round <= 16 * ROUNDS; round++) {
        pthread_mutex_lock(&mutex);
        if (id == 0) {
            counter = threads;
            generation = round;
            pthread_cond_broadcast(&changed);
        }
        while (generation != round) {
            pthread_cond_wait(&changed, &mutex);
        }
        pthread_mutex_unlock(&mutex);
        work(round % threads == id ? TOTAL_STEPS / 16 / ROUNDS : 0);
        pthread_mutex_lock(&mutex);
        if (--counter == 0) {
            pthread_cond_signal(&answered);
        }
        while (id == 0 && counter > 0) {
            pthread_cond_wait(&answered, &mutex);
        }
        pthread_mutex_unlock(&mutex);
    }
}

/*
 * By instructions, thread 0 takes the lock first. Where divisions are slow thread 1 does, and then
 * waits under it for something that thread 0 does only after its own section.
 */
static void reordered_deadlock(unsigned id)
{
    if (id == 0) {
        slow_work(100000);
        pthread_mutex_lock(&second_mutex);
        pthread_mutex_unlock(&second_mutex);
        sem_post(&batons[1]);
    } else if (id == 1) {
        work(200000);
        pthread_mutex_lock(&second_mutex);
        sem_wait(&batons[1]);
        pthread_mutex_unlock(&second_mutex);
    }
}

static const struct pattern patterns[] = {
    {"independent", independent},
    {"brief-lock", brief_lock},
    {"brief-trylock", brief_trylock},
    {"brief-timedlock", brief_timedlock},
    {"brief-spinlock", brief_spinlock},
    {"brief-write-lock", brief_write_lock},
    {"brief-semaphore", brief_semaphore},
    {"read-lock", read_lock},
    {"barrier-rounds", barrier_rounds},
    {"cond-barrier-rounds", cond_barrier_rounds},
    {"pool", pool},
    {"one-mutex", one_mutex},
    {"one-trylock", one_trylock},
    {"one-timedlock", one_timedlock},
    {"one-spinlock", one_spinlock},
    {"write-lock", write_lock},
    {"one-semaphore", one_semaphore},
    {"barrier-turns", barrier_turns},
    {"cond-barrier-turns", cond_barrier_turns},
    {"countdown-turns", countdown_turns},
    {"semaphore-relay", semaphore_relay},
    {"cond-relay", cond_relay},
    {"timed-cond-relay", timed_cond_relay},
    {"expiring-cond-relay", expiring_cond_relay},
    {"reordered-deadlock", reordered_deadlock},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE);
    pthread_barrier_init(&barrier, NULL, threads);
    for (unsigned id = 0; id < threads; id++) {
        sem_init(&batons[id], 0, id == 0);
    }
    run_team(threads, pattern->body);
    return 0;
}
