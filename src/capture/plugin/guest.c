#include "capture/plugin/guest.h"

#include "capture/tracer/answers.h"

/* The registers that QEMU keeps room for from 11.0 on. The instruction pointer follows them. */
#define EXTENDED_REGISTERS 32

/* A frame starts with its caller's rbp. */
#define CALLERS_RBP() (*(uint64_t **)__builtin_frame_address(0))

/* Written before the program has a second thread. */
static bool are_found;

static _Thread_local struct {
    enum query query;
    uint32_t leaf;
    uint32_t subleaf;
} asked __attribute__((tls_model("initial-exec")));

void guest_find_first_registers(unsigned vcpu, void *pc)
{
    (void)vcpu;
    uint64_t *registers = CALLERS_RBP();
    uint64_t values[EXTENDED_REGISTERS + 1];
    if (!are_found && copy_safely(values, registers, sizeof values) &&
        (values[GUEST_REGISTERS] == (uintptr_t)pc || values[EXTENDED_REGISTERS] == (uintptr_t)pc)) {
        are_found = true;
        self.registers = registers;
    }
}

static void before_syscall(unsigned vcpu, void *unused)
{
    (void)vcpu, (void)unused;
    if (are_found) {
        self.registers = CALLERS_RBP();
        rewrite_call();
    }
}

void guest_trace_syscall(struct qemu_instruction *instruction)
{
    qemu_plugin_register_vcpu_insn_exec_cb(instruction, before_syscall, QEMU_WRITES_REGISTERS,
                                           NULL);
}

static void before_query(unsigned vcpu, void *query)
{
    (void)vcpu;
    if (are_found) {
        self.registers = CALLERS_RBP();
        asked.query = (enum query)(uintptr_t)query;
        asked.leaf = (uint32_t)self.registers[RAX];
        asked.subleaf = (uint32_t)self.registers[RCX];
        self.emitter.limit = NULL;
    }
}

void guest_answer_query(void)
{
    if (asked.query != QUERY_NONE) {
        query_answer(asked.query, self.registers, asked.leaf, asked.subleaf);
        asked.query = QUERY_NONE;
    }
}

static void after_query(unsigned vcpu, void *unused)
{
    (void)vcpu, (void)unused;
    guest_answer_query();
}

void guest_trace_query(struct qemu_block *block, size_t index, const uint8_t *code, size_t length)
{
    enum query query = query_of(code, length);
    if (query == QUERY_NONE) {
        return;
    }
    qemu_plugin_register_vcpu_insn_exec_cb(qemu_plugin_tb_get_insn(block, index), before_query,
                                           QEMU_READS_REGISTERS, pointer_to(query));
    if (index + 1 < qemu_plugin_tb_n_insns(block)) {
        qemu_plugin_register_vcpu_insn_exec_cb(qemu_plugin_tb_get_insn(block, index + 1),
                                               after_query, QEMU_WRITES_REGISTERS, NULL);
    }
}
