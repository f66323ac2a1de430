#include "capture/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/bits.h"
#include "base/error.h"
#include "base/installed.h"
#include "capture/launcher.h"

#define PRELOAD_FILE "phasim-preload.so"
#define USHER_FILE "phasim-usher"

static const struct launcher *const launchers[] = {
    [PRODUCER_QEMU] = &qemu_launcher,
    [PRODUCER_VALGRIND] = &valgrind_launcher,
};

bool launch_find_library(const char *name, char path[PATH_MAX], struct phasim_error *error)
{
    return installed_find(name, ".", path, error);
}

/* Runs `argv` with `fd` as its output. It is killed if the calling thread ends. */
static pid_t spawn(char *const argv[], char *const environment[], int fd)
{
    pid_t parent = getpid();
    pid_t pid = fork();
    if (pid != 0) {
        return pid;
    }
    dup2(fd, STDOUT_FILENO);
    dup2(fd, STDERR_FILENO);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() == parent) {
        execve(argv[0], argv, environment);
    }
    _exit(EXIT_FAILURE);
}

bool launch_ask(char *const argv[], char *const environment[], int *exit_status,
                char said[SAID_BYTES], struct phasim_error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return error_fail(error, "cannot make a pipe: %s", strerror(errno));
    }
    pid_t pid = spawn(argv, environment, ends[1]);
    int cause = errno;
    close(ends[1]);
    memset(said, 0, SAID_BYTES);
    for (size_t size = 0; size < SAID_BYTES - 1;) {
        ssize_t count = read(ends[0], said + size, SAID_BYTES - 1 - size);
        if (count == 0 || (count < 0 && errno != EINTR)) {
            break;
        }
        size += count > 0 ? (size_t)count : 0;
    }
    close(ends[0]);
    if (pid < 0) {
        return error_fail(error, "cannot start %s: %s", argv[0], strerror(cause));
    }
    int status = 0;
    if (TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)) < 0) {
        return error_fail(error, "cannot wait for %s: SIGCHLD must not be ignored", argv[0]);
    }
    said[strcspn(said, "\n")] = '\0';
    *exit_status = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    return true;
}

const char *producer_name(enum producer_kind kind)
{
    return kind == PRODUCER_QEMU ? "QEMU" : "Valgrind";
}

static bool probe(enum producer_kind kind, struct tools *tools, struct phasim_error *error)
{
    return launchers[kind]->probe(tools, error) &&
           launch_find_library(PRELOAD_FILE, tools->preload, error) &&
           launch_find_library(USHER_FILE, tools->usher, error);
}

bool producer_probe(enum producer_kind kind, char version[PRODUCER_VERSION_BYTES],
                    struct phasim_error *error)
{
    struct tools tools;
    if (!probe(kind, &tools, error)) {
        return false;
    }
    launchers[kind]->version(&tools, version);
    return true;
}

/* Naming a QEMU asks for QEMU, so a mistake in that name is not passed over. */
static bool choose(enum producer_kind *kind, struct tools *tools, struct phasim_error *error)
{
    bool is_free = *kind == PRODUCER_AUTO && getenv("PHASIM_QEMU") == NULL;
    *kind = *kind == PRODUCER_AUTO ? PRODUCER_QEMU : *kind;
    bool ok = probe(*kind, tools, error);
    if (ok || !is_free) {
        return ok;
    }
    struct phasim_error other;
    *kind = PRODUCER_VALGRIND;
    return probe(*kind, tools, &other) ||
           error_fail(error, "neither producer works. QEMU: %s. Valgrind: %s", error->message,
                      other.message);
}

bool launch_prepare(enum producer_kind *kind, struct launch_kit *kit, int *preload_fd,
                    struct phasim_error *error)
{
    struct tools tools = {0};
    if (!choose(kind, &tools, error)) {
        return false;
    }
    /* Neither LD_PRELOAD nor QEMU's option can hold a separator, so such a path goes by descriptor.
     */
    if (strpbrk(tools.preload, " :,$") != NULL) {
        *preload_fd = open(tools.preload, O_RDONLY | O_CLOEXEC);
        snprintf(tools.preload, sizeof tools.preload, "/proc/%d/fd/%d", (int)getpid(), *preload_fd);
    }
    kit->producer = *kind;
    kit->claim = tools.claim;
    memcpy(kit->runner, tools.runner, PATH_MAX);
    memcpy(kit->plugin, tools.plugin, PATH_MAX);
    memcpy(kit->preload, tools.preload, PATH_MAX);
    memcpy(kit->usher, tools.usher, PATH_MAX);
    /* The program may change its folder before it starts another. */
    return tools.runner[0] == '/' || realpath(tools.runner, kit->runner) != NULL ||
           error_fail(error, "%s: %s", tools.runner, strerror(errno));
}

static pid_t start_warden(char *const argv[], int segment_fd, int socket_fd)
{
    pid_t pid = fork();
    if (pid != 0) {
        return pid;
    }
    fcntl(segment_fd, F_SETFD, 0);
    fcntl(socket_fd, F_SETFD, 0);
    /* The same addresses in every run. Some containers forbid it, which costs only that. */
    personality((unsigned long)personality(UINT32_MAX) | ADDR_NO_RANDOMIZE);
    execv(argv[0], argv);
    _exit(EXIT_FAILURE);
}

bool launch(struct launch_kit *kit, char *const argv[], int segment_fd,
            const struct placement *placement, pid_t *warden, int *socket_fd,
            struct phasim_error *error)
{
    size_t count = 0;
    while (argv[count] != NULL) {
        count++;
    }
    int ends[2];
    char **words = calloc(count + 3, sizeof *words);
    if (words == NULL || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) {
        free(words);
        return error_fail(error, "cannot start %s: %s", kit->usher, strerror(errno));
    }
    char socket_number[16];
    snprintf(socket_number, sizeof socket_number, "%d", ends[1]);
    words[0] = kit->usher;
    words[1] = socket_number;
    memcpy(words + 2, argv, count * sizeof *words);
    placement_bind_producers(placement);
    *warden = start_warden(words, segment_fd, ends[1]);
    bool ok = *warden > 0 || error_fail(error, "cannot start %s: %s", kit->usher, strerror(errno));
    placement_unbind(placement);
    close(ends[1]);
    *socket_fd = ends[0];
    free(words);
    return ok;
}
