/* Each MOESI transition, on line 0, whose slice and directory are on tile 0,0. */
#include "support/chip.h"

/* A core on each of these tiles. */
enum {
    AT_0_0 = 0,
    AT_1_0 = 4,
    AT_2_0 = 8,
    AT_1_1 = 20,
    AT_3_3 = 60,
};

#define TO_DIRECTORY(links) (L1D + REQUEST(links) + DIRECTORY)

static void create(void)
{
    chip_create("");
}

TestSuite(mem_coherence, .init = create, .fini = chip_destroy, .timeout = 120);

struct traffic {
    uint32_t misses, upgrades, l2_accesses, l2_misses, cache_to_cache, invalidations;
    uint32_t requests, data; /* messages */
};

static void check_traffic(uint32_t core, struct traffic traffic)
{
    expect_count(chip_count(core, COUNT_L1D_MISSES), traffic.misses);
    expect_count(chip_count(core, COUNT_UPGRADES), traffic.upgrades);
    expect_count(chip_count(core, COUNT_L2_ACCESSES), traffic.l2_accesses);
    expect_count(chip_count(core, COUNT_L2_MISSES), traffic.l2_misses);
    expect_count(chip_count(core, COUNT_CACHE_TO_CACHE), traffic.cache_to_cache);
    expect_count(chip_count(core, COUNT_INVALIDATIONS), traffic.invalidations);
    expect_count(chip_count(core, COUNT_NETWORK_MESSAGES), traffic.requests + traffic.data);
    expect_count(chip_count(core, COUNT_NETWORK_BITS),
                 8 * (8 * traffic.requests + (8 + 64) * traffic.data));
    expect_count(chip_count(core, COUNT_WRITEBACKS), 0);
}

#define expect_traffic(core, ...) check_traffic(core, (struct traffic){__VA_ARGS__})
#define expect_state(core, state) expect_count(chip_state(core, 0), state)

Test(mem_coherence, a_read_with_no_other_copy_gets_exclusive)
{
    expect_count(chip_read(AT_0_0, 0), 2 + 1 + 4 + 1 + 22 + 200 + 3);
    expect_state(AT_0_0, STATE_EXCLUSIVE);
    expect_traffic(AT_0_0, .misses = 1, .l2_accesses = 1, .l2_misses = 1, .requests = 2, .data = 1);
}

Test(mem_coherence, a_write_with_no_other_copy_gets_modified)
{
    expect_count(chip_write(AT_3_3, 0), TO_DIRECTORY(6) + REQUEST(0) + L2 + DRAM + DATA(6));
    expect_state(AT_3_3, STATE_MODIFIED);
    expect_traffic(AT_3_3, .misses = 1, .l2_accesses = 1, .l2_misses = 1, .requests = 2, .data = 1);
}

Test(mem_coherence, a_write_to_an_exclusive_or_modified_copy_is_a_hit)
{
    chip_read(AT_1_0, 0);
    for (uint32_t i = 0; i < 2; i++) {
        expect_count(chip_write(AT_1_0, 0), L1D);
        expect_state(AT_1_0, STATE_MODIFIED);
        expect_traffic(AT_1_0, 0);
    }
}

static void expect_read_hit(uint32_t core, enum line_state state)
{
    expect_count(chip_read(core, 0), L1D);
    expect_state(core, state);
    expect_traffic(core, 0);
}

Test(mem_coherence, a_read_hits_in_every_valid_state)
{
    chip_read(AT_1_0, 0);
    expect_read_hit(AT_1_0, STATE_EXCLUSIVE);
    chip_write(AT_1_0, 0);
    expect_read_hit(AT_1_0, STATE_MODIFIED);
    chip_read(AT_1_1, 0);
    expect_read_hit(AT_1_0, STATE_OWNED);
    expect_read_hit(AT_1_1, STATE_SHARED);
}

static void expect_read_from_owner(enum line_state owner_becomes)
{
    expect_count(chip_read(AT_1_1, 0), TO_DIRECTORY(2) + REQUEST(1) + L1D + DATA(1));
    expect_state(AT_1_0, owner_becomes);
    expect_state(AT_1_1, STATE_SHARED);
    expect_traffic(AT_1_1, .misses = 1, .cache_to_cache = 1, .requests = 2, .data = 1);
}

