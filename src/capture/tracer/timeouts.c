/*
 * Sleeps and time limits. The call is made with no limit, and phasim interrupts it when the limit
 * has passed in simulated time. The result is then changed to what a time-out would have given.
 */
#include <errno.h>
#include <poll.h>
#include <sys/select.h>
#include <sys/socket.h>

#include "capture/tracer/answers.h"

/* Far enough as a duration and as a date, and not too far for the kernel's nanoseconds. */
#define FAR_SECONDS (INT64_C(1) << 33)

/* The kernel keeps a socket's limit with this much added, so that it never runs out there. */
#define SOCKET_OFFSET_SECONDS (INT64_C(1) << 30)

#define NO_CLOCK (-1)

enum time_form {
    FORM_NONE,
    FORM_MILLISECONDS,
    FORM_TIMESPEC,
    FORM_TIMEVAL,
    FORM_SOCKET, /* an option of the socket in the first argument */
};

struct limit {
    enum time_form form;
    uint8_t argument; /* or that option */
    int clock;        /* that it is a deadline on; NO_CLOCK for a duration */
    int expired_result;
    bool is_counted_down; /* the kernel leaves the rest of the time in its place */
    bool stays_on_host;   /* no signal gets a thread out of the call */
};

static struct limit futex_limit(uint32_t flags)
{
    uint32_t operation = flags & (uint32_t)FUTEX_CMD_MASK;
    int clock = (flags & FUTEX_CLOCK_REALTIME) != 0 ? CLOCK_REALTIME : CLOCK_MONOTONIC;
    switch (operation) {
    case FUTEX_WAIT:
    case FUTEX_WAIT_BITSET:
        return (struct limit){FORM_TIMESPEC, 3, operation == FUTEX_WAIT ? NO_CLOCK : clock,
                              .expired_result = -ETIMEDOUT};
    case FUTEX_LOCK_PI:
    case FUTEX_LOCK_PI2:
    case FUTEX_WAIT_REQUEUE_PI:
        return (struct limit){FORM_TIMESPEC, 3, operation == FUTEX_LOCK_PI ? CLOCK_REALTIME : clock,
                              .stays_on_host = true};
    default:
        return (struct limit){FORM_NONE};
    }
}

static struct limit limit_of(int64_t number, const uint64_t *arguments)
{
    switch (number) {
    case SYS_nanosleep:
        return (struct limit){FORM_TIMESPEC, 0, .clock = NO_CLOCK};
    case SYS_clock_nanosleep:
        return (struct limit){
            clock_counts_cpu_time((int)arguments[0]) || arguments[0] > CLOCK_TAI ? FORM_NONE
                                                                                 : FORM_TIMESPEC,
            2, .clock = (arguments[1] & TIMER_ABSTIME) != 0 ? (int)arguments[0] : NO_CLOCK};
    case SYS_poll:
        return (struct limit){FORM_MILLISECONDS, 2, .clock = NO_CLOCK};
    case SYS_ppoll:
        return (struct limit){FORM_TIMESPEC, 2, NO_CLOCK, .is_counted_down = true};
    case SYS_select:
        return (struct limit){FORM_TIMEVAL, 4, NO_CLOCK, .is_counted_down = true};
    case SYS_pselect6:
        return (struct limit){FORM_TIMESPEC, 4, NO_CLOCK, .is_counted_down = true};
    case SYS_epoll_wait:
    case SYS_epoll_pwait:
        return (struct limit){FORM_MILLISECONDS, 3, .clock = NO_CLOCK};
    case SYSCALL_EPOLL_PWAIT2:
        return (struct limit){FORM_TIMESPEC, 3, .clock = NO_CLOCK};
    case SYS_rt_sigtimedwait:
        return (struct limit){FORM_TIMESPEC, 2, NO_CLOCK, .expired_result = -EAGAIN};
    case SYS_mq_timedsend:
    case SYS_mq_timedreceive:
        return (struct limit){FORM_TIMESPEC, 4, CLOCK_REALTIME, .expired_result = -ETIMEDOUT};
    case SYSCALL_FUTEX_WAITV:
        return (struct limit){FORM_TIMESPEC, 3, (int)arguments[4], .expired_result = -ETIMEDOUT};
    case SYS_read:
    case SYS_readv:
    case SYS_recvfrom:
    case SYS_recvmsg:
    case SYS_recvmmsg:
    case SYS_accept:
    case SYS_accept4:
        return (struct limit){FORM_SOCKET, SO_RCVTIMEO, NO_CLOCK, .expired_result = -EAGAIN};
    case SYS_write:
    case SYS_writev:
    case SYS_sendto:
    case SYS_sendmsg:
    case SYS_sendmmsg:
        return (struct limit){FORM_SOCKET, SO_SNDTIMEO, NO_CLOCK, .expired_result = -EAGAIN};
    case SYS_connect:
        return (struct limit){FORM_SOCKET, SO_SNDTIMEO, NO_CLOCK, .expired_result = -EINPROGRESS};
    case SYS_futex:
        return futex_limit((uint32_t)arguments[1]);
    default:
        return (struct limit){FORM_NONE};
    }
}

