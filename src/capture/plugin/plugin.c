/* The QEMU plugin's entry point, and its view of the program's system calls. */
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "capture/hook.h"
#include "capture/plugin/qemu.h"
#include "capture/plugin/tracer.h"
#include "trace/source.h"

/* The program's system calls, which are x86-64's whatever the host is. */
enum {
    GUEST_CLONE = 56,
    GUEST_FORK = 57,
    GUEST_VFORK = 58,
    GUEST_EXECVE = 59,
    GUEST_EXIT = 60,
    GUEST_EXECVEAT = 322,
};

const int qemu_plugin_version = QEMU_INTERFACE_VERSION;

struct tracer tracer = {.mutex = PTHREAD_MUTEX_INITIALIZER, .birth = PTHREAD_COND_INITIALIZER};
_Thread_local struct traced_thread self = {.emitter.block = NO_BLOCK};

void tracer_fail(enum producer_failure failure)
{
    atomic_store(&tracer.segment->failure, failure);
    _exit(EXIT_FAILURE);
}

void *tracer_obtain(struct map *map, uint64_t key, size_t value_bytes)
{
    void *value = map_obtain(map, key, value_bytes);
    if (value == NULL) {
        tracer_fail(PRODUCER_NO_MEMORY);
    }
    return value;
}

static void note(enum program_note what)
{
    atomic_fetch_or(&tracer.segment->notes, what);
}

static void on_syscall(uint64_t plugin, unsigned vcpu, int64_t number, uint64_t a1, uint64_t a2,
                       uint64_t a3, uint64_t a4, uint64_t a5, uint64_t a6, uint64_t a7, uint64_t a8)
{
    (void)plugin, (void)vcpu, (void)a6, (void)a7, (void)a8;
    if (!thread_attach()) {
        return;
    }
    emitter_end_block(&self.emitter);
    if (number == HOOK_SYSCALL) {
        handle_hook(a1, a2, a3, a4);
        return;
    }
    /* Any system call may block, and phasim must have what came before it. */
    emitter_publish(&self.emitter);
    atomic_store_explicit(&self.emitter.slot->is_waiting, true, memory_order_relaxed);
    /* QEMU makes a host thread for exactly these clones, and forks for the others. */
    bool is_thread = number == GUEST_CLONE && (a1 & (CLONE_VM | CLONE_VFORK)) == CLONE_VM;
    self.is_creating = is_thread;
    self.child_handle = a5; /* the thread pointer, which is the pthread_t */
    if (!is_thread && (number == GUEST_CLONE || number == GUEST_FORK || number == GUEST_VFORK)) {
        note(NOTE_FORKED);
    } else if (number == GUEST_EXECVE || number == GUEST_EXECVEAT) {
        note(NOTE_EXECUTED);
    } else if (number == GUEST_EXIT) {
        thread_detach();
    }
}

static void on_syscall_return(uint64_t plugin, unsigned vcpu, int64_t number, int64_t result)
{
    (void)plugin, (void)vcpu;
    if (self.state != ATTACHED || number == HOOK_SYSCALL) {
        return;
    }
    atomic_store_explicit(&self.emitter.slot->is_waiting, self.is_muted, memory_order_relaxed);
    if (self.is_creating && result > 0) {
        thread_created(result);
    } else if (number == GUEST_EXECVE || number == GUEST_EXECVEAT) {
        atomic_fetch_and(&tracer.segment->notes, ~(uint32_t)NOTE_EXECUTED);
    }
}

/* A child process has only the thread that forked, and must leave the rings alone. */
static void on_fork_in_child(void)
{
    if (!tracer.is_forked_child) {
        tracer.is_forked_child = true;
        self = (struct traced_thread){.emitter.block = NO_BLOCK, .state = DETACHED};
        munmap(tracer.segment, sizeof *tracer.segment);
    }
}

int qemu_plugin_install(uint64_t plugin, const void *info, int argc, char **argv)
{
    (void)info;
    static const char option[] = "fd=";
    if (argc != 1 || strncmp(argv[0], option, strlen(option)) != 0) {
        _exit(PROBE_EXIT_STATUS);
    }
    int fd = (int)strtol(argv[0] + strlen(option), NULL, 10);
    void *segment = mmap(NULL, sizeof *tracer.segment, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
    if (segment == MAP_FAILED || pthread_atfork(NULL, NULL, on_fork_in_child) != 0) {
        return -1;
    }
    tracer.segment = segment;
    madvise(segment, sizeof *tracer.segment, MADV_DONTDUMP);
    qemu_plugin_register_vcpu_tb_trans_cb(plugin, trace_block);
    qemu_plugin_register_vcpu_syscall_cb(plugin, on_syscall);
    qemu_plugin_register_vcpu_syscall_ret_cb(plugin, on_syscall_return);
    return 0;
}
