/* A program sees the simulated chip's CPUs, and can pin its threads to them. */
#include "cli/fixture.h"

COMMAND_SUITE(cpus);

/* cpus.c works in pieces of 250,000 steps, each of four cycles and four instructions. */
#define PIECE UINT64_C(1000000)

Test(cpus, a_pinned_thread_runs_on_its_core)
{
    for (const char *const *producer = PRODUCERS; *producer != NULL; producer++) {
        json_t *results[2] = {phasim(
            "run", "--roi --cores 8 --producer %s --record trace -- cpus apart 3", *producer)};
        results[1] = phasim("replay", "--roi --cores 8 trace");
        for (size_t i = 0; i < 2; i++) {
            for (unsigned thread = 0; thread < 3; thread++) {
                expect_within(
                    count_at(results[i], format_text("cores.%u.instructions", 7 - thread)),
                    (thread + 1) * PIECE, 1, *producer);
            }
        }
    }
}

Test(cpus, threads_that_are_pinned_to_one_core_take_turns)
{
    json_t *result = phasim("run", "--roi --cores 8 -- cpus together 4");
    expect_between(total(result, "cycles"), 4 * PIECE, 4 * PIECE + PIECE / 5, "four pieces");
    expect_within(count_at(result, "cores.5.instructions"), 4 * PIECE, 1, "core 5");
}

Test(cpus, tools_see_the_chip)
{
    const char *script =
        "nproc; taskset -c 2,3 nproc; grep -c ^processor /proc/cpuinfo; cpus counts 1; "
        "cd /sys/devices/system/cpu; cat online cpu1/topology/thread_siblings_list "
        "cpu11/cache/index0/size; ls -d cpu[0-9]* | wc -l; lscpu -p=CORE | tail -1";
    for (const char *const *producer = PRODUCERS; *producer != NULL; producer++) {
        cr_expect_str_eq(
            succeed("phasim run --producer %s --limit 1 --cores 6 --set core.threads=2 "
                    "--set l1d.size=64KiB -- sh -c '%s'",
                    *producer, script)
                .out,
            "12\n2\n12\n2 12 -1\n0-11\n1,7\n64K\n12\n5\n");
    }
}

/* The C library allows eight arenas for each CPU. */
Test(cpus, malloc_sizes_itself_by_the_chip)
{
    cr_expect_str_eq(succeed("phasim run -- cpus arenas 40 | grep -c '<heap nr'").out, "40\n");
    cr_expect_str_eq(succeed("phasim run --cores 3 -- cpus arenas 40 | grep -c '<heap nr'").out,
                     "24\n");
}
