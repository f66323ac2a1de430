/* What a reader sees of a report, in a real browser. A test holds much, as starting one is slow. */
#include <sys/stat.h>

#include "cli/browser.h"
#include "cli/report_samples.h"

BROWSER_SUITE(report_page);

/* Four tiles of one core, for 1000 cycles. The timeline's last interval has 200 of them. */
static const char detailed_result[] =
    "{`schema`: 1, `config`: {`chip`: {`cores`: 4, `cores_per_cluster`: 1, `frequency`: 2000},"
    "   `l1d`: {`size`: 32768}},"
    " `totals`: {`cycles`: 1000, `instructions`: 1500, `loads`: 300, `stores`: 90, `atomics`: 10,"
    "   `l1d_misses`: 20, `l2_accesses`: 20, `l2_misses`: 5, `threads`: 2, `issue_cycles`: 1500,"
    "   `memory_cycles`: 500, `idle_cycles`: 2000},"
    " `cores`: [{`issue_cycles`: 900, `memory_cycles`: 100},"
    "   {`issue_cycles`: 600, `memory_cycles`: 400}, {`idle_cycles`: 1000}, {`idle_cycles`: 1000}],"
    " `ports`: [{`name`: `east link at 0,0`, `capacity`: 1, `busy_cycles`: 400, `wait_cycles`: 7},"
    "   {`name`: `north link at 1,1`, `capacity`: 1, `busy_cycles`: 100, `wait_cycles`: 9},"
    "   {`name`: `cache slice at 1,0`, `capacity`: 2, `busy_cycles`: 500, `wait_cycles`: 3},"
    "   {`name`: `directory at 0,1`, `capacity`: 1, `busy_cycles`: 10, `wait_cycles`: 4}],"
    " `host`: {`wall_seconds`: 2, `workers`: [{`waiting_seconds`: 0.5, `pipeline_seconds`: 1.5}]},"
    " `profile`: {"
    "  `timeline`: {`interval_cycles`: 400, `instructions`: [400, 800, 300],"
    "   `accesses`: [100, 200, 100], `l1d_misses`: [10, 8, 2], `l2_accesses`: [10, 10, 0],"
    "   `l2_misses`: [4, 1, 0], `coherence_misses`: [0, 4, 1]},"
    "  `functions`: [{`name`: `scan`, `stall_cycles`: 1300, `true_sharing_misses`: 1},"
    "   {`name`: `bump`, `stall_cycles`: 200, `false_sharing_misses`: 4}],"
    "  `lines`: [{`address`: `0x40`, `misses`: 4, `false_sharing_misses`: 4, `functions`: [`bump`],"
    "   `users`: [{`first_byte`: 0, `last_byte`: 7, `core`: 0},"
    "     {`first_byte`: 8, `last_byte`: 15, `core`: null}]}],"
    "  `diagrams`: [{`start_cycle`: 100, `epoch_cycles`: 500, `lines`: [`0x40`, `0x80`],"
    "   `marks`: [[0, 0, 1], [3, 0, 9], [1, 1, 4]]}]}}";

static void expect_stacks_and_curves(void)
{
    expect_page("texts('#headlines dd')", "1,000|500 ns|1,500|1.5|5%|25%|4|2");
    expect_page("tips('Cycle stack', '.bar')",
                "all, issue: 37.5|all, memory: 12.5|all, idle: 50|"
                "with a thread, issue: 75|with a thread, memory: 25");
    expect_page("tips('Cycle stack of each core', '.bar')",
                "0, issue: 900|0, memory: 100|1, issue: 600|1, memory: 400|"
                "2, idle: 1,000|3, idle: 1,000");
    expect_page("boxes('Cycle stack of each core', '.bar').map((box, _, each) => "
                "[box.height, box.y - each[5].y].map(y => Math.round(10 * y / each[5].height)))",
                "9|1|1|0|6|4|4|0|10|0|10|0");
    expect_page("tips('IPC over time', '.point')",
                "IPC of the chip at 200: 1|IPC of the chip at 600: 2|IPC of the chip at 900: 1.5");
    expect_page("tips('L1D miss rate over time', '.point').map(tip => tip.split(': ')[1])",
                "10|4|2|0|2|1");
    expect_page("tips('L2 miss rate over time', '.point')",
                "L2 misses at 200: 40|L2 misses at 600: 10");
    expect_page("tips('Host time of each worker', '.bar')", "0, waiting: 0.5|0, pipeline: 1.5");
}

