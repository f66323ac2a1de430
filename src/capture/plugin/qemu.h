/*
 * The part of QEMU's plugin interface that is used here, as versions 1 to 6 all have it, and
 * versions.c's cover for their differences. QEMU's own header would tie a build to one of them.
 */
#ifndef PHASIM_CAPTURE_PLUGIN_QEMU_H
#define PHASIM_CAPTURE_PLUGIN_QEMU_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "trace/definition.h"

#define QEMU_NO_REGISTERS 0
#define QEMU_READS_REGISTERS 1 /* from version 2 on, QEMU then stores them before the callback */
#define QEMU_WRITES_REGISTERS 2
#define QEMU_READS_AND_WRITES 3

struct qemu_block;
struct qemu_instruction;

/* Only its start. */
struct qemu_info {
    const char *target;
    struct {
        int oldest;
        int newest;
    } version;
};

typedef void qemu_on_translation(uint64_t plugin, struct qemu_block *block);
typedef void qemu_on_block(unsigned vcpu, void *data);
typedef void qemu_on_access(unsigned vcpu, uint32_t info, uint64_t address, void *data);
typedef void qemu_on_syscall(uint64_t plugin, unsigned vcpu, int64_t number, uint64_t a1,
                             uint64_t a2, uint64_t a3, uint64_t a4, uint64_t a5, uint64_t a6,
                             uint64_t a7, uint64_t a8);
typedef void qemu_on_syscall_return(uint64_t plugin, unsigned vcpu, int64_t number, int64_t result);

void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t plugin, qemu_on_translation *callback);
void qemu_plugin_register_vcpu_syscall_cb(uint64_t plugin, qemu_on_syscall *callback);
void qemu_plugin_register_vcpu_syscall_ret_cb(uint64_t plugin, qemu_on_syscall_return *callback);
void qemu_plugin_register_vcpu_tb_exec_cb(struct qemu_block *block, qemu_on_block *callback,
                                          int registers, void *data);
void qemu_plugin_register_vcpu_insn_exec_cb(struct qemu_instruction *instruction,
                                            qemu_on_block *callback, int registers, void *data);
void qemu_plugin_register_vcpu_mem_cb(struct qemu_instruction *instruction,
                                      qemu_on_access *callback, int registers, int directions,
                                      void *data);

size_t qemu_plugin_tb_n_insns(const struct qemu_block *block);
uint64_t qemu_plugin_tb_vaddr(const struct qemu_block *block);
struct qemu_instruction *qemu_plugin_tb_get_insn(const struct qemu_block *block, size_t index);
/* Before 9.1 it takes just the instruction, and returns the address of its bytes. */
size_t qemu_plugin_insn_data(const struct qemu_instruction *instruction, void *code, size_t size);
size_t qemu_plugin_insn_size(const struct qemu_instruction *instruction);
uint64_t qemu_plugin_insn_vaddr(const struct qemu_instruction *instruction);
void *qemu_plugin_insn_haddr(const struct qemu_instruction *instruction);
const char *qemu_plugin_path_to_binary(void);
uint64_t qemu_plugin_start_code(void);
unsigned qemu_plugin_mem_size_shift(uint32_t info);
bool qemu_plugin_mem_is_store(uint32_t info);

/* What QEMU looks for in the plugin. */
extern __attribute__((visibility("default"))) int qemu_plugin_version;
__attribute__((visibility("default"))) int
qemu_plugin_install(uint64_t plugin, const struct qemu_info *info, int argc, char **argv);

/* ---- versions.c ---- */

/* Ends QEMU with a status that tells its version. */
_Noreturn void qemu_answer_probe(const struct qemu_info *info);

/* Once, before any other function. False for a version whose functions are not known. */
bool qemu_accept(const struct qemu_info *info);

/* Returns the length. */
size_t qemu_instruction_code(const struct qemu_instruction *instruction,
                             uint8_t code[INSTRUCTION_MAX_BYTES]);

/* The accesses of one iteration, if QEMU may repeat the instruction within its block; or 0. */
uint32_t qemu_looping_accesses(const struct qemu_instruction *instruction);

/* ---- program.c, while the first block is translated ---- */

/* NULL if it is not known. */
const char *qemu_program_path(void);

/* The address of its lowest executable segment. */
uint64_t qemu_program_start(void);

#endif
