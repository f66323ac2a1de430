/*
 * Follows forks and exits. A child is one more thread of the job, in a space of its own. An exit is
 * a system call that may wake any other process, and whose end phasim learns from the kernel.
 */
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "capture/tracer/answers.h"
#include "capture/tracer/sleeps.h"

void process_forget_parent(void)
{
    /* Another thread may have been changing these, so they are left as they are. */
    tracer.own = (struct process_state){0};
    tracer.has_threaded_parent |= atomic_load(&tracer.process->thread_count) > 1;
    tracer.process = NULL;
    tracer.pid = (uint32_t)getpid();
    self = (struct traced_thread){
        .emitter.block = NO_BLOCK, .registers = self.registers, .rewrite = self.rewrite};
}

static bool has_entry(void)
{
    tracer.process = job_find_process(tracer.job, tracer.pid);
    return tracer.process != NULL;
}

/* An exec has ended the process's other threads. */
static void end_siblings(const struct slot *own)
{
    for (uint32_t i = 0; i < segment_slots_in_use(tracer.segment); i++) {
        struct slot *slot = &tracer.segment->slots[i];
        if (slot != own && atomic_load(&slot->state) == SLOT_LIVE &&
            segment_process_of(tracer.segment, slot) == tracer.process) {
            segment_end_slot(tracer.segment, slot);
        }
    }
}

struct slot *process_attach(bool *has_replaced)
{
    thread_await_name(has_entry);
    struct job_process *process = tracer.process;
    space_begin(process);
    interrupt_open();
    if (tracer.commons->thread_count == 0) {
        struct stat status = {0};
        fstat(STDIN_FILENO, &status);
        tracer.commons->input_inode = status.st_ino;
        return thread_name(process, tracer.pid);
    }
    struct slot *slot = &tracer.segment->slots[process->slot % SEGMENT_SLOTS];
    *has_replaced = process->next_path[0] != '\0';
    if (*has_replaced) {
        process->next_path[0] = '\0';
        self.mark_count = process->mark_count;
        end_siblings(slot);
        job_drop_timers(tracer.job, process, true);
    }
    return slot;
}

void process_describe(void)
{
    const char *text = tracer.process->text;
    size_t size = PROCESS_TEXT_BYTES;
    while (size > 0 && text[size - 1] == '\0') {
        size--;
    }
    for (uint32_t offset = 0; offset < size; offset += EVENT_TEXT_BYTES) {
        uint64_t words[EVENT_TEXT_BYTES / sizeof(uint64_t)];
        memcpy(words, text + offset, sizeof words);
        emitter_make_room(&self.emitter);
        emit((struct event){EVENT_TEXT, offset, words[0], words[1], words[2]});
    }
}

/* Entries are taken in turn, so that one outlasts its process until the parent has waited for it.
 */
static struct job_process *find_free_entry(uint32_t number)
{
    for (uint32_t i = 0; i < JOB_PROCESSES; i++) {
        struct job_process *process = &tracer.job->processes[(number + i) % JOB_PROCESSES];
        /* The first keeps its own, by which phasim knows it. */
        if (!atomic_load(&process->is_live) && process != tracer.job->processes) {
            return process;
        }
    }
    tracer_fail(PRODUCER_TOO_MANY_PROCESSES);
}

void process_created(uint32_t pid, bool is_vfork)
{
    is_vfork &= self.registers != NULL;
    emitter_make_room(&self.emitter);
    tracer_lock();
    uint32_t number = atomic_fetch_add(&tracer.job->process_count, 1);
    struct job_process *child = find_free_entry(number);
    atomic_store(&child->pid, pid);
    atomic_store(&child->is_exiting, false);
    atomic_store(&child->has_left, false);
    atomic_store(&child->risks_thread, false);
    atomic_store(&child->thread_count, 0);
    atomic_store(&child->busy_cycles, 0);
    atomic_store(&child->children_cycles, 0);
    atomic_store(&child->has_had_threads, false);
    atomic_store(&child->holds_parent, is_vfork);
    child->parent_stack = is_vfork ? self.registers[RSP] : 0;
    child->stack_size = 0;
    child->number = number;
    child->parent = (uint32_t)(tracer.process - tracer.job->processes);
    child->next_path[0] = '\0';
    snprintf(child->path, sizeof child->path, "%s", tracer.process->path);
    space_assign(child);
    struct slot *slot = thread_name(child, pid);
    child->slot = (uint32_t)(slot - tracer.segment->slots);
    child->first_thread = atomic_load(&slot->thread);
    atomic_store(&child->is_live, true);
    thread_announce(slot, number);
    tracer_unlock();
    if (is_vfork) {
        vfork_await(child);
    }
}

