/*
 * Thread 1 blocks in the kernel at once. Thread 0 does half of the work and releases it, and thread
 * 1 does the other half. Every pattern is serial, and they differ only in the system calls. Each is
 * also correct if the release comes before thread 1 has blocked.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <phasim/roi.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "team.h"

#define HALF_STEPS 240000
#define PAGE_BYTES 4096
#define TIME_LIMIT_NS 1000000
#define EXIT_UNSUPPORTED 77

/* Older headers lack these. */
#ifndef SYS_epoll_pwait2
#define SYS_epoll_pwait2 441
#endif
#ifndef SYS_futex_waitv
#define SYS_futex_waitv 449
#endif
#ifndef FUTEX_32
#define FUTEX_32 2
#endif

/* Makes a system call, again if it is interrupted, and returns only if it succeeds. */
#define CALL(call) checked(TEMP_FAILURE_RETRY(call), #call)

struct handoff {
    const char *name;
    void (*prepare)(void); /* by thread 0, before thread 1 exists; may be NULL */
    void (*block)(void);
    void (*release)(void);
};

struct message {
    long type;
    char text;
};

static const struct handoff *handoff;
static _Atomic unsigned steps_done;
static int ends[2];
static size_t filled_bytes;
static int epoll;
static int semaphore = -1;
static int message_queue = -1;
static char path[32];
static _Atomic unsigned word;
static _Atomic unsigned other_word;
static sigset_t awaited;
static pthread_mutex_t mutex;

/* Removes what would outlive the process. */
static void clean_up(void)
{
    if (semaphore >= 0) {
        semctl(semaphore, 0, IPC_RMID);
    }
    if (message_queue >= 0) {
        msgctl(message_queue, IPC_RMID, NULL);
    }
    if (path[0] != '\0') {
        unlink(path);
    }
}

static void require(bool condition)
{
    if (!condition) {
        clean_up();
        abort();
    }
}

static int checked(long result, const char *call)
{
    if (result < 0) {
        bool unsupported = errno == ENOSYS;
        perror(call);
        require(unsupported);
        clean_up();
        _exit(EXIT_UNSUPPORTED);
    }
    return (int)result;
}

static void make_pipe(void)
{
    CALL(pipe(ends));
}

static void read_byte(void)
{
    char byte = 0;
    require(CALL(read(ends[0], &byte, 1)) == 1 && byte == 'x');
}

static void write_byte(void)
{
    require(CALL(write(ends[1], "x", 1)) == 1);
}

static void fill(void)
{
    static const char page[PAGE_BYTES];
    CALL(fcntl(ends[1], F_SETFL, O_NONBLOCK));
    ssize_t written;
    while ((written = write(ends[1], page, sizeof page)) > 0) {
        filled_bytes += (size_t)written;
    }
    require(errno == EAGAIN);
    CALL(fcntl(ends[1], F_SETFL, 0));
}

/* The buffers are as small as they can be, so that one read empties them. */
static void make_full_pipe(void)
{
    make_pipe();
    CALL(fcntl(ends[1], F_SETPIPE_SZ, PAGE_BYTES));
    fill();
}

