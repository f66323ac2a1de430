/* The simple core counts what Cachegrind counts, on programs of one thread. */
#include <stdlib.h>
#include <string.h>

#include "cli/fixture.h"

COMMAND_SUITE(cachegrind);

struct geometry {
    unsigned size_bytes;
    unsigned ways;
    unsigned line_bytes;
};

/* The order of the totals on the last line of Cachegrind's file. */
#define EVENT_NAMES "events: Ir I1mr ILmr Dr D1mr DLmr Dw D1mw DLmw"
enum {
    INSTRUCTIONS = 0,
    READ_MISSES = 4,
    WRITE_MISSES = 7,
    EVENTS = 9
};

static void run_cachegrind(const char *program, struct geometry l1d, uint64_t events[EVENTS])
{
    /* When it chases branches, Valgrind also counts some instructions that are skipped. */
    succeed("valgrind --tool=cachegrind --vex-guest-chase=no --cache-sim=yes "
            "--cachegrind-out-file=counts --D1=%u,%u,%u --I1=32768,8,64 --LL=8388608,8,64 %s",
            l1d.size_bytes, l1d.ways, l1d.line_bytes, program);
    const char *counts = read_file("counts");
    cr_assert_not_null(strstr(counts, EVENT_NAMES));
    char *next = strstr(counts, "\nsummary:");
    cr_assert_not_null(next);
    next += strlen("\nsummary:");
    for (size_t i = 0; i < EVENTS; i++) {
        events[i] = strtoull(next, &next, 10);
    }
}

static void expect_agreement_with(const char *program, struct geometry l1d)
{
    uint64_t events[EVENTS];
    run_cachegrind(program, l1d, events);
    json_t *result =
        phasim("run", "--core simple --set l1d.size=%u --set l1d.ways=%u --set cache.line=%u -- %s",
               l1d.size_bytes, l1d.ways, l1d.line_bytes, program);
    expect_within(total(result, "instructions"), events[INSTRUCTIONS], 2, "instructions");
    expect_within(total(result, "l1d_misses"), events[READ_MISSES] + events[WRITE_MISSES], 3,
                  format_text("misses in %u bytes", l1d.size_bytes));
}

static void expect_agreement(const char *program)
{
    expect_agreement_with(program, (struct geometry){16384, 8, 64});
    expect_agreement_with(program, (struct geometry){65536, 2, 32});
}

Test(cachegrind, agrees_on_streaming_through_an_array)
{
    expect_agreement("accesses stream 1");
}

Test(cachegrind, agrees_on_random_updates)
{
    expect_agreement("accesses scatter 1");
}

Test(cachegrind, agrees_on_columns_that_conflict)
{
    expect_agreement("accesses transpose 1");
}

Test(cachegrind, agrees_on_sorting_with_the_c_library)
{
    expect_agreement("accesses sort 1");
}

Test(cachegrind, agrees_on_a_floating_point_workload)
{
    expect_agreement("lu 1 192");
}
