/*
 * Addresses in the job. Each process's private memory is an address space of its own, whose number
 * is in the high bits. Memory that processes can share lies in the upper half of space 0, where a
 * byte has the same address whoever has mapped it, and wherever.
 */
#ifndef PHASIM_CAPTURE_TRACER_SPACE_H
#define PHASIM_CAPTURE_TRACER_SPACE_H

#include "capture/job.h"
#include "capture/kernel.h"

/* No program has memory of its own from here up. The first 2^36 bytes are left for channels. */
#define SHARED_SPACE (UINT64_C(1) << (ADDRESS_BITS - 1))

/* Every access reads these, so they are relaxed. The span covers all the shared mappings. */
struct space_bounds {
    uint64_t base;
    _Atomic uint64_t shared_start;
    _Atomic uint64_t shared_span;
};

extern struct space_bounds space_bounds;

uint64_t space_look_up(uint64_t address);

/* Where the job has an address of the program's. */
static ALWAYS_INLINE uint64_t space_address(uint64_t address)
{
    return UNLIKELY(address -
                        atomic_load_explicit(&space_bounds.shared_start, memory_order_relaxed) <
                    atomic_load_explicit(&space_bounds.shared_span, memory_order_relaxed))
               ? space_look_up(address)
               : address + space_bounds.base;
}

static inline bool space_is_shared(uint64_t address)
{
    return space_address(address) != address + space_bounds.base;
}

/* The way back. */
uint64_t space_own_address(uint64_t address);

/* Gives a process the next space that no live one has. Needs the state lock. */
void space_assign(struct job_process *process);

/* For a process with one thread, which has forked or been started. Returns the base. */
uint64_t space_begin(struct job_process *process);

/* After any system call, which may have mapped or unmapped shared memory. */
void space_note_call(int64_t number, const uint64_t arguments[SYSCALL_ARGUMENTS], int64_t result);

#endif