static void make_full_socket(void)
{
    int bytes = 1;
    CALL(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    CALL(setsockopt(ends[1], SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes));
    fill();
}

static void drain(void)
{
    static char buffer[4 * PAGE_BYTES];
    for (size_t bytes = 0; bytes < filled_bytes;) {
        bytes += (size_t)CALL(read(ends[0], buffer, sizeof buffer));
    }
}

static void make_event(void)
{
    ends[0] = CALL(eventfd(0, 0));
}

static void read_event(void)
{
    eventfd_t count = 0;
    CALL(eventfd_read(ends[0], &count));
    require(count == 1);
}

static void write_event(void)
{
    CALL(eventfd_write(ends[0], 1));
}

static void wait_in_poll(void)
{
    struct pollfd readable = {.fd = ends[0], .events = POLLIN};
    require(CALL(poll(&readable, 1, -1)) == 1);
}

static void make_epoll(void)
{
    struct epoll_event readable = {.events = EPOLLIN};
    make_pipe();
    epoll = CALL(epoll_create1(0));
    CALL(epoll_ctl(epoll, EPOLL_CTL_ADD, ends[0], &readable));
}

static void wait_in_epoll(void)
{
    struct epoll_event event;
    require(CALL(epoll_wait(epoll, &event, 1, -1)) == 1);
}

static void wait_in_epoll_pwait2(void)
{
    struct epoll_event event;
    require(CALL(syscall(SYS_epoll_pwait2, epoll, &event, 1, NULL, NULL, 0L)) == 1);
}

/* Linux starts it at zero. */
static void make_semaphore(void)
{
    semaphore = CALL(semget(IPC_PRIVATE, 1, 0600));
}

static void lower_semaphore(void)
{
    struct sembuf down = {.sem_op = -1};
    CALL(semop(semaphore, &down, 1));
}

static void raise_semaphore(void)
{
    struct sembuf up = {.sem_op = 1};
    CALL(semop(semaphore, &up, 1));
}

static void make_message_queue(void)
{
    message_queue = CALL(msgget(IPC_PRIVATE, 0600));
}

static void receive_message(void)
{
    struct message message = {0};
    require(CALL(msgrcv(message_queue, &message, 1, 0, 0)) == 1 && message.text == 'x');
}

static void send_message(void)
{
    struct message message = {.type = 1, .text = 'x'};
    CALL(msgsnd(message_queue, &message, 1, 0));
}

static void choose_path(void)
{
    snprintf(path, sizeof path, "handoff-%d", (int)getpid());
}

/* The lock belongs to an open file, so each thread needs its own. */
static void make_locked_file(void)
{
    choose_path();
    ends[0] = CALL(open(path, O_RDWR | O_CREAT, 0600));
    ends[1] = CALL(open(path, O_RDWR));
    CALL(flock(ends[0], LOCK_EX));
}

static void lock_file(void)
{
    CALL(flock(ends[1], LOCK_EX));
}

static void unlock_file(void)
{
    CALL(flock(ends[0], LOCK_UN));
}

static void make_fifo(void)
{
    choose_path();
    CALL(mkfifo(path, 0600));
}

static void open_to_read(void)
{
    ends[0] = CALL(open(path, O_RDONLY));
}

static void open_to_write(void)
{
    ends[1] = CALL(open(path, O_WRONLY));
}

static bool is_released(void)
{
    return atomic_load_explicit(&word, memory_order_acquire) != 0;
}

static void set_word(void)
{
    atomic_store_explicit(&word, 1, memory_order_release);
}

/* A wait may end early, and the caller then looks at the word again. */
static void check_wait(long result)
{
    if (result < 0 && errno != EAGAIN && errno != EINTR && errno != ETIMEDOUT) {
        checked(result, "futex wait");
    }
}

static void wait_with_limit(const struct timespec *limit)
{
    while (!is_released()) {
        check_wait(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, limit, NULL, 0));
    }
}

static void wait_on_word(void)
{
    wait_with_limit(NULL);
}

/* The limit is longer than the work of thread 0 on a chip of 1 GHz or more. */
static void wait_briefly_on_word(void)
{
    wait_with_limit(&(struct timespec){.tv_nsec = TIME_LIMIT_NS});
}

static void wait_on_both_words(void)
{
    /* Laid out as the kernel's struct futex_waitv. */
    struct {
        uint64_t value;
        uint64_t address;
        uint32_t flags;
        uint32_t reserved;
    } waiters[] = {
        {.address = (uintptr_t)&other_word, .flags = FUTEX_32 | FUTEX_PRIVATE_FLAG},
        {.address = (uintptr_t)&word, .flags = FUTEX_32 | FUTEX_PRIVATE_FLAG},
    };
    while (!is_released()) {
        check_wait(syscall(SYS_futex_waitv, waiters, 2, 0, NULL, 0));
    }
}

static void wake(void)
{
    set_word();
    CALL(syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0));
}

/* The waiter is woken through a word that it never named. */
static void requeue_and_wake(void)
{
    set_word();
    CALL(syscall(SYS_futex, &word, FUTEX_CMP_REQUEUE_PRIVATE, 0, 1L, &other_word, 1));
    CALL(syscall(SYS_futex, &other_word, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0));
}

/* The kernel sets the word, which is the call's second, and wakes its waiter. */
static void wake_by_operation(void)
{
    CALL(syscall(SYS_futex, &other_word, FUTEX_WAKE_OP_PRIVATE, 1, 1L, &word,
                 FUTEX_OP(FUTEX_OP_SET, 1, FUTEX_OP_CMP_EQ, 0)));
}