Test(mem_coherence, an_exclusive_copy_serves_a_read_and_becomes_shared)
{
    chip_read(AT_1_0, 0);
    expect_read_from_owner(STATE_SHARED);
}

Test(mem_coherence, a_modified_copy_serves_a_read_and_becomes_owned)
{
    chip_write(AT_1_0, 0);
    expect_read_from_owner(STATE_OWNED);
}

Test(mem_coherence, a_silently_modified_copy_becomes_owned_too)
{
    chip_read(AT_1_0, 0);
    chip_write(AT_1_0, 0);
    expect_read_from_owner(STATE_OWNED);
}

Test(mem_coherence, an_owned_copy_goes_on_serving_reads)
{
    chip_write(AT_1_0, 0);
    chip_read(AT_3_3, 0);
    expect_read_from_owner(STATE_OWNED);
    expect_state(AT_3_3, STATE_SHARED);
}

Test(mem_coherence, the_slice_serves_a_read_of_a_line_that_is_only_shared)
{
    chip_read(AT_1_0, 0);
    chip_read(AT_1_1, 0);
    expect_count(chip_read(AT_2_0, 0), TO_DIRECTORY(2) + REQUEST(0) + L2 + DATA(2));
    expect_state(AT_2_0, STATE_SHARED);
    expect_traffic(AT_2_0, .misses = 1, .l2_accesses = 1, .requests = 2, .data = 1);
}

static void expect_write_from_owner(void)
{
    expect_count(chip_write(AT_3_3, 0), TO_DIRECTORY(6) + REQUEST(1) + L1D + DATA(5));
    expect_state(AT_1_0, STATE_INVALID);
    expect_state(AT_3_3, STATE_MODIFIED);
    expect_traffic(AT_3_3, .misses = 1, .cache_to_cache = 1, .invalidations = 1, .requests = 2,
                   .data = 1);
}

Test(mem_coherence, a_write_takes_the_line_from_an_exclusive_copy)
{
    chip_read(AT_1_0, 0);
    expect_write_from_owner();
}

Test(mem_coherence, a_write_takes_the_line_from_a_modified_copy)
{
    chip_write(AT_1_0, 0);
    expect_write_from_owner();
}

Test(mem_coherence, a_write_takes_an_owned_line_and_waits_for_the_furthest_sharer)
{
    chip_write(AT_1_0, 0);
    chip_read(AT_3_3, 0);
    /* The sharer's request follows the owner's on the east link. */
    expect_count(chip_write(AT_2_0, 0), TO_DIRECTORY(2) + 1 + REQUEST(6) + L1D + REQUEST(4));
    expect_state(AT_1_0, STATE_INVALID);
    expect_state(AT_3_3, STATE_INVALID);
    expect_state(AT_2_0, STATE_MODIFIED);
    expect_traffic(AT_2_0, .misses = 1, .cache_to_cache = 1, .invalidations = 2, .requests = 4,
                   .data = 1);
}

Test(mem_coherence, a_write_to_a_line_that_others_share_gets_data_from_the_slice)
{
    chip_read(AT_1_0, 0);
    chip_read(AT_1_1, 0);
    expect_count(chip_write(AT_2_0, 0), TO_DIRECTORY(2) + REQUEST(0) + L2 + DATA(2));
    expect_state(AT_1_0, STATE_INVALID);
    expect_state(AT_1_1, STATE_INVALID);
    expect_state(AT_2_0, STATE_MODIFIED);
    expect_traffic(AT_2_0, .misses = 1, .l2_accesses = 1, .invalidations = 2, .requests = 2 + 2 * 2,
                   .data = 1);
}

