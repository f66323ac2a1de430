/* The program's memory, as seen from inside a producer. */
#ifndef PHASIM_CAPTURE_TRACER_MEMORY_H
#define PHASIM_CAPTURE_TRACER_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

static inline void *pointer_to(uint64_t host_address)
{
    void *pointer;
    memcpy(&pointer, &host_address, sizeof pointer);
    return pointer;
}

/* In encoding order. */
enum guest_register {
    RAX,
    RCX,
    RDX,
    RBX,
    RSP,
    RBP,
    RSI,
    RDI,
    R8,
    R9,
    R10,
    GUEST_REGISTERS = 16
};

/* From any instruction: where the program has it, and where the producer does. */
void guest_locate(uint64_t address, const void *host_address);

uint64_t guest_host_address(uint64_t address);

/* A value of up to eight bytes, from where the program has only just been. */
uint64_t guest_peek(uint64_t address, uint32_t size);

/* The eight aligned bytes that the address is in. */
static inline uint64_t guest_peek_word(uint64_t address)
{
    return guest_peek(address - address % sizeof(uint64_t), sizeof(uint64_t));
}

/* These three fail, rather than crash, at a bad address. */
bool copy_safely(void *to, const void *from, size_t size);
bool guest_read(uint64_t address, void *data, size_t size);
bool guest_write(uint64_t address, const void *data, size_t size);

/* False if it cannot be read, or does not end within `size` bytes. */
bool guest_read_text(uint64_t address, char *text, size_t size);

#endif
