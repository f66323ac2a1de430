#include "cli/fixture.h"

COMMAND_SUITE(sample);

/*
 * With some seeds the last window lands in the C library's exit, which is cold and seen only once.
 * It counts as at most three times as slow, over a gap of at most 150,000 of the run's 2.9 million
 * cycles. That adds up to 10.4% to the 8% that the next test allows.
 */
Test(sample, a_window_in_new_code_does_not_stand_for_the_gap_before_it)
{
    succeed("phasim record -o trace -- options 8 8192");
    const char *options = "--core ooo --cores 8 --threads 1 trace";
    uint64_t cycles = total(phasim("replay", "%s", options), "cycles");
    for (unsigned seed = 1; seed <= 24; seed++) {
        json_t *result = phasim(
            "replay", "--sample --set sample.gap=100000 --set sample.seed=%u %s", seed, options);
        expect_within(total(result, "cycles"), cycles, 18.4, format_text("seed %u", seed));
    }
}

Test(sample, a_live_run_and_a_replay_give_marked_estimates_near_the_full_result)
{
    const char *options = "--core ooo --cores 8 --sample --set sample.gap=100000";
    json_t *sampled[] = {phasim("run", "%s --record trace -- options 8 24576", options),
                         phasim("replay", "%s trace", options)};
    json_t *full = phasim("replay", "--core ooo --cores 8 trace");
    cr_expect_null(json_object_get(full, "sampling"));
    for (size_t i = 0; i < 2; i++) {
        cr_expect(json_is_true(member(sampled[i], "sampling.estimated")));
        cr_expect_eq(total(sampled[i], "instructions"), total(full, "instructions"));
        cr_expect_lt(count_at(sampled[i], "sampling.detailed_instructions"),
                     total(full, "instructions") / 3);
        expect_within(total(sampled[i], "cycles"), total(full, "cycles"), 8, "cycles");
        expect_within(total(sampled[i], "mispredictions"), total(full, "mispredictions"), 1,
                      "mispredictions");
        cr_expect_lt(count_at(sampled[i], "sampling.intervals.cycles.low"),
                     total(sampled[i], "cycles"));
        cr_expect_gt(count_at(sampled[i], "sampling.intervals.l1d_misses.high"),
                     total(sampled[i], "l1d_misses"));
    }
    expect_contains(succeed("phasim replay --sample trace").err, "with 95% confidence");

    const char *stretch = "--cores 8 --threads 1 --skip 10000000 --limit 100000 trace";
    json_t *cold = phasim("replay", "%s", stretch);
    json_t *warm = phasim("replay", "--warm %s", stretch);
    cr_expect_lt(4 * total(warm, "btb_misses"), total(cold, "btb_misses"));
    cr_expect_lt(4 * total(warm, "l1i_misses"), total(cold, "l1i_misses"));

    json_t *check = phasim("validate", "--warming --cores 8 trace");
    cr_expect_str_eq(text_at(check, "rows.1.1"), "L1D");
    cr_expect_gt(json_real_value(member(check, "rows.1.4")), 98);
}
