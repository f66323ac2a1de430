/*
 * Alarms, interval timers, POSIX timers and timerfds. The kernel's timers are never set. Each is an
 * entry in the job's table, and phasim lets it go off in simulated time.
 *
 * Nothing but its timer can make a real timerfd readable, so a pipe takes its place.
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <unistd.h>

#include "capture/tracer/answers.h"

#define FIRST_REALTIME_SIGNAL 32
#define QEMU_SIGNAL_SHIFT 2

/* A POSIX timer's key is its id, after those of the interval timers. */
#define POSIX_KEY(id) ((uint32_t)(id) + UINT64_C(3))

struct setting {
    uint64_t interval_ns;
    uint64_t value_ns; /* 0 to stop the timer */
};

static uint32_t own_entry(void)
{
    return (uint32_t)(tracer.process - tracer.job->processes);
}

static struct job_timer *find(bool is_pipe, uint64_t key)
{
    for (uint32_t i = 0; i < job_timers_in_use(tracer.job); i++) {
        struct job_timer *timer = &tracer.job->timers[i];
        uint32_t action = atomic_load(&timer->action);
        if (action != TIMER_FREE && (action == TIMER_FILLS_PIPE) == is_pipe &&
            atomic_load(&timer->key) == key &&
            (is_pipe || atomic_load(&timer->process) == own_entry())) {
            return timer;
        }
    }
    return NULL;
}

static struct job_timer *create(enum timer_action action, uint64_t key, int clock)
{
    tracer_lock();
    uint32_t index = 0;
    while (index < JOB_TIMERS && atomic_load(&tracer.job->timers[index].action) != TIMER_FREE) {
        index++;
    }
    if (index == JOB_TIMERS) {
        tracer_fail(PRODUCER_TOO_MANY_TIMERS);
    }
    struct job_timer *timer = &tracer.job->timers[index];
    timer->clock = clock_with_owner(clock);
    atomic_store(&timer->key, key);
    atomic_store(&timer->process, own_entry());
    atomic_store(&timer->counts_cpu_time, clock_counts_cpu_time(clock));
    atomic_store(&timer->interval_ns, 0);
    atomic_store(&timer->expirations, 0);
    atomic_store(&timer->tid, 0);
    atomic_store(&timer->is_passed_on, false);
    atomic_store(&timer->action, action);
    atomic_store(&tracer.job->timer_count,
                 (uint32_t)max_u64(job_timers_in_use(tracer.job), index + 1));
    tracer_unlock();
    return timer;
}

static void destroy(struct job_timer *timer)
{
    atomic_store(&timer->deadline_ns, 0);
    atomic_store(&timer->action, TIMER_FREE);
}

static uint64_t now_for(struct job_timer *timer)
{
    return atomic_load(&timer->counts_cpu_time) ? clocks_read(timer->clock) : clocks_now_ns();
}

static struct setting setting_of(struct job_timer *timer)
{
    uint64_t deadline_ns = atomic_load(&timer->deadline_ns);
    return (struct setting){
        atomic_load(&timer->interval_ns),
        deadline_ns == 0 ? 0 : max_u64(deadline_ns - min_u64(deadline_ns, now_for(timer)), 1)};
}

static void set(struct job_timer *timer, struct setting setting, bool is_absolute)
{
    uint64_t origin_ns = clock_origin_ns(timer->clock);
    uint64_t deadline_ns = is_absolute
                               ? max_u64(setting.value_ns - min_u64(setting.value_ns, origin_ns), 1)
                               : add_saturating(now_for(timer), setting.value_ns);
    atomic_store(&timer->deadline_ns, 0);
    atomic_store(&timer->interval_ns, setting.interval_ns);
    atomic_store(&timer->deadline_ns, setting.value_ns == 0 ? 0 : deadline_ns);
    if (atomic_load(&timer->counts_cpu_time)) {
        atomic_store(&tracer.own.has_cpu_timers, true);
    }
}

