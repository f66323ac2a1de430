/* Processes that work side by side or in turns. The number is that of the processes. */
#include <errno.h>
#include <phasim/roi.h>
#include <semaphore.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "team.h"

#define STEPS 250000
#define MAX_PROCESSES 8
#define ADDITIONS 20000

struct shared {
    _Alignas(64) _Atomic unsigned turn;
    _Alignas(64) _Atomic unsigned counter;
    _Alignas(64) pthread_mutex_t mutex;
    pthread_barrier_t barrier;
    sem_t semaphores[MAX_PROCESSES + 1];
};

static unsigned processes;
static struct shared *shared;
static int pipes[MAX_PROCESSES + 1][2];
static int sockets[MAX_PROCESSES + 1][2];
static _Atomic unsigned own_counter;

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void side_by_side(unsigned id)
{
    work(STEPS + id);
}

static void relay(unsigned id, int channels[][2])
{
    require(id == 0 || read(channels[id][0], &(char){0}, 1) == 1);
    work(STEPS);
    require(write(channels[id + 1][1], "", 1) == 1);
}

static void by_pipe(unsigned id)
{
    relay(id, pipes);
}

static void by_socket(unsigned id)
{
    relay(id, sockets);
}

static void by_flag(unsigned id)
{
    while (atomic_load_explicit(&shared->turn, memory_order_acquire) != id) {
    }
    work(STEPS);
    atomic_store_explicit(&shared->turn, id + 1, memory_order_release);
}

static void by_semaphore(unsigned id)
{
    require(id == 0 || sem_wait(&shared->semaphores[id]) == 0);
    work(STEPS);
    sem_post(&shared->semaphores[id + 1]);
}

static void by_mutex(unsigned id)
{
    pthread_mutex_lock(&shared->mutex);
    work(STEPS + id);
    pthread_mutex_unlock(&shared->mutex);
}

static void note_signal(int number)
{
    own_counter = (unsigned)number;
}

/* The second process works, and then signals the first, which has been spinning. */
static void by_signal(unsigned id)
{
    while (id == 0 && own_counter == 0) {
    }
    work(STEPS);
    require(id != 1 || kill(getppid(), SIGUSR1) == 0);
}

/* Each works after a child for which it has had to wait. */
static void spawns(unsigned id)
{
    pid_t child =
        vfork(); // NOLINT(clang-analyzer-security.insecureAPI.vfork): it is what is tested
    if (child == 0) {
        work(STEPS + id); // NOLINT(clang-analyzer-unix.Vfork)
        _exit(0);
    }
    work(STEPS);
    require(posix_spawn(&child, "./missing", NULL, NULL, (char *[]){"missing", NULL}, environ) ==
            ENOENT);
}

static void add_to(_Atomic unsigned *counter)
{
    pthread_barrier_wait(&shared->barrier);
    for (unsigned i = 0; i < ADDITIONS; i++) {
        ++*counter;
        work(i % 100);
    }
}

static void shared_line(unsigned id)
{
    (void)id;
    add_to(&shared->counter);
}

/* It has the same address in every process. */
static void private_line(unsigned id)
{
    (void)id;
    add_to(&own_counter);
}

static void killed(unsigned id)
{
    if (id > 0) {
        raise(SIGKILL);
    }
}

static void *idle(void *unused)
{
    pause();
    return unused;
}

static void starts_thread(unsigned id)
{
    pthread_t thread;
    require(id == 0 || pthread_create(&thread, NULL, idle, NULL) == 0);
}

static void robust(unsigned id)
{
    (void)id;
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
}

static const struct pattern patterns[] = {
    {"side-by-side", side_by_side},
    {"pipe", by_pipe},
    {"socket", by_socket},
    {"flag", by_flag},
    {"semaphore", by_semaphore},
    {"mutex", by_mutex},
    {"shared-line", shared_line},
    {"private-line", private_line},
    {"signal", by_signal},
    {"spawn", spawns},
    {"killed", killed},
    {"starts-thread", starts_thread},
    {"robust", robust},
    {NULL, NULL},
};

static void prepare(void)
{
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    require(shared != MAP_FAILED && processes <= MAX_PROCESSES);
    signal(SIGUSR1, note_signal);
    pthread_mutexattr_t for_mutex;
    pthread_mutexattr_init(&for_mutex);
    pthread_mutexattr_setpshared(&for_mutex, PTHREAD_PROCESS_SHARED);
    pthread_mutex_init(&shared->mutex, &for_mutex);
    pthread_barrierattr_t for_barrier;
    pthread_barrierattr_init(&for_barrier);
    pthread_barrierattr_setpshared(&for_barrier, PTHREAD_PROCESS_SHARED);
    pthread_barrier_init(&shared->barrier, &for_barrier, processes);
    for (unsigned id = 0; id <= processes; id++) {
        require(pipe(pipes[id]) == 0 && socketpair(AF_UNIX, SOCK_STREAM, 0, sockets[id]) == 0 &&
                sem_init(&shared->semaphores[id], 1, 0) == 0);
    }
}

/* Its status is the number of children that did not exit with 0. */
int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &processes);
    prepare();
    if (pattern->body == starts_thread) {
        starts_thread(1);
    }
    phasim_roi_begin();
    for (unsigned id = 1; id < processes; id++) {
        if (fork() == 0) {
            pattern->body(id);
            _exit(0);
        }
    }
    pattern->body(0);
    int failures = 0;
    for (int status; wait(&status) > 0;) {
        failures += status != 0;
    }
    phasim_roi_end();
    return failures;
}
