/* What the program's system calls mean for its threads, its processes and its signal handlers. */
#include <sched.h>
#include <ucontext.h>

#include "capture/hook.h"
#include "capture/tracer/answers.h"
#include "capture/tracer/sleeps.h"
#include "capture/tracer/spins.h"
#include "capture/tracer/sync.h"

static bool makes_thread(int64_t number, uint64_t flags)
{
    /* The producers make a host thread for exactly these clones, and fork for the others. */
    return number == SYS_clone && (flags & (CLONE_VM | CLONE_VFORK)) == CLONE_VM;
}

static bool makes_process(int64_t number, uint64_t flags)
{
    return number == SYS_fork || number == SYS_vfork ||
           (number == SYS_clone && !makes_thread(number, flags));
}

static bool is_exec(int64_t number)
{
    return number == SYS_execve || number == SYS_execveat;
}

/* A handler is the program's own code, and it may well never return to the function that it is in.
 */
void handler_note_context(uint64_t context)
{
    if (self.rewrite.has_new_result) {
        rewrite_amend_result(pointer_to(
            guest_host_address(context + offsetof(ucontext_t, uc_mcontext.gregs[REG_RAX]))));
    }
    if (self.state != ATTACHED) {
        return;
    }
    if (self.is_muted) {
        struct interruption *interruption = &self.notes->interruption;
        *interruption = (struct interruption){context, self.library, .call = self.call};
        memcpy(interruption->call_registers, self.call_registers, sizeof self.call_registers);
        /* At a barrier, the engine could not simulate it before the barrier is over. */
        if (self.library.is_barrier && gate_is_closed()) {
            gate_begin_parole();
        } else if (!self.gate.is_on_parole) {
            self.library = (struct library_call){0};
            self.call = NULL;
            thread_set_muted(false);
        }
    } else if (self.spin_phase == SPIN_RESTING) {
        self.notes->spin.rest.is_interrupted = true;
    } else if (context >= self.notes->interruption.context) {
        /* The handler that had this place on the stack has been left by a jump. */
        self.notes->interruption.context = 0;
    }
}

static void handler_return(void)
{
    struct interruption *interruption = &self.notes->interruption;
    if (self.registers != NULL && self.registers[RSP] == interruption->context) {
        interruption->context = 0;
        self.library = interruption->library;
        self.call = interruption->call;
        memcpy(self.call_registers, interruption->call_registers, sizeof self.call_registers);
        thread_set_muted(true);
    }
}

/* False for the calls that a spin loop may make. */
static bool ends_spin(int64_t number)
{
    bool sleeps = number == SYS_nanosleep || number == SYS_clock_nanosleep;
    if ((number == SYS_sched_yield || sleeps) && !self.is_muted) {
        /* A loop that sleeps is run as written, since it costs little. */
        if (sleeps && self.spin_phase == SPIN_RESTING) {
            return true;
        }
        spin_suspect(sleeps ? HINT_SLEEPS : HINT_PAUSES);
        return false;
    }
    return true;
}

static void note_process_call(int64_t number, const uint64_t arguments[SYSCALL_ARGUMENTS])
{
    atomic_store(&self.slot->turns.stops_others, makes_process(number, arguments[0]));
    if (makes_thread(number, arguments[0])) {
        atomic_store(&tracer.process->risks_thread,
                     tracer.has_threaded_parent && !tracer.is_valgrind);
    } else if (number == SYS_rt_sigreturn) {
        handler_return();
    } else if (number == SYS_set_tid_address) {
        self.exit_word = arguments[0];
    }
}

static void exit_thread(int code)
{
    gate_take_turn();
    if (atomic_load(&tracer.process->thread_count) == 1) {
        process_exit(code);
    }
    thread_detach();
}

void syscall_begin(int64_t number, const uint64_t arguments[SYSCALL_ARGUMENTS])
{
    if (self.rewrite.is_pending) {
        number = self.rewrite.number;
        arguments = self.rewrite.arguments;
    }
    self.gate.is_in_block = false;
    gate_await();
    thread_end_block();
    if (number == HOOK_SYSCALL) {
        handle_hook(arguments[0], arguments[1], arguments[2]);
        return;
    }
    if (ends_spin(number)) {
        spin_interrupt();
    }
    memcpy(self.arguments, arguments, sizeof self.arguments);
    emitter_make_room(&self.emitter);
    thread_tick();
    if (number == SYS_exit_group && !thread_is_ending()) {
        process_exit((int)arguments[0]);
    }
    if (number == SYS_exit) {
        exit_thread((int)arguments[0]);
        return;
    }
    if (number == SYS_sched_yield && self.is_muted) {
        thread_wait_in_library();
    }
    if (self.rewrite.is_timed || makes_process(number, arguments[0])) {
        gate_learn_time();
    }
    answer_prepare(number);
    emitter_make_room(&self.emitter);
    if (number == SYS_futex) {
        futex_call_begin(arguments);
    } else if (is_exec(number)) {
        exec_begin();
    } else {
        blocking_call_begin(number, arguments);
    }
    thread_set_waiting(true);
    note_process_call(number, arguments);
}

int64_t syscall_end(int64_t number, int64_t result)
{
    number = self.rewrite.is_pending ? self.rewrite.number : number;
    if (number == HOOK_SYSCALL) {
        return result;
    }
    const uint64_t *arguments = self.arguments;
    atomic_store(&self.slot->turns.stops_others, false);
    result = sleep_end(result);
    thread_set_waiting(self.is_muted || self.spin_phase == SPIN_RESTING);
    if (number == SYS_futex) {
        futex_call_end(result);
    } else if (makes_thread(number, arguments[0]) && result > 0) {
        /* Its thread pointer is its pthread_t. */
        thread_created((uint32_t)result, arguments[4],
                       (arguments[0] & CLONE_CHILD_CLEARTID) != 0 ? arguments[3] : 0);
        atomic_store(&tracer.process->risks_thread, false);
    } else if (makes_process(number, arguments[0]) && result > 0) {
        process_created((uint32_t)result,
                        number == SYS_vfork ||
                            (number == SYS_clone && (arguments[0] & CLONE_VFORK) != 0));
    } else if (is_exec(number)) {
        exec_fail();
    } else if (number == SYS_mmap && result > 0) {
        mappings_note_call(arguments, (uint64_t)result);
    } else {
        blocking_call_end(number, result);
    }
    space_note_call(number, arguments, result);
    return answer_call(number, arguments, result);
}
