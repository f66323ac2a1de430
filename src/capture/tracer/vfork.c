/*
 * Neither producer lets a child share its parent's memory, so a vfork is made as a fork. The parent
 * still waits until the child has started a program or ended. If it has ended, the parent is given
 * the top of its stack as the child left it, which is where posix_spawn looks for an error.
 */
#include "capture/tracer/answers.h"
#include "capture/tracer/sleeps.h"

bool vfork_rewrite(struct call *call)
{
    if (call->number != SYS_clone || (call->arguments[0] & CLONE_VFORK) == 0) {
        return false;
    }
    call->arguments[0] &= ~(uint64_t)(CLONE_VFORK | CLONE_VM);
    return true;
}

void vfork_await(struct job_process *child)
{
    struct turn_slot *turns = &self.slot->turns;
    sleep_expose(EXPOSED_TO_NOTHING);
    sleep_expect_any(REACH_NONE, 0, NEVER);
    atomic_store(&turns->futex_address, (uintptr_t)&child->holds_parent);
    atomic_store(&turns->is_in_any_call, true);
    while (atomic_load(&child->holds_parent) != 0 && !thread_is_ending()) {
        futex_sleep(&child->holds_parent, 1, NULL);
    }
    sleep_end(0);
    blocking_follow_any_channel();
    guest_write(child->parent_stack, child->stack_bytes,
                min_u64(child->stack_size, sizeof child->stack_bytes));
}

void vfork_leave_stack(void)
{
    struct job_process *process = tracer.process;
    uint32_t size = atomic_load(&process->holds_parent) != 0 ? sizeof process->stack_bytes : 0;
    while (size > 0 && !guest_read(process->parent_stack, process->stack_bytes, size)) {
        size /= 2;
    }
    process->stack_size = size;
}
