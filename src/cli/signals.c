#include "cli/signals.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "base/bits.h"
#include "cli/progress.h"

/* Outputs are opened early, so their descriptors are low. */
#define DESCRIPTORS_SEARCHED 4096
#define DESCRIPTOR_FOLDER "/proc/self/fd/"

/* How base/output.c names a file until it is whole. */
#define TEMPORARY_PREFIX "/.phasim-"
#define TEMPORARY_SUFFIX ".tmp"

static const int handled[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE, SIGXFSZ};

/* Sequentially consistent: either a handler sees the new id, or its setter sees the handler. */
static _Atomic pid_t program;
static atomic_int handlers_forwarding;

static _Atomic pid_t owner; /* tells phasim from a child that has not reached exec */

static bool is_temporary(const char *path)
{
    const char *name = strrchr(path, '/');
    return name != NULL && strncmp(name, TEMPORARY_PREFIX, strlen(TEMPORARY_PREFIX)) == 0 &&
           strcmp(strrchr(name, '.'), TEMPORARY_SUFFIX) == 0;
}

/* Without snprintf(), which a handler must not call. */
static bool descriptor_path(int fd, char path[PATH_MAX])
{
    char link[sizeof DESCRIPTOR_FOLDER + 10] = DESCRIPTOR_FOLDER;
    char *digit = link + strlen(link);

    for (int rest = fd; rest >= 10; rest /= 10) {
        digit++;
    }
    do {
        *digit-- = (char)('0' + fd % 10);
        fd /= 10;
    } while (fd > 0);
    ssize_t length = readlink(link, path, PATH_MAX - 1);
    path[length > 0 ? length : 0] = '\0';
    return length > 0;
}

/*
 * The library opens the trace itself and keeps no global list, so unfinished outputs are found
 * among the open files. Ours are writable and close-on-exec: no input or inherited file is both.
 */
static void remove_temporaries(void)
{
    for (int fd = 0; fd < DESCRIPTORS_SEARCHED; fd++) {
        char path[PATH_MAX];
        if (fcntl(fd, F_GETFD) == FD_CLOEXEC && (fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY &&
            descriptor_path(fd, path) && is_temporary(path)) {
            unlink(path);
        }
    }
}

/* False if there is no program. */
static bool forward(int number, const siginfo_t *info)
{
    /* The terminal sends these two to the whole group, so the program has its own. */
    bool delivered = (number == SIGINT || number == SIGQUIT) && info->si_code == SI_KERNEL;

    atomic_fetch_add(&handlers_forwarding, 1);
    pid_t pid = atomic_load(&program);
    if (pid > 0 && !delivered) {
        kill(pid, number);
    }
    atomic_fetch_sub(&handlers_forwarding, 1);
    return pid > 0;
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    (void)context;
    int saved_errno = errno;
    bool is_owner = getpid() == atomic_load(&owner);
    bool is_request = number != SIGPIPE && number != SIGXFSZ;

    if (!is_owner || !is_request || !forward(number, info)) {
        if (is_owner) {
            remove_temporaries();
            progress_erase();
        }
        /* It is blocked for now, and strikes when this handler returns. */
        signal(number, SIG_DFL);
        raise(number);
    }
    errno = saved_errno;
}

void signals_install(void)
{
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_RESTART};

    atomic_store(&owner, getpid());
    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < COUNT_OF(handled); i++) {
        struct sigaction before;
        if (sigaction(handled[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN) {
            sigaction(handled[i], &action, NULL);
        }
    }
}

void signals_forward_to(pid_t pid)
{
    atomic_store(&program, pid);
    while (atomic_load(&handlers_forwarding) != 0) {
        sched_yield();
    }
}
