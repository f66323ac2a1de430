/* Reads every clock and waits in every way, and prints how long that took by its own reckoning. */
#include <errno.h>
#include <linux/futex.h>
#include <phasim/roi.h>
#include <poll.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <sys/times.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#include "team.h"

#define STEPS UINT64_C(500000)
#define WAIT_MS 2000
#define WAIT ((struct timespec){.tv_sec = WAIT_MS / 1000})
#define HOUR_SECONDS 3600
#define BENCHMARK_US 500

static unsigned threads;
static int ends[2];
static sem_t never_posted;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never_signalled = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static pthread_t handles[MAX_THREADS];
static sigjmp_buf escape;
static volatile sig_atomic_t signal_count;
static _Atomic bool is_over;
static uint64_t sections;

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static uint64_t ns_of(clockid_t clock)
{
    struct timespec time;
    require(clock_gettime(clock, &time) == 0);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

static struct timespec deadline(clockid_t clock, time_t seconds)
{
    struct timespec time;
    clock_gettime(clock, &time);
    time.tv_sec += seconds;
    return time;
}

static void count_signal(int number)
{
    (void)number;
    signal_count++;
}

static void handle(int number, void (*handler)(int number))
{
    require(sigaction(number, &(struct sigaction){.sa_handler = handler}, NULL) == 0);
}

/* ---- Clocks ---- */

enum reading {
    MONOTONIC,
    REALTIME,
    BOOTTIME,
    TIME_OF_DAY,
    COUNTER,
    PROCESS,
    THREAD,
    USAGE,
    READINGS
};

static void read_all(uint64_t ns[READINGS])
{
    struct timeval day;
    struct rusage usage;
    require(gettimeofday(&day, NULL) == 0 && getrusage(RUSAGE_SELF, &usage) == 0);
    ns[MONOTONIC] = ns_of(CLOCK_MONOTONIC);
    ns[REALTIME] = ns_of(CLOCK_REALTIME);
    ns[BOOTTIME] = ns_of(CLOCK_BOOTTIME);
    ns[TIME_OF_DAY] = (uint64_t)(day.tv_sec * 1000000 + day.tv_usec) * 1000;
    ns[COUNTER] = __builtin_ia32_rdtsc();
    ns[PROCESS] = ns_of(CLOCK_PROCESS_CPUTIME_ID);
    ns[THREAD] = ns_of(CLOCK_THREAD_CPUTIME_ID);
    ns[USAGE] = (uint64_t)(usage.ru_utime.tv_sec * 1000000 + usage.ru_utime.tv_usec) * 1000;
}

/* Works, and sleeps for a millisecond. Prints the advance of each clock. */
static void clocks(unsigned id)
{
    uint64_t before[READINGS];
    uint64_t after[READINGS];
    read_all(before);
    read_all(before);
    phasim_roi_begin();
    work(STEPS + id);
    usleep(1000);
    phasim_roi_end();
    read_all(after);
    for (unsigned i = 0; i < READINGS; i++) {
        printf("%lu\n", (unsigned long)(after[i] - before[i]));
    }
}

static void hour(unsigned id)
{
    (void)id;
    struct tms used;
    time_t start = time(NULL);
    clock_t start_ticks = times(&used);
    sleep(HOUR_SECONDS);
    clock_t ticks = times(&used) - start_ticks;
    printf("%ld %ld %ld\n", (long)(time(NULL) - start), (long)ticks, (long)used.tms_utime);
}

/* ---- Waits that run out ---- */

static bool by_nanosleep(void)
{
    return nanosleep(&WAIT, NULL) == 0;
}

static bool by_deadline(void)
{
    struct timespec time = deadline(CLOCK_MONOTONIC, WAIT.tv_sec);
    return clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL) == 0;
}

static bool by_poll(void)
{
    struct pollfd polled = {ends[0], POLLIN, POLLIN};
    return poll(&polled, 1, WAIT_MS) == 0 && polled.revents == 0;
}

static bool by_select(void)
{
    fd_set set;
    FD_ZERO(&set);
    FD_SET(ends[0], &set);
    struct timeval left = {.tv_sec = WAIT.tv_sec};
    return select(ends[0] + 1, &set, NULL, NULL, &left) == 0 && !FD_ISSET(ends[0], &set) &&
           left.tv_sec == 0;
}

static bool by_epoll(void)
{
    struct epoll_event event;
    return epoll_wait(epoll_create1(0), &event, 1, WAIT_MS) == 0;
}

static bool by_futex(void)
{
    return syscall(SYS_futex, &(int){0}, FUTEX_WAIT_PRIVATE, 0, &WAIT) < 0 && errno == ETIMEDOUT;
}

static bool by_semaphore(void)
{
    struct timespec time = deadline(CLOCK_REALTIME, WAIT.tv_sec);
    return sem_timedwait(&never_posted, &time) < 0 && errno == ETIMEDOUT;
}

static bool by_sigtimedwait(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGUSR2);
    return sigtimedwait(&set, NULL, &WAIT) < 0 && errno == EAGAIN;
}

static bool by_alarm(void)
{
    struct timespec left;
    alarm((unsigned)WAIT.tv_sec);
    return nanosleep(&(struct timespec){WAIT.tv_sec + 10, 500000000}, &left) < 0 &&
           left.tv_sec == 10;
}

