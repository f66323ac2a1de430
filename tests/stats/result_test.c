#include "stats/result.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include <criterion/criterion.h>

#include "base/bits.h"
#include "base/json.h"
#include "support/settings.h"

static struct phasim_result *result;
static struct phasim_error error;
static char *text;
static json_t *root;

/* Two cores, one program, and nothing counted. */
static void create_empty(void)
{
    struct phasim_config *config = phasim_config_create(NULL, &error);
    cr_assert(phasim_config_set(config, "chip.cores", "2", &error));
    result = result_create(config);
    phasim_config_destroy(config);
    result->simulated = true;
    result->cores = calloc(2, sizeof *result->cores);
    result->programs = calloc(1, sizeof *result->programs);
    result->program_count = 1;
    result->programs[0] =
        (struct program_result){.name = strdup("fft"), .command = strdup("fft 8")};
}

static void destroy(void)
{
    phasim_result_destroy(result);
    json_decref(root);
    free(text);
}

TestSuite(stats_result, .init = create_empty, .fini = destroy);
TestSuite(stats_json, .init = create_empty, .fini = destroy);
TestSuite(stats_summary, .init = create_empty, .fini = destroy);

/* One millisecond at 3.6 GHz, in which the cores had a thread for 4,000,000 cycles in all. */
static void fill(void)
{
    static const struct port_result ports[] = {
        {"memory 0", 1, 360000, 5, ROLE_CONTROLLER, 0},
        {"L2 slice 0", 4, 2880000, 1234, ROLE_SLICE, 0},
        {"directory 0", 1, 1800000, 1, ROLE_DIRECTORY, 0},
        {"router 0,0 east", 1, 720000, 0, ROLE_LINK, 0},
        {"router 1,0 west", 1, 0, 0, ROLE_LINK, 0},
    };
    result->cycles = 3600000;
    result->totals = (struct counters){{
        [COUNT_INSTRUCTIONS] = 9000000,
        [COUNT_THREADS] = 2,
        [COUNT_LOADS] = 600,
        [COUNT_STORES] = 300,
        [COUNT_ATOMICS] = 100,
        [COUNT_L1D_MISSES] = 50,
        [COUNT_L2_ACCESSES] = 40,
        [COUNT_L2_MISSES] = 10,
        [COUNT_BRANCHES] = 2000,
        [COUNT_MISPREDICTIONS] = 30,
        [COUNT_NETWORK_BITS] = 16384,
        [COUNT_NETWORK_MESSAGES] = 128,
        [COUNT_ISSUE_CYCLES] = 3000000,
        [COUNT_MEMORY_CYCLES] = 1000000,
        [COUNT_IDLE_CYCLES] = 3200000,
    }};
    result->cores[1].cycles = 400000;
    result->cores[1].counters.of[COUNT_LOADS] = 77;
    result->ports = malloc(sizeof ports);
    memcpy(result->ports, ports, sizeof ports);
    result->port_count = COUNT_OF(ports);
    result->host.threads = 2;
    result->host.wall_seconds = 0.5;
    result->host.producer_cpus = strdup("0");
    result->host.consumer_cpus = strdup("1-2");
}

static void make_json(void)
{
    text = phasim_result_json(result, &error);
    root = json_loads(text, JSON_REJECT_DUPLICATES, NULL);
    cr_assert_not_null(root);
}

static json_t *member(const char *outer, const char *inner)
{
    return json_object_get(json_object_get(root, outer), inner);
}

static json_t *element(const char *list, size_t index, const char *name)
{
    return json_object_get(json_array_get(json_object_get(root, list), index), name);
}

static bool summary_has(const char *part)
{
    free(text);
    text = phasim_result_summary(result, &error);
    return strstr(text, part) != NULL;
}

static void says(const char *part)
{
    cr_expect(summary_has(part), "no '%s' in:\n%s", part, text);
}

Test(stats_result, every_counter_has_its_own_name_and_a_description)
{
    for (size_t i = 0; i < COUNTERS; i++) {
        uint64_t value = 0;
        result->totals.of[i] = i + 1;
        cr_assert_not_null(counter_table[i].description);
        cr_assert(phasim_result_total(result, counter_table[i].name, &value));
        cr_expect_eq(value, i + 1);
    }
}

Test(stats_result, cycles_is_a_total_and_host_figures_are_not)
{
    uint64_t value = 0;
    fill();
    cr_expect(phasim_result_total(result, "cycles", &value));
    cr_expect_eq(value, 3600000);
    cr_expect_not(phasim_result_total(result, "mips", &value));
}

