/* Markers and instruction counts choose what is simulated, live and replayed alike. */
#include "cli/fixture.h"

COMMAND_SUITE(regions);

/* Of the four threads of tests/programs/regions.c, in one region. */
#define REGION_INSTRUCTIONS UINT64_C(4000000)
#define REGION_CYCLES UINT64_C(1000000)

static void expect_simulated(const char *options, const char *program, double regions)
{
    json_t *results[2] = {phasim("run", "%s --record trace -- %s 4", options, program)};
    results[1] = phasim("replay", "%s trace", options);
    const char *what = format_text("%s %s", options, program);
    for (size_t i = 0; i < 2; i++) {
        expect_within(total(results[i], "instructions"), (uint64_t)(regions * REGION_INSTRUCTIONS),
                      1, what);
        expect_within(total(results[i], "cycles"), (uint64_t)(regions * REGION_CYCLES), 10, what);
        cr_expect_eq(program_warnings(results[i]), 0, "%s", what);
    }
}

Test(regions, the_header_marks_them)
{
    expect_simulated("--roi", "regions header", 1);
    expect_simulated("--roi", "regions by-every-thread", 1);
    expect_simulated("--roi", "regions twice", 2);
}

Test(regions, parsec_marks_them_from_the_binary_or_a_library)
{
    for (const char *const *program = NAMES("regions parsec", "regions-shared parsec");
         *program != NULL; program++) {
        expect_simulated("--roi", *program, 1);
        cr_expect_str_eq(succeed("phasim run --roi -- %s 1", *program).out, "begin\nend\n");
    }
}

Test(regions, markers_do_nothing_natively_or_without_the_option)
{
    cr_expect_str_empty(succeed("regions header 4").out);
    cr_expect_gt(total(phasim("run", "-- regions header 4"), "instructions"),
                 3 * REGION_INSTRUCTIONS);
}

Test(regions, counts_skip_and_limit)
{
    expect_simulated("--skip 5000000 --limit 2000000", "regions header", 0.5);
    expect_simulated("--roi --skip 1000000", "regions header", 0.75);
    expect_simulated("--roi --limit 1000000", "regions header", 0.25);
}

Test(regions, a_program_runs_on_to_its_end_after_the_limit)
{
    cr_expect_str_eq(succeed("phasim run --limit 1000 -- process finish 2").out, "finished\n");
}

Test(regions, an_empty_one_gets_a_warning)
{
    cr_expect(has_warning(phasim("run", "--roi -- sample"), "marked no region"));
    cr_expect(has_warning(phasim("run", "--skip 100000000 -- sample"), "instructions to skip"));
}

Test(regions, a_function_marks_them)
{
    expect_simulated("--roi-function kernel", "regions calls", 2);
    cr_expect(has_warning(phasim("replay", "--roi-function missing trace"),
                          "never called a function named missing"));
}

Test(regions, the_parallel_part_marks_one)
{
    expect_simulated("--roi-parallel", "regions serial-ends", 1);
    cr_expect(has_warning(phasim("run", "--roi-parallel -- regions serial-ends 1"),
                          "Nothing was simulated"));
}

Test(regions, unbalanced_markers_get_a_warning)
{
    cr_expect(has_warning(phasim("run", "--roi -- regions unended 2"), "never ended"));
    json_t *result = phasim("run", "--roi -- regions unbegun 2");
    cr_expect(has_warning(result, "unbalanced markers"));
    expect_within(total(result, "instructions"), REGION_INSTRUCTIONS / 2, 1, "the whole region");
}

Test(regions, each_program_of_a_mix_has_its_own)
{
    succeed("phasim record -o once -- regions header 1 && phasim record -o twice -- regions twice "
            "2 && phasim record -o none -- sample");
    json_t *result = phasim("replay", "--roi once twice");
    expect_within(count_at(result, "programs.0.instructions"), REGION_INSTRUCTIONS / 4, 1, "once");
    expect_within(count_at(result, "programs.1.instructions"), REGION_INSTRUCTIONS, 1, "twice");
    result = phasim("replay", "--roi --skip 600000 --limit 500000 once twice");
    expect_within(count_at(result, "programs.0.instructions"), 400000, 1, "to its region's end");
    expect_within(count_at(result, "programs.1.instructions"), 500000, 1, "to its limit");
    cr_expect(has_warning(phasim("replay", "--roi once none"), "none"));
    /* The work outside its region is only load, also when it has started again. */
    result = phasim("replay", "--roi --limit-each 2500000 once");
    expect_within(count_at(result, "programs.0.cycles"), 2500000, 2, "two regions and a half");
    expect_within(total(result, "instructions"), 6500000, 10, "with four pieces of load");
}