/* A struct itimerspec, or with `unit_ns` of 1000 a struct itimerval. Returns 0, or an error. */
static int64_t read_setting(uint64_t address, uint64_t unit_ns, struct setting *setting)
{
    struct timespec times[2];
    if (!guest_read(address, times, sizeof times)) {
        return -EFAULT;
    }
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        if (times[i].tv_sec < 0 || (uint64_t)times[i].tv_nsec >= NS_PER_SECOND / unit_ns) {
            return -EINVAL;
        }
        times[i].tv_nsec *= (long)unit_ns;
    }
    *setting = (struct setting){timespec_ns(&times[0]), timespec_ns(&times[1])};
    return 0;
}

static int64_t write_setting(uint64_t address, uint64_t unit_ns, struct setting setting)
{
    struct timespec times[] = {timespec_of(setting.interval_ns),
                               timespec_of(divide_up(setting.value_ns, unit_ns) * unit_ns)};
    times[0].tv_nsec /= (long)unit_ns;
    times[1].tv_nsec /= (long)unit_ns;
    return guest_write(address, times, sizeof times) ? 0 : -EFAULT;
}

/* Gives the old setting unless its address is 0, and makes the new one. */
static int64_t exchange(struct job_timer *timer, uint64_t unit_ns, bool is_absolute,
                        uint64_t new_address, uint64_t old_address)
{
    /* An interval timer is stopped by no setting at all. */
    struct setting setting = {0};
    int64_t error = timer == NULL ? -EINVAL
                    : new_address == 0 && unit_ns > 1
                        ? 0
                        : read_setting(new_address, unit_ns, &setting);
    if (error != 0) {
        return error;
    }
    struct setting old = setting_of(timer);
    set(timer, setting, is_absolute);
    return old_address != 0 ? write_setting(old_address, unit_ns, old) : 0;
}

void timers_check_cpu_time(void)
{
    for (uint32_t i = 0; i < job_timers_in_use(tracer.job); i++) {
        struct job_timer *timer = &tracer.job->timers[i];
        if (atomic_load(&timer->counts_cpu_time) && atomic_load(&timer->process) == own_entry() &&
            job_ring_timer(tracer.job, timer, now_for(timer))) {
            self.may_be_signalled = true;
        }
    }
}

/* ---- Interval timers ---- */

/* NULL if there is no such kind. */
static struct job_timer *interval_timer(uint32_t kind)
{
    static const uint32_t signals[] = {
        [ITIMER_REAL] = SIGALRM, [ITIMER_VIRTUAL] = SIGVTALRM, [ITIMER_PROF] = SIGPROF};
    struct job_timer *timer = kind < COUNT_OF(signals) ? find(false, kind) : NULL;
    if (timer == NULL && kind < COUNT_OF(signals)) {
        timer = create(TIMER_SIGNALS, kind,
                       kind == ITIMER_REAL ? CLOCK_MONOTONIC : CLOCK_PROCESS_CPUTIME_ID);
        atomic_store(&timer->signal, signals[kind]);
    }
    return timer;
}

int64_t answer_alarm(const uint64_t *arguments, int64_t result)
{
    (void)result;
    if ((uint32_t)arguments[0] == 0 && find(false, ITIMER_REAL) == NULL) {
        return 0;
    }
    struct job_timer *timer = interval_timer(ITIMER_REAL);
    uint64_t left_ns = setting_of(timer).value_ns;
    set(timer, (struct setting){.value_ns = (uint32_t)arguments[0] * NS_PER_SECOND}, false);
    return (int64_t)max_u64((left_ns + NS_PER_SECOND / 2) / NS_PER_SECOND, left_ns > 0);
}

int64_t answer_setitimer(const uint64_t *arguments, int64_t result)
{
    (void)result;
    return exchange(interval_timer((uint32_t)arguments[0]), 1000, false, arguments[1],
                    arguments[2]);
}

int64_t answer_getitimer(const uint64_t *arguments, int64_t result)
{
    (void)result;
    struct job_timer *timer = interval_timer((uint32_t)arguments[0]);
    return timer != NULL ? write_setting(arguments[1], 1000, setting_of(timer)) : -EINVAL;
}

