/* The program's registers, as seen from inside QEMU. */
#ifndef PHASIM_CAPTURE_PLUGIN_GUEST_H
#define PHASIM_CAPTURE_PLUGIN_GUEST_H

#include "capture/plugin/qemu.h"
#include "capture/tracer/memory.h"

/*
 * The plugin interface cannot read a register before version 2, nor write one before version 5.
 * But in every version QEMU's generated code keeps their address in the host's rbp. They are up to
 * date there, and no copy of them is in use, at the start of a block, and just before or after an
 * instruction that QEMU leaves to a helper.
 *
 * This is the callback of the program's first block, which is at `pc`. It checks the address in rbp
 * by the instruction pointer. If that fails, no thread ever has self.registers.
 */
void guest_find_first_registers(unsigned vcpu, void *pc);

/* Adds the callbacks for a system call, or for an instruction that asks the processor. */
void guest_trace_syscall(struct qemu_instruction *instruction);
void guest_trace_query(struct qemu_block *block, size_t index, const uint8_t *code, size_t length);

/* At the start of a block, in case the last one has ended with such a question. */
void guest_answer_query(void);

#endif
