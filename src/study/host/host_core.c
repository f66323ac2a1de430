/* Microbenchmarks that stay within the core and its L1. */
#include <string.h>

#include "study/host/host_probes.h"

#define TURNS UINT64_C(1000)
#define COPIES 24
#define STRING_BYTES 8192

#define TEXT(number) #number
#define REPEAT(count, body) ".rept " TEXT(count) "\n" body "\n.endr\n"

/*
 * Runs TURNS * COPIES of the body. %rsi points at a line that points at itself, %rbx is a divisor,
 * and the vector registers hold numbers that neither overflow nor vanish.
 */
#define KERNEL(name, body)                                                                         \
    static void name(void)                                                                         \
    {                                                                                              \
        _Alignas(PROBE_LINE_BYTES) void *line[16] = {(void *)line};                                \
        void *pointer = (void *)line;                                                              \
        uint64_t turns = TURNS;                                                                    \
        __asm__ volatile(".irp r,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n"                          \
                         "movq %[real], %%xmm\\r\n.endr\n"                                         \
                         "xor %%eax, %%eax; xor %%edi, %%edi\n.p2align 6\n1:\n" REPEAT(            \
                             COPIES, body) "dec %[turns]; jnz 1b\n2:"                              \
                         : [turns] "+c"(turns), "+S"(pointer)                                      \
                         : "b"(UINT64_C(12345)), [real] "d"(UINT64_C(0x3ff0000123456789))          \
                         : "rax", "rdi", "r8", "r9", "r10", "r11", "r12", "r13", "xmm0", "xmm1",   \
                           "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9",         \
                           "xmm10", "xmm11", "xmm12", "xmm13", "xmm14", "xmm15", "cc", "memory");  \
    }

/* A division overwrites %rdx, which is an input. */
#define KEEPING_RDX(body) "mov %%rdx, %%r8; xor %%edx, %%edx;" body "; mov %%r8, %%rdx"
#define EACH(names, body) ".irp r," names "\n" body "\n.endr\n"
#define INTEGERS "ax,di,8,9,10,11,12,13"

KERNEL(add_chain, "add %%rbx, %%rax")
KERNEL(mul_chain, "imul %%rbx, %%rax")
KERNEL(div_chain, KEEPING_RDX("or $0x7fffffff, %%rax; div %%rbx"))
KERNEL(vector_chain, "movapd %%xmm0, %%xmm1; xorpd %%xmm15, %%xmm1;"
                     "movapd %%xmm1, %%xmm0; unpcklpd %%xmm15, %%xmm0")
KERNEL(fp_add_chain, "addsd %%xmm15, %%xmm0")
KERNEL(fp_mul_chain, "mulsd %%xmm15, %%xmm0")
KERNEL(fp_div_chain, "divsd %%xmm15, %%xmm0; sqrtsd %%xmm0, %%xmm0")
KERNEL(convert_chain, "cvttsd2si %%xmm0, %%rax; cvtsi2sd %%rax, %%xmm0")
KERNEL(forward_chain, "mov %%rax, 8(%%rsi); mov 8(%%rsi), %%rax")
KERNEL(fp_forward_chain, "movsd %%xmm0, 8(%%rsi); movsd 8(%%rsi), %%xmm0")
KERNEL(atomic_chain, "lock xadd %%rax, 8(%%rsi)")
KERNEL(load_chain, "mov (%%rsi), %%rsi")
KERNEL(nops, REPEAT(8, "nopl (%%rax)"))
/* Eleven of the model's micro-ops, of which a real core fuses some. */
KERNEL(mixed_uops, "add 8(%%rsi), %%r8; mulsd %%xmm15, %%xmm1; movapd %%xmm15, %%xmm1;"
                   "lea 1(%%rbx), %%r9; mov %%rbx, 64(%%rsi); xor 16(%%rsi), %%r10;"
                   "mov %%rbx, %%r11; test %%rbx, %%rbx; jz 2f")