void process_exit(int code)
{
    struct job_process *process = tracer.process;
    gate_take_turn();
    if (atomic_load(&tracer.job->process_count) > 1 && !self.gate.is_on_parole) {
        blocking_use_any_channel();
        emit((struct event){EVENT_EXIT, process->number, .order = (uint8_t)code});
        if (process->number != 0) {
            segment_note_signal(tracer.segment,
                                atomic_load(&tracer.job->processes[process->parent].pid), 0,
                                thread_last_stamp());
        }
        sleep_expect_any(REACH_CALLS, 0, NEVER);
    }
    emitter_publish(&self.emitter);
    vfork_leave_stack();
    job_release_parent(process);
    if (process->number == 0) {
        atomic_store(&tracer.segment->owes_ending, false);
    }
    atomic_store(&process->is_exiting, true);
    job_suspect_ending(tracer.job, process);
    /* Either producer would first wait for every thread, also for those that wait for phasim. */
    _exit(code);
}

/* The latest that had that id, or NULL. */
static struct job_process *find_child(uint64_t pid)
{
    struct job_process *found = NULL;
    for (uint32_t i = 0; i < job_entries_in_use(tracer.job); i++) {
        struct job_process *process = &tracer.job->processes[i];
        if (atomic_load(&process->pid) == pid &&
            (found == NULL || process->number > found->number)) {
            found = process;
        }
    }
    return found;
}

bool process_is_joinable(int64_t pid)
{
    struct job_process *child = pid > 0 ? find_child((uint64_t)pid) : NULL;
    return child != NULL && !atomic_load(&child->has_had_threads) && !atomic_load(&child->has_left);
}

/* `signal` is 0 if the child has exited, and so has said that itself. */
static void note_reaped(uint64_t pid, int signal, uint64_t usage_address)
{
    tracer_lock();
    struct job_process *child = find_child(pid);
    uint32_t number = child != NULL ? child->number : 0;
    bool joins = process_is_joinable((int64_t)pid);
    tracer_unlock();
    if (child == NULL) {
        return;
    }
    uint64_t cycles = atomic_load(&child->busy_cycles) + atomic_load(&child->children_cycles);
    atomic_fetch_add(&tracer.process->children_cycles, cycles);
    clocks_amend_usage(usage_address, cycles);
    if (signal != 0) {
        emitter_make_room(&self.emitter);
        emit((struct event){EVENT_EXIT, number, .after = (uint64_t)signal});
    }
    if (signal != 0 && joins) {
        emitter_make_room(&self.emitter);
        emit((struct event){.kind = EVENT_JOIN, .number = child->first_thread});
    }
}

int64_t answer_wait4(const uint64_t *arguments, int64_t result)
{
    int status = 0;
    guest_read(arguments[1], &status, sizeof status);
    if (result > 0 && (WIFEXITED(status) || WIFSIGNALED(status))) {
        note_reaped((uint64_t)result, WIFSIGNALED(status) ? WTERMSIG(status) : 0, arguments[3]);
    }
    return result;
}

int64_t answer_waitid(const uint64_t *arguments, int64_t result)
{
    siginfo_t info;
    if (result == 0 && (arguments[3] & WNOWAIT) == 0 &&
        guest_read(arguments[2], &info, sizeof info) && info.si_pid > 0 &&
        (info.si_code == CLD_EXITED || info.si_code == CLD_KILLED || info.si_code == CLD_DUMPED)) {
        note_reaped((uint64_t)info.si_pid, info.si_code == CLD_EXITED ? 0 : info.si_status,
                    arguments[4]);
    }
    return result;
}

/* The warden only stands in for phasim. */
int64_t answer_getppid(const uint64_t *arguments, int64_t result)
{
    (void)arguments;
    return result == atomic_load(&tracer.job->warden_pid) && tracer.process->number == 0
               ? tracer.job->phasim_pid
               : result;
}
