/* The sums are worked out beside each preset, in src/config. */
#include <string.h>

#include "cli/fixture.h"

COMMAND_SUITE(presets);

static json_t *replay(const char *options, const char *statements)
{
    write_file("a.trace", format_text("phasim-trace 1\n%s", statements));
    return phasim("replay", "%s --core simple --clocks strict a.trace", options);
}

/* On simple, a further load adds one cycle, and what its miss adds to a hit. */
static uint64_t last_load(const char *options, const char *before, const char *load, uint64_t hit)
{
    uint64_t without = total(replay(options, before), "cycles");
    return total(replay(options, format_text("%s%s", before, load)), "cycles") - without - 1 + hit;
}

Test(presets, chiplet_has_eight_cores_with_private_l2s_under_one_l3)
{
    json_t *result = phasim("run", "--preset chiplet -- lu 8 64");
    cr_expect_eq(total(result, "threads"), 8);
    cr_expect_eq(count_at(result, "config.chip.cores"), 8);
    cr_expect_eq(count_at(result, "config.chip.cores_per_cluster"), 8);
    cr_expect_str_eq(text_at(result, "config.core.model"), "ooo");
    cr_expect_eq(count_at(result, "config.l1d.size"), 32 << 10);
    cr_expect_eq(count_at(result, "config.l2.size"), 1 << 20);
    cr_expect_eq(count_at(result, "config.l3.size"), 32 << 20);
}

Test(presets, chiplet_loads_take_14_50_and_400_cycles)
{
    const char *options = "--preset chiplet --set prefetch.hardware=none";
    cr_expect_eq(total(replay(options, "0 load 0\n"), "cycles"), 400);

    /* Eight more lines of its set push line 0 out of the L1D; 128K apart, out of the L2 too. */
    const char *near = "";
    const char *far = "";
    for (unsigned i = 0; i <= 8; i++) {
        near = format_text("%s0 load %#x\n", near, i << 12);
        far = format_text("%s0 load %#x\n", far, i << 17);
    }
    cr_expect_eq(last_load(options, near, "0 load 0\n", 4), 14);
    cr_expect_eq(last_load(options, far, "0 load 0\n", 4), 50);
}

Test(presets, mesh1024_has_32_tiles_of_32_cores)
{
    json_t *result = phasim("run", "--preset mesh1024 -- options 40 256");
    cr_expect_eq(total(result, "threads"), 40);
    cr_expect_eq(count_at(result, "config.chip.cores"), 1024);
    cr_expect_eq(count_at(result, "config.chip.cores_per_cluster"), 32);
    cr_expect_eq(count_at(result, "config.l1d.size"), 4 << 10);
    cr_expect_eq(count_at(result, "config.l2.size"), 4 << 20);
}

Test(presets, mesh1024_memory_takes_133_cycles_and_six_more_for_each_link)
{
    cr_expect_eq(total(replay("--preset mesh1024", "0 load 0\n"), "cycles"), 133);
    /* The last core is on tile 31: one link along, and five down. */
    cr_expect_eq(total(replay("--preset mesh1024", "1023 load 0\n"), "cycles"), 133 + 6 * 6);
}

Test(presets, server_loads_take_13_and_34_cycles_from_the_l2_and_the_l3)
{
    const char *options = "--preset server --cores 8 --set prefetch.hardware=none "
                          "--set tlb.huge_pages=always";
    const char *near = "";
    const char *far = "";
    for (unsigned i = 0; i <= 8; i++) {
        near = format_text("%s0 load %#x\n", near, i << 12);
        far = format_text("%s0 load %#x\n", far, i << 16);
    }
    cr_expect_eq(last_load(options, near, "0 load 0\n", 4), 13);
    cr_expect_eq(last_load(options, far, "0 load 0\n", 4), 34);
}

Test(presets, todays_machines_run_a_program_and_use_all_their_keys)
{
    for (const char *const *machine = NAMES("server --cores 16", "sockets --cores 8", "hybrid");
         *machine != NULL; machine++) {
        json_t *result = phasim("run", "--preset %s -- lu 8 32", *machine);
        cr_expect_eq(total(result, "threads"), 8);
        cr_expect_gt(total(result, "dram_row_misses"), 0);
        cr_expect_eq(program_warnings(result), 0, "%s", *machine);
    }
}

/* Returns the names of the rows that are not inside, each with a bar after it. */
static const char *rows_outside(const char *options, size_t count)
{
    struct outcome outcome = shell("phasim validate --json v.json %s", options);
    json_t *result = read_json("v.json");
    const char *names = "";
    cr_expect_eq(json_array_size(member(result, "rows")), count);
    for (size_t i = 0; i < count; i++) {
        if (strcmp(text_at(result, format_text("rows.%zu.7", i)), "inside") != 0) {
            names = format_text("%s%s|", names, text_at(result, format_text("rows.%zu.1", i)));
        }
    }
    cr_expect_eq(outcome.status, names[0] != '\0');
    return names;
}

Test(presets, both_servers_meet_the_published_figures)
{
    cr_expect_str_eq(rows_outside("--preset server", 15), "");
    cr_expect_str_eq(rows_outside("--preset sockets", 13), "");
}

Test(presets, hybrid_meets_the_published_figures_until_its_little_cores_are_slowed)
{
    cr_expect_str_eq(rows_outside("--preset hybrid", 3), "");
    cr_expect_str_eq(rows_outside("--preset Hybrid --set kind.little.frequency=2GHz", 3),
                     "cores, little and little|cores, big and little|");
}
