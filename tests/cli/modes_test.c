/* Real programs under each way to keep time and order, on the out-of-order core, and in a mix. */
#include "cli/fixture.h"

COMMAND_SUITE(modes);

Test(modes, false_sharing_shows_under_strict_and_adaptive_clocks)
{
    json_t *padded = phasim("run", "--clocks strict -- homemade padded-lines 8");
    json_t *strict = phasim("run", "--clocks strict --record trace -- homemade shared-line 8");
    cr_expect_geq(total(strict, "cycles"), 2 * total(padded, "cycles"));
    cr_expect_not(has_warning(strict, "in doubt"));

    json_t *adaptive = phasim("run", "--clocks adaptive --threads 2 -- homemade shared-line 8");
    cr_expect_eq(count_at(adaptive, "host.threads"), 2);
    expect_within(total(adaptive, "cycles"), total(strict, "cycles"), 15, "adaptive");
    cr_expect(has_warning(phasim("replay", "--clocks phaser --threads 2 trace"), "in doubt"));
}

/* The cycles of a live run, which its replay must agree with. */
static uint64_t cycles_under(const char *options, const char *program)
{
    json_t *live = phasim("run", "%s --record trace -- %s", options, program);
    json_t *replayed = phasim("replay", "%s trace", options);
    cr_expect_eq(total(replayed, "instructions"), total(live, "instructions"), "%s", program);
    expect_within(total(replayed, "cycles"), total(live, "cycles"), 3, program);
    cr_expect_not(has_warning(live, "not in the trace"), "%s", program);
    return total(live, "cycles");
}

Test(modes, the_recorded_order_keeps_serial_work_serial_and_none_does_not)
{
    for (const char *const *program = NAMES("patterns one-mutex 16", "patterns cond-relay 16");
         *program != NULL; program++) {
        uint64_t recorded = cycles_under("--sync recorded", *program);
        expect_within(recorded, total(phasim("replay", "trace"), "cycles"), 2, *program);
        cr_expect_lt(12 * cycles_under("--sync none", *program), recorded, "%s", *program);
    }
}

Test(modes, the_out_of_order_core_runs_the_same_instructions_sooner)
{
    for (const char *const *program = NAMES("fft 16 16384", "radix 16 65536", "nbody 16 256");
         *program != NULL; program++) {
        json_t *ooo = phasim("run", "--core ooo --record trace -- %s", *program);
        json_t *inorder = phasim("replay", "--core inorder trace");
        cr_expect_eq(total(ooo, "instructions"), total(inorder, "instructions"), "%s", *program);
        cr_expect_lt(total(ooo, "cycles"), total(inorder, "cycles"), "%s", *program);
    }
}

Test(modes, a_mix_runs_side_by_side_in_separate_address_spaces)
{
    succeed("phasim record -o a -- process finish 1 && phasim record -o b -- fft 4 4096");
    json_t *a = phasim("replay", "a");
    json_t *b = phasim("replay", "b");
    json_t *mix = phasim("replay", "a b a");
    cr_expect_eq(total(mix, "threads"), 6);
    cr_expect_eq(total(mix, "instructions"),
                 2 * total(a, "instructions") + total(b, "instructions"));
    expect_within(total(mix, "l2_misses"), 2 * total(a, "l2_misses") + total(b, "l2_misses"), 2,
                  "misses");
    expect_within(count_at(mix, "programs.1.cycles"), total(b, "cycles"), 10, "b");
    expect_within(count_at(mix, "programs.2.cycles"), total(a, "cycles"), 10, "a");
}