static void lock_pi_word(void)
{
    CALL(syscall(SYS_futex, &word, FUTEX_LOCK_PI_PRIVATE, 0, NULL, NULL, 0));
}

static void unlock_pi_word(void)
{
    CALL(syscall(SYS_futex, &word, FUTEX_UNLOCK_PI_PRIVATE, 0, NULL, NULL, 0));
}

/* Thread 1 inherits the mask, so only its sigwait can take the signal. */
static void mask_signal(void)
{
    sigemptyset(&awaited);
    sigaddset(&awaited, SIGUSR1);
    require(pthread_sigmask(SIG_BLOCK, &awaited, NULL) == 0);
}

/* For functions that return the error's number. */
static void check_error(int error, const char *call)
{
    errno = error;
    checked(error == 0 ? 0 : -1, call);
}

static void wait_for_signal(void)
{
    int number = 0;
    check_error(sigwait(&awaited, &number), "sigwait");
    require(number == SIGUSR1);
}

static void send_signal(void)
{
    CALL(kill(getpid(), SIGUSR1));
}

static void lock_mutex(void)
{
    check_error(pthread_mutex_lock(&mutex), "pthread_mutex_lock");
}

static void unlock_mutex(void)
{
    check_error(pthread_mutex_unlock(&mutex), "pthread_mutex_unlock");
}

static void make_locked_pi_mutex(void)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    /* The C library reports the kernel's ENOSYS as ENOTSUP. */
    int error = pthread_mutex_init(&mutex, &attributes);
    check_error(error == ENOTSUP ? ENOSYS : error, "pthread_mutex_init");
    pthread_mutexattr_destroy(&attributes);
    lock_mutex();
}

/* All serial. */
static const struct handoff handoffs[] = {
    {"pipe-read", make_pipe, read_byte, write_byte},
    {"pipe-write", make_full_pipe, write_byte, drain},
    {"socket-write", make_full_socket, write_byte, drain},
    {"eventfd", make_event, read_event, write_event},
    {"poll", make_pipe, wait_in_poll, write_byte},
    {"epoll", make_epoll, wait_in_epoll, write_byte},
    {"epoll-pwait2", make_epoll, wait_in_epoll_pwait2, write_byte},
    {"semop", make_semaphore, lower_semaphore, raise_semaphore},
    {"msgrcv", make_message_queue, receive_message, send_message},
    {"flock", make_locked_file, lock_file, unlock_file},
    {"fifo-open", make_fifo, open_to_read, open_to_write},
    {"futex", NULL, wait_on_word, wake},
    {"futex-requeue", NULL, wait_on_word, requeue_and_wake},
    {"futex-wake-op", NULL, wait_on_word, wake_by_operation},
    {"futex-pi", lock_pi_word, lock_pi_word, unlock_pi_word},
    {"futex-waitv", NULL, wait_on_both_words, wake},
    {"timed-futex", NULL, wait_briefly_on_word, wake},
    {"sigwait", mask_signal, wait_for_signal, send_signal},
    {"pi-mutex", make_locked_pi_mutex, lock_mutex, unlock_mutex},
    {NULL, NULL, NULL, NULL},
};

static void take_turn(unsigned id)
{
    if (id == 1) {
        handoff->block();
    }
    require(atomic_load_explicit(&steps_done, memory_order_acquire) == id * HALF_STEPS);
    work(HALF_STEPS);
    atomic_store_explicit(&steps_done, (id + 1) * HALF_STEPS, memory_order_release);
    if (id == 0) {
        handoff->release();
    }
}

/* Reads the arguments PATTERN 2, or exits. */
static const struct handoff *choose_handoff(int argc, char **argv)
{
    bool two_threads = argc == 3 && strcmp(argv[2], "2") == 0;
    for (const struct handoff *row = handoffs; two_threads && row->name != NULL; row++) {
        if (strcmp(row->name, argv[1]) == 0) {
            return row;
        }
    }
    fprintf(stderr, "usage: %s PATTERN 2\n", argv[0]);
    exit(2);
}

int main(int argc, char **argv)
{
    handoff = choose_handoff(argc, argv);
    if (handoff->prepare != NULL) {
        handoff->prepare();
    }
    phasim_roi_begin();
    run_team(2, take_turn);
    phasim_roi_end();
    require(steps_done == 2 * HALF_STEPS);
    clean_up();
    return 0;
}
