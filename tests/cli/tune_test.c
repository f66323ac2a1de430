#include <sched.h>
#include <string.h>

#include "cli/fixture.h"

COMMAND_SUITE(tune);

#define QUICK "--cores 2 --repeats 1"

/* Each run adds its id, and that of a child that leaves its group, to "pids". It never ends. */
#define ENDLESS                                                                                    \
    "sh -c 'trap \"echo >>stopped; exit\" TERM; setsid sleep 600 & echo $$ $! >>pids; while :; "   \
    "do :; done'"

/* On one CPU, tuning takes two runs. */
static const char *on_one_cpu(void)
{
    return format_text("taskset -c %u phasim", first_cpu());
}

static const char *on_two_cpus(void)
{
    cpu_set_t allowed;
    cr_assert_eq(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    if (CPU_COUNT(&allowed) < 2) {
        skip_test("the host has one CPU");
    }
    unsigned second = first_cpu() + 1;
    while (!CPU_ISSET(second, &allowed)) {
        second++;
    }
    return format_text("taskset -c %u,%u phasim", first_cpu(), second);
}

Test(tune, saves_the_split_that_its_table_chooses)
{
    struct outcome outcome =
        succeed("%s tune " QUICK " --report r.html -- bare | tee table", on_two_cpus());
    cr_expect_str_empty(outcome.err);
    expect_contains(outcome.out, "timed the whole run");
    cr_expect_str_eq(succeed("awk '$4 ~ /^[0-9]$/ { print $1, $2, $3, $4 }' table").out,
                     "apart 1 1 1\noverlapping 1 2 1\nunpinned 2 1 1\nunpinned 2 2 1\n");
    struct outcome expected =
        succeed("awk '/chosen$/ { pins = $1 != \"unpinned\"; print \"[engine]\\nthreads = \" $3; "
                "print \"producer_cpus = \" (pins ? $2 : \"auto\") \"\\npin = \" (pins ? \"on\" : "
                "\"off\") }' table");
    cr_expect_str_eq(succeed("grep -v '^#' phasim-tune.ini").out, expected.out);
    json_t *result = phasim("run", "--config phasim-tune.ini -- bare");
    expect_contains(expected.out,
                    format_text("threads = %u\n", (unsigned)count_at(result, "host.threads")));
    expect_contains(read_file("r.html"), "Host CPUs for the program");
}

Test(tune, repeats_the_trials_and_keeps_to_one_worker_under_strict_clocks)
{
    succeed("%s tune --cores 2 --repeats 2 --clocks strict -- bare >table", on_two_cpus());
    cr_expect_str_eq(succeed("awk '$4 ~ /^[0-9]$/ { print $1, $2, $3, $4 }' table").out,
                     "apart 1 1 2\nunpinned 2 1 2\n");
}

Test(tune, stops_an_endless_program_and_all_that_it_started)
{
    struct outcome outcome = succeed(
        "%s tune " QUICK " --startup 0 --instructions 3000000 -o a.ini -- " ENDLESS, on_one_cpu());
    /* With no time for a start-up, the pilot may or may not have seen its threads run together. */
    expect_contains(outcome.out, " 3,000,000 instructions");
    expect_contains(outcome.out, "One CPU cannot be split");
    cr_expect_str_eq(succeed("ls -A | grep -v std").out, "a.ini\npids\nstopped\n");
    succeed("for pid in $(cat pids); do test ! -e /proc/$pid || exit; done");
}

Test(tune, says_so_if_the_program_has_one_thread)
{
    struct outcome outcome = succeed(
        "%s tune " QUICK " --startup 0 --instructions 3000000 -- sh -c 'while :; do :; done'",
        on_one_cpu());
    expect_contains(outcome.out, "timed the first 3,000,000 instructions");
    expect_contains(outcome.err, "one thread at a time");
}

Test(tune, leaves_no_process_when_it_is_killed)
{
    succeed("phasim tune " QUICK " --startup 600 -- " ENDLESS " & "
            "until test -s pids; do sleep 0.05; done; kill -9 $!; "
            "for pid in $(cat pids); do while test -e /proc/$pid; do sleep 0.05; done; done");
    succeed("test ! -e phasim-tune.ini");
}

Test(tune, times_the_threads_of_a_long_program)
{
    struct outcome outcome =
        succeed("%s tune " QUICK
                " --startup 600 --seconds 0.2 -- xz -T2 -0 --block-size=64KiB -c </dev/urandom",
                on_one_cpu());
    expect_contains(outcome.out, "instructions, after a start-up of ");
    cr_expect_str_empty(outcome.err);
}

Test(tune, partition_auto_leaves_input_output_and_status_to_the_real_run)
{
    write_file("input", "first\nsecond\n");
    struct outcome outcome =
        shell("{ read -r line; %s run --cores 2 --partition auto --json r.json -- "
              "sh -c 'read -r line; echo $line | tee -a runs; echo noise >&2; exit 3'; } <input",
              on_one_cpu());
    cr_expect_eq(outcome.status, 3);
    cr_expect_str_eq(outcome.out, "second\n");
    cr_expect_str_eq(read_file("runs"), "second\nsecond\nsecond\n");
    expect_contains(outcome.err, "exited with status 3, so it may not have done its work");
    cr_expect_null(strstr(strstr(outcome.err, "noise") + 1, "noise"));
    cr_expect_eq(count_at(read_json("r.json"), "config.engine.threads"), 1);
    succeed("test ! -e phasim-tune.ini");
}

Test(tune, a_pipe_is_refused_only_if_the_program_reads_it_and_is_never_consumed)
{
    struct outcome outcome =
        succeed("echo data | { phasim run --cores 2 --partition auto -- cat; echo $?; cat; }");
    cr_expect_str_eq(outcome.out, "125\ndata\n");
    expect_contains(outcome.err, "cat reads its standard input, which is a pipe");
    outcome = succeed("echo data | { %s tune -q " QUICK " -- bare && cat; }", on_one_cpu());
    cr_expect_str_eq(outcome.out, "data\n");
    expect_refusal(shell("mkfifo fifo && phasim tune -- dd if=fifo"), 2, "fifo is a pipe");
}

Test(tune, a_program_that_cannot_run_twice_is_refused)
{
    write_file("phasim-tune.ini", "earlier");
    expect_refusal(shell("phasim tune " QUICK " -- mkdir folder"), 1,
                   "mkdir exited with status 1 when it was run again");
    expect_refusal(shell("phasim tune " QUICK
                         " --instructions 1000000000 -- sh -c 'test -e done && exit; : >done; "
                         "i=0; while [ $i -lt 500 ]; do i=$((i + 1)); done'"),
                   1, "instructions when it was run again");
    cr_expect_str_eq(read_file("phasim-tune.ini"), "earlier");
}

Test(tune, bad_usage_is_refused_before_any_run)
{
    static const char *const cases[][2] = {
        {"--threads 2", "cannot be given --threads"},
        {"--set engine.pin=off", "cannot be given --no-pin"},
        {"--seconds nan", "--seconds takes a number from 0.2"},
        {"--startup -1", "--startup takes a number from 0"},
        {"--repeats 10", "--repeats takes a whole number from 1 to 9"},
        {"-o a --report ./a", "both name a"},
        {"-o -", "name a file"},
        {"-o mine.ini --config mine.ini", "the same file as --config"},
        {"touch", "needs a program after '--'"},
    };
    write_file("mine.ini", "");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        expect_refusal(shell("phasim tune %s -- touch ran", cases[i][0]), 2, cases[i][1]);
    }
    expect_refusal(shell("phasim tune -o no/a.ini -- touch ran"), 1, "no/a.ini");
    expect_refusal(shell("phasim tune --report no/r.html -- touch ran"), 1, "no/r.html");
    expect_refusal(shell("phasim run --partition auto --producer-cpus 1 -- touch ran"), 125,
                   "cannot be given --producer-cpus");
    expect_refusal(shell("phasim run --partition 3 -- touch ran"), 125, "takes 'auto'");
    expect_refusal(shell("phasim run --partition auto -- ./absent"), 127, "no such program");
    cr_expect_str_eq(succeed("ls").out, "mine.ini\n");
    expect_contains(succeed("phasim run --help").out, "must be safe to run more than once");
}
