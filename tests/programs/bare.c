/*
 * The program in the stored traces: four threads that use each kind of synchronisation. A trace
 * holds the code that ran, so this uses no C library, and makes the preload library's reports
 * itself.
 */
#include <stdbool.h>
#include <sys/syscall.h>

#include <phasim/roi.h>

#include "capture/preload/preload.h"

#define THREADS 4
#define STACK_WORDS 4096
#define THREAD_FLAGS 0xd0f00 /* share everything, and set the thread pointer */

void bare_main(void);

static _Alignas(16) uint64_t stacks[THREADS][STACK_WORDS];
static _Atomic unsigned started;
static _Atomic unsigned arrived;
static _Atomic unsigned posts;
static _Atomic bool is_locked;
static uint64_t sums[THREADS];

static void call_kernel(long number)
{
    __asm__ volatile("syscall" : "+a"(number) : "D"(0) : "rcx", "r11", "memory");
}

static void await(const _Atomic unsigned *count, unsigned least)
{
    while (*count < least) {
        call_kernel(SYS_sched_yield);
    }
}

static void take_part(unsigned id)
{
    for (uint64_t i = 0; i < 1000; i++) {
        ((volatile uint64_t *)stacks[id])[i % 512] = i * i;
    }
    hook(HOOK_BARRIER_WAIT, (uintptr_t)&arrived, 0);
    arrived++;
    await(&arrived, THREADS);
    hook(HOOK_LEAVE, 0, 0);

    hook(HOOK_LOCKING, (uintptr_t)&is_locked, 0);
    while (atomic_exchange(&is_locked, true)) {
        call_kernel(SYS_sched_yield);
    }
    hook(HOOK_LOCKED, (uintptr_t)&is_locked, 0);
    sums[id] = sums[(id + 1) % THREADS] + ((volatile uint64_t *)stacks[id])[id];
    hook(HOOK_UNLOCK, (uintptr_t)&is_locked, 0);
    is_locked = false;
    hook(HOOK_SEM_POST, (uintptr_t)&posts, 0);
    posts++;
    hook(HOOK_LEAVE, 0, 0);
}

static void thread_main(void)
{
    take_part(++started);
    call_kernel(SYS_exit);
}

static void start_thread(unsigned id)
{
    long result = SYS_clone;
    __asm__ volatile("mov %%rsi, %%r8\n\t"
                     "syscall\n\t"
                     "test %%rax, %%rax\n\t"
                     "jnz 1f\n\t"
                     "call *%%rbx\n"
                     "1:"
                     : "+a"(result)
                     : "D"((long)THREAD_FLAGS), "S"(stacks[id] + STACK_WORDS), "b"(thread_main)
                     : "rcx", "r8", "r11", "memory");
}

static long call_with(long number, long first, long second, uintptr_t third)
{
    __asm__ volatile("xor %%r10d, %%r10d\n\t"
                     "syscall"
                     : "+a"(number)
                     : "D"(first), "S"(second), "d"(third)
                     : "rcx", "r10", "r11", "memory");
    return number;
}

/* It moves to CPU 3, sleeps for a millisecond, and exits with 5. */
static void run_child(void)
{
    static const uint64_t cpus = 1 << 3;
    if (call_with(SYS_fork, 0, 0, 0) == 0) {
        call_with(SYS_sched_setaffinity, 0, sizeof cpus, (uintptr_t)&cpus);
        call_with(SYS_poll, 0, 0, 1);
        call_with(SYS_exit_group, 5, 0, 0);
    }
    call_with(SYS_wait4, -1, 0, 0);
}

__attribute__((force_align_arg_pointer)) void bare_main(void)
{
    hook(HOOK_BARRIER_INIT, (uintptr_t)&arrived, THREADS);
    phasim_roi_begin();
    for (unsigned id = 1; id < THREADS; id++) {
        start_thread(id);
    }
    take_part(0);
    for (unsigned taken = 1; taken <= THREADS; taken++) {
        hook(HOOK_SEM_WAIT, (uintptr_t)&posts, 0);
        await(&posts, taken);
        hook(HOOK_SEM_TAKEN, (uintptr_t)&posts, 0);
    }
    phasim_roi_end();
    run_child();
    call_kernel(SYS_exit_group);
}
