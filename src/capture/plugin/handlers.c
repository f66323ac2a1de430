/*
 * The program's signal handlers.
 *
 * QEMU 7.2 enters a handler with the stack eight bytes off the alignment that the ABI promises, so
 * any handler that keeps a vector on its stack crashes. The C library's for cancellation does. The
 * cure is to move the return address and the context down by eight bytes: sigreturn and unwinders
 * find the context from the stack pointer, and nothing else in the frame depends on its place.
 */
#include "capture/plugin/tracer.h"

#define CONTEXT_BYTES 304 /* the kernel's struct ucontext */
#define STACK_ALIGNMENT 16

void handlers_note_action(uint64_t action)
{
    uint64_t address;
    if (guest_read(action, &address, sizeof address)) {
        pthread_mutex_lock(&tracer.handlers_mutex);
        tracer_obtain(&tracer.handlers, address, 1);
        pthread_mutex_unlock(&tracer.handlers_mutex);
    }
}

bool handler_starts_at(uint64_t address)
{
    pthread_mutex_lock(&tracer.handlers_mutex);
    bool found = map_get(&tracer.handlers, address) != NULL;
    pthread_mutex_unlock(&tracer.handlers_mutex);
    return found;
}

void handler_begin(unsigned vcpu, void *unused)
{
    (void)vcpu;
    (void)unused;
    uint64_t *registers = self.registers;
    /* The function may also be called in the ordinary way. */
    if (registers == NULL || registers[RDX] != registers[RSP] + sizeof(uint64_t) ||
        registers[RSI] != registers[RDX] + CONTEXT_BYTES) {
        return;
    }
    uint8_t frame[sizeof(uint64_t) + CONTEXT_BYTES];
    if (registers[RSP] % STACK_ALIGNMENT == 0 && guest_read(registers[RSP], frame, sizeof frame) &&
        guest_write(registers[RSP] - sizeof(uint64_t), frame, sizeof frame)) {
        registers[RSP] -= sizeof(uint64_t);
        registers[RDX] -= sizeof(uint64_t);
    }
    if (self.is_muted && self.spin.phase != SPIN_WAITING) {
        self.muted_context = registers[RDX];
    }
}

void handler_return(void)
{
    /* A handler that calls a thread function comes out of it traced. */
    if (self.registers != NULL && self.registers[RSP] == self.muted_context) {
        self.muted_context = 0;
        thread_set_muted(true);
    }
}
