#include "capture/usher/warden.h"

#include <dirent.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* Calls `visit` for each entry of a folder whose name is a number. Returns how often it held. */
static int count_numbered(const char *path, bool (*visit)(int number, int other), int other)
{
    int count = 0;
    DIR *folder = opendir(path);
    for (struct dirent *entry; folder != NULL && (entry = readdir(folder)) != NULL;) {
        char *end;
        int number = (int)strtol(entry->d_name, &end, 10);
        bool is_own = strcmp(path, "/proc") != 0 && number == dirfd(folder);
        count += end != entry->d_name && !is_own && visit(number, other);
    }
    if (folder != NULL) {
        closedir(folder);
    }
    return count;
}

static bool close_unless(int fd, int kept)
{
    return fd != kept && close(fd) == 0;
}

static bool kill_if_child_of(int pid, int parent)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/%d/stat", pid);
    FILE *file = fopen(text, "re");
    if (file == NULL) {
        return false;
    }
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    /* The name is in brackets, and the state and the parent follow it. */
    const char *name_end = strrchr(text, ')');
    return name_end != NULL && strlen(name_end) > strlen(") S ") &&
           strtol(name_end + strlen(") S "), NULL, 10) == parent && kill(pid, SIGKILL) == 0;
}

/* Each generation becomes the warden's children as the one before it dies. */
static void kill_job(void)
{
    while (waitpid(-1, NULL, WNOHANG) >= 0) {
        int count = count_numbered("/proc", kill_if_child_of, getpid());
        if (count == 0 && waitpid(-1, NULL, WNOHANG) <= 0) {
            return;
        }
        while (count-- > 0) {
            wait(NULL);
        }
    }
}

static _Noreturn void keep_watch(int socket_fd, pid_t first)
{
    sigset_t children;
    sigemptyset(&children);
    sigaddset(&children, SIGCHLD);
    struct pollfd watched[] = {{.fd = socket_fd, .events = POLLIN},
                               {.fd = signalfd(-1, &children, SFD_NONBLOCK), .events = POLLIN}};
    send(socket_fd, &first, sizeof first, MSG_NOSIGNAL);
    while (watched[0].revents == 0) {
        struct signalfd_siginfo info;
        while (read(watched[1].fd, &info, sizeof info) > 0) {
        }
        int status;
        for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
            if (pid == first) {
                send(socket_fd, &status, sizeof status, MSG_NOSIGNAL);
            }
        }
        poll(watched, 2, -1);
    }
    char byte;
    if (recv(socket_fd, &byte, 1, 0) != 1) {
        kill_job();
    }
    _exit(EXIT_SUCCESS);
}

void warden_begin(int socket_fd)
{
    sigset_t all;
    sigset_t inherited;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &inherited);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    pid_t warden = getpid();
    pid_t first = fork();
    if (first < 0) {
        _exit(EXIT_FAILURE);
    }
    if (first > 0) {
        /* It has to outlive a kill of phasim's whole group, or of all that bears phasim's name. */
        setpgid(0, 0);
        prctl(PR_SET_NAME, "job-warden");
        count_numbered("/proc/self/fd", close_unless, socket_fd);
        keep_watch(socket_fd, first);
    }
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != warden) {
        _exit(EXIT_FAILURE);
    }
    close(socket_fd);
    sigprocmask(SIG_SETMASK, &inherited, NULL);
}
