/* Waits for the outside world, signals, sudden ends and other processes all leave a whole trace. */
#include <signal.h>

#include "cli/fixture.h"

COMMAND_SUITE(interrupted);

/* A thread's piece of work in interrupted.c and children.c. */
#define PIECE_INSTRUCTIONS UINT64_C(1000000)

#define BOTH_LINKINGS NAMES("interrupted", "interrupted-static")
#define RUN "phasim run --json live.json --record trace"

/* Returns the live result. */
static json_t *expect_whole(struct outcome outcome, int status, uint64_t threads, uint64_t pieces)
{
    cr_assert_eq(outcome.status, status, "%s: status %d\n%s", outcome.command, outcome.status,
                 outcome.err);
    json_t *live = read_json("live.json");
    cr_expect_eq(total(live, "threads"), threads, "%s", outcome.command);
    cr_expect_geq(total(live, "instructions"), pieces * PIECE_INSTRUCTIONS, "%s", outcome.command);
    cr_expect_not(has_warning(live, "not in the trace"), "%s", outcome.command);
    json_t *replayed = phasim("replay", "trace");
    cr_expect_eq(total(replayed, "instructions"), total(live, "instructions"), "%s",
                 outcome.command);
    cr_expect_eq(count_at(replayed, "programs.0.exit_status"), (uint64_t)status);
    return live;
}

Test(interrupted, a_lone_sleep_takes_its_time)
{
    json_t *result =
        expect_whole(shell(RUN " --set chip.frequency=1GHz -- interrupted sleep 1"), 0, 1, 2);
    expect_within(total(result, "cycles"), 52000000, 5, "50 ms at 1 GHz, and the work");
}

Test(interrupted, sleeps_among_threads_take_their_time_or_get_a_warning)
{
    json_t *result =
        expect_whole(shell(RUN " --set chip.frequency=1GHz -- interrupted sleep 4"), 0, 4, 8);
    expect_within(total(result, "cycles"), 52000000, 5, "50 ms at 1 GHz, and the work");
    cr_expect_eq(program_warnings(result), 0);
    result = expect_whole(shell(RUN " --feedback off -- interrupted sleep 4"), 0, 4, 8);
    cr_expect(has_warning(result, "slept"));
}

Test(interrupted, waiting_for_input_costs_no_simulated_time)
{
    uint64_t at_once = total(phasim("run", "-- interrupted read 4"), "cycles");
    struct outcome outcome = shell("(sleep 2; echo x) | " RUN " -- interrupted read 4");
    cr_expect_str_eq(outcome.out, "x");
    expect_within(total(expect_whole(outcome, 0, 4, 4), "cycles"), at_once, 5, "late input");
}

Test(interrupted, handlers_run_in_threads_that_wait_in_any_way)
{
    for (const char *const *program = BOTH_LINKINGS; *program != NULL; program++) {
        struct outcome outcome = shell(RUN " -- %s signal 7", *program);
        cr_expect_str_eq(outcome.out, "6\n");
        expect_whole(outcome, 0, 7, 1);
    }
}

Test(interrupted, a_mutex_still_excludes_under_a_stream_of_signals)
{
    for (const char *const *program = BOTH_LINKINGS; *program != NULL; program++) {
        /* The timer goes off every 20,000 cycles. */
        json_t *result =
            expect_whole(shell(RUN " --set chip.frequency=20MHz -- %s timer 4", *program), 0, 4, 4);
        cr_expect_geq(total(result, "cycles"), 4 * PIECE_INSTRUCTIONS, "%s", *program);
    }
}

Test(interrupted, threads_are_cancelled_in_any_wait)
{
    for (const char *const *program = BOTH_LINKINGS; *program != NULL; program++) {
        expect_whole(shell(RUN " -- %s cancel 7", *program), 0, 7, 1);
    }
}

Test(interrupted, the_program_exits_while_threads_run_spin_and_wait)
{
    for (const char *const *program = BOTH_LINKINGS; *program != NULL; program++) {
        expect_whole(shell(RUN " -- %s exit 7", *program), 3, 7, 1);
    }
}

Test(interrupted, threads_outlive_the_main_one)
{
    expect_whole(shell(RUN " -- interrupted main-leaves-first 4"), 0, 4, 3);
}

Test(interrupted, a_deadlocked_program_still_reports_on_sigint)
{
    /* Not as a background job, in which a shell would have SIGINT ignored. */
    struct outcome outcome =
        shell("mkfifo said; (read word <said; kill -INT $$) & "
              "exec env --default-signal=INT " RUN " -- interrupted deadlock 4 >said");
    expect_contains(outcome.err, "Simulated time");
    expect_contains(outcome.err, "SIGINT");
    expect_whole(outcome, 128 + SIGINT, 4, 4);
}

Test(interrupted, a_child_process_is_simulated_too)
{
    for (const char *const *way = NAMES("fork", "system"); *way != NULL; way++) {
        for (uint64_t threads = 1; threads <= 4; threads += 3) {
            struct outcome outcome = shell(RUN " -- children %s %u", *way, (unsigned)threads);
            cr_expect_str_eq(outcome.out, "child\n");
            json_t *result =
                expect_whole(outcome, 0, threads + 1, threads + (**way == 'f' ? 3 : 0));
            cr_expect_eq(count_at(result, "programs.1.exit_status"), 7);
            cr_expect_eq(program_warnings(result), 0, "%s", outcome.err);
        }
    }
}

Test(interrupted, an_exec_ends_the_other_threads_and_is_followed)
{
    for (unsigned threads = 1; threads <= 4; threads += 3) {
        struct outcome outcome = shell(RUN " -- children exec %u", threads);
        cr_expect_str_eq(outcome.out, "child\n");
        json_t *result = expect_whole(outcome, 7, threads, 1);
        cr_expect_str_eq(text_at(result, "programs.0.became"), "sh");
        cr_expect_eq(program_warnings(result), 0, "%s", outcome.err);
    }
}

Test(interrupted, an_exec_that_fails_changes_nothing)
{
    json_t *result = expect_whole(shell(RUN " -- children failed-exec 4"), 0, 4, 4);
    cr_expect_not(has_warning(result, "replaced itself"));
}