/* ---- POSIX timers, which the kernel still creates, so that it checks and numbers them ---- */

/* QEMU gives real-time signals other numbers. The kernel lists the newest timer first. */
static uint32_t host_signal(uint32_t signal)
{
    if (tracer.is_valgrind || signal < FIRST_REALTIME_SIGNAL) {
        return signal;
    }
    char text[64] = "";
    int fd = open("/proc/self/timers", O_RDONLY | O_CLOEXEC);
    if (fd >= 0) {
        text[max_u64((uint64_t)(read(fd, text, sizeof text - 1) + 1), 1) - 1] = '\0';
        close(fd);
    }
    const char *line = text + strcspn(text, "\n");
    if (strncmp(line, "\nsignal: ", strlen("\nsignal: ")) != 0) {
        return signal + QEMU_SIGNAL_SHIFT;
    }
    line += strlen("\nsignal: ");
    return (uint32_t)((line[0] - '0') * 10 + line[1] - '0');
}

int64_t answer_timer_create(const uint64_t *arguments, int64_t result)
{
    uint32_t id;
    if (result != 0 || !guest_read(arguments[2], &id, sizeof id)) {
        return result;
    }
    /* The start of a struct sigevent. */
    struct {
        uint64_t value;
        uint32_t signal;
        uint32_t notify;
        uint32_t tid;
    } event = {id, SIGALRM, SIGEV_SIGNAL, 0};
    guest_read(arguments[1], &event, sizeof event);
    struct job_timer *timer =
        create(event.notify == SIGEV_NONE ? TIMER_IS_SILENT : TIMER_QUEUES_SIGNAL, POSIX_KEY(id),
               (int)arguments[0]);
    atomic_store(&timer->value, event.value);
    atomic_store(&timer->signal, host_signal(event.signal));
    atomic_store(&timer->tid, event.notify == SIGEV_THREAD_ID ? event.tid : 0);
    return 0;
}

int64_t answer_timer_delete(const uint64_t *arguments, int64_t result)
{
    struct job_timer *timer = find(false, POSIX_KEY(arguments[0]));
    if (timer != NULL) {
        destroy(timer);
    }
    return result;
}

int64_t answer_timer_settime(const uint64_t *arguments, int64_t result)
{
    (void)result;
    return exchange(find(false, POSIX_KEY(arguments[0])), 1, (arguments[1] & TIMER_ABSTIME) != 0,
                    arguments[2], arguments[3]);
}

int64_t answer_timer_gettime(const uint64_t *arguments, int64_t result)
{
    (void)result;
    struct job_timer *timer = find(false, POSIX_KEY(arguments[0]));
    return timer != NULL ? write_setting(arguments[1], 1, setting_of(timer)) : -EINVAL;
}

/* ---- Timerfds ---- */

struct job_timer *timer_of_pipe(const struct stat *status)
{
    return S_ISFIFO(status->st_mode) ? find(true, status->st_ino) : NULL;
}

static struct job_timer *timer_of_descriptor(uint64_t fd)
{
    struct stat status;
    return job_timers_in_use(tracer.job) > 0 && fstat((int)fd, &status) == 0
               ? timer_of_pipe(&status)
               : NULL;
}

void timers_note_close(const struct stat *status)
{
    struct job_timer *timer = timer_of_pipe(status);
    if (timer != NULL && !atomic_load(&timer->is_passed_on)) {
        destroy(timer);
    }
}

