/*
 * Follows an exec. The process starts the usher instead of the program, with the program's own
 * arguments and environment, and the usher starts the producer. The thread keeps its slot, its
 * stream and its lane all the while.
 *
 * Once the usher runs, the call can no longer fail. So a path that the kernel would refuse is left
 * to the kernel, which matters to whoever searches PATH.
 */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "capture/tracer/answers.h"
#include "capture/tracer/sleeps.h"

#define HEAD_BYTES 256

static bool is_runnable(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
           KERNEL(SYS_access, (uintptr_t)path, X_OK) == 0;
}

static bool is_program(const char *path)
{
    char head[HEAD_BYTES] = "";
    int fd = is_runnable(path) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (fd < 0) {
        return false;
    }
    bool has_head = read(fd, head, sizeof head - 1) > 2;
    close(fd);
    if (!has_head || strncmp(head, "#!", 2) != 0) {
        return has_head && strncmp(head, "\177ELF", 4) == 0;
    }
    char *interpreter = head + 2 + strspn(head + 2, " \t");
    interpreter[strcspn(interpreter, " \t\n")] = '\0';
    return is_runnable(interpreter);
}

/* The descriptor may be closed by the exec, so its file's own path is taken. */
static bool resolve(int folder, const char *name, char path[PATH_MAX])
{
    char link[64];
    if (strcmp(name, "/proc/self/exe") == 0) {
        return snprintf(path, PATH_MAX, "%s", tracer.process->path) > 0;
    }
    if (name[0] == '/' || folder == AT_FDCWD) {
        return snprintf(path, PATH_MAX, "%s%s", name[strcspn(name, "/")] == '/' ? "" : "./", name) <
               PATH_MAX - 1;
    }
    snprintf(link, sizeof link, "/proc/thread-self/fd/%d", folder);
    ssize_t length = readlink(link, path, PATH_MAX - 1);
    return length > 0 && snprintf(path + length, PATH_MAX - (size_t)length, "%s%s",
                                  name[0] != '\0' ? "/" : "", name) < PATH_MAX - 1 - length;
}

bool exec_rewrite(struct call *call)
{
    if (call->number != SYS_execve && call->number != SYS_execveat) {
        return false;
    }
    bool has_folder = call->number == SYS_execveat;
    const uint64_t *arguments = call->arguments + has_folder;
    const struct launch_kit *kit = &tracer.job->kit;
    char name[PATH_MAX];
    char *path = tracer.process->next_path;
    int fd = -1;
    if (!guest_read_text(arguments[0], name, sizeof name) ||
        !resolve(has_folder ? (int)call->arguments[0] : AT_FDCWD, name, path) ||
        !is_program(path) || !is_runnable(kit->usher) || (fd = open(kit->segment, O_RDWR)) < 0) {
        path[0] = '\0';
        return false;
    }
    /* The usher finds the shared memory among its descriptors. */
    self.rewrite.fd = fd + 1;
    *call = (struct call){
        SYS_execve, {rewrite_lend(kit->usher, strlen(kit->usher) + 1), arguments[1], arguments[2]}};
    return true;
}

void exec_begin(void)
{
    struct job_process *process = tracer.process;
    gate_learn_time();
    emitter_publish(&self.emitter);
    if (process->number == 0) {
        atomic_store(&tracer.segment->owes_ending, false);
    }
    if (self.rewrite.fd == 0) {
        /* It will most likely fail. If not, phasim finds the thread asleep, or the process gone. */
        atomic_fetch_add(&tracer.job->unfollowed_execs, 1);
        sleep_expect_none();
        return;
    }
    atomic_store(&self.slot->turns.is_in_exec, true);
    if (!thread_is_alone() && !self.gate.is_on_parole) {
        /* It closes descriptors, for which other processes may be waiting. */
        blocking_use_any_channel();
        sleep_expect_any(REACH_CALLS, 0, NEVER);
    }
    tracer_lock();
    process->slot = (uint32_t)(self.slot - tracer.segment->slots);
    process->mark_count = self.mark_count;
    process->exec_ticket = self.sleep.ticket;
    space_assign(process);
    tracer_unlock();
    atomic_store(&self.slot->turns.tid, tracer.pid);
    job_release_parent(process);
}

void exec_finish(void)
{
    atomic_store(&self.slot->turns.is_in_exec, false);
    if (tracer.process->exec_ticket != 0) {
        self.sleep =
            (struct sleep){SLEEP_IN_ANY_CALL, REACH_CALLS, .ticket = tracer.process->exec_ticket};
        sleep_end(0);
    }
}

void exec_fail(void)
{
    if (tracer.process->number == 0) {
        atomic_store(&tracer.segment->owes_ending, tracer.is_valgrind);
    }
    if (self.rewrite.fd == 0) {
        atomic_fetch_sub(&tracer.job->unfollowed_execs, 1);
        return;
    }
    close(self.rewrite.fd - 1);
    tracer.process->next_path[0] = '\0';
    atomic_store(&tracer.process->space, (uint32_t)(space_bounds.base >> ADDRESS_BITS));
    atomic_store(&self.slot->turns.tid, (uint32_t)gettid());
    atomic_store(&self.slot->turns.is_in_exec, false);
}