KERNEL(adds, EACH(INTEGERS, "add %%rbx, %%r\\r"))
KERNEL(muls, EACH(INTEGERS, "imul $77, %%rbx, %%r\\r"))
KERNEL(divs, KEEPING_RDX("mov $0x7fffffff, %%eax; div %%rbx"))
KERNEL(fp_operations, EACH("0,1,2,3,4,5,6", "mulsd %%xmm15, %%xmm\\r")
                          EACH("7,8,9,10,11,12,13", "addsd %%xmm15, %%xmm\\r"))
KERNEL(fp_divs, "movapd %%xmm14, %%xmm0; divsd %%xmm15, %%xmm0")
KERNEL(loads, EACH("0,8,16,24,32,40,48,56", "mov \\r(%%rsi), %%rax"))
KERNEL(stores, EACH("0,8,16,24,32,40,48,56", "mov %%rbx, \\r(%%rsi)"))

static const struct {
    enum probe probe;
    void (*run)(void);
    uint64_t operations; /* in its body */
} kernels[] = {
    {PROBE_ADD, add_chain, 1},
    {PROBE_MUL, mul_chain, 1},
    {PROBE_DIV, div_chain, 1},
    {PROBE_VECTOR, vector_chain, 4},
    {PROBE_FP_ADD, fp_add_chain, 1},
    {PROBE_FP_MUL, fp_mul_chain, 1},
    {PROBE_FP_DIV, fp_div_chain, 2},
    {PROBE_CONVERT, convert_chain, 2},
    {PROBE_FORWARD, forward_chain, 1},
    {PROBE_FP_FORWARD, fp_forward_chain, 1},
    {PROBE_ATOMIC, atomic_chain, 1},
    {PROBE_L1, load_chain, 1},
    {PROBE_NOPS, nops, 8},
    {PROBE_MIXED_UOPS, mixed_uops, MIXED_UOPS},
    {PROBE_ADDS, adds, 8},
    {PROBE_MULS, muls, 8},
    {PROBE_DIVS, divs, 1},
    {PROBE_FP_OPERATIONS, fp_operations, 14},
    {PROBE_FP_DIVS, fp_divs, 1},
    {PROBE_LOADS, loads, 8},
    {PROBE_STORES, stores, 8},
};

static void time_branches(double *fastest_ns, const uint8_t *coins)
{
    const uint8_t *end = coins + COIN_COUNT;
    uint64_t begun = trial_begin();
    __asm__ volatile(".p2align 6\n1: cmpb $0, (%0); je 2f; nop\n2: inc %0; cmp %1, %0; jne 1b"
                     : "+&r"(coins)
                     : "r"(end)
                     : "cc", "memory");
    trial_end(fastest_ns, begun, COIN_COUNT);
}

static void time_strings(double *fastest_ns, char *zeros)
{
    uint64_t begun = trial_begin();
    for (uint64_t turn = 0; turn < TURNS; turn++) {
        const char *from = zeros;
        char *to = zeros + STRING_BYTES;
        uint64_t count = STRING_BYTES;
        __asm__ volatile("rep movsb" : "+S"(from), "+D"(to), "+c"(count) : : "memory");
    }
    trial_end(fastest_ns, begun, TURNS * STRING_BYTES);
}

void probe_core(struct testbed *testbed)
{
    double *fastest = testbed->times->of;
    for (size_t i = 0; i < COUNT_OF(kernels); i++) {
        uint64_t begun = trial_begin();
        kernels[i].run();
        trial_end(&fastest[kernels[i].probe], begun, TURNS * COPIES * kernels[i].operations);
    }
    time_strings(&fastest[PROBE_STRING_BYTES], testbed->arena);

    memset(testbed->coins, 1, COIN_COUNT);
    time_branches(&fastest[PROBE_STEADY_BRANCH], testbed->coins);
    for (size_t i = 0; i < COIN_COUNT; i++) {
        testbed->position = walk_on(testbed->position);
        testbed->coins[i] = (uint8_t)(testbed->position >> 63);
    }
    time_branches(&fastest[PROBE_RANDOM_BRANCH], testbed->coins);
}