static uint64_t read_socket_time(uint64_t fd, uint64_t option)
{
    struct timeval time = {0};
    socklen_t size = sizeof time;
    if (HINT_GET(tracer.job->has_socket_limits)) {
        KERNEL(SYS_getsockopt, fd, SOL_SOCKET, option, (uintptr_t)&time, (uintptr_t)&size);
    }
    return time.tv_sec < SOCKET_OFFSET_SECONDS
               ? NEVER
               : timespec_ns(
                     &(struct timespec){time.tv_sec - SOCKET_OFFSET_SECONDS, time.tv_usec * 1000});
}

/* For setsockopt and getsockopt. */
static bool read_socket_option(const uint64_t *arguments, struct timeval *time)
{
    return (int)arguments[1] == SOL_SOCKET &&
           ((int)arguments[2] == SO_RCVTIMEO || (int)arguments[2] == SO_SNDTIMEO) &&
           guest_read(arguments[3], time, sizeof *time);
}

static bool rewrite_socket_option(struct call *call)
{
    struct timeval time;
    if (!gate_keeps_time() || !read_socket_option(call->arguments, &time) || time.tv_sec < 0 ||
        time.tv_sec >= SOCKET_OFFSET_SECONDS || (time.tv_sec == 0 && time.tv_usec == 0)) {
        return false;
    }
    atomic_store(&tracer.job->has_socket_limits, true);
    time.tv_sec += SOCKET_OFFSET_SECONDS;
    call->arguments[3] = rewrite_lend(&time, sizeof time);
    return true;
}

int64_t answer_getsockopt(const uint64_t *arguments, int64_t result)
{
    struct timeval time;
    if (result == 0 && read_socket_option(arguments, &time) &&
        time.tv_sec >= SOCKET_OFFSET_SECONDS) {
        time.tv_sec -= SOCKET_OFFSET_SECONDS;
        guest_write(arguments[3], &time.tv_sec, sizeof time.tv_sec);
    }
    return result;
}

/* NEVER if there is none, or if the kernel will refuse it. */
static uint64_t read_time(struct limit limit, const uint64_t *arguments)
{
    if (limit.form == FORM_SOCKET) {
        return read_socket_time(arguments[0], limit.argument);
    }
    uint64_t argument = arguments[limit.argument];
    if (limit.form == FORM_MILLISECONDS) {
        return (int)argument < 0 ? NEVER : (uint32_t)argument * (NS_PER_SECOND / 1000);
    }
    /* A struct timeval has the same layout, and select() takes any number of microseconds. */
    struct timespec time;
    if (limit.form == FORM_NONE || !guest_read(argument, &time, sizeof time) || time.tv_sec < 0 ||
        time.tv_nsec < 0) {
        return NEVER;
    }
    if (limit.form == FORM_TIMEVAL) {
        return add_saturating(timespec_ns(&(struct timespec){.tv_sec = time.tv_sec}),
                              min_u64((uint64_t)time.tv_nsec, NEVER / 1000) * 1000);
    }
    return (uint64_t)time.tv_nsec < NS_PER_SECOND ? timespec_ns(&time) : NEVER;
}

