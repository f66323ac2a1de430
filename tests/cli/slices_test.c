/* `replay --slices` on recordings of real programs. */
#include <string.h>

#include "cli/cluster.h"
#include "cli/sweeps.h"

CLUSTER_SUITE(slices);

#define MACHINE "--cores 8 --set l2.size=256K"
#define REWRITE "printf 'phasim-trace 1\\n0 compute %d00000\\n' >trace && touch -d 2020-01-01 trace"
#define INDEX "trace.cuts/*.index"

static void expect_same(json_t *result, json_t *reference, const char *what)
{
    json_t *copies[] = {json_copy(result), json_copy(reference)};
    for (size_t i = 0; i < 2; i++) {
        json_object_del(copies[i], "host");
    }
    cr_expect(json_equal(copies[0], copies[1]), "%s gives another result", what);
    json_decref(copies[0]);
    json_decref(copies[1]);
}

/* Gives the whole replay, and then the one in slices. */
static void compare(const char *options, double percent, json_t *results[2])
{
    results[0] = phasim("replay", MACHINE " --threads 1 %s trace", options);
    results[1] = phasim("replay", MACHINE " --slices 8 %s trace", options);
    const char *what = format_text("%s %s", options, text_at(results[0], "programs.0.command"));
    cr_expect_eq(count_at(results[1], "slices.count"), 8, "%s", what);
    expect_within(total(results[1], "cycles"), total(results[0], "cycles"), percent, what);
    cr_expect_eq(total(results[1], "threads"), total(results[0], "threads"), "%s", what);
}

static bool has_reused_cuts(json_t *result)
{
    return json_is_true(member(result, "host.slices.cuts_reused"));
}

Test(slices, any_number_of_threads_and_slurm_give_the_same_result)
{
    succeed("phasim record -o trace -- nbody 8 256");
    json_t *results[2];
    compare("--core ooo", 2, results);
    for (const char *const *name = NAMES("instructions", "loads", "stores", "branches", "locks");
         *name != NULL; name++) {
        cr_expect_eq(total(results[1], *name), total(results[0], *name), "%s", *name);
    }
    cr_expect_eq(json_array_size(member(results[1], "ports")),
                 json_array_size(member(results[0], "ports")));
    expect_within(count_at(results[1], "ports.0.busy_cycles"),
                  count_at(results[0], "ports.0.busy_cycles"), 5, "a port");
    const char *options = MACHINE " --core ooo --slices 8 trace";
    expect_same(phasim("replay", "%s --threads 1", options), results[1], "one thread");
    expect_same(phasim("replay", "%s --threads 16 --no-pin", options), results[1], "16 threads");

    cluster_start(100);
    struct outcome sent = succeed("phasim replay %s --slurm --no-wait --json early", options);
    expect_contains(sent.err, "submitted 8 runs as Slurm job");
    cr_expect_neq(shell("test -e early").status, 0);
    json_t *collected = phasim("replay", "%s --slurm", options);
    expect_same(collected, results[1], "Slurm");
    cr_expect_geq(count_at(collected, "host.slices.reused"), 8);
    cr_expect_str_eq(succeed("ls trace.cuts | grep -v 'index\\|digest'").out, "lock\n");
}

Test(slices, programs_that_wait_in_every_way_come_out_as_they_do_whole)
{
    for (const char *const *program =
             NAMES("patterns cond-barrier-rounds 4", "patterns pool 4", "patterns one-spinlock 4",
                   "homemade spin-barrier-turns 4", "handoffs pipe-write 2", "openmp tasks 4");
         *program != NULL; program++) {
        succeed("phasim record -o trace -- %s", *program);
        json_t *results[2];
        compare("", 2, results);
        cr_expect_eq(total(results[1], "instructions"), total(results[0], "instructions"));
        cr_expect_eq(program_warnings(results[1]), program_warnings(results[0]), "%s", *program);
    }
}

Test(slices, processes_keep_their_names_times_and_instructions)
{
    succeed("phasim record -o trace -- family pipe 4");
    json_t *results[2];
    compare("", 1, results);
    cr_expect_eq(json_array_size(member(results[1], "programs")), 4);
    for (size_t i = 0; i < 4; i++) {
        json_t *whole = json_array_get(member(results[0], "programs"), i);
        json_t *sliced = json_array_get(member(results[1], "programs"), i);
        cr_expect_str_eq(text_at(sliced, "command"), text_at(whole, "command"));
        cr_expect_eq(count_at(sliced, "instructions"), count_at(whole, "instructions"));
        expect_within(count_at(sliced, "cycles"), count_at(whole, "cycles"), 2, "its cycles");
        expect_within(count_at(sliced, "start_cycle") + 1, count_at(whole, "start_cycle") + 1, 2,
                      "start");
    }
}

Test(slices, regions_of_every_kind_are_cut)
{
    static const char *const rows[][2] = {{"twice", "--roi"},
                                          {"calls", "--roi-function kernel"},
                                          {"serial-ends", "--roi-parallel --warm"}};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        succeed("phasim record -o trace -- regions %s 4", rows[i][0]);
        json_t *results[2];
        compare(rows[i][1], 1, results);
        expect_within(total(results[1], "instructions"), total(results[0], "instructions"), 0.1,
                      rows[i][1]);
    }
}

