/* What the host's kernel says that another process's thread is doing. */
#ifndef PHASIM_CAPTURE_KERNEL_STATE_H
#define PHASIM_CAPTURE_KERNEL_STATE_H

#include <stdbool.h>
#include <stdint.h>

enum kernel_state {
    KERNEL_RUNNING, /* or ready to */
    KERNEL_STOPPED, /* by a signal */
    KERNEL_GONE,
    KERNEL_ASLEEP, /* in a system call that may be the program's */
    KERNEL_STUCK,  /* on a futex of the producer's own */
};

/* `futex_address` is that of the program's call, if it is a futex call. */
enum kernel_state kernel_state_of(uint32_t thread, uint64_t futex_address);

/* True once all its threads have ended, its files are closed and its parent has been woken. */
bool kernel_has_ended(uint32_t process);

#endif
