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
