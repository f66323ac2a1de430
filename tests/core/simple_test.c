#include "support/pipeline.h"

static void create(void)
{
    pipeline_create("core.model=simple");
}

TestSuite(core_simple, .init = create, .fini = pipeline_destroy, .timeout = 120);

Test(core_simple, every_instruction_takes_one_cycle)
{
    expect_count(pipeline_time(10, NOP "48f7f3 7508"), 10 * 3); /* div rbx; jne */
    expect_count(pipeline.lap.of[COUNT_ISSUE_CYCLES], 10 * 3);
}

Test(core_simple, each_miss_stalls_for_what_it_adds_to_a_hit)
{
    const char *text = LOAD_RAX(1000) STORE_RCX(2000) NOP;
    expect_count(pipeline_time(1, text), 2 * (COLD_MISS - L1D) + 3);
    expect_count(pipeline.lap.of[COUNT_MEMORY_CYCLES], 2 * (COLD_MISS - L1D));
    expect_count(pipeline_time(1, text), 3);
    expect_count(pipeline.lap.of[COUNT_LOADS], 1);
    expect_count(pipeline.lap.of[COUNT_STORES], 1);
}

Test(core_simple, an_access_across_two_lines_waits_for_both)
{
    expect_count(pipeline_time(1, LOAD_RAX(103c) NOP NOP), COLD_MISS + DRAM_TRANSFER - L1D + 3);
    expect_count(pipeline.lap.of[COUNT_L1D_MISSES], 1);
    expect_count(pipeline.lap.of[COUNT_L2_ACCESSES], 2);
}

Test(core_simple, a_fetch_miss_stalls_it)
{
    pipeline_run_at(0x5000, NOP);
    expect_count(pipeline_lap(), REQUEST(0) + L2 + DRAM + DATA(0) + 1);
}
