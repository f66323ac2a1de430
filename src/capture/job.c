/* Timers going off. phasim and the producers both link this. */
#include "capture/job.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>

#include "capture/kernel.h"

/* A stray write must not have a signal sent to a whole group, or to the system's first processes.
 */
#define LOWEST_JOB_PID 3

#define PATH_BYTES 64
#define SEARCHED_DESCRIPTORS 1024

static void queue_signal(struct job_timer *timer, uint32_t pid, uint64_t overruns)
{
    uint32_t signal = atomic_load(&timer->signal);
    uint32_t tid = atomic_load(&timer->tid);
    uint64_t value = atomic_load(&timer->value);
    siginfo_t info = {.si_signo = (int)signal, .si_code = SI_TIMER};
    info.si_overrun = (int)min_u64(overruns, INT_MAX);
    memcpy(&info.si_value, &value, sizeof value);
    if (tid != 0) {
        KERNEL(SYS_rt_tgsigqueueinfo, pid, tid, signal, (uintptr_t)&info);
    } else {
        KERNEL(SYS_rt_sigqueueinfo, pid, signal, (uintptr_t)&info);
    }
}

static bool is_pipe_at(struct job_timer *timer, const char *path)
{
    struct stat status = {0};
    return KERNEL(SYS_stat, (uintptr_t)path, (uintptr_t)&status) == 0 && S_ISFIFO(status.st_mode) &&
           status.st_ino == atomic_load(&timer->key);
}

/* Finds a descriptor that some process still has of the timer's pipe. */
static bool find_pipe(struct job_state *job, struct job_timer *timer, char path[PATH_BYTES])
{
    uint32_t pid = atomic_load(&job->processes[atomic_load(&timer->process) % JOB_PROCESSES].pid);
    snprintf(path, PATH_BYTES, "/proc/%u/fd/%u", pid, (unsigned)atomic_load(&timer->value));
    bool is_found = is_pipe_at(timer, path);
    for (uint32_t i = 0; !is_found && i < job_entries_in_use(job); i++) {
        for (uint32_t fd = 0;
             !is_found && atomic_load(&job->processes[i].is_live) && fd < SEARCHED_DESCRIPTORS;
             fd++) {
            snprintf(path, PATH_BYTES, "/proc/%u/fd/%u", atomic_load(&job->processes[i].pid), fd);
            is_found = is_pipe_at(timer, path);
            atomic_store(&timer->process, i);
            atomic_store(&timer->value, fd);
        }
    }
    return is_found;
}

/* The pipe holds one token while any expiration is unread. False if it has been closed. */
static bool fill_pipe(struct job_state *job, struct job_timer *timer, uint64_t count)
{
    char path[PATH_BYTES];
    if (!find_pipe(job, timer, path)) {
        return false;
    }
    if (atomic_fetch_add(&timer->expirations, count) > 0) {
        return true;
    }
    int64_t fd = KERNEL(SYS_open, (uintptr_t)path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (fd >= 0) {
        KERNEL(SYS_write, (uint64_t)fd, (uintptr_t)&count, sizeof count);
        KERNEL(SYS_close, (uint64_t)fd);
    }
    return fd >= 0;
}

bool job_ring_timer(struct job_state *job, struct job_timer *timer, uint64_t now_ns)
{
    uint64_t deadline_ns = atomic_load(&timer->deadline_ns);
    uint64_t interval_ns = atomic_load(&timer->interval_ns);
    if (deadline_ns == 0 || deadline_ns > now_ns) {
        return false;
    }
    uint64_t overruns = interval_ns == 0 ? 0 : (now_ns - deadline_ns) / interval_ns;
    uint64_t next_ns =
        interval_ns == 0 ? 0 : add_saturating(deadline_ns + overruns * interval_ns, interval_ns);
    struct job_process *process = &job->processes[atomic_load(&timer->process) % JOB_PROCESSES];
    uint32_t pid = atomic_load(&process->pid);
    uint32_t action = atomic_load(&timer->action);
    if (!atomic_compare_exchange_strong(&timer->deadline_ns, &deadline_ns, next_ns)) {
        return false;
    }
    if (action == TIMER_FILLS_PIPE) {
        if (!fill_pipe(job, timer, overruns + 1)) {
            atomic_store(&timer->deadline_ns, 0);
        }
    } else if (!atomic_load(&process->is_live) || pid < LOWEST_JOB_PID || pid > INT_MAX) {
        return false;
    } else if (action == TIMER_SIGNALS) {
        KERNEL(SYS_kill, pid, atomic_load(&timer->signal));
    } else if (action == TIMER_QUEUES_SIGNAL) {
        queue_signal(timer, pid, overruns);
    }
    return true;
}

void job_drop_timers(struct job_state *job, const struct job_process *process, bool is_exec)
{
    for (uint32_t i = 0; i < job_timers_in_use(job); i++) {
        struct job_timer *timer = &job->timers[i];
        uint32_t action = atomic_load(&timer->action);
        if (action != TIMER_FREE && !atomic_load(&timer->is_passed_on) &&
            atomic_load(&timer->process) == process - job->processes &&
            (!is_exec || action == TIMER_QUEUES_SIGNAL || action == TIMER_IS_SILENT)) {
            atomic_store(&timer->deadline_ns, 0);
            atomic_store(&timer->action, TIMER_FREE);
        }
    }
}
