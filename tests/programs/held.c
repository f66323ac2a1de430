/*
 * Things that must not hang while the simulator holds other threads back. Thread 0 works a little
 * and then does one of them, while the others wait for it in different ways. That work is serial.
 * The last three patterns are true deadlocks, which no signal handler or timer could end.
 */
#include <errno.h>
#include <phasim/roi.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "team.h"

#define STEPS UINT64_C(50000)
#define STEPS_BETWEEN_CHECKS 100
#define ALARM_US 2000
#define REWRITES 200
#define PAGE_BYTES 4096
#define EXIT_UNSUPPORTED 77

/* Threads 1, 2, 3 and so on take these in turn. */
enum way {
    SPIN_WITH_PAUSE,
    WAIT_FOR_MUTEX,
    COMPUTE,
    SPIN,
    WAIT_AT_BARRIER,
    EXCHANGE,
    WAYS
};

struct padded {
    _Alignas(64) _Atomic unsigned value;
};

static unsigned threads;
static pthread_t handles[MAX_THREADS];
static pthread_barrier_t start;
static pthread_barrier_t finish;
static pthread_mutex_t mutexes[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
static pthread_mutex_t robust_mutex;
static struct padded released;
static struct padded lock_word = {1};
static struct padded signals_taken;
static struct padded finished;

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static unsigned observe(struct padded *word)
{
    return atomic_load_explicit(&word->value, memory_order_acquire);
}

static void publish(struct padded *word, unsigned value)
{
    atomic_store_explicit(&word->value, value, memory_order_release);
}

static void wait_for(struct padded *word, unsigned at_least)
{
    while (observe(word) < at_least) {
        __builtin_ia32_pause();
    }
}

static enum way way_of(unsigned id)
{
    return (enum way)((id - 1) % WAYS);
}

static void wait_for_release(enum way way)
{
    switch (way) {
    case SPIN_WITH_PAUSE:
        wait_for(&released, 1);
        break;
    case WAIT_FOR_MUTEX:
        pthread_mutex_lock(&mutexes[0]);
        pthread_mutex_unlock(&mutexes[0]);
        break;
    case COMPUTE:
        while (observe(&released) == 0) {
            work(STEPS_BETWEEN_CHECKS);
        }
        break;
    case SPIN:
        while (observe(&released) == 0) {
        }
        break;
    case WAIT_AT_BARRIER:
        pthread_barrier_wait(&finish);
        break;
    default:
        while (atomic_exchange_explicit(&lock_word.value, 1, memory_order_acquire) != 0) {
        }
        publish(&lock_word, 0);
        break;
    }
    require(observe(&released) == 1);
}

static void release_all(void)
{
    publish(&released, 1);
    publish(&lock_word, 0);
    pthread_mutex_unlock(&mutexes[0]);
    pthread_barrier_wait(&finish);
}

static void act_while_others_wait(unsigned id, void (*act)(void))
{
    handles[id] = pthread_self();
    if (id == 0) {
        pthread_mutex_lock(&mutexes[0]);
    }
    pthread_barrier_wait(&start);
    if (id == 0) {
        work(STEPS);
        act();
        release_all();
    } else {
        wait_for_release(way_of(id));
    }
    finished.value++;
}

#define HELD(name, act)                                                                            \
    static void name(unsigned id)                                                                  \
    {                                                                                              \
        act_while_others_wait(id, act);                                                            \
    }

static void fork_and_wait(void)
{
    pid_t child = fork();
    if (child == 0) {
        _exit(0);
    }
    int status = 1;
    require(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static void exit_with_3(void)
{
    exit(3);
}

static void become_true(void)
{
    execl("/bin/true", "true", (char *)NULL);
    abort();
}

static void count_signal(int number)
{
    (void)number;
    signals_taken.value++;
}

static void handle(int number)
{
    require(sigaction(number, &(struct sigaction){.sa_handler = count_signal}, NULL) == 0);
}

static void signal_others(void)
{
    handle(SIGUSR1);
    for (unsigned other = 1; other < threads; other++) {
        require(pthread_kill(handles[other], SIGUSR1) == 0);
    }
    wait_for(&signals_taken, threads - 1);
}

static void wait_for_alarm(void)
{
    handle(SIGALRM);
    require(setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, ALARM_US}}, NULL) == 0);
    wait_for(&signals_taken, 1);
}

static void echo(void)
{
    int character = getchar();
    if (character != EOF) {
        putchar(character);
    }
}

/* The word lies across two lines. An emulator may have to stop all other threads for this. */
static void add_across_lines(void)
{
    static _Alignas(64) unsigned char lines[128];
    __asm__ volatile("lock addl $0x10001, (%0)" : : "r"(&lines[62]) : "cc", "memory");
    require(lines[62] == 1 && lines[64] == 1);
}