Test(stats_result, a_signal_gives_128_plus_its_number)
{
    result->programs[0].exit_code = 3;
    cr_expect_eq(phasim_result_exit_status(result), 3);
    result->programs[0].signal = SIGSEGV;
    cr_expect_eq(phasim_result_exit_status(result), 139);
}

Test(stats_json, has_the_totals_that_scripts_rely_on)
{
    const char *names[] = {"cycles",          "instructions",   "threads",      "loads",
                           "stores",          "l1i_misses",     "l1d_misses",   "l2_misses",
                           "invalidations",   "cache_to_cache", "network_bits", "port_wait_cycles",
                           "order_inversions"};
    make_json();
    cr_expect_eq(json_integer_value(json_object_get(root, "schema")), 1);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        cr_expect(json_is_integer(member("totals", names[i])), "%s", names[i]);
    }
    cr_expect(json_is_real(member("host", "mips")));
}

Test(stats_json, gives_sizes_in_bytes_and_choices_by_name)
{
    make_json();
    cr_expect_eq(json_integer_value(json_object_get(member("config", "l1d"), "size")), 16384);
    cr_expect_eq(json_integer_value(json_object_get(member("config", "chip"), "frequency")), 3600);
    json_t *engine = member("config", "engine");
    cr_expect_str_eq(json_string_value(json_object_get(engine, "clocks")), "adaptive");
    cr_expect_str_eq(json_string_value(json_object_get(engine, "threads")), "auto");
    cr_expect(json_is_true(json_object_get(engine, "pin")));
}

Test(stats_json, lists_each_core_port_and_program)
{
    fill();
    make_json();
    cr_expect_eq(json_array_size(json_object_get(root, "cores")), 2);
    cr_expect_eq(json_integer_value(element("cores", 1, "cycles")), 400000);
    cr_expect_eq(json_integer_value(element("cores", 1, "loads")), 77);
    cr_expect_eq(json_integer_value(element("ports", 1, "wait_cycles")), 1234);
    cr_expect_str_eq(json_string_value(element("programs", 0, "command")), "fft 8");
    cr_expect_float_eq(json_real_value(member("host", "mips")), 18, 1e-9);
}

Test(stats_json, a_plain_recording_has_no_simulated_figures)
{
    uint64_t value = 0;
    result->simulated = false;
    make_json();
    cr_expect_null(json_object_get(root, "totals"));
    cr_expect_null(json_object_get(root, "cores"));
    cr_expect_null(json_object_get(root, "ports"));
    cr_expect_not(phasim_result_total(result, "cycles", &value));
    cr_expect_not(summary_has("Simulated time"));
}

Test(stats_json, bytes_that_are_not_utf8_are_replaced)
{
    /* Valid; Latin-1; overlong; a surrogate; cut short. */
    cr_assert(result_warn(result, "%s", "\u00e9 \xe9 \xc0\x80 \xed\xa0\x80 \xe2\x82"));
    make_json();
    cr_expect_str_eq(json_string_value(json_array_get(json_object_get(root, "warnings"), 0)),
                     "\u00e9 \ufffd \ufffd\ufffd \ufffd\ufffd\ufffd \ufffd\ufffd");
}

Test(stats_json, a_huge_count_stays_positive)
{
    result->cycles = UINT64_MAX;
    make_json();
    cr_expect_gt(json_number_value(member("totals", "cycles")), 1.8e19);
}

Test(stats_summary, derives_times_and_rates_with_units)
{
    fill();
    says("fft 8: exited with status 0");
    says("3,600,000 cycles, 1 ms");
    says("9,000,000 in 2 threads");
    says("2.50 for the chip, 2.25 for a core with a thread");
    says("L1D 5.00% (50), L2 25.00% (10)");
    says("1.50% of 2,000 mispredicted");
    says("2 KiB in 128 messages");
    says("18.0 MIPS on 2 threads, 500 ms");
    says("the program on CPU 0, phasim on CPUs 1-2");
}

static void configure(const char *settings)
{
    result->config = settings_apply("chip.cores=2", settings);
}

Test(stats_summary, has_no_rows_for_what_the_machine_lacks)
{
    fill();
    says("Machine         2 inorder cores at 3.6 GHz, L1I 16 KiB, L1D 16 KiB, L2 1 x 2 MiB, moesi, "
         "mesh\n");
    cr_expect_not(summary_has("\nDRAM") || summary_has("dies") || summary_has("walks") ||
                      summary_has("Kinds"),
                  "%s", text);
}

