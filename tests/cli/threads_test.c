/* More threads than cores, and very many of them. */
#include "cli/fixture.h"

COMMAND_SUITE(threads);

Test(threads, forty_busy_ones_take_ten_times_as_long_on_four_cores)
{
    /* The region leaves out the program's start, which is serial. */
    succeed("phasim record -o trace -- regions header 40");
    json_t *roomy = phasim("replay", "--roi --cores 40 trace");
    json_t *crowded = phasim("replay", "--roi --cores 4 trace");
    expect_within(total(crowded, "cycles"), 10 * total(roomy, "cycles"), 10, "4 cores");

    json_t *sliced = phasim("replay", "--roi --cores 4 --set scheduler.quantum=200000 trace");
    expect_within(total(sliced, "cycles"), 10 * total(roomy, "cycles"), 10, "a short quantum");
    cr_expect_geq(total(sliced, "context_switches"), 160);
}

Test(threads, each_of_1024_has_a_core)
{
    json_t *result = phasim("run", "--cores 1024 -- process all-at-once 1024");
    cr_expect_eq(total(result, "threads"), 1024);
    cr_expect_geq(count_at(result, "cores.1023.instructions"), 4000);
    cr_expect_eq(count_at(result, "cores.1023.threads"), 1);
}

Test(threads, more_come_and_go_than_can_exist_at_once)
{
    /* On one CPU, since each start of a thread would otherwise have to wake another. */
    succeed("taskset -c %u phasim run --json live.json --cores 8 --record trace -- "
            "process come-and-go 2800",
            first_cpu());
    json_t *live = read_json("live.json");
    cr_expect_eq(total(live, "threads"), 8401);
    json_t *replayed = phasim("replay", "--cores 8 trace");
    cr_expect_eq(total(replayed, "threads"), 8401);
    cr_expect_eq(total(replayed, "instructions"), total(live, "instructions"));
}
