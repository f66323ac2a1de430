/* Issue and execution. A lap ends in the cycle after the one in which its last micro-op issues. */
#include "support/pipeline.h"

#define UNDEFINED "0f04 "

TestSuite(core_inorder, .fini = pipeline_destroy, .timeout = 120);

static uint64_t time_on(const char *settings, uint32_t repeats, const char *text)
{
    pipeline_create(settings);
    return pipeline_time(repeats, text);
}

Test(core_inorder, independent_work_issues_at_the_width)
{
    expect_count(time_on("core.issue_width=1", 48, MOVE_CONSTANT), 48);
    expect_count(time_on("", 48, MOVE_CONSTANT), 48 / 4);
    expect_count(time_on("", 49, MOVE_CONSTANT), 48 / 4 + 1);
    expect_count(time_on("core.issue_width=3", 47, MOVE_CONSTANT), 48 / 3);
    expect_count(time_on("core.issue_width=16", 48, MOVE_CONSTANT), 48 / 16);
    expect_count(pipeline.lap.of[COUNT_INSTRUCTIONS], 48);
}

Test(core_inorder, each_link_of_a_chain_takes_its_latency)
{
    static const struct {
        const char *text;
        uint32_t default_cycles;
        const char *fifty_cycles;
    } cases[] = {
        {ADD_RAX_RAX, 1, "latency.alu=50"},    {IMUL_RAX_RAX, 3, "latency.mul=50"},
        {"660ffec0", 1, "latency.vector=50"},  /* paddd xmm0, xmm0 */
        {"f20f58c0", 3, "latency.fp_add=50"},  /* addsd xmm0, xmm0 */
        {"f20f59c0", 5, "latency.fp_mul=50"},  /* mulsd xmm0, xmm0 */
        {"f20f5ec0", 18, "latency.fp_div=50"}, /* divsd xmm0, xmm0 */
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        expect_count(time_on("", 10, cases[i].text), 9 * cases[i].default_cycles + 1);
        expect_count(time_on(cases[i].fifty_cycles, 10, cases[i].text), 9 * 50 + 1);
    }
}

Test(core_inorder, a_division_gathers_its_operands_divides_and_hands_out_its_results)
{
    const char *divide = "48f7f3"; /* div rbx */
    expect_count(time_on("", 10, divide), 10 * (1 + 21 + 1));
    expect_count(time_on("latency.div=50", 10, divide), 10 * (1 + 50 + 1));
}

Test(core_inorder, a_microcoded_instruction_delays_the_use_of_its_result)
{
    const char *text = "0f31 " ADD_RAX_RAX; /* rdtsc */
    expect_count(time_on("", 1, text), 30 + 1);
    expect_count(time_on("latency.complex=50", 1, text), 50 + 1);
}

Test(core_inorder, a_multiplier_is_pipelined_and_a_divider_is_not)
{
    expect_count(time_on("", 8, "c5f359c2"), 8 / 4);      /* vmulsd xmm0, xmm1, xmm2 */
    expect_count(time_on("", 8, "c5f35ec2"), 7 * 18 + 1); /* vdivsd xmm0, xmm1, xmm2 */
}

Test(core_inorder, independent_work_does_not_pass_a_stalled_micro_op)
{
    pipeline_create("core.issue_width=1 latency.mul=10");
    expect_count(pipeline_time(1, IMUL_RAX_RAX NOP NOP ADD_RAX_RAX), 10 + 1);
    expect_count(pipeline_time(1, IMUL_RAX_RAX ADD_RAX_RAX NOP NOP), 10 + 3);
}

Test(core_inorder, an_unknown_instruction_costs_its_latency_and_is_counted)
{
    expect_count(time_on("latency.unknown=50", 10, UNDEFINED), 10 * 50);
    expect_count(time_on("", 10, UNDEFINED), 10 * 1);
    expect_count(pipeline.lap.of[COUNT_UNKNOWN_INSTRUCTIONS], 10);
}

Test(core_inorder, a_system_call_delays_the_next_instruction_by_its_cost)
{
    expect_count(time_on("", 1, "0f05 " NOP), 200 + 1);
    expect_count(time_on("latency.syscall=5000", 1, "0f05 " NOP), 5000 + 1);
    expect_count(pipeline.lap.of[COUNT_SYSTEM_CYCLES], 5000);
}

Test(core_inorder, a_load_with_an_operation_is_two_micro_ops_and_an_update_three)
{
    time_on("", 1, LOAD_RAX(1000));
    expect_count(pipeline.lap.of[COUNT_UOPS], 1);
    pipeline_time(1, "480303 L1000"); /* add rax, [rbx] */
    expect_count(pipeline.lap.of[COUNT_UOPS], 2);
    pipeline_time(1, "480103 L1000 S1000"); /* add [rbx], rax */
    expect_count(pipeline.lap.of[COUNT_UOPS], 3);
}

Test(core_inorder, the_cycle_stack_gives_each_stall_its_cause_and_sums_to_the_total)
{
    const uint32_t fetch_miss = REQUEST(0) + L2 + DRAM + DATA(0);
    pipeline_create("core.issue_width=1");
    pipeline_run_at(WARM_PC, LOAD_RAX(1000) IMUL_RAX_RAX ADD_RAX_RAX "753e");
    pipeline_run_at(WARM_PC + 0x1000, "0f05 " NOP);
    expect_count(pipeline_lap(), 6 + (COLD_MISS - 1) + (3 - 1) + 8 + fetch_miss + 200);
    expect_count(pipeline.lap.of[COUNT_ISSUE_CYCLES], 6);
    expect_count(pipeline.lap.of[COUNT_MEMORY_CYCLES], COLD_MISS - 1);
    expect_count(pipeline.lap.of[COUNT_DEPENDENCY_CYCLES], 3 - 1);
    expect_count(pipeline.lap.of[COUNT_BRANCH_CYCLES], 8);
    expect_count(pipeline.lap.of[COUNT_FETCH_CYCLES], fetch_miss);
    expect_count(pipeline.lap.of[COUNT_SYSTEM_CYCLES], 200);
}
