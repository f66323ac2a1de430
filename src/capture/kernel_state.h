/* What the host's kernel says that another process's thread is doing. */
#ifndef PHASIM_CAPTURE_KERNEL_STATE_H
#define PHASIM_CAPTURE_KERNEL_STATE_H

#include <stdint.h>
#include <sys/types.h>

enum kernel_state {
    KERNEL_RUNNING, /* or ready to, or gone */
    KERNEL_ASLEEP,  /* in a system call that may be the program's */
    KERNEL_STUCK,   /* on a futex of the producer's own */
};

/* `futex_address` is that of the program's call, if it is a futex call. */
enum kernel_state kernel_state_of(pid_t process, uint32_t thread, uint64_t futex_address);

#endif
