/* What orders the out-of-order core. A lap ends in the cycle after its last micro-op retires. */
#include "support/pipeline.h"

#define SYSCALL "0f05 "
#define SLOW_MULTIPLY "486bd603 " /* imul rdx, rsi, 3 */
#define MULTIPLY_CYCLES 100

/* When a miss from cycle 0 has left the pipeline. */
#define DRAINED (COLD_MISS + 1)

TestSuite(core_ooo_fence, .fini = pipeline_destroy, .timeout = 120);

/* The line at 0x1000 is Modified before the timing starts. */
static uint64_t time_once(const char *text)
{
    pipeline_create("core.model=ooo latency.mul=100");
    pipeline_time(1, STORE_RCX(1000));
    return pipeline_time(1, text);
}

Test(core_ooo_fence, accesses_overlap_without_one)
{
    expect_count(time_once(STORE_RCX(2000) LOAD_RAX(3000)), DRAINED + DRAM_TRANSFER);
}

Test(core_ooo_fence, a_fence_holds_later_accesses_until_all_before_it_is_done)
{
    expect_count(time_once(STORE_RCX(2000) MFENCE LOAD_RAX(3000)), DRAINED + DRAINED);
    expect_count(time_once(LOAD_RAX(2000) MFENCE STORE_RCX(3000)), DRAINED + DRAINED);
    expect_count(time_once(SLOW_MULTIPLY MFENCE LOAD_RAX(3000)), MULTIPLY_CYCLES + 1 + DRAINED);
}

Test(core_ooo_fence, arithmetic_passes_a_fence_but_not_a_system_call)
{
    expect_count(time_once(LOAD_RAX(2000) MFENCE SLOW_MULTIPLY), DRAINED + 1);
    expect_count(time_once(LOAD_RAX(2000) SYSCALL SLOW_MULTIPLY),
                 DRAINED + 200 + MULTIPLY_CYCLES + 1);
    expect_count(pipeline.lap.of[COUNT_SYSTEM_CYCLES], 200);
}

Test(core_ooo_fence, an_atomic_reads_and_then_writes_its_line)
{
    expect_count(time_once(LOCK_ADD(1000)), L1D + L1D + 1);
    expect_count(time_once(LOCK_ADD(2000)), COLD_MISS + L1D + 1);
    expect_count(pipeline.lap.of[COUNT_ATOMICS], 1);
}

Test(core_ooo_fence, an_atomic_is_a_fence)
{
    expect_count(time_once(STORE_RCX(2000) LOCK_ADD(1000) LOAD_RAX(3000)),
                 DRAINED + L1D + L1D + DRAINED);
    expect_count(time_once(LOCK_ADD(2000) SLOW_MULTIPLY), COLD_MISS + L1D + 1);
}