static void expect_heat_maps(void)
{
    const char *used_links = "tips('Links of the mesh', '.link').filter(t => !/unused/.test(t))";

    expect_page("boxes('Links of the mesh', '.link').length", "8");
    expect_page(used_links, "east from 0,0: 40|north from 1,1: 10");
    expect_page("tips('Cache slice of each tile', '.tile')",
                "0,0: unused|1,0: 25|0,1: unused|1,1: unused");
    /* The busiest link has the last colour of the legend. */
    expect_page("all('.link')[0].getAttribute('fill') === "
                "all('.legend rect', chart('Links of the mesh'))[39].getAttribute('fill')",
                "true");
    browser_choose("measure", "cycles of queueing");
    browser_choose("bank", "directory");
    expect_page(used_links, "east from 0,0: 7|north from 1,1: 9");
    expect_page("tips('Directory of each tile', '.tile')[2]", "0,1: 4");
}

static void expect_profile(void)
{
    expect_page("texts('.functions code, .functions span')",
                "scan|true sharing|bump|false sharing");
    browser_ask("all('.functions th').find(th => /^False/.test(th.textContent)).click()");
    expect_page("texts('.functions code')", "bump|scan");
    expect_page("texts('.lines .user')", "0\u20137: core 0|8\u201315: several");
    expect_page("tips('Accesses in 500 cycles', '.shared')", "0x40: 2 cores");
    expect_page("tips('Accesses in 500 cycles', '.mark')",
                "core 1, 0x80: 4|core 0, 0x40: 1|core 3, 0x40: 9");
    /* The first line is in the right half, where the outer core is further right. */
    expect_page("(([b, a0, a3]) => [b.x < a0.x, a0.x < a3.x, a0.width < b.width, "
                "b.width < a3.width])(boxes('Accesses in 500 cycles', '.mark'))",
                "true|true|true|true");
}

static void expect_complete_charts(const char *count)
{
    expect_page("all('figure').length", count);
    expect_page("all('figure').filter(figure => ['.x-axis text', '.y-axis text', '.legend text', "
                "'button'].every(part => figure.querySelector(part))).length",
                count);
    expect_page("/NaN|undefined|Infinity/.test(document.body.innerText + "
                "all('svg').map(svg => svg.outerHTML))",
                "false");
}

BROWSER_TEST(report_page, the_charts_of_a_run_show_its_numbers_and_save_as_svg_that_stands_alone)
{
    write_sample("run.json", detailed_result);
    succeed("phasim report run.json");
    browser_open("report.html");
    expect_complete_charts("9");
    expect_stacks_and_curves();
    expect_heat_maps();
    expect_profile();
    expect_contains(browser_ask("texts('#config pre')"), "[l1d]\nsize = 32K");

    const char *looks =
        "all('.bar, text:not(.source)', chart('Cycle stack')).map(mark => getComputedStyle(mark))"
        ".map(style => [style.fill, style.fontSize, style.fontFamily])";
    const char *in_page = browser_ask("%s", looks);
    expect_nothing_clipped();
    cr_assert_str_eq(browser_save("Cycle stack"), "cycle-stack-run-json.svg");
    browser_open("cycle-stack-run-json.svg");
    expect_page("document.documentElement.localName", "svg");
    expect_page("tips('Cycle stack', '.bar')[0]", "all, issue: 37.5");
    expect_page(looks, in_page);
}