static bool by_interval_timer(void)
{
    const struct timeval quarter = {.tv_usec = WAIT_MS * 1000 / 4};
    signal_count = 0;
    setitimer(ITIMER_REAL, &(struct itimerval){quarter, quarter}, NULL);
    while (signal_count < 4) {
        pause();
    }
    return setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL) == 0;
}

static bool by_posix_timer(void)
{
    timer_t timer;
    return timer_create(CLOCK_MONOTONIC, NULL, &timer) == 0 &&
           timer_settime(timer, 0, &(struct itimerspec){.it_value = WAIT}, NULL) == 0 &&
           pause() < 0;
}

static bool by_timerfd(void)
{
    uint64_t count = 0;
    int fd = timerfd_create(CLOCK_MONOTONIC, 0);
    return timerfd_settime(fd, 0, &(struct itimerspec){.it_value = WAIT}, NULL) == 0 &&
           read(fd, &count, sizeof count) == sizeof count && count == 1;
}

static bool by_copied_timerfd(void)
{
    uint64_t count = 0;
    int fd = timerfd_create(CLOCK_MONOTONIC, 0);
    timerfd_settime(fd, 0, &(struct itimerspec){.it_value = WAIT}, NULL);
    int copy = dup(fd);
    close(fd);
    return readv(copy, &(struct iovec){&count, sizeof count}, 1) == sizeof count && count == 1;
}

static bool by_socket(void)
{
    int pair[2];
    struct timeval limit = {.tv_sec = WAIT.tv_sec};
    return socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0 &&
           setsockopt(pair[0], SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit) == 0 &&
           getsockopt(pair[0], SOL_SOCKET, SO_RCVTIMEO, &limit, &(socklen_t){sizeof limit}) == 0 &&
           limit.tv_sec == WAIT.tv_sec && read(pair[0], &(char){0}, 1) < 0 && errno == EAGAIN;
}

/* Prints the milliseconds of each. */
static void waits(unsigned id)
{
    static bool (*const ways[])(void) = {
        by_nanosleep,   by_deadline,  by_poll,           by_select, by_epoll,
        by_futex,       by_semaphore, by_sigtimedwait,   by_alarm,  by_interval_timer,
        by_posix_timer, by_timerfd,   by_copied_timerfd, by_socket};
    handle(SIGALRM, count_signal);
    for (size_t i = 0; id == 0 && i < sizeof ways / sizeof *ways; i++) {
        uint64_t start_ns = ns_of(CLOCK_MONOTONIC);
        require(ways[i]());
        printf("%lu ", (unsigned long)((ns_of(CLOCK_MONOTONIC) - start_ns) / 1000000));
    }
}

/* ---- Waits that are cut short ---- */

static void unlock(void *unused)
{
    (void)unused;
    pthread_mutex_unlock(&mutex);
}

static void wait_on_condition(void)
{
    struct timespec time = deadline(CLOCK_REALTIME, HOUR_SECONDS);
    pthread_mutex_lock(&mutex);
    pthread_cleanup_push(unlock, NULL);
    pthread_cond_timedwait(&never_signalled, &mutex, &time);
    pthread_cleanup_pop(1);
}

/* Thread 0 works, and then ends the hour's wait of each of the next three. */
static void watchdogs(unsigned id)
{
    handles[id] = pthread_self();
    handle(SIGUSR1, count_signal);
    pthread_barrier_wait(&barrier);
    if (id == 1) {
        wait_on_condition();
    } else if (id == 2) {
        sleep(HOUR_SECONDS);
    } else if (id == 3) {
        poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, HOUR_SECONDS * 1000);
    } else {
        work(STEPS);
        pthread_cancel(handles[1]);
        pthread_kill(handles[2], SIGUSR1);
        require(write(ends[1], "", 1) == 1);
    }
}

static void jump_out(int number)
{
    siglongjmp(escape, number);
}

/* Waits for a millisecond, and then works. */
static void jumps(unsigned id)
{
    handle(SIGALRM, jump_out);
    if (sigsetjmp(escape, 1) == 0) {
        ualarm(1000, 0);
        sem_wait(&never_posted);
    }
    work(STEPS + id);
}

/* Spins for a millisecond of CPU time, and then for one by the clock. */
static void spins(unsigned id)
{
    (void)id;
    handle(SIGVTALRM, count_signal);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_usec = 1000}, NULL);
    while (signal_count == 0) {
    }
    for (uint64_t end_ns = ns_of(CLOCK_MONOTONIC) + 1000000; ns_of(CLOCK_MONOTONIC) < end_ns;) {
    }
}

/* Prints how many sections of 100 steps fit into a fixed time. */
static void benchmark(unsigned id)
{
    pthread_barrier_wait(&barrier);
    if (id == 0) {
        usleep(BENCHMARK_US);
        is_over = true;
    }
    while (!is_over) {
        pthread_mutex_lock(&mutex);
        work(100);
        sections++;
        pthread_mutex_unlock(&mutex);
    }
    if (pthread_barrier_wait(&barrier) != 0) {
        printf("%lu\n", (unsigned long)sections);
    }
}

static const struct pattern patterns[] = {
    {"clocks", clocks}, {"hour", hour},           {"waits", waits}, {"watchdogs", watchdogs},
    {"jumps", jumps},   {"benchmark", benchmark}, {"spins", spins}, {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    require(pipe(ends) == 0 && sem_init(&never_posted, 0, 0) == 0);
    pthread_barrier_init(&barrier, NULL, threads);
    run_team(threads, pattern->body);
    return 0;
}
