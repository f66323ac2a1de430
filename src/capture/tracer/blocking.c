/*
 * Sorts system calls by what they can have to do with other threads. A call that is not listed may
 * do anything, so it waits for its turn, and phasim asks the kernel whom it has blocked and woken.
 *
 * A call that found no need to block may still depend on an earlier one, as a read does on a write.
 * So the calls on one pipe keep their order, as if it were a watched word. The two ends of a socket
 * cannot be matched up, so all other channels count as one.
 */
#include <sys/stat.h>

#include "capture/tracer/order.h"
#include "capture/tracer/sleeps.h"

/* Newer than some systems' headers. */
#define SYSCALL_RSEQ 334
#define SYSCALL_CLONE3 435
#define SYSCALL_EPOLL_PWAIT2 441
#define SYSCALL_FUTEX_WAITV 449

/* In place of addresses, beyond any that a program has. */
#define ANY_CHANNEL (UINT64_C(1) << ADDRESS_BITS)
#define FIRST_PIPE (ANY_CHANNEL + WORD_BYTES)

enum call_class {
    CLASS_UNKNOWN,
    CLASS_QUIET,    /* it neither waits for another thread nor wakes one */
    CLASS_OUTSIDE,  /* the same, but it sets up something that can wake a thread later */
    CLASS_FINAL,    /* it ends the other threads */
    CLASS_TRANSFER, /* it reads or writes the descriptor in its first argument */
    CLASS_CHANNEL,  /* it waits for some channel, or uses one that is no descriptor */
    CLASS_SIGNAL,
    CLASS_SLEEP,
};

static enum call_class classify(int64_t number)
{
    switch (number) {
    case SYS_access:
    case SYS_arch_prctl:
    case SYS_brk:
    case SYS_clock_getres:
    case SYS_clock_gettime:
    case SYS_clone:
    case SYSCALL_CLONE3:
    case SYS_exit:
    case SYS_fstat:
    case SYS_get_mempolicy:
    case SYS_getcpu:
    case SYS_getcwd:
    case SYS_getdents64:
    case SYS_getegid:
    case SYS_geteuid:
    case SYS_getgid:
    case SYS_getpid:
    case SYS_getppid:
    case SYS_getrandom:
    case SYS_getrlimit:
    case SYS_getrusage:
    case SYS_gettid:
    case SYS_gettimeofday:
    case SYS_getuid:
    case SYS_lseek:
    case SYS_lstat:
    case SYS_madvise:
    case SYS_mbind:
    case SYS_membarrier:
    case SYS_mmap:
    case SYS_mprotect:
    case SYS_mremap:
    case SYS_munmap:
    case SYS_newfstatat:
    case SYS_prctl:
    case SYS_pread64:
    case SYS_prlimit64:
    case SYS_pwrite64:
    case SYS_readlink:
    case SYSCALL_RSEQ:
    case SYS_rt_sigaction:
    case SYS_rt_sigprocmask:
    case SYS_rt_sigreturn:
    case SYS_sched_getaffinity:
    case SYS_sched_setaffinity:
    case SYS_sched_yield:
    case SYS_set_robust_list:
    case SYS_set_tid_address:
    case SYS_sigaltstack:
    case SYS_stat:
    case SYS_statx:
    case SYS_sysinfo:
    case SYS_time:
    case SYS_times:
    case SYS_uname:
    case SYS_fork:
    case SYS_vfork:
    case SYS_fsync:
    case SYS_fdatasync:
        return CLASS_QUIET;
    case SYS_alarm:
    case SYS_setitimer:
    case SYS_timer_settime:
        return CLASS_OUTSIDE;
    case SYS_exit_group:
    case SYS_execve:
    case SYS_execveat:
        return CLASS_FINAL;
    case SYS_read:
    case SYS_readv:
    case SYS_recvfrom:
    case SYS_recvmsg:
    case SYS_recvmmsg:
    case SYS_write:
    case SYS_writev:
    case SYS_sendto:
    case SYS_sendmsg:
    case SYS_sendmmsg:
        return CLASS_TRANSFER;
    case SYS_accept:
    case SYS_accept4:
    case SYS_connect:
    case SYS_shutdown:
    case SYS_poll:
    case SYS_ppoll:
    case SYS_select:
    case SYS_pselect6:
    case SYS_epoll_wait:
    case SYS_epoll_pwait:
    case SYSCALL_EPOLL_PWAIT2:
    case SYS_semop:
    case SYS_semtimedop:
    case SYS_msgsnd:
    case SYS_msgrcv:
    case SYS_mq_timedsend:
    case SYS_mq_timedreceive:
    case SYS_flock:
    case SYS_rt_sigtimedwait:
    case SYS_splice:
    case SYS_tee:
        return CLASS_CHANNEL;
    case SYS_kill:
    case SYS_tkill:
    case SYS_tgkill:
    case SYS_rt_sigqueueinfo:
    case SYS_rt_tgsigqueueinfo:
        return CLASS_SIGNAL;
    case SYS_nanosleep:
    case SYS_clock_nanosleep:
        return CLASS_SLEEP;
    default:
        return CLASS_UNKNOWN;
    }
}

