#include "capture/kernel_state.h"

#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define TEXT_BYTES 512
#define FIELDS_TO_THREAD_COUNT 18

static bool read_task_file(uint32_t thread, const char *name, char text[TEXT_BYTES])
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%" PRIu32 "/task/%" PRIu32 "/%s", thread, thread, name);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return false;
    }
    ssize_t size = read(fd, text, TEXT_BYTES - 1);
    close(fd);
    text[size > 0 ? size : 0] = '\0';
    return size > 0;
}

static bool is_dead(const char *name_end)
{
    return strncmp(name_end, ") Z", 3) == 0 || strncmp(name_end, ") X", 3) == 0;
}

bool kernel_has_ended(uint32_t process)
{
    char text[TEXT_BYTES];
    const char *field = read_task_file(process, "stat", text) ? strrchr(text, ')') : NULL;
    if (field == NULL ? kill((pid_t)process, 0) == 0 : !is_dead(field)) {
        return false;
    }
    /* The first thread stays as a zombie for as long as any other lives. */
    for (int i = 0; field != NULL && i < FIELDS_TO_THREAD_COUNT; i++) {
        field = strchr(field + 1, ' ');
    }
    /* A process turns zombie and wakes its parent under one lock, which this call takes too. */
    waitid(P_ALL, 0, &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT);
    return field == NULL || strtol(field, NULL, 10) <= 1;
}

enum kernel_state kernel_state_of(uint32_t thread, uint64_t futex_address)
{
    char text[TEXT_BYTES];
    /* The state follows the name, which is in brackets. A wait for the disk is "D". */
    const char *name_end = read_task_file(thread, "stat", text) ? strrchr(text, ')') : NULL;
    if (name_end == NULL || is_dead(name_end)) {
        return KERNEL_GONE;
    }
    if (strncmp(name_end, ") S", 3) != 0) {
        return strncmp(name_end, ") T", 3) == 0 ? KERNEL_STOPPED : KERNEL_RUNNING;
    }
    /* "running", or the call's number and arguments. A host that forbids tracing hides it. */
    if (!read_task_file(thread, "syscall", text)) {
        return KERNEL_ASLEEP;
    }
    char *end;
    long number = strtol(text, &end, 10);
    if (end == text || number < 0) {
        return KERNEL_RUNNING;
    }
    return number == SYS_futex && strtoull(end, NULL, 16) != futex_address ? KERNEL_STUCK
                                                                           : KERNEL_ASLEEP;
}
