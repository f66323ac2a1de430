/* Each replacement policy, in a cache of one set of four ways at each level. */
#include "support/pipeline.h"

#define ONE_LINE_L1D "l1d.size=64 l1d.ways=1 "

static const struct level {
    const char *cache;
    const char *above; /* makes every access reach it */
    enum counter misses;
} levels[] = {
    {"l1i", "", COUNT_L1I_MISSES},
    {"l1d", "", COUNT_L1D_MISSES},
    {"l2", ONE_LINE_L1D, COUNT_L2_MISSES},
    {"l2", ONE_LINE_L1D "l2.private=on", COUNT_L2_MISSES},
    {"l3", ONE_LINE_L1D "l2.private=on l2.size=64 l2.ways=1", COUNT_L3_MISSES},
};

TestSuite(mem_replacement, .fini = pipeline_destroy, .timeout = 120);

/* Each digit names a line. */
static uint64_t misses(const struct level *level, const char *policy, uint32_t repeats,
                       const char *digits)
{
    pipeline_create(settings_format("core.model=simple %s %s.size=256 %s.ways=4 %s.replacement=%s",
                                    level->above, level->cache, level->cache, level->cache,
                                    policy));
    size_t length = strlen(digits);
    for (size_t i = 0; i < repeats * length; i++) {
        uint32_t offset = 64 * (uint32_t)(digits[i % length] - '0');
        if (level->misses == COUNT_L1I_MISSES) {
            pipeline_run_at(0x5000 + offset, NOP);
        } else {
            pipeline.offset_bytes = offset;
            pipeline_run_at(WARM_PC, LOAD_RAX(0));
        }
    }
    pipeline_lap();
    return pipeline.lap.of[level->misses];
}

Test(mem_replacement, srrip_keeps_reused_lines_through_a_scan_and_lru_does_not)
{
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        expect_count(misses(&levels[i], "lru", 1, "0101234501"), 6 + 2);
        expect_count(misses(&levels[i], "srrip", 1, "0101234501"), 6);
    }
}

Test(mem_replacement, srrip_ages_a_reused_line_out_in_a_long_scan)
{
    /* Each two lines of the scan age the others by one, and they go at three. */
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        expect_count(misses(&levels[i], "srrip", 1, "01012345678901"), 10 + 2);
    }
}

Test(mem_replacement, random_keeps_part_of_a_loop_that_lru_loses_whole)
{
    /* The victim is wanted 1, 2, 3 or 4 accesses later, so two accesses in five miss. */
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        expect_count(misses(&levels[i], "lru", 20, "01234"), 20 * 5);
        expect_about(misses(&levels[i], "random", 600, "01234"), 600 * 2);
    }
}