static void expect_results_compared(void)
{
    const char *curve = "tips('Simulated time against l1d.size', '.point')";
    const char *widths = "boxes('Cycle stacks', '.bar').map((box, _, each) => "
                         "Math.round(box.height / each[0].height * 4))";

    write_timed_result("a.json", 4, 32768, 4000);
    write_timed_result("b.json", 4, 16384, 8000);
    write_timed_result("c.json", 4, 65536, 2000);
    succeed("phasim report a.json b.json c.json --baseline b.json --out three.html");
    browser_open("three.html");
    expect_complete_charts("3");
    expect_page(curve,
                "Simulated time at 16K: 1|Simulated time at 32K: 0.5|Simulated time at 64K: 0.25");
    expect_page("tips('Cycle stacks', '.bar').slice(0, 2)",
                "a.json, issue: 0.125|a.json, memory: 0.375");
    expect_page(widths, "4|12|8|24|2|6");
    expect_page("texts('#headlines dd')[0]", "8,000");

    browser_choose("baseline", "c.json");
    expect_page(curve,
                "Simulated time at 16K: 4|Simulated time at 32K: 2|Simulated time at 64K: 1");
    expect_page("texts('#changes td')", "l1d.size|16K|64K");
    browser_choose("scale", "absolute");
    expect_page("tips('Cycle stacks', '.bar')[1]", "a.json, memory: 3,000");
    browser_choose("metric", "IPC of the chip");
    expect_page("tips('IPC of the chip against l1d.size', '.point')[0]",
                "IPC of the chip at 16K: 0.125");
    browser_choose("chosen", "c.json");
    expect_page("texts('#headlines dd')[0]", "2,000");
    expect_page("all('.hotspots:not([hidden])').map(tables => tables.id)", "hotspots-2");

    succeed("phasim report a.json b.json c.json --baseline 3 -o third.html");
    browser_open("third.html");
    expect_page("all('#baseline')[0].value", "c.json");
}

static const char sweep_index[] =
    "{`title`: `Study`, `conclusion`: `It scales.`, `baseline`: 3, `runs`: ["
    " {`label`: `4 ooo`, `keys`: {`cores`: `4`, `core`: `ooo`}, `repeat`: 1, `file`: `100.json`},"
    " {`label`: `4 ooo`, `keys`: {`cores`: `4`, `core`: `ooo`}, `repeat`: 2, `file`: `800.json`},"
    " {`label`: `4 ooo`, `keys`: {`cores`: `4`, `core`: `ooo`}, `repeat`: 3, `file`: `200.json`},"
    " {`label`: `1 ooo`, `keys`: {`cores`: `1`, `core`: `ooo`}, `repeat`: 1, `file`: `400.json`},"
    " {`label`: `1 simple`, `keys`: {`cores`: `1`, `core`: `simple`}, `file`: `800.json`},"
    " {`label`: `4 simple`, `keys`: {`cores`: `4`, `core`: `simple`}, `file`: `100.json`},"
    " {`label`: `8 ooo`, `keys`: {`cores`: `8`, `core`: `ooo`}, `failure`: `out of memory`}],"
    " `sections`: [{`title`: `Extra`, `table`: {`columns`: [`n`], `rows`: [[12345], [0.5], [`x`]]},"
    "  `charts`: [{`kind`: `lines`, `title`: `Log`, `x`: {`label`: `x`, `log`: true},"
    "    `y`: {`label`: `y`, `log`: true}, `limit`: {`value`: 10, `label`: `enough`},"
    "    `series`: [{`name`: `s`, `points`: [[1, 1], [10, 10], [1000, 1000], [5, 0]]}]},"
    "   {`kind`: `bars`, `title`: `Signs`, `x`: {`label`: `x`}, `y`: {`label`: `y`},"
    "    `categories`: [`a`, `b`], `series`: [{`name`: `s`, `values`: [2, -1]}]}]}]}";

