/* The gshare predictor. Its counters start as weakly not taken. */
#include "support/pipeline.h"

TestSuite(core_branch, .fini = pipeline_destroy, .timeout = 120);

/* Runs a jne at this offset in the warm line, and then the instruction that it leads to. */
static void branch(uint32_t offset, bool taken)
{
    pipeline_run_at(WARM_PC + offset, "7508");
    pipeline_run_at(WARM_PC + offset + 2 + (taken ? 8 : 0), NOP);
}

/* The outcomes, T or N, go in turn to two branches that are `distance` bytes apart. */
static uint64_t mispredictions(const char *settings, uint32_t repeats, const char *outcomes,
                               uint32_t distance)
{
    pipeline_create(settings);
    uint32_t length = (uint32_t)strlen(outcomes);
    for (uint32_t i = 0; i < repeats * length; i++) {
        branch(i % 2 * distance, outcomes[i % length] == 'T');
    }
    pipeline_lap();
    expect_count(pipeline.lap.of[COUNT_BRANCHES], repeats * length);
    return pipeline.lap.of[COUNT_MISPREDICTIONS];
}

static uint64_t first_branch_cycles(const char *settings, bool taken)
{
    pipeline_create(settings);
    branch(0, taken);
    return pipeline_lap();
}

Test(core_branch, a_predicted_branch_costs_only_its_slot)
{
    expect_count(first_branch_cycles("", false), 1);
}

Test(core_branch, a_mispredicted_branch_delays_the_next_issue_by_the_penalty)
{
    expect_count(first_branch_cycles("", true), 1 + 8 + 1);
    expect_count(first_branch_cycles("branch.penalty=30", true), 1 + 30 + 1);
    expect_count(first_branch_cycles("branch.penalty=0", true), 1 + 0 + 1);
}

static uint64_t jump_cycles(void)
{
    pipeline_run_at(WARM_PC, "eb08");
    pipeline_run_at(WARM_PC + 2 + 8, NOP);
    return pipeline_lap();
}

Test(core_branch, a_jump_costs_only_its_slot_once_it_is_in_the_target_buffer)
{
    pipeline_create("");
    expect_count(jump_cycles(), 1 + 2 + 1);
    expect_count(pipeline.lap.of[COUNT_BTB_MISSES], 1);
    expect_count(jump_cycles(), 1);
    expect_count(pipeline.lap.of[COUNT_BRANCHES], 0);
}

Test(core_branch, one_exit_from_a_loop_does_not_turn_a_counter)
{
    /* The first T, and each N. */
    expect_count(mispredictions("branch.history=0", 10, "TTTN", 0), 1 + 10);
}

Test(core_branch, each_new_history_trains_a_counter_of_its_own)
{
    expect_count(mispredictions("", 100, "T", 0), 1 + 12);
    expect_count(mispredictions("branch.history=5", 100, "T", 0), 1 + 5);
}

Test(core_branch, history_learns_an_alternating_branch)
{
    expect_count(mispredictions("branch.history=0", 50, "TN", 0), 100);
    expect_count(mispredictions("branch.history=1", 50, "TN", 0), 1);
}

Test(core_branch, opposite_branches_collide_in_a_small_table)
{
    expect_count(mispredictions("branch.history=0 branch.entries=16", 50, "TN", 16), 100);
    expect_count(mispredictions("branch.history=0 branch.entries=32", 50, "TN", 16), 1);
}
