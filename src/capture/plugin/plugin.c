/* The QEMU plugin's entry point, and the callbacks that concern the whole process. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "capture/plugin/plugin.h"

static void on_syscall(uint64_t plugin, unsigned vcpu, int64_t number, uint64_t a1, uint64_t a2,
                       uint64_t a3, uint64_t a4, uint64_t a5, uint64_t a6, uint64_t a7, uint64_t a8)
{
    (void)plugin, (void)vcpu, (void)a7, (void)a8;
    if (number == SYS_rt_sigaction) {
        handlers_note_action(a2);
    }
    if (thread_attach()) {
        syscall_begin(number, (const uint64_t[SYSCALL_ARGUMENTS]){a1, a2, a3, a4, a5, a6});
    }
}

static void on_syscall_return(uint64_t plugin, unsigned vcpu, int64_t number, int64_t result)
{
    (void)plugin, (void)vcpu;
    int64_t answer = self.state == ATTACHED ? syscall_end(number, result) : result;
    /* Unless the call is to start again, QEMU goes on to store its own result. */
    rewrite_undo(true);
    if (answer != result) {
        self.rewrite.has_new_result = true;
        self.rewrite.old_result = result;
        self.rewrite.new_result = answer;
        self.emitter.limit = NULL;
    }
}

int qemu_plugin_install(uint64_t plugin, const struct qemu_info *info, int argc, char **argv)
{
    static const char option[] = "fd=";
    if (argc != 1 || strncmp(argv[0], option, strlen(option)) != 0) {
        qemu_answer_probe(info);
    }
    if (!qemu_accept(info)) {
        return -1;
    }
    int fd = (int)strtol(argv[0] + strlen(option), NULL, 10);
    if (!tracer_open(fd) || !handlers_open() ||
        pthread_atfork(NULL, NULL, process_forget_parent) != 0) {
        return -1;
    }
    qemu_plugin_register_vcpu_tb_trans_cb(plugin, trace_block);
    qemu_plugin_register_vcpu_syscall_cb(plugin, on_syscall);
    qemu_plugin_register_vcpu_syscall_ret_cb(plugin, on_syscall_return);
    return 0;
}
