#include "cli/fixture.h"

COMMAND_SUITE(config);

Test(config, what_it_prints_reads_back_the_same)
{
    succeed("phasim config --cores 24 --core simple --set l2.size=1M --no-pin >chip.ini");
    const char *printed = read_file("chip.ini");
    expect_contains(printed, "\ncores = 24\n");
    expect_contains(printed, "\npin = off\n");
    cr_expect_str_eq(succeed("phasim config --config chip.ini").out, printed);
}

Test(config, set_wins_over_a_file_and_a_file_over_the_preset)
{
    write_file("chip.ini", "[l1d]\nsize = 32K\nways = 4\n");
    write_file("trace", "phasim-trace 1\n0 compute 1\n");
    json_t *result = phasim("replay", "--set l1d.ways=2 --config chip.ini --preset partejas trace");
    cr_expect_eq(count_at(result, "config.l1d.ways"), 2);
    cr_expect_eq(count_at(result, "config.l1d.size"), 32768);
    cr_expect_eq(count_at(result, "config.l1i.size"), 16384);
}

Test(config, the_reference_page_is_what_the_tables_give)
{
    succeed("phasim config --reference | diff \"$DATA/../../docs/reference.md\" - >&2");
    expect_contains(succeed("phasim config --reference --cores 24").out, "| `chip.cores` | 24 |");
    const char *page = succeed("phasim config --reference").out;
    expect_contains(page, "| `--cores N` | simulated cores; sets `chip.cores` |");
    expect_contains(page, "\n| `--ways N\\|full` | its associativity (default 8) |\n");
}
