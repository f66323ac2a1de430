/*
 * Has the producer make another system call than the program has asked for. Neither producer offers
 * that, so the registers are changed just before the instruction, and changed back after it.
 */
#include "capture/tracer/answers.h"

#define RED_ZONE_BYTES 128

static const uint8_t argument_registers[SYSCALL_ARGUMENTS] = {RDI, RSI, RDX, R10, R8, R9};

void rewrite_call(void)
{
    /* Valgrind does not say that a call is to start again. */
    rewrite_undo(true);
    if (self.state != ATTACHED) {
        return;
    }
    struct rewrite *rewrite = &self.rewrite;
    struct call call = {.number = (int64_t)self.registers[RAX]};
    for (size_t i = 0; i < SYSCALL_ARGUMENTS; i++) {
        call.arguments[i] = self.registers[argument_registers[i]];
    }
    *rewrite = (struct rewrite){.number = call.number};
    memcpy(rewrite->arguments, call.arguments, sizeof call.arguments);
    if (answer_replaces(call.number)) {
        call.number = SYS_getpid;
    } else if (!timeout_rewrite(&call) && !exec_rewrite(&call) && !vfork_rewrite(&call)) {
        return;
    }
    rewrite->is_pending = true;
    self.registers[RAX] = (uint64_t)call.number;
    for (size_t i = 0; i < SYSCALL_ARGUMENTS; i++) {
        self.registers[argument_registers[i]] = call.arguments[i];
    }
}

void rewrite_undo(bool restarts)
{
    struct rewrite *rewrite = &self.rewrite;
    if (!rewrite->is_pending) {
        return;
    }
    rewrite->is_pending = false;
    for (size_t i = 0; i < SYSCALL_ARGUMENTS; i++) {
        self.registers[argument_registers[i]] = rewrite->arguments[i];
    }
    self.registers[RAX] = restarts ? (uint64_t)rewrite->number : self.registers[RAX];
}

/* Below the red zone, where a signal's frame could go too. */
uint64_t rewrite_lend(const void *data, size_t size)
{
    uint64_t address = (self.registers[RSP] - RED_ZONE_BYTES - size) & ~UINT64_C(15);
    memcpy(pointer_to(guest_host_address(address)), data, size);
    return address;
}

void rewrite_amend_result(uint64_t *result)
{
    self.rewrite.has_new_result = false;
    /* A signal handler that was not noticed may have come first. */
    if (*result == (uint64_t)self.rewrite.old_result) {
        *result = (uint64_t)self.rewrite.new_result;
    }
}
