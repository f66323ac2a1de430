/* Threads that sleep, wait for input, take signals, are cancelled, or never end. */
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/time.h>
#include <unistd.h>

#include "team.h"

#define STEPS UINT64_C(250000)

static unsigned threads;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never_signalled = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static sem_t never_posted;
static sem_t handled;
static pthread_t handles[MAX_THREADS];
static _Atomic bool never_set;
static _Atomic unsigned signals_taken;

static void sleeps(unsigned id)
{
    (void)id;
    work(STEPS);
    usleep(50000);
    work(STEPS);
}

/* The others can only work once the first has had its input. */
static void reads(unsigned id)
{
    if (id == 0) {
        putchar(getchar());
    }
    pthread_barrier_wait(&barrier);
    work(STEPS);
}

static void unlock(void *unused)
{
    (void)unused;
    pthread_mutex_unlock(&mutex);
}

static void wait_on_condition(void)
{
    pthread_mutex_lock(&mutex);
    pthread_cleanup_push(unlock, NULL);
    while (!never_set) {
        pthread_cond_wait(&never_signalled, &mutex);
    }
    pthread_cleanup_pop(1);
}

/* Each thread has its own way never to finish. */
static void stay(unsigned id)
{
    while (!never_set) {
        switch (id % 6) {
        case 0:
            wait_on_condition();
            break;
        case 1:
            sem_wait(&never_posted);
            break;
        case 2:
            pause();
            break;
        case 3:
            sleep(1000);
            break;
        case 4:
            work(1000);
            pthread_testcancel();
            break;
        default:
            while (!never_set) {
                pthread_testcancel();
            }
            break;
        }
    }
}

/* Returns in the first thread only, after its work. */
static void leave_others_waiting(unsigned id)
{
    handles[id] = pthread_self();
    pthread_barrier_wait(&barrier);
    if (id > 0) {
        stay(id);
    }
    work(STEPS);
}

static void exits(unsigned id)
{
    leave_others_waiting(id);
    exit(3);
}

static void cancels(unsigned id)
{
    leave_others_waiting(id);
    for (unsigned other = 1; other < threads; other++) {
        pthread_cancel(handles[other]);
    }
}

static void on_signal(int number)
{
    /* The compiler trusts the stack's alignment, and so does all vector code. */
    _Alignas(16) int local = number;
    volatile uintptr_t address = (uintptr_t)&local;
    if (address % 16 != 0) {
        abort();
    }
    work(STEPS / 10);
    signals_taken++;
    sem_post(&handled);
}

static void signals(unsigned id)
{
    leave_others_waiting(id);
    for (unsigned other = 1; other < threads; other++) {
        pthread_kill(handles[other], SIGUSR1);
        sem_wait(&handled);
    }
    printf("%u\n", signals_taken);
    exit(0);
}

static void on_alarm(int number)
{
    (void)number;
    sem_post(&handled);
}

/* Signals arrive anywhere, within the thread functions too. */
static void timer(unsigned id)
{
    if (id == 0) {
        setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    }
    for (unsigned round = 0; round < 500; round++) {
        pthread_mutex_lock(&mutex);
        work(STEPS / 500);
        pthread_mutex_unlock(&mutex);
        pthread_barrier_wait(&barrier);
    }
}

static void main_leaves_first(unsigned id)
{
    if (id == 0) {
        pthread_exit(NULL);
    }
    work(STEPS);
}

static void deadlocks(unsigned id)
{
    work(STEPS);
    if (id == 0) {
        pthread_mutex_lock(&mutex);
    }
    pthread_barrier_wait(&barrier);
    if (id == 0) {
        puts("stuck");
        fflush(stdout);
    } else {
        pthread_mutex_lock(&mutex);
    }
}

static const struct pattern patterns[] = {
    {"sleep", sleeps},
    {"read", reads},
    {"exit", exits},
    {"cancel", cancels},
    {"signal", signals},
    {"timer", timer},
    {"deadlock", deadlocks},
    {"main-leaves-first", main_leaves_first},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    pthread_barrier_init(&barrier, NULL, threads);
    sem_init(&never_posted, 0, 0);
    sem_init(&handled, 0, 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal}, NULL);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
    run_team(threads, pattern->body);
    return 0;
}
