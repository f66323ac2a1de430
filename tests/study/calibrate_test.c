#include "study/host/calibrate.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <criterion/criterion.h>

#include "base/units.h"
#include "config/keys.h"
#include "config/value.h"

#define CYCLE_NS 0.5

static struct host_topology topology;
static struct host_times times;
static struct phasim_config *config;
static struct phasim_error error;
static char *text;

static void measure(enum probe probe, double cycles)
{
    times.of[probe] = cycles * CYCLE_NS;
}

/* A 2 GHz machine with a 16M L3, of 60 cycles, and 1024 entries in its TLB. */
static void make_up_a_host(void)
{
    topology = (struct host_topology){.l1i = {32 * KIB, 8},
                                      .l1d = {48 * KIB, 12},
                                      .l2 = {MIB, 16},
                                      .l3 = {16 * MIB, 16},
                                      .cores = 6};
    for (enum probe probe = 0; probe < PROBES; probe++) {
        measure(probe, 1);
    }
    measure(PROBE_L1, 5);
    measure(PROBE_L2, 16);
    measure(PROBE_TRANSFER, 50);
    measure(PROBE_MEMORY, 300);
    for (size_t i = 0; i < FOOTPRINT_POINTS; i++) {
        times.footprint[i] = (double[]){16, 40, 60, 60, 90, 250, 300, 300}[i] * CYCLE_NS;
    }
    for (size_t i = 0; i < PAGE_POINTS; i++) {
        times.packed[i] = 10 * CYCLE_NS;
        times.paged[i] = (double[]){10, 17, 17, 17, 17, 50, 60, 70, 80}[i] * CYCLE_NS;
    }
    for (size_t filler = 0; filler < FILLERS; filler++) {
        for (size_t i = 0; i < FILLER_POINTS; i++) {
            times.filled[filler][i] = i * FILLER_STEP < 224 - 32 * filler ? 80 : 150;
        }
    }
}

static void release(void)
{
    free(text);
    phasim_config_destroy(config);
}

TestSuite(calibrate, .init = make_up_a_host, .fini = release);

static void expect_key(const char *key, const char *value)
{
    release();
    config = phasim_config_create(NULL, &error);
    text = calibrate(&topology, &times, config, &error);
    cr_assert_not_null(text, "%s", error.message);
    const struct parameter *parameter = key_find(NULL, key, &error);
    struct units_text found = value_format(parameter, parameter_get(parameter, config));
    cr_expect_str_eq(found.text, value, "%s is %s, not %s", key, found.text, value);
}

Test(calibrate, times_become_cycles_of_the_measured_clock)
{
    measure(PROBE_FP_MUL, 4.2);
    measure(PROBE_FP_DIV, 16);
    measure(PROBE_FP_DIVS, 4);
    measure(PROBE_SYSCALL, 750);
    measure(PROBE_FAULT, 2500);
    measure(PROBE_TWO_FAULTS, 2000);
    measure(PROBE_HAND_OFF, 9000);
    times.woken[WAIT_POINTS - 1] = 40000 * CYCLE_NS;
    times.of[PROBE_ADD] = 0.4;
    expect_key("latency.fp_mul", "5");
    expect_key("latency.fp_div", "20");
    expect_key("ooo.fp_div_interval", "5");
    expect_key("memory.fault_latency", "3125");
    expect_key("memory.fault_occupancy", "2500");
    expect_key("sync.lock_latency", "1000"); /* the call and the transfer */
    expect_key("sync.wake_latency", "50000");
    cr_expect_eq(config->chip.frequency_mhz, 2500);
}

Test(calibrate, a_width_is_the_rate_that_loops_nearly_reach)
{
    measure(PROBE_ADDS, 1 / 3.6);
    measure(PROBE_LOADS, 1 / 2.1);
    measure(PROBE_NOPS, 1 / 4.0);
    measure(PROBE_MIXED_UOPS, 1 / 5.5);
    expect_key("ooo.alu_ports", "4");
    expect_key("ooo.load_ports", "2");
    expect_key("ooo.rename_width", "6");
}

Test(calibrate, the_front_end_is_as_wide_as_either_loop_needs)
{
    measure(PROBE_NOPS, 1 / 6.8);
    measure(PROBE_MIXED_UOPS, 1 / 5.5); /* 4.5 instructions */
    expect_key("ooo.fetch_width", "7");
    measure(PROBE_MIXED_UOPS, 1 / 11.0); /* 9 instructions */
    expect_key("ooo.fetch_width", "9");
    expect_key("ooo.decode_width", "9");
}

Test(calibrate, a_structure_is_full_where_misses_stop_overlapping_for_good)
{
    times.filled[FILLER_ROB][3] = 200;
    expect_key("ooo.rob", "224");
    expect_key("ooo.window", "192");
    expect_key("ooo.int_registers", "176");
    expect_key("ooo.store_queue", "64");
}