static void expect_sweep_compared(void)
{
    const char *curves = "tips('Simulated time against cores', '.point')";

    cr_assert_eq(mkdir("sweep", 0700), 0);
    for (unsigned cycles = 100; cycles <= 800; cycles *= 2) {
        write_timed_result(format_text("sweep/%u.json", cycles), 4, 16384, cycles);
    }
    write_sample("sweep/runs.json", sweep_index);
    succeed("phasim report sweep");
    browser_open("report.html");
    expect_complete_charts("6");
    expect_page("texts('h1, #conclusion, #failures li')", "Study|It scales.|out of memory 8 ooo");
    expect_page(curves, "core=ooo at 1: 1|core=ooo at 4: 0.5 (0.25 to 2)|"
                        "core=simple at 1: 2|core=simple at 4: 0.25");
    expect_page("tips('Simulated time against core', '.bar')[3]", "simple, cores=1: 2");
    expect_page("all('.range', chart('Cycle stacks')).length", "1");
    browser_choose("scale", "relative, for each core");
    browser_choose("only-1", "simple");
    expect_page(curves, "Simulated time at 1: 1|Simulated time at 4: 0.125");
    browser_choose("only-1", "ooo");
    browser_choose("metric", "Speedup");
    expect_page("tips('Speedup against cores', '.point')[1]", "Speedup at 4: 2 (0.5 to 4)");
    browser_choose("chosen", "8 ooo (failed)");
    expect_page("texts('.failure, #headlines')", "This run failed: out of memory");

    expect_page("texts('table.sortable td')", "12,345|0.5|x");
    expect_page("(([a, b, c]) => [(c.x - a.x) / (b.x - a.x), (c.y - a.y) / (b.y - a.y), "
                "boxes('Log', '.limit')[0].y - b.y - b.height / 2].map(Math.round))"
                "(boxes('Log', '.point'))",
                "3|3|0");
    expect_page("(([a, b]) => [a.height / b.height, a.y + a.height - b.y].map(Math.round))"
                "(boxes('Signs', '.bar'))",
                "2|0");
}

/* A run of a millisecond. The cores take a quarter of its millijoules, and leak half of that. */
static void write_energy_result(const char *path, unsigned little_mhz, double millijoules)
{
    double joules = millijoules / 1000;
    write_sample(
        path, format_text("{`config`: {`kind`: {`little`: {`frequency`: %u, `l1d.size`: 8192}}},"
                          " `totals`: {`cycles`: 10, `dram_row_hits`: 30, `dram_row_misses`: 10},"
                          " `cores`: [{`kind`: `little`}],"
                          " `energy`: {`total_joules`: %g, `cores_joules`: %g, `dram_joules`: %g,"
                          "  `average_watts`: %g, `edp_joule_seconds`: %g,"
                          "  `dynamic`: {`cores_joules`: %g, `dram_joules`: %g},"
                          "  `static`: {`cores_joules`: %g, `dram_joules`: 0}}}",
                          little_mhz, joules, joules / 4, 3 * joules / 4, millijoules,
                          joules / 1000, joules / 8, 3 * joules / 4, joules / 8));
}

static void expect_energy_compared(void)
{
    write_energy_result("slow.json", 1000, 8);
    write_energy_result("fast.json", 2000, 16);
    succeed("phasim report slow.json fast.json -o energy.html");
    browser_open("energy.html");
    expect_page("texts('#headlines dd')", "10|75%|8 mJ|8 W");
    expect_page("tips('Energy of each part', '.bar')",
                "cores, dynamic: 1|cores, static: 1|DRAM, dynamic: 6");
    expect_page("tips('Energy by part', '.bar')", "slow.json, cores: 0.25|slow.json, DRAM: 0.75|"
                                                  "fast.json, cores: 0.5|fast.json, DRAM: 1.5");
    expect_page("texts('#runs td').slice(-5)", "1|75|0.016|16|0.000016");
    expect_page("texts('#config pre')", "[kind.little]\nfrequency = 1GHz\nl1d.size = 8K");
    browser_choose("metric", "Energy-delay product");
    expect_page("tips('Energy-delay product against kind.little.frequency', '.point')[1]",
                "Energy-delay product at 2GHz: 2");
}

Test(report_page, runs_are_compared_against_the_chosen_baseline)
{
    expect_results_compared();
    expect_energy_compared();
    expect_sweep_compared();
}

#define HOSTILE "='a\",b</script><script>alert(1)</script><!--<script>$(touch owned)&lt;]]>"
#define HOSTILE_JSON                                                                               \
    "`='a\\\",b</script><script>alert(1)</script><!--<script>$(touch owned)&lt;]]>`"
#define HOSTILE_FILE "=\"a\",'<script>$(touch owned)<!--"