/* Each version replaces the one before, so an emulator must translate the code again. */
static void rewrite_code(void)
{
    void *page = mmap(NULL, PAGE_BYTES, PROT_READ | PROT_WRITE | PROT_EXEC,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(page != MAP_FAILED);
    unsigned (*function)(void) = NULL;
    memcpy(&function, &page, sizeof function);
    for (unsigned version = 0; version < REWRITES; version++) {
        /* mov $version, %eax; ret */
        unsigned char code[] = {0xb8, 0, 0, 0, 0, 0xc3};
        memcpy(&code[1], &version, sizeof version);
        memcpy(page, code, sizeof code);
        require(function() == version);
    }
    munmap(page, PAGE_BYTES);
}

/* All serial. */
HELD(forks, fork_and_wait)
HELD(exits, exit_with_3)
HELD(aborts, abort)
HELD(execs, become_true)
HELD(signals, signal_others)
HELD(alarms, wait_for_alarm)
HELD(input, echo)
HELD(split_atomic, add_across_lines)
HELD(much_code, rewrite_code)

/* The C library may accept the attribute although the kernel keeps no list of such mutexes. */
static bool make_robust_mutex(void)
{
    void *list = NULL;
    size_t list_bytes = 0;
    pthread_mutexattr_t attributes;
    return syscall(SYS_get_robust_list, 0, &list, &list_bytes) == 0 && list != NULL &&
           pthread_mutexattr_init(&attributes) == 0 &&
           pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST) == 0 &&
           pthread_mutex_init(&robust_mutex, &attributes) == 0;
}

static void inherit_mutex(void)
{
    require(pthread_mutex_lock(&robust_mutex) == EOWNERDEAD);
    require(pthread_mutex_consistent(&robust_mutex) == 0);
    pthread_mutex_unlock(&robust_mutex);
}

/* Thread 1 works in parallel with thread 0 and twice as long, so its exit has to wake thread 0. */
static void owner_dies(unsigned id)
{
    if (id == 1) {
        require(pthread_mutex_lock(&robust_mutex) == 0);
        pthread_barrier_wait(&start);
        work(2 * STEPS);
        finished.value++;
    } else {
        act_while_others_wait(id, inherit_mutex);
    }
}

/* Serial. Threads 0 and 1 each hold the mutex that the other wants, and the rest queue behind. */
static void mutex_deadlock(unsigned id)
{
    if (id < 2) {
        pthread_mutex_lock(&mutexes[id]);
    }
    pthread_barrier_wait(&start);
    work(id == 0 ? STEPS : 0);
    pthread_mutex_lock(&mutexes[(id + 1) % 2]);
    abort();
}

/* Serial. */
static void spin_deadlock(unsigned id)
{
    work(id == 0 ? STEPS : 0);
    wait_for_release(id % 2 == 0 ? SPIN : SPIN_WITH_PAUSE);
    abort();
}

/* Serial. */
static void cond_deadlock(unsigned id)
{
    static pthread_cond_t never_signalled = PTHREAD_COND_INITIALIZER;
    work(id == 0 ? STEPS : 0);
    pthread_mutex_lock(&mutexes[0]);
    while (observe(&released) == 0) {
        pthread_cond_wait(&never_signalled, &mutexes[0]);
    }
    abort();
}

static const struct pattern patterns[] = {
    {"fork", forks},
    {"exit", exits},
    {"abort", aborts},
    {"exec", execs},
    {"signal", signals},
    {"alarm", alarms},
    {"input", input},
    {"split-atomic", split_atomic},
    {"much-code", much_code},
    {"owner-dies", owner_dies},
    {"mutex-deadlock", mutex_deadlock},
    {"spin-deadlock", spin_deadlock},
    {"cond-deadlock", cond_deadlock},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    if (threads < 2 && (pattern->body == owner_dies || pattern->body == mutex_deadlock)) {
        fprintf(stderr, "%s needs at least 2 threads\n", pattern->name);
        return 2;
    }
    if (pattern->body == owner_dies && !make_robust_mutex()) {
        return EXIT_UNSUPPORTED;
    }
    unsigned at_barrier = 1;
    for (unsigned id = 1; id < threads; id++) {
        at_barrier += way_of(id) == WAIT_AT_BARRIER ? 1 : 0;
    }
    pthread_barrier_init(&start, NULL, threads);
    pthread_barrier_init(&finish, NULL, at_barrier);

    phasim_roi_begin();
    run_team(threads, pattern->body);
    phasim_roi_end();

    require(observe(&finished) == threads);
    if (pattern->body == signals) {
        require(observe(&signals_taken) == threads - 1);
        printf("%u\n", observe(&signals_taken));
    }
    return 0;
}
