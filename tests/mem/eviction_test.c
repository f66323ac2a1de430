/* What happens when a cache or a directory is full. Lines 0, 16, 32, ... belong to tile 0. */
#include "support/chip.h"

#define ONE_LINE_L1D "l1d.size=64 l1d.ways=1 "
/* 1% of a cluster's 4 * 16 lines, rounded up: each slice has one set. */
#define ONE_SET_DIRECTORY "l1d.size=1K directory.coverage=1 "

TestSuite(mem_eviction, .fini = chip_destroy, .timeout = 120);

Test(mem_eviction, a_clean_line_only_tells_the_directory)
{
    chip_create(ONE_LINE_L1D);
    chip_read(0, 0);
    expect_count(chip_read(0, 16), COLD_MISS);
    expect_count(chip_state(0, 0), STATE_INVALID);
    expect_count(chip_count(0, COUNT_NETWORK_MESSAGES), 3 + 1);
    expect_count(chip_count(0, COUNT_WRITEBACKS), 0);
    expect_count(chip_read(1, 0), L2_HIT);
    expect_count(chip_state(1, 0), STATE_EXCLUSIVE);
}

Test(mem_eviction, a_dirty_line_is_written_back_and_takes_the_slices_port)
{
    chip_create(ONE_LINE_L1D);
    chip_write(0, 0);
    /* It has the slice in cycles 2 + 1 + 1 + 3 = 7 and 8. The request gets there in cycle 8. */
    expect_count(chip_read(0, 16), COLD_MISS + 1);
    expect_count(chip_count(0, COUNT_NETWORK_MESSAGES), 3 + 2);
    expect_count(chip_count(0, COUNT_WRITEBACKS), 1);
    expect_count(chip_count(0, COUNT_MEMORY_WRITES), 0);
}

Test(mem_eviction, an_owned_line_is_written_back_and_leaves_its_sharers)
{
    chip_create(ONE_LINE_L1D);
    chip_write(0, 0);
    chip_read(1, 0);
    chip_read(0, 16);
    expect_count(chip_count(0, COUNT_WRITEBACKS), 1);
    expect_count(chip_state(1, 0), STATE_SHARED);
    expect_count(chip_read(2, 0), L2_HIT);
    expect_count(chip_state(2, 0), STATE_SHARED);
}

Test(mem_eviction, a_line_is_exclusive_again_once_sharers_far_apart_have_dropped_it)
{
    chip_create(ONE_LINE_L1D "chip.cores=130");
    chip_read(0, 0);
    chip_read(129, 0);
    chip_read(0, 1);
    chip_read(129, 2);
    chip_read(70, 0);
    expect_count(chip_state(70, 0), STATE_EXCLUSIVE);
}

/* Core 0 reads the lines of tile 0 that the digits name. Returns the sum of a counter. */
static uint64_t count_over(const char *settings, const char *digits, enum counter counter)
{
    chip_create(settings);
    uint64_t sum = 0;
    for (; *digits != '\0'; digits++) {
        chip_read(0, 16 * (uint32_t)(*digits - '0'));
        sum += chip_count(0, counter);
    }
    return sum;
}

Test(mem_eviction, the_l1d_gives_up_its_least_recently_used_line)
{
    /* 2 displaces 1, so 0 hits again and 1 does not. */
    expect_count(count_over("l1d.size=128 l1d.ways=2", "010201", COUNT_L1D_MISSES), 3 + 1);
}

Test(mem_eviction, the_l1ds_size_and_ways_decide_its_conflicts)
{
    expect_count(count_over("l1d.size=1K l1d.ways=1", "010101", COUNT_L1D_MISSES), 6);
    expect_count(count_over("l1d.size=2K l1d.ways=1", "010101", COUNT_L1D_MISSES), 2);
    expect_count(count_over("l1d.size=1K l1d.ways=2", "010101", COUNT_L1D_MISSES), 2);
}

Test(mem_eviction, the_l2_gives_up_its_least_recently_used_line)
{
    expect_count(count_over(ONE_LINE_L1D "l2.size=128 l2.ways=2", "010201", COUNT_L2_MISSES),
                 3 + 1);
}