static const char hostile_result[] =
    "{`config`: {" HOSTILE_JSON ": {`__proto__`: " HOSTILE_JSON "}},"
    " `totals`: {`cycles`: 10, `issue_cycles`: 10}, `warnings`: [" HOSTILE_JSON "],"
    " `programs`: [{`name`: " HOSTILE_JSON ", `command`: " HOSTILE_JSON "}],"
    " `profile`: {`functions`: [{`name`: " HOSTILE_JSON ", `module`: " HOSTILE_JSON "}],"
    "  `lines`: [{`address`: " HOSTILE_JSON ", `symbol`: " HOSTILE_JSON ", `miss_cycles`: 50,"
    "   `false_sharing_misses`: 50, `functions`: [" HOSTILE_JSON "]}]}}";

Test(report_page, names_stay_plain_text)
{
    setenv("TITLE", HOSTILE "\xff", 1);
    setenv("FILE", HOSTILE_FILE "\xff\x01", 1);
    write_sample(HOSTILE_FILE "\xff\x01", hostile_result);
    write_timed_result("plain.json", 4, 16384, 100);
    succeed("phasim report --title \"$TITLE\" \"$FILE\" plain.json --baseline \"$FILE\" && "
            "test ! -e owned");
    browser_open("report.html");
    expect_page("[document.title, texts('h1')]", HOSTILE "\ufffd|" HOSTILE "\ufffd");
    expect_page("[...new Set(texts('#finding code, #run-charts code, .functions code, "
                ".functions small, .lines code'))]",
                HOSTILE);
    expect_page("texts('#warnings li')", HOSTILE " " HOSTILE_FILE "\ufffd\ufffd");
    expect_page("texts('#config pre')", "[" HOSTILE "]\n__proto__ = " HOSTILE);
    expect_page("texts('#baseline option')[0]", HOSTILE_FILE "\ufffd\x01");
    expect_page("all('script:not([type])').length", "2");
    expect_page("all('h1')[0].nextElementSibling.id", "finding");

    browser_open(browser_save("Cycle stacks"));
    expect_page("all('script, parsererror').length", "0");
    expect_page("tips('Cycle stacks', '.bar')[0]", HOSTILE_FILE "\ufffd\ufffd, issue: 1");
}

/* Every core loads a line of its own, and one that all share. */
static void write_wide_trace(unsigned cores)
{
    succeed("{ echo phasim-trace 1; seq 0 %u | awk '{print $1, \"load\", 64 * $1; "
            "print $1, \"load 0\"}'; } > wide.trace",
            cores - 1);
}

Test(report_page, stored_recorded_bare_and_very_wide_results_are_drawn)
{
    succeed("phasim report \"$DATA/result-1.json\" -o stored.html");
    browser_open("stored.html");
    expect_complete_charts("5");
    expect_page("texts('#headlines dd').slice(0, 3)", "8,866|4.43 \u00b5s|36,256");
    expect_page("tips('Links of the mesh', '.link')[0]", "east from 0,0: 4.421"); /* 392 / 8866 */
    expect_contains(browser_ask("texts('#warnings li')"), "linked statically");
    expect_contains(browser_ask("texts('.hotspots')"), "--profile");

    write_sample("bare.json", "{`totals`: {`cycles`: 0}, `cores`: null, `profile`: {}}");
    succeed("phasim record -o bare.trace --json recorded.json -- bare && "
            "phasim report recorded.json bare.json bare.json");
    browser_open("report.html");
    expect_page("texts('#headlines dd')", "0");
    expect_page("/NaN|undefined/.test(document.body.innerText)", "false");
    browser_choose("chosen", "recorded.json");
    expect_contains(browser_ask("texts('#run-charts')"), "recorded and not simulated");

    write_wide_trace(4096);
    succeed("phasim report --cores 4096 --threads 1 --set chip.cores_per_cluster=4 wide.trace");
    browser_open("report.html");
    expect_page("all('.tile').length", "1024");
    expect_page("all('.link').length", "3968"); /* 4 directions of 31 by 32 */
    expect_contains(browser_ask("texts('text', chart('Cycle stack of each core'))"),
                    "mean of 16 cores");
}
