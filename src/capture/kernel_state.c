#include "capture/kernel_state.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define TEXT_BYTES 256

static bool read_task_file(pid_t process, uint32_t thread, const char *name, char text[TEXT_BYTES])
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%" PRIu32 "/%s", (int)process, thread, name);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return false;
    }
    ssize_t size = read(fd, text, TEXT_BYTES - 1);
    close(fd);
    text[size > 0 ? size : 0] = '\0';
    return size > 0;
}

enum kernel_state kernel_state_of(pid_t process, uint32_t thread, uint64_t futex_address)
{
    char text[TEXT_BYTES];
    /* The state follows the name, which is in brackets. A wait for the disk is "D". */
    const char *name_end =
        read_task_file(process, thread, "stat", text) ? strrchr(text, ')') : NULL;
    if (name_end == NULL || strncmp(name_end, ") S", 3) != 0) {
        return KERNEL_RUNNING;
    }
    /* "running", or the call's number and arguments. A host that forbids tracing hides it. */
    if (!read_task_file(process, thread, "syscall", text)) {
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