Test(mem_eviction, the_l2s_size_and_ways_decide_its_conflicts)
{
    const char *twice = "0123401234";
    expect_count(count_over(ONE_LINE_L1D "l2.size=256 l2.ways=4", twice, COUNT_L2_MISSES), 5 + 5);
    expect_count(count_over(ONE_LINE_L1D "l2.size=512 l2.ways=4", twice, COUNT_L2_MISSES), 5);
    /* The first four lines have a set each, and the fifth fights with one of them. */
    expect_count(count_over(ONE_LINE_L1D "l2.size=256 l2.ways=1", twice, COUNT_L2_MISSES), 5 + 2);
}

Test(mem_eviction, the_l2_writes_only_dirty_lines_to_memory)
{
    chip_create(ONE_LINE_L1D "l2.size=64 l2.ways=1");
    chip_write(0, 0);
    chip_read(0, 1);
    expect_count(chip_read(1, 16), COLD_MISS);
    expect_count(chip_count(1, COUNT_MEMORY_WRITES), 1);
    expect_count(chip.cores[1].user.host->usage[PORT_MEMORY].busy_cycles, 2 * DRAM_TRANSFER);
    chip_read(2, 32);
    expect_count(chip_count(2, COUNT_MEMORY_WRITES), 0);
}

Test(mem_eviction, a_line_stays_dirty_in_the_l2_when_it_is_read)
{
    chip_create(ONE_LINE_L1D "l2.size=64 l2.ways=1");
    chip_write(0, 0);
    chip_read(0, 1);
    expect_count(chip_read(1, 0), L2_HIT);
    chip_read(2, 16);
    expect_count(chip_count(2, COUNT_MEMORY_WRITES), 1);
    expect_count(chip_state(1, 0), STATE_EXCLUSIVE); /* the L2 does not include the L1s */
}

Test(mem_eviction, a_full_directory_invalidates_every_copy_before_going_on)
{
    chip_create(ONE_SET_DIRECTORY "directory.ways=1");
    chip_read(4, 0);
    chip_read(60, 0);
    /* Core 60's request follows core 4's on the east link. */
    expect_count(chip_read(0, 16), COLD_MISS + 1 + REQUEST(6) + L1D + REQUEST(6));
    expect_count(chip_state(4, 0), STATE_INVALID);
    expect_count(chip_state(60, 0), STATE_INVALID);
    expect_count(chip_state(0, 16), STATE_EXCLUSIVE);
    expect_count(chip_count(0, COUNT_DIRECTORY_EVICTIONS), 1);
    expect_count(chip_count(0, COUNT_INVALIDATIONS), 2);
    expect_count(chip_count(0, COUNT_WRITEBACKS), 0);
}

Test(mem_eviction, a_full_directory_has_a_dirty_copy_written_back)
{
    chip_create(ONE_SET_DIRECTORY "directory.ways=1");
    chip_write(4, 0);
    /* The data leaves a cycle after the answer, and has the slice for 2 cycles before the read. */
    expect_count(chip_read(0, 16), L1D + REQUEST(0) + DIRECTORY + REQUEST(1) + L1D + 1 + DATA(1) +
                                       2 + L2 + DRAM + DATA(0));
    expect_count(chip_count(0, COUNT_WRITEBACKS), 1);
}

Test(mem_eviction, a_full_directory_gives_up_its_least_recently_requested_entry)
{
    chip_create(ONE_SET_DIRECTORY "directory.ways=2");
    chip_read(0, 0);
    chip_read(1, 16);
    chip_read(2, 0);
    chip_read(3, 32);
    expect_count(chip_state(0, 0), STATE_SHARED);
    expect_count(chip_state(1, 16), STATE_INVALID);
}

Test(mem_eviction, coverage_decides_how_many_lines_the_directory_holds)
{
    /* 6% of 64 lines is one set of 4, and 12% is two. */
    expect_count(
        count_over("l1d.size=1K directory.coverage=6", "01234567", COUNT_DIRECTORY_EVICTIONS),
        8 - 4);
    expect_count(
        count_over("l1d.size=1K directory.coverage=12", "01234567", COUNT_DIRECTORY_EVICTIONS), 0);
}
