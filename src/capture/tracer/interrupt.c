/*
 * The signal with which phasim gets a thread out of a system call. The program must not see it, so
 * it is one that the producer keeps from the program: under QEMU one of the host C library's own,
 * and under Valgrind the one with which its core ends threads.
 */
#include <signal.h>

#include "capture/tracer/sleeps.h"

#define QEMU_SIGNAL 32
#define VALGRIND_SIGNAL 64
#define ACTION_HAS_RESTORER 0x04000000

/* As the kernel has it. */
struct action {
    void (*handler)(int number, siginfo_t *info, void *context);
    uint64_t flags;
    void (*restorer)(void);
    uint64_t mask;
};

/* A forked child has them from its parent. */
static struct action displaced;
static bool is_open;

void interrupt_return(void);
__asm__(".pushsection .text\n"
        ".local interrupt_return\n"
        "interrupt_return:\n"
        "mov $15, %eax\n"
        "syscall\n"
        ".popsection");

_Static_assert(SYS_rt_sigreturn == 15, "as above");

static void handle(int number, siginfo_t *info, void *context)
{
    if (tracer.is_valgrind && (uint32_t)info->si_pid != tracer.job->phasim_pid) {
        displaced.handler(number, info, context);
    }
}

void interrupt_open(void)
{
    uint32_t signal = tracer.is_valgrind ? VALGRIND_SIGNAL : QEMU_SIGNAL;
    struct action action = {handle, SA_SIGINFO | ACTION_HAS_RESTORER, interrupt_return, UINT64_MAX};
    if (!is_open) {
        KERNEL(SYS_rt_sigaction, signal, (uintptr_t)&action, (uintptr_t)&displaced,
               sizeof action.mask);
    }
    is_open = true;
    atomic_store(&tracer.job->interrupt_signal, signal);
}

void interrupt_discard(void)
{
    while (atomic_load(&self.slot->turns.is_being_interrupted)) {
        sched_yield();
    }
    /* Valgrind blocks it outside system calls, so one may be left over. */
    uint64_t set = UINT64_C(1) << (atomic_load(&tracer.job->interrupt_signal) - 1);
    while (KERNEL(SYS_rt_sigtimedwait, (uintptr_t)&set, 0, (uintptr_t) & (struct timespec){0},
                  sizeof set) > 0) {
    }
}
