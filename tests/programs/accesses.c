/*
 * Ways of going through memory. Each is long enough to dwarf the start of the process, except those
 * that prefetch. In them, thread 0 prints the kind and the address of what every thread prefetches.
 */
#include "team.h"

#define SIDE 512
#define WORDS (SIDE * SIDE)

static volatile uint32_t words[WORDS];

static uint32_t next_random(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)(*state >> 33);
}

static void stream(unsigned id)
{
    for (unsigned round = 0; round < 12; round++) {
        for (unsigned i = 0; i < WORDS; i++) {
            words[i] += id;
        }
    }
}

/* Over 128 KiB, so that the hit rate depends on the size of the L1. */
static void scatter(unsigned id)
{
    uint64_t state = id;
    for (unsigned i = 0; i < 1000000; i++) {
        words[next_random(&state) % 32768] += i;
    }
}

/* A column's words are a power of two apart, and so compete for a few sets. */
static void transpose(unsigned id)
{
    (void)id;
    for (unsigned round = 0; round < 8; round++) {
        for (unsigned row = 0; row < SIDE; row++) {
            for (unsigned column = 0; column < row; column++) {
                uint32_t word = words[row * SIDE + column];
                words[row * SIDE + column] = words[column * SIDE + row];
                words[column * SIDE + row] = word;
            }
        }
    }
}

