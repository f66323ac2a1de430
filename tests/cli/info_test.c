#include "cli/fixture.h"

COMMAND_SUITE(info);

Test(info, counts_what_the_live_run_simulated)
{
    json_t *live = phasim("run", "--record trace -- sample");
    json_t *info = phasim("info", "trace");
    cr_expect_str_eq(text_at(info, "command"), "sample");
    cr_expect_eq(total(info, "threads"), 4);
    cr_expect_eq(total(info, "instructions"), total(live, "instructions"));
}

Test(info, describes_a_trace_from_a_pipe)
{
    succeed("phasim record -o trace -- echo 'two words'");
    struct outcome outcome = succeed("cat trace | phasim info /dev/stdin");
    expect_contains(outcome.out, "echo 'two words'");
    expect_contains(outcome.out, "exited with status 0");
    cr_expect_str_empty(outcome.err);
}
