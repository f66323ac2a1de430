/* Two copies of a trace side by side. They start on cores 0 and 2, and share only the hardware. */
#include "support/replay.h"

static void double_the_trace(void)
{
    replay.is_doubled = true;
}

TestSuite(engine_mix, .init = double_the_trace, .fini = replay_destroy, .timeout = 120);

Test(engine_mix, programs_share_no_lines_on_any_core)
{
    static const char *const machines[] = {"", "core.model=inorder", "core.model=ooo"};
    replay_text("0 store 0x1000\n");
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        replay_run(machines[i]);
        expect_count(replay_total(COUNT_L2_MISSES), 2);
        expect_count(replay_total(COUNT_INVALIDATIONS), 0);
    }
}

Test(engine_mix, programs_share_the_memory_controller_but_no_locks)
{
    replay_text("0 lock 1\n0 compute 1000\n0 unlock 1\n");
    replay_run("");
    uint32_t alone = COLD_ATOMIC + 1000 + LOCAL_ATOMIC;
    expect_count(replay.result->programs[0].cycles, alone);
    expect_count(replay.result->programs[1].cycles, alone + DRAM_TRANSFER);
    expect_count(replay_end(2), alone + DRAM_TRANSFER);
}

Test(engine_mix, programs_share_no_barriers)
{
    replay_text("0 barrier 1\n1 compute 5000\n1 barrier 1\n");
    replay_run("");
    expect_about(replay_end(0), 5000 + REMOTE_ATOMIC + WAKE + TRANSFER);
    expect_about(replay_end(2), 5000 + REMOTE_ATOMIC + WAKE + TRANSFER);
}

static void write_computation(int pieces)
{
    FILE *file = replay_open_text();
    for (int i = 0; i < pieces; i++) {
        fputs("0 compute 100\n", file);
    }
    cr_assert_eq(fclose(file), 0);
}

Test(engine_mix, a_program_that_ends_early_starts_again_until_it_is_measured)
{
    write_computation(100);
    replay_run("region.limit_each=95000");
    for (size_t i = 0; i < 2; i++) {
        cr_expect_float_eq((double)replay.result->programs[i].instructions, 95000, 200);
        cr_expect_float_eq(replay.result->programs[i].ipc_in_mix, 1, 0.01);
    }
    cr_expect_float_eq(result_weighted_speedup(replay.result), 2, 0.001);
    cr_expect_float_eq(result_harmonic_speedup(replay.result), 1, 0.001);
}

/* On one core, the first is done after a quantum's half, and then runs on as load for the rest of
 * its quantum. So the second takes three times as long as alone. */
Test(engine_mix, a_measured_program_runs_on_as_load)
{
    write_computation(3000);
    replay_run("region.limit_each=100000 chip.cores=1 chip.cores_per_cluster=1 "
               "scheduler.quantum=200000 scheduler.switch_cost=0");
    cr_expect_float_eq(replay.result->programs[0].ipc_in_mix, 1, 0.01);
    cr_expect_float_eq(replay.result->programs[1].ipc_in_mix, 1.0 / 3, 0.01);
    cr_expect_float_eq(replay.result->programs[1].ipc_alone, 1, 0.01);
    cr_expect_float_eq(result_weighted_speedup(replay.result), 4.0 / 3, 0.01);
    cr_expect_float_eq(result_harmonic_speedup(replay.result), 2.0 / (1 + 3), 0.01);
}
