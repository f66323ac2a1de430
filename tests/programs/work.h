/* Work that touches no memory, and that costs the same whatever the language and optimisation. */
#ifndef PHASIM_TESTS_PROGRAMS_WORK_H
#define PHASIM_TESTS_PROGRAMS_WORK_H

#include <stdint.h>

#define ROUNDS 10

/* Steps of work in a whole run. */
#define TOTAL_STEPS UINT64_C(15360000)

/* A step is a chain of about four cycles. */
#define STEP_INSTRUCTIONS 4

static inline void work(uint64_t steps)
{
    uint64_t state = steps;
    if (steps > 0) {
        __asm__ volatile(".p2align 4\n"
                         "1:\timul %0, %0\n\t"
                         "xor %1, %0\n\t"
                         "sub $1, %1\n\t"
                         "jnz 1b"
                         : "+&r"(state), "+&r"(steps)
                         :
                         : "cc");
    }
}

/* As many instructions as work(), but each step waits for a division. */
static inline void slow_work(uint64_t steps)
{
    /* The remainder is the high half of the next dividend, so no quotient overflows. */
    uint64_t low = UINT64_MAX;
    uint64_t high = 1;
    __asm__ volatile(".p2align 4\n"
                     "1:\tdiv %3\n\t"
                     "xor %2, %0\n\t"
                     "sub $1, %2\n\t"
                     "jnz 1b"
                     : "+&a"(low), "+&d"(high), "+&r"(steps)
                     : "r"(UINT64_C(0x9e3779b97f4a7c15))
                     : "cc");
}

#endif