Test(slices, profiles_and_the_counters_of_modules_are_joined)
{
    succeed("phasim record -o trace -- homemade shared-line 4 && phasim module new predictor mine");
    json_t *results[2];
    compare("--profile --module mine.c --set branch.predictor=mine", 3, results);
    for (const char *const *path = NAMES("profile.functions.0.name", "profile.lines.0.address");
         *path != NULL; path++) {
        cr_expect_str_eq(text_at(results[1], *path), text_at(results[0], *path));
    }
    for (const char *const *path =
             NAMES("profile.functions.0.instructions", "profile.functions.0.cycles",
                   "profile.lines.0.false_sharing_misses", "profile.sharing.misses.cold",
                   "profile.sharing.misses.coherence");
         *path != NULL; path++) {
        expect_within(count_at(results[1], *path), count_at(results[0], *path), 5, *path);
    }
    json_t *taken = json_object_get(member(results[0], "totals"), "mine.taken");
    cr_expect_gt(json_integer_value(taken), 0);
    cr_expect(json_equal(json_object_get(member(results[1], "totals"), "mine.taken"), taken));
    uint64_t instructions = 0;
    json_t *timeline = member(results[1], "profile.timeline.instructions");
    for (size_t i = 0; i < json_array_size(timeline); i++) {
        instructions += (uint64_t)json_integer_value(json_array_get(timeline, i));
    }
    cr_expect_eq(instructions, total(results[1], "instructions"));
}

Test(slices, cuts_are_kept_for_every_machine_and_found_again_if_stale_or_damaged)
{
    const char *options = MACHINE " --slices 4 trace";
    succeed("phasim record -o trace -- lu 4 96");
    json_t *first = phasim("replay", "%s", options);
    cr_expect_not(has_reused_cuts(first));
    succeed("phasim sweep %s --vary core=simple,ooo --out out", options);
    cr_expect(has_reused_cuts(result_of("out", 0)) && has_reused_cuts(result_of("out", 1)));

    for (const char *const *damage =
             NAMES("printf x | dd of=$(ls " INDEX ") bs=1 seek=5000 conv=notrunc",
                   "truncate -s -9 " INDEX, "truncate -s 0 " INDEX);
         *damage != NULL; damage++) {
        succeed("%s", *damage);
        json_t *again = phasim("replay", "%s", options);
        cr_expect_not(has_reused_cuts(again), "%s", *damage);
        expect_same(again, first, *damage);
    }
    succeed("phasim record -o trace -- lu 4 128");
    cr_expect_eq(total(phasim("replay", "%s", options), "instructions"),
                 total(phasim("replay", "trace"), "instructions"));

    succeed("rm -r trace.cuts && touch trace.cuts && XDG_CACHE_HOME=$PWD/cache phasim replay %s && "
            "ls cache/phasim/*/*.index",
            options);
}

Test(slices, a_remembered_digest_is_the_true_one_until_the_file_changes)
{
    succeed(REWRITE, 1);
    succeed("sleep 2.1 && phasim replay --slices 2 trace && test -s trace.cuts/digest");
    for (int round = 1; round <= 2; round++) {
        json_t *sliced = phasim("replay", "--slices 2 trace");
        cr_expect_eq(total(sliced, "instructions"), (uint64_t)round * 100000);
        cr_expect_str_eq(text_at(sliced, "programs.0.digest"),
                         text_at(phasim("replay", "trace"), "programs.0.digest"));
        succeed(REWRITE, 2);
        succeed("sleep %s", round == 1 ? "2.1" : "0");
    }
}

Test(slices, old_recordings_and_pipes_are_cut_too)
{
    for (const char *const *name = NAMES("recorded-1", "recorded-2", "recorded-3", "text-1");
         *name != NULL; name++) {
        succeed("cp \"$DATA/%s.trace\" trace", *name);
        json_t *whole = phasim("replay", "--threads 1 trace");
        json_t *sliced = phasim("replay", "--slices 2 - <trace");
        cr_expect_eq(total(sliced, "instructions"), total(whole, "instructions"), "%s", *name);
        expect_within(total(sliced, "cycles"), total(whole, "cycles"), 3, *name);
    }
}

Test(slices, an_interrupted_run_is_partial_and_resumes_with_what_is_missing)
{
    const char *options = MACHINE " --core ooo --threads 1 --slices 32 trace";
    succeed("phasim record -o trace -- options 8 8192");
    struct outcome stopped =
        shell("phasim replay %s --json part & until ls trace.cuts/*/*.piece; do sleep 0.01; done; "
              "kill $!; wait $!",
              options);
    cr_assert_eq(stopped.status, 128 + 15);
    json_t *part = read_json("part");
    cr_expect(json_is_true(member(part, "partial")));
    expect_between(count_at(part, "slices.simulated"), 1, 31, "the slices that were done");

    json_t *resumed = phasim("replay", "%s", options);
    cr_expect_eq(count_at(resumed, "host.slices.reused"), count_at(part, "slices.simulated"));
    expect_same(phasim("replay", "%s --out kept", options), resumed, "resuming");
    succeed("truncate -s 100 $(ls kept/*.piece | head -1)");
    json_t *mended = phasim("replay", "%s --out kept", options);
    expect_same(mended, resumed, "a damaged piece");
    cr_expect_gt(json_real_value(member(mended, "host.workers.0.pipeline_seconds")), 0);
}

Test(slices, what_cannot_be_cut_is_refused)
{
    write_trace("a.trace");
    expect_refusal(shell("phasim run --slices 4 -- true"), 125, "use 'phasim record -o FILE'");
    expect_refusal(shell("phasim replay --slices 4 a.trace a.trace"), 2, "cut from one trace");
    expect_refusal(shell("phasim replay --slices 4 --sample a.trace"), 2, "slices.representative");
    expect_refusal(shell("phasim replay --representative --profile a.trace"), 2,
                   "would cover only");
    expect_refusal(shell("phasim replay --slurm a.trace"), 2, "--slurm needs --slices");
    expect_refusal(shell("phasim replay --slices 4 --no-wait a.trace"), 2, "needs --slurm");
    expect_refusal(shell("phasim replay --slices 4 --out o --one-slice 1,2 a.trace"), 2,
                   "not name a slice");
}
