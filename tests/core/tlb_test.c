/* The TLBs, on every core model. */
#include "support/pipeline.h"

#define WALK 30

static const char *const models[] = {"simple", "inorder", "ooo"};

TestSuite(core_tlb, .fini = pipeline_destroy, .timeout = 120);

static uint64_t time_at(const char *model, const char *settings, uint32_t pc, const char *text)
{
    pipeline_create(settings_format("core.model=%s %s", model, settings));
    pipeline_run_at(pc, text);
    return pipeline_lap();
}

Test(core_tlb, a_miss_delays_its_access_by_the_walk)
{
    const char *text = CHASE(1000) CHASE(1040) CHASE(2000); /* on two pages */
    for (size_t i = 0; i < COUNT_OF(models); i++) {
        uint64_t untranslated = time_at(models[i], "", WARM_PC, text);
        expect_count(pipeline.lap.of[COUNT_DTLB_MISSES], 0);
        expect_count(time_at(models[i], "tlb.data_entries=16", WARM_PC, text) - untranslated,
                     2 * WALK);
        expect_count(time_at(models[i], "tlb.data_entries=16 tlb.walk_latency=70", WARM_PC, text) -
                         untranslated,
                     2 * 70);
        expect_count(pipeline.lap.of[COUNT_DTLB_MISSES], 2);
    }
}

Test(core_tlb, a_miss_delays_its_fetch_by_the_walk)
{
    for (size_t i = 0; i < COUNT_OF(models); i++) {
        expect_count(time_at(models[i], "tlb.data_entries=16", 0x5000, NOP), FETCH_MISS + 1);
        expect_count(time_at(models[i], "tlb.code_entries=16", WARM_PC + 64, NOP), FETCH_MISS + 1);
        expect_count(time_at(models[i], "tlb.code_entries=16", 0x5000, NOP), WALK + FETCH_MISS + 1);
        expect_count(pipeline.lap.of[COUNT_ITLB_MISSES], 1);
        expect_count(pipeline.lap.of[COUNT_FETCH_CYCLES], WALK + FETCH_MISS);
    }
}

Test(core_tlb, a_hit_in_the_cache_waits_for_the_walk_too)
{
    const char *text = CHASE(1000) CHASE(2000);
    const uint32_t link_cycles[] = {WALK + 1, WALK + L1D, WALK + L1D + 3}; /* ooo replays */
    for (size_t i = 0; i < COUNT_OF(models); i++) {
        time_at(models[i], "tlb.data_entries=1 tlb.ways=1", WARM_PC, text);
        expect_about(pipeline_time(100, text), 200 * link_cycles[i]);
        expect_count(pipeline.lap.of[COUNT_L1D_MISSES], 0);
    }
}

/* Code and data each go 10 times round 5 pages of 4K, with a page between each and the next. */
static void expect_misses(const char *settings, uint32_t data_misses, uint32_t code_misses)
{
    for (size_t i = 0; i < COUNT_OF(models); i++) {
        pipeline_create(settings_format("core.model=%s %s", models[i], settings));
        for (uint32_t turn = 0; turn < 10 * 5; turn++) {
            pipeline.offset_bytes = UINT64_C(8192) * (turn % 5);
            pipeline_run_at(0x200000 + 8192 * (turn % 5), LOAD_RAX(0));
        }
        pipeline_lap();
        expect_count(pipeline.lap.of[COUNT_DTLB_MISSES], data_misses);
        expect_count(pipeline.lap.of[COUNT_ITLB_MISSES], code_misses);
    }
}

Test(core_tlb, entries_ways_and_the_page_size_decide_its_reach)
{
    /* Even pages use half of the sets. */
    expect_misses("tlb.data_entries=8 tlb.code_entries=16", 10 * 5, 5);
    expect_misses("tlb.data_entries=16 tlb.code_entries=8", 5, 10 * 5);
    expect_misses("tlb.data_entries=8 tlb.code_entries=8 tlb.ways=8", 5, 5);
    expect_misses("tlb.data_entries=8 tlb.code_entries=8 tlb.page=16K", 3, 3);
}
