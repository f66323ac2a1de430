/* What the program's system calls mean for its threads, its processes and its signal handlers. */
#include <sched.h>

#include "capture/hook.h"
#include "capture/tracer/sleeps.h"
#include "capture/tracer/spins.h"
#include "capture/tracer/sync.h"

static bool makes_thread(int64_t number, uint64_t flags)
{
    /* The producers make a host thread for exactly these clones, and fork for the others. */
    return number == SYS_clone && (flags & (CLONE_VM | CLONE_VFORK)) == CLONE_VM;
}

void handler_note_context(uint64_t context)
{
    if (self.is_muted) {
        self.muted_context = context;
        self.interrupted_library = self.library;
    } else if (self.spin_phase == SPIN_RESTING) {
        self.notes->spin.rest.is_interrupted = true;
    }
}

static void handler_return(void)
{
    /* A handler that calls a thread function comes out of it traced. */
    if (self.registers != NULL && self.registers[RSP] == self.muted_context) {
        self.muted_context = 0;
        self.library = self.interrupted_library;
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
    bool forks = number == SYS_fork || number == SYS_vfork ||
                 (number == SYS_clone && !makes_thread(number, arguments[0]));
    atomic_store(&self.slot->turns.stops_others, forks || number == SYS_exit_group);
    if (forks) {
        tracer_note(NOTE_FORKED);
        atomic_store(&tracer.segment->gate.expects_outside, true);
    } else if (number == SYS_execve || number == SYS_execveat) {
        tracer_note(NOTE_EXECUTED);
    } else if (number == SYS_rt_sigreturn) {
        handler_return();
    } else if (number == SYS_set_tid_address) {
        self.exit_word = arguments[0];
    }
}

void syscall_begin(int64_t number, const uint64_t arguments[SYSCALL_ARGUMENTS])
{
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
    if (number == SYS_exit) {
        thread_detach();
        return;
    }
    if (number == SYS_sched_yield && self.is_muted) {
        thread_wait_in_library();
    }
    if (number == SYS_futex) {
        futex_call_begin(arguments);
    } else {
        blocking_call_begin(number, arguments);
    }
    thread_set_waiting(true);
    note_process_call(number, arguments);
}

void syscall_end(int64_t number, int64_t result)
{
    if (number == HOOK_SYSCALL) {
        return;
    }
    atomic_store(&self.slot->turns.stops_others, false);
    sleep_end(result);
    thread_set_waiting(self.is_muted || self.spin_phase == SPIN_RESTING);
    if (number == SYS_futex) {
        futex_call_end(result);
    } else if (makes_thread(number, self.arguments[0]) && result > 0) {
        /* Its thread pointer is its pthread_t. */
        thread_created((uint32_t)result, self.arguments[4],
                       (self.arguments[0] & CLONE_CHILD_CLEARTID) != 0 ? self.arguments[3] : 0);
    } else if (number == SYS_execve || number == SYS_execveat) {
        atomic_fetch_and(&tracer.segment->notes, ~(uint32_t)NOTE_EXECUTED);
    } else if (number == SYS_mmap && result > 0) {
        mappings_note_call(self.arguments, (uint64_t)result);
    } else if (number == SYS_sched_setaffinity && result == 0) {
        sched_setaffinity(0, sizeof tracer.host_cpus, &tracer.host_cpus);
    }
}