static void begin_sleep(int64_t number, const uint64_t arguments[SYSCALL_ARGUMENTS])
{
    bool has_deadline = number == SYS_clock_nanosleep && (arguments[1] & TIMER_ABSTIME) != 0;
    uint64_t limit_ns = has_deadline
                            ? guest_ns_until(arguments[2], (int)arguments[0])
                            : guest_duration_ns(arguments[number == SYS_nanosleep ? 0 : 2]);
    emitter_make_room(&self.emitter);
    pthread_mutex_lock(&tracer.mutex);
    self.sleep.has_deadline = has_deadline;
    sleep_begin(NULL, 0, limit_ns);
}

/* The thread that a signal is for, or 0 for the whole process. */
static uint32_t signal_target(int64_t number, const uint64_t arguments[SYSCALL_ARGUMENTS])
{
    return (uint32_t)(number == SYS_tkill                                       ? arguments[0]
                      : number == SYS_tgkill || number == SYS_rt_tgsigqueueinfo ? arguments[1]
                                                                                : 0);
}

static void use_channel(uint64_t channel)
{
    gate_take_turn();
    if (gate_is_closed()) {
        emitter_make_room(&self.emitter);
        pthread_mutex_lock(&tracer.mutex);
        order_follow(channel);
        order_write(channel, false);
        if (channel != ANY_CHANNEL) {
            order_write(ANY_CHANNEL, false);
        }
        pthread_mutex_unlock(&tracer.mutex);
        self.gate.turn_position = emitter_position(&self.emitter);
    }
}

/* False for a file, on which no thread waits for another. */
static bool begin_transfer(int fd)
{
    struct stat status;
    if (fstat(fd, &status) != 0 || S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)) {
        return false;
    }
    if (!S_ISCHR(status.st_mode)) {
        use_channel(S_ISFIFO(status.st_mode)
                        ? FIRST_PIPE + (uint32_t)status.st_ino * (uint64_t)WORD_BYTES
                        : ANY_CHANNEL);
    }
    return true;
}

/* True if the call may wait for other threads, or wake them. */
static bool prepare(enum call_class class, const uint64_t arguments[SYSCALL_ARGUMENTS])
{
    switch (class) {
    case CLASS_FINAL:
        gate_take_turn();
        return false;
    case CLASS_TRANSFER:
        return begin_transfer((int)arguments[0]);
    case CLASS_CHANNEL:
    case CLASS_SIGNAL:
        use_channel(ANY_CHANNEL);
        return true;
    default:
        return class == CLASS_UNKNOWN;
    }
}

void blocking_call_begin(int64_t number, const uint64_t arguments[SYSCALL_ARGUMENTS])
{
    enum call_class class = classify(number);
    if (class == CLASS_OUTSIDE) {
        atomic_store(&tracer.segment->gate.expects_outside, true);
    }
    if (number == SYSCALL_FUTEX_WAITV) {
        atomic_store(&tracer.has_moved_sleepers, true);
    }
    if (class == CLASS_SLEEP) {
        begin_sleep(number, arguments);
    } else if (!thread_is_alone() && !self.gate.is_on_parole && prepare(class, arguments)) {
        sleep_expect_any(REACH_CALLS, 0, NEVER);
        if (class == CLASS_SIGNAL) {
            pthread_mutex_lock(&tracer.mutex);
            sleeps_note_signal(signal_target(number, arguments));
            pthread_mutex_unlock(&tracer.mutex);
        }
    } else if (class == CLASS_FINAL || thread_is_alone()) {
        emitter_publish(&self.emitter);
    } else {
        sleep_expect_none();
    }
}