void timers_note_copy(int64_t number, const uint64_t *arguments)
{
    bool forks = number == SYS_fork || number == SYS_vfork ||
                 (number == SYS_clone && (arguments[0] & CLONE_FILES) == 0);
    for (uint32_t i = 0; forks && i < job_timers_in_use(tracer.job); i++) {
        struct job_timer *timer = &tracer.job->timers[i];
        if (atomic_load(&timer->action) == TIMER_FILLS_PIPE &&
            atomic_load(&timer->process) == own_entry()) {
            atomic_store(&timer->is_passed_on, true);
        }
    }
    bool replaces = number == SYS_dup2 || number == SYS_dup3;
    bool copies =
        replaces || number == SYS_dup ||
        (number == SYS_fcntl && (arguments[1] == F_DUPFD || arguments[1] == F_DUPFD_CLOEXEC));
    struct job_timer *timer = copies ? timer_of_descriptor(arguments[0]) : NULL;
    if (timer != NULL) {
        atomic_store(&timer->is_passed_on, true);
    }
    struct stat status;
    if (replaces && job_timers_in_use(tracer.job) > 0 && fstat((int)arguments[1], &status) == 0) {
        timers_note_close(&status);
    }
}

/* One descriptor for both ends, so that the pipe never reads as ended. Or an error. */
static int64_t open_pipe(uint64_t flags)
{
    int ends[2] = {0};
    char path[64];
    int64_t fd = KERNEL(SYS_pipe2, (uintptr_t)ends, O_CLOEXEC);
    if (fd == 0) {
        snprintf(path, sizeof path, "/proc/thread-self/fd/%d", ends[0]);
        fd = KERNEL(SYS_open, (uintptr_t)path, O_RDWR | O_CLOEXEC | (flags & O_NONBLOCK));
        close(ends[0]);
        close(ends[1]);
    }
    return fd;
}

int64_t answer_timerfd_create(const uint64_t *arguments, int64_t result)
{
    if (result < 0) {
        return result;
    }
    struct stat status = {0};
    int64_t fd = open_pipe(arguments[1]);
    if (fd < 0) {
        close((int)result);
        return fd;
    }
    fstat((int)fd, &status);
    KERNEL(SYS_dup3, (uint64_t)fd, (uint64_t)result, arguments[1] & O_CLOEXEC);
    close((int)fd);
    atomic_store(&create(TIMER_FILLS_PIPE, status.st_ino, (int)arguments[0])->value,
                 (uint64_t)result);
    return result;
}

int64_t answer_timerfd_settime(const uint64_t *arguments, int64_t result)
{
    (void)result;
    struct job_timer *timer = timer_of_descriptor(arguments[0]);
    if (timer == NULL) {
        return -EINVAL;
    }
    uint64_t token;
    struct pollfd readable = {.fd = (int)arguments[0], .events = POLLIN};
    if (atomic_exchange(&timer->expirations, 0) > 0 &&
        KERNEL(SYS_poll, (uintptr_t)&readable, 1) > 0) {
        KERNEL(SYS_read, arguments[0], (uintptr_t)&token, sizeof token);
    }
    atomic_store(&timer->process, own_entry());
    atomic_store(&timer->value, (uint32_t)arguments[0]);
    return exchange(timer, 1, (arguments[1] & TIMER_ABSTIME) != 0, arguments[2], arguments[3]);
}

int64_t answer_timerfd_gettime(const uint64_t *arguments, int64_t result)
{
    (void)result;
    struct job_timer *timer = timer_of_descriptor(arguments[0]);
    return timer != NULL ? write_setting(arguments[1], 1, setting_of(timer)) : -EINVAL;
}

int64_t answer_read(const uint64_t *arguments, int64_t result)
{
    struct job_timer *timer = result == sizeof(uint64_t) ? timer_of_descriptor(arguments[0]) : NULL;
    if (timer != NULL) {
        uint64_t count = atomic_exchange(&timer->expirations, 0);
        guest_write(arguments[1], &count, sizeof count);
    }
    return result;
}

int64_t answer_readv(const uint64_t *arguments, int64_t result)
{
    struct iovec first;
    return result == sizeof(uint64_t) && guest_read(arguments[1], &first, sizeof first) &&
                   first.iov_len >= sizeof(uint64_t)
               ? answer_read((const uint64_t[]){arguments[0], (uintptr_t)first.iov_base}, result)
               : result;
}
