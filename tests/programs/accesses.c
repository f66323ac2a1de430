/* Ways of going through memory. Each is long enough to dwarf the start of the process. */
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

static const struct pattern patterns[] = {
    {"stream", stream}, {"scatter", scatter}, {"transpose", transpose},
    {"sort", sort},     {NULL, NULL},
};

int main(int argc, char **argv)
{
    unsigned threads;
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    run_team(threads, pattern->body);
    return 0;
}