/* The request to the other copy follows the grant on the east link. They are one link apart. */
static void expect_upgrade(uint32_t writer, uint32_t writer_links, uint32_t other,
                           uint32_t other_links)
{
    expect_count(chip_write(writer, 0),
                 TO_DIRECTORY(writer_links) + 1 + REQUEST(other_links) + L1D + REQUEST(1));
    expect_state(writer, STATE_MODIFIED);
    expect_state(other, STATE_INVALID);
    expect_traffic(writer, .upgrades = 1, .invalidations = 1, .requests = 4);
}

Test(mem_coherence, a_shared_copy_is_upgraded_without_data)
{
    chip_read(AT_1_0, 0);
    chip_read(AT_1_1, 0);
    expect_upgrade(AT_1_0, 1, AT_1_1, 2);
}

Test(mem_coherence, an_owned_copy_is_upgraded_without_data)
{
    chip_write(AT_1_0, 0);
    chip_read(AT_1_1, 0);
    expect_upgrade(AT_1_0, 1, AT_1_1, 2);
}

Test(mem_coherence, a_shared_copy_is_upgraded_without_data_from_the_owner)
{
    chip_write(AT_1_0, 0);
    chip_read(AT_1_1, 0);
    expect_upgrade(AT_1_1, 2, AT_1_0, 1);
}

Test(mem_coherence, the_last_shared_copy_waits_only_for_the_grant)
{
    chip_create("l1d.size=64 l1d.ways=1");
    chip_read(AT_1_0, 0);
    chip_read(AT_1_1, 0);
    chip_read(AT_1_1, 1);
    expect_count(chip_write(AT_1_0, 0), TO_DIRECTORY(1) + REQUEST(1));
    expect_traffic(AT_1_0, .upgrades = 1, .requests = 2);
}

Test(mem_coherence, a_line_moves_on_only_after_it_has_arrived)
{
    chip_access_at(AT_0_0, REQUEST_WRITE, 0, 0);
    uint32_t second = COLD_MISS + REQUEST(0) + L1D + DATA(1);
    expect_count(chip_access_at(AT_1_0, REQUEST_WRITE, 0, 10), second);
    expect_count(chip_access_at(AT_2_0, REQUEST_WRITE, 0, 20), second + REQUEST(1) + L1D + DATA(1));
}

Test(mem_coherence, an_atomic_holds_its_line_for_one_more_access)
{
    expect_count(chip_access_at(AT_0_0, REQUEST_ATOMIC, 0, 0), COLD_MISS);
    expect_state(AT_0_0, STATE_MODIFIED);
    expect_count(chip_access_at(AT_1_0, REQUEST_READ, 0, 10),
                 COLD_MISS + L1D + REQUEST(0) + L1D + DATA(1));
}

Test(mem_coherence, a_reader_that_joins_others_holds_nobody_up)
{
    chip_write(AT_1_0, 0);
    chip_access_at(AT_3_3, REQUEST_READ, 0, 50000);
    expect_count(chip_access_at(AT_0_0, REQUEST_READ, 0, 50001),
                 50001 + TO_DIRECTORY(0) + REQUEST(1) + L1D + DATA(1));
}

Test(mem_coherence, a_request_from_before_another_cores_is_an_inversion)
{
    chip_access_at(AT_0_0, REQUEST_WRITE, 0, 5000);
    chip_access_at(AT_1_0, REQUEST_WRITE, 0, 1000);
    chip_access_at(AT_2_0, REQUEST_WRITE, 0, 9000);
    expect_count(chip_count(AT_0_0, COUNT_ORDER_INVERSIONS), 0);
    expect_count(chip_count(AT_1_0, COUNT_ORDER_INVERSIONS), 1);
    expect_count(chip_count(AT_2_0, COUNT_ORDER_INVERSIONS), 0);
}

Test(mem_coherence, a_write_finds_sharers_in_every_group_of_64_cores)
{
    static const uint32_t readers[] = {130, 3, 63, 64, 199};
    chip_create("chip.cores=200");
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        chip_read(readers[i], 0);
    }
    chip_write(100, 0);
    expect_count(chip_count(100, COUNT_INVALIDATIONS), COUNT_OF(readers));
    for (uint32_t core = 0; core < 200; core++) {
        expect_state(core, core == 100 ? STATE_MODIFIED : STATE_INVALID);
    }
}
