#include <string.h>

#include "cli/sweeps.h"

COMMAND_SUITE(resume);

#define TRACE_SWEEP "phasim sweep --cores 4 a.trace --out out "

/* The runs that a sweep made, rather than reused. */
static size_t made(const char *command)
{
    const char *progress = succeed("%s", command).err;
    size_t count = 0;
    while ((progress = strstr(progress, " cycles (")) != NULL) {
        progress += strlen(" cycles (");
        count += strncmp(progress, "reused", strlen("reused")) != 0;
    }
    return count;
}

Test(resume, a_sweep_killed_halfway_ends_with_the_results_of_an_uninterrupted_one)
{
    write_trace("a.trace");
    succeed("phasim sweep " SIX_RUNS " --out whole");

    /* The sweep stops at the fourth run, whose configuration it cannot write to a pipe. */
    const char *pipe = format_text("cut%s", strchr(run_file("whole", 3, "config.ini"), '/'));
    succeed("mkdir -p $(dirname %s) && mkfifo %s", pipe, pipe);
    succeed("phasim sweep " SIX_RUNS " --jobs 1 --out cut 2>log & echo $! >pid");
    await("grep -q 3/6 log");
    succeed("kill -KILL $(cat pid) && test ! -e cut/results.csv");
    await("! grep -qs sweep /proc/$(cat pid)/cmdline");
    succeed("rm %s && ls -i cut/runs/*/result.json >before", pipe);

    cr_expect_eq(made("phasim sweep " SIX_RUNS " --out cut"), 3);
    cr_expect_str_eq(succeed("ls -i cut/runs/*/result.json | grep -cFf before").out, "3\n");
    expect_same_results("cut", "whole");
}

Test(resume, nothing_outlives_a_killed_sweep_and_its_runs_are_redone)
{
    /* The program would take SIGTERM as a reason to exit with 0. A sleep would end at once. */
    write_file("script",
               "trap 'exit 0' TERM INT\n[ -e go ] && exit\n"
               "while :; do :; done &\necho $PPID $$ $! >ids.new && mv ids.new ids\nwait\n");
    const char *sweep = "phasim sweep --cores 2 --out out -- sh script";

    for (const char *const *name = NAMES("KILL", "TERM"); *name != NULL; name++) {
        succeed("rm -f ids; %s 2>log & echo $! >pid", sweep);
        await("test -e ids");
        expect_refusal(shell("%s", sweep), 1, "out is in use by another sweep");
        succeed("kill -%s $(cat pid)", *name);
        await("! grep -qs . $(printf '/proc/%s/cmdline ' $(cat pid ids))");
    }
    succeed("touch go");
    cr_expect_eq(made(sweep), 1);
    cr_expect_str_eq(succeed("find out -name '*.tmp'").out, "");
}

Test(resume, only_new_values_and_repetitions_are_run)
{
    write_trace("a.trace");
    cr_expect_eq(made(TRACE_SWEEP "--vary l1d.size=1K,8K"), 2);
    succeed("cp out/results.csv first.csv && touch a.trace");
    cr_expect_eq(made(TRACE_SWEEP "--vary l1d.size=1K,8K"), 0);
    succeed("cmp out/results.csv first.csv");
    cr_expect_eq(made(TRACE_SWEEP "--vary l1d.size=4K,8192,1K"), 1);
    cr_expect_str_eq(column("out", "l1d.size"), "4K 8192 1K");
    cr_expect_eq(made(TRACE_SWEEP "--vary l1d.size=1K --repeat 3"), 2);
}

Test(resume, a_changed_trace_configuration_or_simulator_is_run_again)
{
    write_trace("a.trace");
    write_file("a.ini", "[l1d]\nways = 2\n");
    const char *sweep = "./" TRACE_SWEEP "--config a.ini";
    succeed("cp \"$BUILD/phasim\" .");
    cr_expect_eq(made(sweep), 1);

    succeed("cp -p a.trace old && sed -i 's/^3 load/3 store/' a.trace && "
            "touch -r old a.trace");
    cr_expect_eq(made(sweep), 1);
    cr_expect_str_eq(column("out", "loads"), "384");
    write_file("a.ini", "[l1d]\nways = 2 # only a comment\n");
    cr_expect_eq(made(sweep), 0);
    write_file("a.ini", "[l1d]\nways = 1\n");
    cr_expect_eq(made(sweep), 1);
    succeed("echo >>phasim");
    cr_expect_eq(made(sweep), 1);
}

Test(resume, a_changed_program_or_input_is_run_again_but_not_for_its_own_output)
{
    succeed("cp /bin/dd . && echo 1 >data && echo 1 >in");
    const char *sweep = "phasim sweep --cores 1 --stdin in --out out -- ./dd if=data of=copy";
    cr_expect_eq(made(sweep), 1);
    cr_expect_eq(made(sweep), 0);

    for (const char *const *file = NAMES("data", "in", "dd"); *file != NULL; file++) {
        succeed("rm copy && echo >>%s", *file);
        cr_expect_eq(made(sweep), 1, "%s", *file);
    }
    expect_contains(succeed("echo >>data; %s", sweep).err, "is redone, as data has changed");
    cr_expect_eq(made(format_text("OMP_NUM_THREADS=2 %s", sweep)), 1);
}

Test(resume, a_missing_or_damaged_result_is_made_again)
{
    write_trace("a.trace");
    succeed("phasim sweep " SIX_RUNS " --out out && cp -r out whole");
    succeed("rm %s", run_file("out", 0, "result.json"));
    succeed("truncate -s 100 %s", run_file("out", 1, "result.json"));
    succeed("sed -i 's/\"loads\": 512/\"loads\": 513/' %s", run_file("out", 2, "result.json"));
    succeed(": >%s", run_file("out", 3, "status"));

    cr_expect_eq(made("phasim sweep " SIX_RUNS " --out out"), 4);
    expect_same_results("out", "whole");
}

Test(resume, a_failed_run_is_tried_again)
{
    const char *sweep = "phasim sweep --vary cores=1,2 --out out -- test -d {cores}";
    cr_expect_eq(shell("mkdir 1; %s", sweep).status, 1);
    succeed("mkdir 2");
    cr_expect_eq(made(sweep), 1);
}

Test(resume, a_timed_sweep_reuses_only_timed_results)
{
    write_trace("a.trace");
    cr_expect_eq(made(TRACE_SWEEP "--threads 1 --no-pin"), 1);
    cr_expect_eq(made(TRACE_SWEEP "--threads 1 --no-pin --timed"), 1);
    cr_expect_eq(made(TRACE_SWEEP "--threads 1 --no-pin --timed"), 0);
}