Test(stats_summary, tells_of_sockets_dies_and_page_walks)
{
    fill();
    configure("chip.sockets=2 l2.private=on tlb.data_entries=64 tlb.walk=caches");
    result->totals.of[COUNT_DIE_TRANSFERS] = 12;
    result->totals.of[COUNT_MEMORY_READS] = 400;
    result->totals.of[COUNT_REMOTE_MEMORY_READS] = 100;
    result->totals.of[COUNT_PAGE_WALKS] = 5;
    result->totals.of[COUNT_WALK_READS] = 9;
    says("2 sockets of 1 die, 2 inorder cores");
    says("8 MiB a die");
    says("12 transfers, 25.0% of memory reads (100) from another socket");
    says("Page walks      5, which read 9 entries");
}

/* 50,000 lines in a millisecond. */
Test(stats_summary, gives_the_latency_and_bandwidth_of_dram)
{
    fill();
    configure("memory.model=dram dram.standard=ddr5-4800");
    result->totals.of[COUNT_MEMORY_READS] = 40000;
    result->totals.of[COUNT_MEMORY_WRITES] = 10000;
    result->totals.of[COUNT_DRAM_ROW_HITS] = 30000;
    result->totals.of[COUNT_DRAM_ROW_MISSES] = 20000;
    result->totals.of[COUNT_DRAM_READ_CYCLES] = 7200000;
    says("ddr5-4800: 60.0% row hits, 50.0 ns for the mean read, 3.20 GB/s");
}

Test(stats_summary, each_kind_of_core_has_its_ipc_in_its_own_cycles)
{
    fill();
    configure("core.model=ooo kind.little.cores=1 kind.little.frequency=1.8GHz "
              "kind.little.core.model=inorder kind.spare.cores=0");
    for (size_t i = 0; i < 2; i++) {
        result->cores[i].counters.of[COUNT_INSTRUCTIONS] = 3000 - 2500 * i;
        result->cores[i].counters.of[COUNT_ISSUE_CYCLES] = 2000;
        result->cores[i].counters.of[COUNT_IDLE_CYCLES] = 7000;
    }
    make_json();
    cr_expect_str_eq(json_string_value(element("cores", 0, "kind")), "default");
    cr_expect_str_eq(json_string_value(element("cores", 1, "kind")), "little");
    cr_expect_eq(json_integer_value(json_object_get(
                     json_object_get(member("config", "kind"), "little"), "frequency")),
                 1800);
    says("Kinds of core   default: 1 ooo core at 3.6 GHz, 3,000 instructions, IPC 1.50\n"
         "                little: 1 inorder core at 1.8 GHz, 500 instructions, IPC 0.50\n"
         "Cycles");
}

Test(stats_summary, shares_of_cycles_leave_out_idle_cores)
{
    fill();
    says("issue 75.0%");
    says("memory 25.0%");
    cr_expect_not(summary_has("idle"));
}

Test(stats_summary, ranks_three_ports_by_utilisation)
{
    fill();
    says("Busiest ports   directory 0: 50.0% busy, 1 cycle of waiting\n"
         "                L2 slice 0: 20.0% busy, 1,234 cycles of waiting\n"
         "                router 0,0 east: 20.0% busy, 0 cycles of waiting\n"
         "Host");
}

Test(stats_summary, tells_a_crash_from_a_kill)
{
    result->programs[0].signal = SIGSEGV;
    says("crashed with SIGSEGV");
    says("the results run up to the crash");
    result->programs[0].signal = SIGTERM;
    says("was killed by SIGTERM");
}

Test(stats_summary, an_empty_run_divides_nothing_by_zero)
{
    says("0 cycles, 0 s");
    cr_expect_not(summary_has("nan"));
    cr_expect_not(summary_has("inf"));
}

Test(stats_summary, fits_one_screen_with_huge_counts_and_a_long_command)
{
    fill();
    for (size_t i = 0; i < COUNTERS; i++) {
        result->totals.of[i] = 999999999999999;
    }
    free(result->programs[0].command);
    cr_assert_gt(asprintf(&result->programs[0].command, "sh -c\n%0999d", 0), 0);
    cr_assert(result_warn(result, "%060d and %060d", 1, 2));
    says("sh -c?0");
    says("Warning");

    size_t lines = 0;
    for (const char *line = text; *line != '\0'; line += strcspn(line, "\n") + 1) {
        cr_expect_leq(strcspn(line, "\n"), 100);
        lines++;
    }
    cr_expect_leq(lines, 26, "%s", text);
}
