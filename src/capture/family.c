/*
 * The job's processes, as phasim sees them come to an end. A process that exits says so first. One
 * that is killed cannot, and it may leave a lane or a lock behind, so phasim buries each itself.
 */
#include <errno.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "capture/kernel_state.h"
#include "capture/live.h"

static void tell_pid(const struct capture *capture, pid_t pid)
{
    if (capture->hooks != NULL && capture->hooks->process != NULL) {
        capture->hooks->process(capture->hooks->context, pid);
    }
}

/* By somebody who wants the whole run to end, unlike a crash or a closed pipe. */
static bool is_sent_to_stop(int signal)
{
    return signal == SIGKILL || signal == SIGTERM || signal == SIGINT || signal == SIGHUP ||
           signal == SIGQUIT || signal == SIGXCPU;
}

static void free_if_abandoned(struct job_state *job, _Atomic uint32_t *lock)
{
    uint32_t word = atomic_load(lock);
    if (word != 0 && job_find_process(job, word & ~JOB_LOCK_WANTED) == NULL &&
        atomic_compare_exchange_strong(lock, &word, 0)) {
        futex_wake_all(lock);
    }
}

static void bury(struct capture *capture, struct job_process *process)
{
    struct segment *segment = capture->segment;
    for (uint32_t i = 0; i < segment_slots_in_use(segment); i++) {
        struct slot *slot = &segment->slots[i];
        if (atomic_load(&slot->state) == SLOT_LIVE &&
            segment_process_of(segment, slot) == process) {
            segment_end_slot(segment, slot);
        }
    }
    if (atomic_load(&process->risks_thread)) {
        atomic_fetch_or(&segment->notes, NOTE_QEMU_THREAD);
    }
    job_drop_timers(&segment->job, process, false);
    job_release_parent(process);
    atomic_store(&process->is_live, false);
    free_if_abandoned(&segment->job, &segment->job.state_lock);
    free_if_abandoned(&segment->job, &segment->job.translation_lock);
    keeper_pass_dead_lanes(capture);
    atomic_fetch_add(&segment->gate.alerts, 1);
}

void family_bury_dead(struct capture *capture, bool is_thorough)
{
    struct job_state *job = &capture->segment->job;
    if (!atomic_exchange(&job->has_endings, false) && !is_thorough) {
        return;
    }
    for (uint32_t i = 0; i < job_entries_in_use(job); i++) {
        struct job_process *process = &job->processes[i];
        bool is_ending = atomic_load(&process->is_ending);
        if (!atomic_load(&process->is_live) || (!is_ending && !is_thorough)) {
            continue;
        }
        if (atomic_load(&process->has_left) || kernel_has_ended(atomic_load(&process->pid))) {
            bury(capture, process);
        } else if (is_thorough && !atomic_load(&process->is_exiting)) {
            atomic_store(&process->is_ending, false);
        } else {
            atomic_store(&job->has_endings, true);
        }
    }
}

bool family_begin(struct capture *capture)
{
    pid_t pid = 0;
    if (TEMP_FAILURE_RETRY(recv(capture->warden_fd, &pid, sizeof pid, 0)) != sizeof pid) {
        return false;
    }
    capture->pid = pid;
    tell_pid(capture, pid);
    return true;
}

static void note_first_ending(struct capture *capture, int status)
{
    tell_pid(capture, 0);
    capture->pid = 0;
    capture->source.ending.exit_code = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
    capture->source.ending.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    capture->was_interrupted = stop_is_due(capture->stop, 0);
    if (capture->stop != NULL && is_sent_to_stop(capture->source.ending.signal)) {
        stop_request(capture->stop);
    }
    atomic_store(&capture->has_lost_first, true);
    family_bury_dead(capture, true);
}

static bool has_live_process(struct job_state *job)
{
    for (uint32_t i = 0; i < job_entries_in_use(job); i++) {
        if (atomic_load(&job->processes[i].is_live)) {
            return true;
        }
    }
    return false;
}

static void end_job(struct capture *capture)
{
    struct segment *segment = capture->segment;
    capture->source.ending.notes =
        (atomic_load(&segment->notes) & (NOTE_INTERRUPTED - 1)) |
        (atomic_load(&segment->job.unfollowed_execs) > 0 ? NOTE_EXECUTED : 0) |
        (capture->was_interrupted ? NOTE_INTERRUPTED : 0);
    capture->source.ending.further_spaces =
        (uint32_t)min_u64(max_u64(atomic_load(&segment->job.space_count), 1), TRACE_MAX_SPACES) - 1;
    capture->audit_ns = 0; /* so the rings are audited as the program has left them */
    atomic_store(&capture->has_ended, true);
}

/* Without a word from phasim, the warden kills all that is left. */
static void release_warden(struct capture *capture)
{
    if (capture->warden_fd >= 0) {
        close(capture->warden_fd);
        capture->warden_fd = -1;
    }
    if (capture->warden > 0) {
        TEMP_FAILURE_RETRY(waitpid(capture->warden, NULL, 0));
        capture->warden = 0;
    }
}

void family_kill(struct capture *capture)
{
    if (capture->pid != 0) {
        tell_pid(capture, 0);
    }
    release_warden(capture);
    if (capture->segment == NULL || atomic_load(&capture->has_ended)) {
        return;
    }
    if (capture->pid != 0) {
        note_first_ending(capture, SIGKILL);
    } else {
        capture->was_interrupted |= stop_is_due(capture->stop, 0);
        atomic_fetch_or(&capture->segment->notes, NOTE_DISMISSED);
        family_bury_dead(capture, true);
    }
    end_job(capture);
}

void family_check(struct capture *capture)
{
    if (atomic_load(&capture->has_ended)) {
        return;
    }
    int status = 0;
    ssize_t size =
        capture->pid != 0 ? recv(capture->warden_fd, &status, sizeof status, MSG_DONTWAIT) : -1;
    if (size == 0) {
        family_kill(capture);
        return;
    }
    if (size > 0) {
        note_first_ending(capture, status);
    }
    family_bury_dead(capture, false);
    if (capture->pid == 0 && !has_live_process(&capture->segment->job)) {
        /* What is not traced may run on, as it would without phasim, unless the run was stopped. */
        if (!stop_is_due(capture->stop, 0)) {
            send(capture->warden_fd, "", 1, MSG_NOSIGNAL);
        }
        release_warden(capture);
        end_job(capture);
    }
}
