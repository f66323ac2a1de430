/*
 * The program's signal handlers.
 *
 * QEMU 7.2 enters a handler with the stack eight bytes off the alignment that the ABI promises, so
 * any handler that keeps a vector on its stack crashes. The C library's for cancellation does. The
 * cure is to move the return address and the context down by eight bytes: sigreturn and unwinders
 * find the context from the stack pointer, and nothing else in the frame depends on its place.
 */
#include <pthread.h>

#include "capture/plugin/plugin.h"

#define CONTEXT_BYTES 304 /* the kernel's struct ucontext */
#define STACK_ALIGNMENT 16

static struct {
    pthread_mutex_t mutex;
    struct map addresses;
} handlers = {.mutex = PTHREAD_MUTEX_INITIALIZER};

static void before_fork(void)
{
    pthread_mutex_lock(&handlers.mutex);
}

static void after_fork(void)
{
    pthread_mutex_unlock(&handlers.mutex);
}

bool handlers_open(void)
{
    return pthread_atfork(before_fork, after_fork, after_fork) == 0;
}

void handlers_note_action(uint64_t action)
{
    uint64_t address;
    if (guest_read(action, &address, sizeof address)) {
        pthread_mutex_lock(&handlers.mutex);
        tracer_obtain(&handlers.addresses, address, 1);
        pthread_mutex_unlock(&handlers.mutex);
    }
}

bool handler_starts_at(uint64_t address)
{
    pthread_mutex_lock(&handlers.mutex);
    bool found = map_get(&handlers.addresses, address) != NULL;
    pthread_mutex_unlock(&handlers.mutex);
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
    handler_note_context(registers[RDX]);
}
