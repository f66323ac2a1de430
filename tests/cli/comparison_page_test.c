/* Ways in which a report could lead to a wrong conclusion, in each browser. */
#include "cli/browser.h"
#include "cli/report_samples.h"

BROWSER_SUITE(comparison_page);

/* A million cycles on either clock. */
static void sweep_clocks(void)
{
    write_file("work.trace", "phasim-trace 1\n0 compute 1000000\n");
    succeed("phasim sweep --cores 2 --core simple --set core.threads=2 --vary "
            "chip.frequency=1GHz,4GHz --out clocks work.trace");
    browser_open("clocks/report.html");
}

static void expect_time_in_seconds(void)
{
    expect_page("tips('Simulated time against chip.frequency', '.point')",
                "Simulated time at 1GHz: 1|Simulated time at 4GHz: 0.25");
    expect_page("texts('#runs td[data-name^=Speedup]'), texts('#runs td[data-name=\"Simulated time "
                "(ms)\"]')",
                "1|4|1|0.25");
    expect_page("texts('#fastest')", "\u2605 The fastest run is chip.frequency=4GHz, with a "
                                     "speedup of 4 over chip.frequency=1GHz.");
    expect_page("texts('text', chart('Cycle stacks')).filter(text => /^\u2605 /.test(text)), "
                "all('#runs .best').length",
                "\u2605 chip.frequency=4GHz|1");
    expect_page("texts('.x-axis text', chart('Cycle stack of each hardware thread'))",
                "0|1|2|3|Hardware thread");
}

static void expect_choices_to_last(void)
{
    const char *state = "all('#metric, #baseline, #chosen').map(menu => menu.value), tips('Speedup "
                        "against chip.frequency', '.point'), texts('#headlines dd')[1]";
    const char *chosen = "Speedup|chip.frequency=4GHz|chip.frequency=4GHz|Speedup at 1GHz: "
                         "0.25|Speedup at 4GHz: 1|250 \u00b5s";
    browser_choose("metric", "Speedup");
    browser_choose("baseline", "chip.frequency=4GHz");
    browser_choose("chosen", "chip.frequency=4GHz");
    browser_leave_and_come_back();
    expect_page(state, chosen);
    browser_reload();
    expect_page(state, chosen);
}

static void expect_saved_chart_to_say_what_it_is_of(void)
{
    browser_open(browser_save("Cycle stack"));
    expect_page("texts('.source')", "Program: work.trace|Run: chip.frequency=4GHz");
}

static void write_result(const char *path, unsigned l1d_bytes, unsigned ways, unsigned stores)
{
    write_sample(path, format_text("{`config`: {`l1d`: {`size`: %u, `ways`: %u}}, `totals`: "
                                   "{`cycles`: 100, `stores`: %u, `loads`: 0}}",
                                   l1d_bytes, ways, stores));
}

static void expect_a_zero_baseline_to_be_explained(void)
{
    write_result("a.json", 1024, 2, 0);
    write_result("b.json", 2048, 2, 7);
    succeed("phasim report a.json b.json -o zero.html");
    browser_open("zero.html");
    browser_choose("metric", "stores");
    expect_page("tips('stores against l1d.size', '.point'), texts('.y-axis text', chart('stores "
                "against l1d.size')).pop()",
                "stores at 1K: 0|stores at 2K: 7|stores (count)");
    expect_contains(browser_ask("texts('#absolute')"), "stores is 0 or unknown in the baseline");
    browser_choose("metric", "loads");
    expect_page("texts('#absolute'), chart('loads against l1d.size')",
                "loads is 0 or unknown in all of these runs, so it has no chart.|");
}

static void expect_no_curve_across_two_changes(void)
{
    write_result("b.json", 2048, 4, 7);
    succeed("phasim report a.json b.json -o two.html");
    browser_open("two.html");
    expect_page("all('svg[data-kind=lines]').length, texts('#runs td[data-name=\"l1d.ways\"]')",
                "0|2|4");
    expect_contains(browser_ask("texts('#followers')"), "also differ in l1d.ways.");
}

static void expect_a_study_to_be_readable(void)
{
    succeed("phasim record -o fft.trace -- fft 4 256 && phasim study scaling --cores 1,2,4 --out "
            "study fft.trace");
    browser_open("study/report.html");
    expect_page("texts('table.sortable th').slice(2, 6)",
                "Speedup|Efficiency (%)|Instructions|Issue (%)");
    expect_page(
        "(memories => [memories.length, new "
        "Set(memories).size])(all('svg[data-kind=stacked]').filter(svg => "
        "/^Cycle/.test(svg.firstChild.textContent)).map(svg => "
        "all('.bar', svg).find(bar => /, memory:/.test(bar.textContent)).getAttribute('fill')))",
        "4|1");
    expect_nothing_clipped();
    expect_page("all('table.sortable td').filter(cell => cell.offsetWidth > 0).length", "39");

    succeed("phasim report --cores 16 --set profile.diagram=1000 fft.trace -o one.html");
    browser_open("one.html");
    expect_nothing_clipped();
}

BROWSER_TEST(comparison_page, a_report_shows_what_is_so_at_any_width)
{
    sweep_clocks();
    expect_time_in_seconds();
    /* A bar that ends at the end of its axis, and has a long label after it. */
    browser_ask("all('figure')[0].after(Charts.figure({kind: 'bars', title: 'Long', is_lying: true,"
                "x: {label: 'x'}, y: {label: 'y'}, categories: ['a'],"
                "series: [{name: 'b', values: [0.0000999]}]}))");
    expect_nothing_clipped();
    expect_choices_to_last();
    expect_saved_chart_to_say_what_it_is_of();
    expect_a_zero_baseline_to_be_explained();
    expect_no_curve_across_two_changes();
    expect_a_study_to_be_readable();
}
