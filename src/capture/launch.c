#include "capture/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.h"
#include "capture/hook.h"
#include "capture/segment.h"

#define PLUGIN_FILE "phasim-qemu.so"
#define PRELOAD_FILE "phasim-preload.so"

/* Fixed, so that the C library picks the same routines on every host. With a large L3, it would
   copy megabytes by rep movsb, which QEMU runs a byte at a time. */
#define GUEST_CPU "Haswell-v4,check=off,l3-cache=off"

#define MAX_QEMU_ARGUMENTS 16

struct tools {
    char qemu[PATH_MAX];
    char plugin[PATH_MAX];
    char preload[PATH_MAX];
};

/* In PHASIM_LIBDIR; or beside the command, as in the build tree; or where it was installed. */
static bool find_library(const char *name, char path[PATH_MAX], struct phasim_error *error)
{
    char command[PATH_MAX] = "";
    char *slash =
        readlink("/proc/self/exe", command, PATH_MAX - 1) > 0 ? strrchr(command, '/') : NULL;
    *(slash != NULL ? slash : command) = '\0';
    const char *chosen = getenv("PHASIM_LIBDIR");
    const char *const places[][2] = {
        {chosen, ""}, {command, ""}, {command, "/../lib/phasim"}, {PHASIM_PKGLIBDIR, ""}};
    for (size_t i = chosen != NULL ? 0 : 1; i < (chosen != NULL ? 1 : COUNT_OF(places)); i++) {
        char candidate[2 * PATH_MAX];
        snprintf(candidate, sizeof candidate, "%s%s/%s", places[i][0], places[i][1], name);
        if (realpath(candidate, path) != NULL) {
            return true;
        }
    }
    return error_fail(error, "%s is not in %s; set PHASIM_LIBDIR to the folder that holds it", name,
                      chosen != NULL ? chosen : PHASIM_PKGLIBDIR);
}

static bool find_tools(struct tools *tools, struct phasim_error *error)
{
    const char *chosen = getenv("PHASIM_QEMU");
    const char *name = chosen != NULL ? chosen : "qemu-x86_64";
    int cause = search_path(name, tools->qemu);
    if (cause != 0) {
        return error_fail(error, "%s: %s; install the qemu-user package, or set PHASIM_QEMU", name,
                          cause == ENOENT ? "QEMU was not found" : strerror(cause));
    }
    return find_library(PLUGIN_FILE, tools->plugin, error) &&
           find_library(PRELOAD_FILE, tools->preload, error);
}

/* In QEMU's options, a comma is written twice. Returns the end. */
static char *write_plugin_option(char *option, const char *plugin)
{
    option = stpcpy(option, "file=");
    for (; *plugin != '\0'; plugin++) {
        *option++ = *plugin;
        if (*plugin == ',') {
            *option++ = ',';
        }
    }
    *option = '\0';
    return option;
}

/* Runs `argv`, with `fd` open in it: as its output if `is_output`, or else under its own number. */
static pid_t spawn(char *const argv[], int fd, bool is_output)
{
    pid_t parent = getpid();
    pid_t pid = fork();
    if (pid != 0) {
        return pid;
    }
    if (is_output) {
        dup2(fd, STDOUT_FILENO);
        dup2(fd, STDERR_FILENO);
    } else {
        fcntl(fd, F_SETFD, 0);
    }
    /* The same addresses in every run. Some containers forbid it, which costs only that. */
    personality((unsigned long)personality(UINT32_MAX) | ADDR_NO_RANDOMIZE);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() == parent) {
        execv(argv[0], argv);
    }
    _exit(EXIT_FAILURE);
}

/* Has QEMU load the plugin, which exits at once. So its complaints never reach the terminal. */
static bool probe(struct tools *tools, char *option, char *program, struct phasim_error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return error_fail(error, "cannot make a pipe: %s", strerror(errno));
    }
    pid_t pid =
        spawn((char *[]){tools->qemu, "-plugin", option, "--", program, NULL}, ends[1], true);
    int cause = errno;
    close(ends[1]);
    char said[256] = "";
    for (size_t size = 0; size < sizeof said - 1;) {
        ssize_t count = read(ends[0], said + size, sizeof said - 1 - size);
        if (count == 0 || (count < 0 && errno != EINTR)) {
            break;
        }
        size += count > 0 ? (size_t)count : 0;
    }
    close(ends[0]);
    if (pid < 0) {
        return error_fail(error, "cannot start %s: %s", tools->qemu, strerror(cause));
    }
    int status = 0;
    while (waitpid(pid, &status, 0) < 0 && errno == EINTR) {
    }
    said[strcspn(said, "\n")] = '\0';
    return (WIFEXITED(status) && WEXITSTATUS(status) == PROBE_EXIT_STATUS) ||
           error_fail(error,
                      "%s cannot load the plugin; QEMU 7.2 to 8.2 with plugin support is "
                      "needed, as in Debian 12 (it said: %s)",
                      tools->qemu, said[0] != '\0' ? said : "nothing");
}

/* Neither LD_PRELOAD nor QEMU's option can hold a separator, so such a path goes by descriptor. */
static char *make_preload_setting(const char *library, int *fd)
{
    char alias[64];
    if (strpbrk(library, " :,$") != NULL) {
        *fd = open(library, O_RDONLY | O_CLOEXEC);
        snprintf(alias, sizeof alias, "/proc/%d/fd/%d", (int)getpid(), *fd);
        library = alias;
    }
    const char *others = getenv("LD_PRELOAD");
    char *setting;
    return asprintf(&setting, "LD_PRELOAD=%s%s%s", library, others != NULL ? ":" : "",
                    others != NULL ? others : "") < 0
               ? NULL
               : setting;
}

bool launch(struct executable *executable, int segment_fd, uint32_t cores,
            const struct placement *placement, pid_t *pid, int *preload_fd,
            struct phasim_error *error)
{
    struct tools tools;
    char plugin_option[2 * PATH_MAX + 32];
    if (!find_tools(&tools, error)) {
        return false;
    }
    char *option_end = write_plugin_option(plugin_option, tools.plugin);
    if (!probe(&tools, plugin_option, executable->path, error)) {
        return false;
    }
    sprintf(option_end, ",fd=%d", segment_fd);
    char cores_setting[64];
    snprintf(cores_setting, sizeof cores_setting, CORES_VARIABLE "=%u", cores);

    size_t count = 0;
    while (executable->argv[count] != NULL) {
        count++;
    }
    char *preload_setting = make_preload_setting(tools.preload, preload_fd);
    char **argv = calloc(MAX_QEMU_ARGUMENTS + count, sizeof *argv);
    bool ok = (preload_setting != NULL && argv != NULL) || error_no_memory(error);
    if (ok) {
        char *const always[] = {tools.qemu,    "-cpu", GUEST_CPU,          "-plugin",
                                plugin_option, "-0",   executable->argv[0]};
        char *const dynamic[] = {"-E", preload_setting, "-E", cores_setting};
        char **next = mempcpy(argv, always, sizeof always);
        next = mempcpy(next, dynamic, executable->is_static ? 0 : sizeof dynamic);
        *next++ = "--";
        *next++ = executable->path;
        memcpy(next, executable->argv + 1, count * sizeof *argv);
        placement_bind_producers(placement);
        *pid = spawn(argv, segment_fd, false);
        ok = *pid > 0 || error_fail(error, "cannot start %s: %s", tools.qemu, strerror(errno));
        placement_unbind(placement);
    }
    free(argv);
    free(preload_setting);
    return ok;
}
