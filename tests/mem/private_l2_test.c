/* A private L2 under a shared L3. Lines that are multiples of 16 belong to tile 0. */
#include "support/pipeline.h"

#define PRIVATE "l2.private=on "
#define ONE_LINE_L1D "l1d.size=64 l1d.ways=1 "
#define ONE_LINE_L2 ONE_LINE_L1D "l2.size=64 l2.ways=1 "

#define LOOKED_UP (L1D + L2 + REQUEST(0) + DIRECTORY)
#define L3_HIT (LOOKED_UP + REQUEST(0) + L3 + DATA(0))
#define L2_TRANSFER (LOOKED_UP + REQUEST(0) + L2 + DATA(0))

TestSuite(mem_private_l2, .fini = pipeline_destroy, .timeout = 120);

Test(mem_private_l2, a_cold_miss_passes_through_all_three_levels)
{
    chip_create(PRIVATE);
    expect_count(chip_read(0, 0), L3_HIT + DRAM);
    expect_count(chip_count(0, COUNT_L1D_MISSES), 1);
    expect_count(chip_count(0, COUNT_L2_ACCESSES), 1);
    expect_count(chip_count(0, COUNT_L2_MISSES), 1);
    expect_count(chip_count(0, COUNT_L3_ACCESSES), 1);
    expect_count(chip_count(0, COUNT_L3_MISSES), 1);
    expect_count(chip_read(0, 0), L1D);
}

Test(mem_private_l2, the_l3s_latency_counts_only_if_there_is_one)
{
    chip_create(PRIVATE "l3.latency=77");
    expect_count(chip_read(0, 0), L3_HIT - L3 + 77 + DRAM);
    chip_create("l3.latency=77");
    expect_count(chip_read(0, 0), COLD_MISS);
    expect_count(chip_count(0, COUNT_L3_ACCESSES), 0);
}

Test(mem_private_l2, a_hit_in_it_sends_no_message)
{
    chip_create(PRIVATE ONE_LINE_L1D);
    chip_read(0, 0);
    chip_read(0, 16);
    expect_count(chip_write(0, 0), L1D + L2);
    expect_count(chip_count(0, COUNT_NETWORK_MESSAGES), 0);
    expect_count(chip_state(0, 0), STATE_MODIFIED);
    expect_count(chip_read(0, 16), L1D + L2);
    expect_count(chip_count(0, COUNT_WRITEBACKS), 0);
}

Test(mem_private_l2, it_answers_the_directory_for_both_levels)
{
    chip_create(PRIVATE);
    chip_write(0, 0);
    expect_count(chip_read(1, 0), L2_TRANSFER);
    expect_count(chip_state(0, 0), STATE_OWNED);
    chip_write(1, 0);
    expect_count(chip_count(1, COUNT_UPGRADES), 1);
    expect_count(chip_count(1, COUNT_L1D_MISSES), 0);
    expect_count(chip_read(0, 0), L2_TRANSFER);
}

Test(mem_private_l2, its_victim_leaves_the_l1d_and_is_written_back_if_dirty_there)
{
    chip_create(PRIVATE "l2.size=64 l2.ways=1");
    chip_read(0, 0);
    expect_count(chip_write(0, 0), L1D);
    chip_read(0, 16);
    expect_count(chip_count(0, COUNT_WRITEBACKS), 1);
    expect_count(chip_state(0, 0), STATE_INVALID);
    expect_count(chip_read(1, 0), L3_HIT);
}

Test(mem_private_l2, it_serves_the_l1i_too)
{
    pipeline_create(PRIVATE "l1i.size=64 l1i.ways=1");
    pipeline_run_at(0x5000, NOP);
    expect_count(pipeline_lap(), L3_HIT + DRAM - L1D + 1);
    expect_count(pipeline_time(1, NOP), L2 + 1);
}

/* Core 0 reads five lines twice. */
static uint64_t l3_misses(const char *settings)
{
    chip_create(settings_format(PRIVATE ONE_LINE_L2 "%s", settings));
    uint64_t sum = 0;
    for (uint32_t i = 0; i < 2 * 5; i++) {
        chip_read(0, 16 * (i % 5));
        sum += chip_count(0, COUNT_L3_MISSES);
    }
    return sum;
}

Test(mem_private_l2, the_l3s_size_and_ways_decide_its_conflicts)
{
    expect_count(l3_misses("l3.size=256 l3.ways=4"), 5 + 5);
    expect_count(l3_misses("l3.size=512 l3.ways=4"), 5);
    /* The first four lines have a set each, and the fifth fights with one of them. */
    expect_count(l3_misses("l3.size=256 l3.ways=1"), 5 + 2);
}

/* Three cores miss at once. Returns how much longer the third takes than it would alone. */
static uint64_t third_in_the_queue(const char *settings)
{
    chip_create(settings_format(PRIVATE "chip.cores=4 memory.bandwidth=64 %s", settings));
    chip_access_at(0, REQUEST_READ, 0, 0);
    chip_access_at(1, REQUEST_READ, 1, 0);
    return chip_access_at(2, REQUEST_READ, 2, 0) - (L3_HIT + DRAM);
}

Test(mem_private_l2, the_l3s_ports_serve_one_access_each_occupancy)
{
    expect_count(third_in_the_queue("l3.occupancy=10 l2.ports=2"), 2 * 10);
    expect_count(third_in_the_queue("l3.occupancy=10 l3.ports=2 l2.occupancy=50"), 10);
}
