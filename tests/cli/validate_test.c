/* Nothing here depends on how fast the host is. */
#include <math.h>
#include <string.h>

#include "cli/fixture.h"

COMMAND_SUITE(validate);

/* A given machine, so that nothing is calibrated. */
#define GIVEN "--host --quick --preset chiplet"

static double number_at(json_t *result, size_t row, size_t column)
{
    return json_number_value(member(result, format_text("rows.%zu.%zu", row, column)));
}

Test(validate, host_writes_a_configuration_and_gives_each_workloads_error)
{
    struct outcome outcome = succeed("phasim validate --host --quick -o host.ini --json v.json");
    json_t *result = read_json("v.json");
    cr_expect_str_eq(text_at(result, "calibration"), read_file("host.ini"));
    expect_contains(succeed("phasim config --config host.ini").out, "model = ooo");

    size_t rows = json_array_size(member(result, "rows"));
    cr_assert_eq(rows, strstr(outcome.out, "need a second core") != NULL ? 7 : 14);
    double mean = 0;
    for (size_t i = 0; i < rows; i++) {
        double ratio = number_at(result, i, 3) / number_at(result, i, 2);
        cr_expect_float_eq(1 + number_at(result, i, 4) / 100, ratio, 0.02 * ratio + 0.001);
        mean += fabs(number_at(result, i, 4)) / (double)rows;
        expect_contains(outcome.out, text_at(result, format_text("rows.%zu.0", i)));
    }
    double stated = json_number_value(member(result, "mean_absolute_error_percent"));
    cr_expect_float_eq(stated, mean, 0.11);
    expect_contains(outcome.out, format_text("The mean absolute error is %.1f%%", stated));
}

Test(validate, with_no_programs_on_one_cpu_it_prints_the_configuration)
{
    succeed("taskset -c %u phasim validate --host --trials 1 --workloads none >host.ini",
            first_cpu());
    expect_contains(read_file("host.ini"), "for want of a second core");
    succeed("phasim config --config host.ini");
}

Test(validate, a_program_gets_its_threads_in_arguments_and_input_on_every_run)
{
    write_file("input", "in{threads}\n");
    write_file("note.sh", "read -r line; echo \"$1 $line\" >>runs; echo noise\n");
    struct outcome outcome = succeed("phasim validate " GIVEN " --trials 3 --workloads none "
                                     "--program 'sh note.sh \"on {threads}\"' --input input");
    cr_expect_null(strstr(outcome.out, "noise"));
    /* Three times natively, and once simulated. */
    cr_expect_str_eq(succeed("sort runs | uniq -c | tr -s ' '").out,
                     strstr(outcome.out, "need a second core") != NULL
                         ? " 4 on 1 in1\n"
                         : " 4 on 1 in1\n 4 on 2 in2\n");
}

Test(validate, simulated_time_is_cycles_over_the_given_clock)
{
    json_t *result = phasim("validate", GIVEN " --workloads lu --set chip.frequency=10MHz");
    cr_expect_str_eq(text_at(result, "rows.0.0"), "lu");
    cr_expect_leq(json_array_size(member(result, "rows")), 2);
    expect_within((uint64_t)(number_at(result, 0, 3) * 10000),
                  total(phasim("run", "--preset chiplet -- lu 1 96"), "cycles"), 5, "cycles");
}

Test(validate, a_program_that_fails_is_named_and_no_results_are_written)
{
    expect_refusal(shell("phasim validate " GIVEN " -q --json v.json --workloads none "
                         "--program false"),
                   1, "false ended with status 1 when run natively");
    expect_refusal(shell("phasim validate " GIVEN " -q --workloads none --program ./absent"), 1,
                   "cannot run ./absent");
    cr_expect_neq(shell("test -e v.json").status, 0);
}

Test(validate, bad_usage_is_refused_before_anything_is_timed)
{
    expect_refusal(shell("phasim validate --quick"), 2, "--quick needs --host");
    expect_refusal(shell("phasim validate --preset chiplet"), 2, "no published figures");
    expect_refusal(shell("phasim validate --host lu"), 2, "takes no operand");
    expect_refusal(shell("phasim validate --host --workloads lu,ft"), 2, "there is no 'ft'");
    expect_refusal(shell("phasim validate --host --trials 0"), 2, "from 1 to 1000");
    expect_refusal(shell("phasim validate --host --input x"), 2, "straight after the --program");
    expect_refusal(shell("phasim validate --host --program 'a < b'"), 2, "--input stands in");
    expect_refusal(shell("phasim validate --host --program a --input x"), 1, "cannot read x");
    expect_refusal(shell("phasim validate --host -o no/host.ini"), 1, "no/host.ini");
    expect_refusal(shell("phasim validate " GIVEN " -o host.ini"), 2, "leave out --output");
}

Test(validate, v1280_is_the_default_and_meets_the_published_figures)
{
    struct outcome outcome = succeed("phasim validate --preset v1280 --json v.json");
    json_t *result = read_json("v.json");
    size_t rows = json_array_size(member(result, "rows"));
    cr_expect_gt(rows, 0);
    cr_expect_eq(count_at(result, "outside"), 0);
    expect_contains(outcome.out, format_text("\n%zu of %zu rows are inside", rows, rows));
    cr_expect_str_eq(succeed("phasim validate").out, outcome.out);
}

Test(validate, a_slower_memory_moves_rows_out_of_range_and_fails)
{
    struct outcome outcome = shell("phasim validate -q --set memory.latency=1000 --json v.json");
    cr_expect_eq(outcome.status, 1);
    json_t *result = read_json("v.json");
    cr_expect_gt(count_at(result, "outside"), 0);
    cr_expect_str_eq(outcome.out, format_text("%s\n", text_at(result, "conclusion")));
}