static uint64_t left_of(struct limit limit, uint64_t time_ns)
{
    if (limit.clock == NO_CLOCK || time_ns == NEVER) {
        return time_ns;
    }
    uint64_t now_ns =
        gate_keeps_time() ? clock_origin_ns(limit.clock) + clocks_now_ns() : clock_ns(limit.clock);
    return time_ns - min_u64(time_ns, now_ns);
}

static bool is_sleep(int64_t number)
{
    return number == SYS_nanosleep || number == SYS_clock_nanosleep;
}

bool timeout_rewrite(struct call *call)
{
    if (call->number == SYS_setsockopt) {
        return rewrite_socket_option(call);
    }
    struct limit limit = limit_of(call->number, call->arguments);
    uint64_t time_ns = self.rewrite.time_ns = read_time(limit, call->arguments);
    bool only_looks = time_ns == 0 && call->number != SYS_futex && !is_sleep(call->number);
    if (!gate_keeps_time() || time_ns == NEVER || only_looks) {
        return false;
    }
    if (limit.form == FORM_SOCKET) {
        self.rewrite.is_timed = true;
        return true;
    }
    uint64_t *argument = &call->arguments[limit.argument];
    if (limit.stays_on_host) {
        struct timespec time = timespec_of(clock_ns(limit.clock) + left_of(limit, time_ns));
        *argument = rewrite_lend(&time, sizeof time);
        return true;
    }
    if (is_sleep(call->number)) {
        *call = (struct call){SYS_poll, {0, 0, UINT64_MAX}};
    } else if (call->number == SYS_futex) {
        /* With no limit at all, the kernel would start it again after a signal handler. */
        *argument =
            rewrite_lend(&(struct timespec){.tv_sec = FAR_SECONDS}, sizeof(struct timespec));
    } else {
        *argument = limit.form == FORM_MILLISECONDS ? UINT64_MAX : 0;
    }
    self.rewrite.is_timed = true;
    return true;
}

uint64_t timeout_left_ns(void)
{
    const struct rewrite *rewrite = &self.rewrite;
    /* With feedback, a limit that the host keeps means nothing in simulated time. */
    if (self.registers == NULL || (gate_keeps_time() && !rewrite->is_timed)) {
        return NEVER;
    }
    return left_of(limit_of(rewrite->number, rewrite->arguments), rewrite->time_ns);
}

static void write_rest(uint64_t address, enum time_form form, uint64_t ns)
{
    struct timespec time = timespec_of(ns);
    time.tv_nsec /= form == FORM_TIMEVAL ? 1000 : 1;
    guest_write(address, &time, sizeof time);
}

static void clear_events(uint64_t address, uint32_t count)
{
    for (uint64_t i = 0; i < count; i++) {
        guest_write(address + i * sizeof(struct pollfd) + offsetof(struct pollfd, revents),
                    &(short){0}, sizeof(short));
    }
}

static void clear_sets(const uint64_t *arguments)
{
    for (uint64_t word = 0; word < divide_up((uint32_t)arguments[0], 64); word++) {
        for (size_t set = 1; set <= 3; set++) {
            if (arguments[set] != 0) {
                guest_write(arguments[set] + word * 8, &(uint64_t){0}, 8);
            }
        }
    }
}

int64_t timeout_finish(int64_t result, bool has_expired, uint64_t start_ns)
{
    int64_t number = self.rewrite.number;
    const uint64_t *arguments = self.rewrite.arguments;
    struct limit limit = limit_of(number, arguments);
    uint64_t time_ns = self.rewrite.time_ns;
    uint64_t rest_ns = has_expired ? 0 : time_ns - min_u64(time_ns, clocks_now_ns() - start_ns);
    if (limit.is_counted_down) {
        write_rest(arguments[limit.argument], limit.form, rest_ns);
    }
    if (!has_expired) {
        if (is_sleep(number) && limit.clock == NO_CLOCK && result == -EINTR) {
            write_rest(arguments[limit.argument + 1], limit.form, rest_ns);
        }
        return result;
    }
    if (number == SYS_poll || number == SYS_ppoll) {
        clear_events(arguments[0], (uint32_t)arguments[1]);
    } else if (number == SYS_select || number == SYS_pselect6) {
        clear_sets(arguments);
    }
    return limit.expired_result;
}