static int compare(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static void sort(unsigned id)
{
    static uint64_t keys[60000];
    const size_t count = sizeof keys / sizeof *keys;
    uint64_t state = id;
    for (size_t i = 0; i < count; i++) {
        keys[i] = next_random(&state);
    }
    qsort(keys, count, sizeof *keys, compare);
}

enum hint {
    READ = 3, /* as in a trace */
    LEVEL_2,
    EXCLUSIVE,
};

#define ABSENT UINT64_MAX

static void announce(unsigned id, enum hint hint, uint64_t address)
{
    if (id == 0) {
        printf("%d %llx\n", hint, (unsigned long long)address);
    }
}

/* rsi points to these, rdi is 0x87654321abc, and a jump makes `text` the start of a block. */
static const uint64_t cells[] = {0x1122334455, 0xfedcba9876543210, 0x8899aabbccdd};
#define RUN(text, result)                                                                          \
    __asm__ volatile("jmp 1f; 1: " text                                                            \
                     : "=&d"(result)                                                               \
                     : "S"(cells), "D"(0x87654321abc)                                              \
                     : "rax", "rcx", "r9", "xmm0", "cc", "memory")

/* The processor itself, through lea, says what the address is. Where the program lies high, as
   it does under newer QEMUs, some are beyond any memory. */
#define FORM(hint, before, prefetch, operand, after)                                               \
    do {                                                                                           \
        uint64_t address;                                                                          \
        RUN(before "; lea " operand ", %%rdx", address);                                           \
        announce(id, hint, address >> 47 == 0 ? address : ABSENT);                                 \
        RUN(before ";" prefetch " " operand ";" after, address);                                   \
    } while (0)

/* Once with rax left as it is, and once with it overwritten before QEMU has to store it. */
#define OVERWRITE "mov $1, %%eax; mov $2, %%ecx"
#define THROUGH_RAX(before)                                                                        \
    FORM(READ, before, "prefetcht0", "(%%rax)", "");                                               \
    FORM(READ, before, "prefetcht0", "(%%rax)", OVERWRITE)

#define UNKNOWABLE(text)                                                                           \
    do {                                                                                           \
        uint64_t unused;                                                                           \
        announce(id, READ, ABSENT);                                                                \
        RUN(text, unused);                                                                         \
    } while (0)

static void prefetch_operands(unsigned id)
{
    FORM(READ, "", "prefetchnta", "(%%rsi)", "");
    FORM(LEVEL_2, "", "prefetcht1", "-64(%%rsi)", "");
    FORM(LEVEL_2, "", "prefetcht2", "0x12345(%%rsi,%%rdi,4)", "");
    FORM(EXCLUSIVE, "", "prefetchw", "8(,%%rdi,2)", "");
    FORM(EXCLUSIVE, "", "prefetchwt1", "words+40(%%rip)", "");
    FORM(READ, "", "prefetcht0", "0x1234", "");
    FORM(READ, "", "prefetcht0", "0", "");
    FORM(READ, "", "prefetcht0", "-1(%%edi,%%edi,8)", "");
    FORM(READ, "mov %%rdi, %%r9", "prefetcht0", "(%%r9)", "add $64, %%r9; mov (%%rsi), %%rax");
    FORM(READ, "mov %%rdi, %%r9", "prefetcht0", "(%%r9)", "mov (%%rsi), %%r9; inc %%r9");
    UNKNOWABLE("prefetcht0 -1");
    UNKNOWABLE("mov $1, %%eax; shl $47, %%rax; prefetcht0 (%%rax)");
    UNKNOWABLE("mov 8(%%rsi), %%rax; prefetcht0 (%%rax)");
    UNKNOWABLE("prefetcht0 %%fs:16");
    UNKNOWABLE("popcnt %%rdi, %%rax; prefetcht0 (%%rax);" OVERWRITE);
    UNKNOWABLE("mov %%rsi, %%rax; mov %%dil, %%al; prefetcht0 (%%rax);" OVERWRITE);
}

static void prefetch_computed(unsigned id)
{
    THROUGH_RAX("lea 7(%%rsi,%%rdi,2), %%rax; add $-9, %%rax; sub %%rdi, %%rax");
    THROUGH_RAX("mov %%edi, %%eax; add $-1, %%eax; inc %%eax; neg %%eax; dec %%rax; not %%eax");
    THROUGH_RAX("mov %%rdi, %%rax; and $-64, %%rax; or $5, %%rax; xor %%rsi, %%rax");
    THROUGH_RAX("mov %%rdi, %%rax; and $-4096, %%rax; xor $-2, %%eax");
    THROUGH_RAX("imul $-77, %%edi, %%eax; imul %%rdi, %%rax; shr $20, %%rax");
    THROUGH_RAX("mov %%rdi, %%rax; shl $5, %%eax; sar $3, %%eax; shr %%eax");
    THROUGH_RAX("mov $35, %%ecx; mov %%rdi, %%rax; shr %%cl, %%eax; shl %%cl, %%eax");
    THROUGH_RAX("mov $67, %%ecx; shlx %%rcx, %%rdi, %%rax; sarx %%ecx, %%eax, %%eax;"
                "shrx %%rcx, %%rax, %%rax");
    THROUGH_RAX("movsbq %%dil, %%rax; add %%rsi, %%rax");
    THROUGH_RAX("mov %%rdi, %%rcx; movzbl %%ch, %%eax; movzwl %%di, %%ecx; add %%rcx, %%rax");
    THROUGH_RAX("lea (%%rdi,%%rdi), %%eax; cltq; add %%rdi, %%rax");
    THROUGH_RAX("popcnt %%rdi, %%r9; lea (%%rsi,%%r9,8), %%rax");
    THROUGH_RAX("mov %%rdi, %%rax; .rept 40; add $3, %%r9d; .endr");
    FORM(READ, "mov %%rdi, %%rax; cmp %%rsi, %%rsi; cmove %%rsi, %%rax", "prefetcht0", "(%%rax)",
         "");
}

static void prefetch_loaded(unsigned id)
{
    THROUGH_RAX("mov (%%rsi), %%rax");
    THROUGH_RAX("mov 6(%%rsi), %%eax");
    THROUGH_RAX("mov 5(%%rsi), %%rax; shr $20, %%rax");
    THROUGH_RAX("movslq 12(%%rsi), %%rax; add %%rdi, %%rax");
    THROUGH_RAX("movzwl 15(%%rsi), %%eax");
    THROUGH_RAX("mov %%rdi, %%rax; add (%%rsi), %%rax");
    THROUGH_RAX("mov (%%rsi), %%rax; movzbl 9(%%rsi), %%ecx; add %%rcx, %%rax");
    THROUGH_RAX("popcnt %%rdi, %%rax; movdqu (%%rsi), %%xmm0; add %%rsi, %%rax");
}

static void prefetch_forms(unsigned id)
{
    prefetch_operands(id);
    prefetch_computed(id);
    prefetch_loaded(id);
}

#define STEPS 500

/* Along an array, through an array of indices, and down a list. */
static void prefetch_loops(unsigned id)
{
    static uint32_t indices[STEPS + 8];
    static struct node {
        const struct node *next;
    } nodes[STEPS];
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&mutex);
    for (unsigned i = 0; i < STEPS; i++) {
        indices[i + 8] = i * 7919 % 32768;
        nodes[i * 7 % STEPS].next = i + 1 < STEPS ? &nodes[(i + 1) * 7 % STEPS] : NULL;
    }
    const uint32_t *data = (const uint32_t *)words;
    for (size_t i = 0; i < STEPS; i++) {
        __builtin_prefetch(&data[16 * i + 64], 0, 1);
        __builtin_prefetch(&data[indices[i + 8]]);
        words[16 * i] += words[indices[i]];
    }
    for (const struct node *node = nodes; node != NULL; node = node->next) {
        __builtin_prefetch(node->next);
        words[0]++;
    }
    pthread_mutex_unlock(&mutex);
    for (size_t i = 0; i < STEPS; i++) {
        announce(id, LEVEL_2, (uintptr_t)&data[16 * i + 64]);
        announce(id, READ, (uintptr_t)&data[i * 7919 % 32768]);
    }
    for (size_t i = 1; i <= STEPS; i++) {
        announce(id, READ, i < STEPS ? (uintptr_t)&nodes[i * 7 % STEPS] : 0);
    }
}

/* A loop that only waits for a lock, until it gives up. It announces just its first turn. */
static void prefetch_polling(unsigned id)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&mutex);
    for (size_t turn = 0; pthread_mutex_trylock(&mutex) != 0; turn++) {
        __builtin_prefetch((const uint32_t *)words + turn);
        if (turn == STEPS - 1) {
            break;
        }
    }
    pthread_mutex_unlock(&mutex);
    announce(id, READ, (uintptr_t)&words[0]);
}

static const struct pattern patterns[] = {
    {"stream", stream},
    {"scatter", scatter},
    {"transpose", transpose},
    {"sort", sort},
    {"prefetch-forms", prefetch_forms},
    {"prefetch-loops", prefetch_loops},
    {"prefetch-polling", prefetch_polling},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    unsigned threads;
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    run_team(threads, pattern->body);
    return 0;
}