Test(calibrate, the_depth_is_a_mispredicted_turn_less_its_own_work)
{
    measure(PROBE_STEADY_BRANCH, 2);
    measure(PROBE_RANDOM_BRANCH, (2 + 24) / 2.0);
    expect_key("ooo.depth", "17"); /* 24 - 1 - 5 - 1 */
}

Test(calibrate, the_levels_add_up_to_the_measured_latencies)
{
    measure(PROBE_MISSES, 25);
    measure(PROBE_STREAM, 8);
    measure(PROBE_TWO_STREAMS, 5);
    expect_key("l1d.latency", "5");
    expect_key("l2.latency", "11");
    expect_key("directory.latency", "20"); /* 50 = 16 + 3 + 20 + 11 */
    expect_key("l3.latency", "21");        /* 60 = 16 + 3 + 20 + 21 */
    expect_key("memory.latency", "240");
    expect_key("l1d.mshrs", "12");
    cr_expect_eq((config->memory.millibytes_per_cycle + 500) / 1000, 13);
}

Test(calibrate, a_slow_transfer_does_not_slow_the_l3)
{
    measure(PROBE_TRANSFER, 100);
    expect_key("directory.latency", "40");
    expect_key("l3.latency", "1");
    cr_expect_not_null(strstr(text, "takes 100.0 cycles, and 70 in the model"));
}

Test(calibrate, a_far_slower_transfer_means_that_each_core_has_its_own_l3)
{
    measure(PROBE_TRANSFER, 252);
    expect_key("chip.cores_per_die", "1");
    expect_key("l3.latency", "40");       /* 60 = 16 + 3 + 1 + 40 */
    expect_key("die.link_latency", "55"); /* 252 = 16 + 3 + 2 + 11 + 4 * 55 */
    expect_key("memory.latency", "129");  /* 300 = 60 + 2 * 55 + 1 + 129 */
}

Test(calibrate, an_l3_that_the_latencies_belie_is_cut_down)
{
    topology.l3 = (struct host_cache){508 * MIB, 0};
    expect_key("l3.size", "16M");
    topology.l3 = (struct host_cache){24 * MIB, 12};
    expect_key("l3.size", "24M");
}

Test(calibrate, odd_or_absent_geometry_still_gives_a_machine)
{
    topology.l1d = (struct host_cache){0};
    topology.l2 = (struct host_cache){1280 * KIB, 16};
    expect_key("l1d.size", "32K");
    cr_expect_not_null(strstr(text, "hwloc reports none"));
    expect_key("l2.ways", "16");
    cr_expect_eq(config->l2.size_bytes, 1280 * KIB);
}

Test(calibrate, the_tlb_ends_where_pages_start_to_cost)
{
    expect_key("tlb.data_entries", "64");
    expect_key("tlb.l2_entries", "1024");
    expect_key("tlb.l2_latency", "7");
    expect_key("tlb.walk_latency", "33");
}

Test(calibrate, a_waiter_is_asleep_once_waking_it_is_slow)
{
    for (size_t i = 0; i < WAIT_POINTS; i++) {
        times.woken[i] = i < 3 ? 1000 : 30000;
    }
    expect_key("sync.awake_for", "45255"); /* between 16 and 32 microseconds */
    expect_key("sync.awake_latency", "2000");
    expect_key("sync.wake_latency", "60000");
}

Test(calibrate, the_prefetcher_is_the_one_that_explains_the_fast_chains)
{
    measure(PROBE_MEMORY_IN_ORDER, 30);
    measure(PROBE_MEMORY_STRIDED, 60);
    expect_key("prefetch.hardware", "stride");
    expect_key("prefetch.distance", "10");
    expect_key("prefetch.level", "l1d");
    measure(PROBE_MEMORY_STRIDED, 290);
    measure(PROBE_L2_IN_ORDER, 15);
    expect_key("prefetch.hardware", "next_line");
    expect_key("prefetch.level", "l2");
    measure(PROBE_MEMORY_IN_ORDER, 280);
    expect_key("prefetch.hardware", "none");
}

Test(calibrate, a_value_is_kept_within_its_keys_range)
{
    measure(PROBE_MISSES, 1);
    expect_key("l1d.mshrs", "64");
}

Test(calibrate, the_file_loads_as_the_same_machine)
{
    expect_key("chip.cores", "6");
    int fd = memfd_create("host.ini", MFD_CLOEXEC);
    cr_assert_eq(write(fd, text, strlen(text)), (ssize_t)strlen(text));
    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    struct phasim_config *loaded = phasim_config_create(NULL, &error);
    cr_assert(phasim_config_load(loaded, path, &error), "%s", error.message);
    cr_expect_arr_eq(loaded, config, offsetof(struct phasim_config, origins));
    phasim_config_destroy(loaded);
    close(fd);
}
