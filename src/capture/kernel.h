/* System calls without the C library, which the Valgrind tool does not have. */
#ifndef PHASIM_CAPTURE_KERNEL_H
#define PHASIM_CAPTURE_KERNEL_H

#include <sys/syscall.h>

#include "base/bits.h"

/* Newer than some systems' headers. */
#define SYSCALL_RSEQ 334
#define SYSCALL_CLONE3 435
#define SYSCALL_FACCESSAT2 439
#define SYSCALL_EPOLL_PWAIT2 441
#define SYSCALL_FUTEX_WAITV 449
#define SYSCALL_NUMBERS 450

#define SYSCALL_ARGUMENTS 6

/* A failure is a negative errno value. */
static ALWAYS_INLINE int64_t kernel_call(int64_t number,
                                         const uint64_t arguments[SYSCALL_ARGUMENTS])
{
    register uint64_t r10 __asm__("r10") = arguments[3];
    register uint64_t r8 __asm__("r8") = arguments[4];
    register uint64_t r9 __asm__("r9") = arguments[5];
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(arguments[0]), "S"(arguments[1]), "d"(arguments[2]), "r"(r10), "r"(r8),
                       "r"(r9)
                     : "rcx", "r11", "memory");
    return number;
}

/* The arguments that are left out are 0. */
#define KERNEL(number, ...) kernel_call(number, (const uint64_t[SYSCALL_ARGUMENTS]){__VA_ARGS__})

#endif
