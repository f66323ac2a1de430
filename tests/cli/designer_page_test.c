/* The designer in a real browser. A test holds much, as starting one is slow. */
#include <string.h>

#include "cli/designer_gestures.h"

BROWSER_SUITE(designer_page);

/* ---- Editing ---- */

static void expect_every_key_within_reach(void)
{
    const char *keys = "new Set(all('.part, #sections button').flatMap(({id}) => ("
                       "point(id.slice(5), 'click'), texts('#editor code')))).size + '\\n'";
    expect_page(keys, succeed("phasim config | grep -c '^[a-z].* = '").out);
    expect_page("enter('search', 'REORDER buffer', 'input'), texts('#editor code')", "|ooo.rob");
}

static void expect_refusals(void)
{
    edit("l1d", "l1d.ways", "65");
    expect_page("texts('.refusal').join('')",
                "l1d.ways: '65' is too large; it takes 1 to 64. It stays 8.");
    expect_page("press('l1d.ways', 'Escape'), byId('l1d.ways').value, document.activeElement.id",
                "|8|part-l1d");
    expect_page("texts('#problems li')",
                "l1d.size = 24832, l1d.ways = 8 and cache.line = 64 give 48.5 sets, which is not a "
                "whole number; the nearest sizes are 24K and 25088");
    expect_page("all('.wrong').map(part => part.id)", "part-l1d");
    expect_command("--preset partejas --set chip.cores=16 --set l1d.size=24832");
}

static void expect_spellings_of_the_command(void)
{
    static const char *const cases[][2] = {
        {"l2.size", "1.5 mib"},
        {"l2.size", "0.3K"},
        {"l2.size", "1,024"},
        {"l2.size", "1.000"},
        {"l2.size", "2T"},
        {"l2.size", "-4K"},
        {"l2.size", "auto"},
        {"l2.size", "\"64 KB\""},
        {"l2.size", ""},
        {"cache.line", "48"},
        {"chip.frequency", "2.35GHz"},
        {"chip.frequency", "9"},
        {"engine.threads", "AUTO"},
        {"engine.threads", "0"},
        {"l2.latency", "1 cycle"},
        {"l2.latency", "1K"},
        {"l2.latency", "1e2"},
        {"memory.latency", "90 ns"},
        {"memory.bandwidth", "38.4GB/s"},
        {"memory.bandwidth", "10.125"},
        {"memory.bandwidth", "1.0001"},
        {"engine.stagger", "10%"},
        {"region.skip", "99999999999999999999"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        const char *key = cases[i][0];
        struct outcome command = shell("phasim designer -qo - --set '%s=%s'", key, cases[i][1]);
        const char *page = browser_ask(
            "(({value, refusal}) => refusal ? `phasim: ${refusal}\\n` : `\"%s\":${value},`)"
            "(Keys.parse(Keys.byKey.get('%s'), '%s', Keys.data.presets.partejas))",
            key, key, cases[i][1]);
        expect_contains(command.status == 0 ? strstr(command.out, "\"values\":") : command.err,
                        page);
    }
}

/* Sixteen tiles. The page is given choices that the table may lack. */
static void expect_shapes(void)
{
    browser_ask("window.shape = (name, more) => {"
                "  const {choices} = Keys.byKey.get('network.topology');"
                "  const {svg} = Drawing.draw({...Keys.data.presets.partejas, ...more,"
                "    'network.topology': choices.push(name) - 1});"
                "  choices.pop();"
                "  return ['.tile', '.link', '.arrow'].map(s => all(s, svg).length).join(' ');}");
    expect_page(
        "['mesh', 'torus', 'ring', 'hypercube', 'bus', 'crossbar', 'new'].map(n => shape(n))",
        "16 24 0|16 32 0|16 16 0|16 32 0|16 17 0|16 32 0|16 16 0");
    expect_page("shape('ring', {'network.one_way': 1}), shape('mesh', {'network.dimensions': 1}),"
                "shape('mesh', {'network.dimensions': 3, 'chip.cores': 108}),"
                "shape('hypercube', {'chip.cores': 1})",
                "16 16 16|16 15 0|27 54 0|1 0 0");
}

static void expect_saved_machine_to_run(void)
{
    const char *options =
        "--preset partejas --set chip.cores=36 --set l1d.size=32K "
        "--set store_buffer.entries=8 --set l2.private=on --set memory.latency=300";
    expect_command(options);
    save();
    cr_expect_str_eq(succeed("phasim config --preset chiplet --config machine.ini").out,
                     succeed("phasim config %s", options).out);
    write_file("trace", "phasim-trace 1\n35 load 0x1000 8\n");
    json_t *result = phasim("replay", "--config machine.ini trace");
    cr_expect_eq(count_at(result, "config.l1d.size"), 32768);
    cr_expect_eq(total(result, "l3_misses"), 1);
    cr_expect_gt(total(result, "cycles"), 300);
}

Test(designer_page, a_machine_that_is_edited_and_saved_runs)
{
    open_designer("--cores 16 --set l1d.size=24832");
    expect_every_key_within_reach();
    expect_refusals();
    expect_spellings_of_the_command();
    expect_shapes();

    edit("l1d", "l1d.size", "32 kb");
    expect_page("texts('#part-l1d text'), all('#problems li').length",
                "L1D|32K, 8 ways|2 cycles|0");
    expect_page("point('l1d', 'mousemove'), byId('tip').hidden, texts('#tip div').slice(0, 2)",
                "|false|l1d.size = 32K|l1d.ways = 8");
    expect_page("all('.tile').length, all('.off#part-store_buffer').length", "4|1");
    edit("chip", "chip.cores", "36");
    edit("store_buffer", "store_buffer.entries", "8");
    expect_page("all('.tile').length, all('.off#part-store_buffer').length", "9|0");
    edit("l2", "l2.private", "on");
    expect_page("texts('#part-l2 .name, #part-l3 .name')", "Private L2|L3 slice");
    expect_page("press('part-memory', 'Enter'), document.activeElement.id", "|memory.model");
    browser_ask("enter('memory.latency', '300')");
    edit("core", "core.model", "ooo");
    expect_page("byId('ooo.rob').value, document.activeElement.id", "128|core.model");
    browser_ask("enter('core.model', 'inorder')");
    edit("coherence", "coherence.directory", "snoop");
    expect_page("texts('#part-bus .name')", "Snooping bus");
    browser_choose("preset", "chiplet");
    expect_command("--preset chiplet");
    expect_page("texts('#part-l3 text')[1]", "32M, 16 ways");
    browser_ask("byId('undo').click(), byId('undo').click()");
    expect_saved_machine_to_run();
}

/* ---- Files ---- */

static void expect_package_to_be_drawn(void)
{
    give("", "['server.ini', '[chip]\\ncores=64\\nsockets=2\\ncores_per_die=8\\n"
             "cores_per_cluster=4\\n[memory]\\nmodel=dram']");
    expect_page("texts('#part-die .name'), ['.die', '.hub', '.tile'].map(s => all(s).length) + ''",
                "Package: 2 sockets of 4 dies|8,2,2");
    expect_page("texts('#part-memory .name')", "DRAM");
    edit("die", "socket.links", "3");
    edit("chip", "chip.cores_per_die", "auto");
    expect_page("texts('#part-socket .name'), all('.hub').length", "Package: 2 sockets of 1 die|0");
}

static void expect_kinds_to_be_loaded(void)
{
    give("", "['bad.ini', '[kind.a]\\ncache.line=32\\n[kind.default]\\ncores=1']");
    expect_page("texts('#messages li').map(text => text.split('. ')[0])",
                "bad.ini:2: 'kind.a.cache.line' is not a key that a kind of core can have|"
                "bad.ini:4: 'default' is no name for a kind");
    give("", "['kinds.ini', '[chip]\\ncores=8\\n[kind.Little]\\ncores=2\\nl1d.latency=3ns\\n"
             "l1d.ways=2\\n[kind.little]\\nFrequency=1GHz\\n[kind.spare]\\ncores=7']");
    expect_page("texts('#problems li')",
                "kind.spare.cores brings the named kinds to 9 cores, but chip.cores = 8");
    browser_ask("point('kind.spare', 'click'), byId('remove-kind').click()");
    expect_command("--preset mesh1024 --set chip.cores=8 --set kind.Little.cores=2 "
                   "--set kind.Little.l1d.latency=3 --set kind.Little.l1d.ways=2 "
                   "--set kind.Little.frequency=1GHz");
}

static void expect_kinds_to_be_edited_and_saved(void)
{
    const char *options = "--preset mesh1024 --set chip.cores=8 --set kind.Little.cores=2 "
                          "--set kind.Little.l1d.latency=3 --set kind.Little.frequency=1GHz "
                          "--set kind.big.cores=3 --set kind.big.core.model=ooo";
    edit("kind.Little", "kind.Little.l1d.ways", "");
    browser_ask("enter('kind-name', 'big'), press('kind-name', 'Enter')");
    edit("kind.big", "kind.big.core.model", "ooo");
    expect_page("texts('text', byId('part-kind.big')).join().split(', ')[0]", "big,3 cores,ooo");
    expect_command(options);
    save();
    cr_expect_str_eq(succeed("phasim config --config machine.ini").out,
                     succeed("phasim config %s", options).out);

    open_designer("--preset mesh1024 --config machine.ini");
    expect_command(options);
}

static void expect_machines_to_load(void)
{
    const char *loaded = "--preset mesh1024 --set chip.cores=8 --set l1d.size=64K "
                         "--set l2.private=on";

    give("ini-file", "['a.ini', '\\ufeff; mine\\r\\n[ L1D ]\\r\\n  Size\\u00a0= \\u201c64 KB\\u201d"
                     " # big\\r\\nchip.cores: 8\\r[l2]\\nprivate=Yes']");
    expect_command(loaded);
    give("", "['<b>.ini', '[l1d]\\r\\nways = 2\\r\\nsise = 1K\\nways = 0\\n[l9]\\n<i>']");
    expect_page("texts('#messages li')", "<b>.ini:3: unknown key 'l1d.sise'|"
                                         "<b>.ini:4: l1d.ways: '0' is too small; it takes 1 to 64|"
                                         "<b>.ini:5: unknown section [l9]|"
                                         "<b>.ini:6: '<i>' is neither [SECTION] nor KEY = VALUE");
    expect_page("all('b, i').length", "0");
    expect_command(loaded);
    give("", "['wide', Uint16Array.from('\\ufeff[chip]\\ncores=2', c => c.charCodeAt(0))]");
    expect_command("--preset mesh1024 --set chip.cores=2");
}

static const char *result_file(const char *name, const char *size, const char *model, int cycles)
{
    return format_text("['%s', JSON.stringify({schema: 1, config: {l1d: {size: %s},"
                       "core: {model: '%s'}}, totals: {cycles: %d, instructions: 600,"
                       "issue_cycles: 1, memory_cycles: 3}})]",
                       name, size, model, cycles);
}

static void expect_results_to_be_compared(void)
{
    give("", format_text("%s, %s, %s, ['cut.json', '{\"sch'], ['list.json', '[]']",
                         result_file("<img src=x>", "32768", "ooo", 200),
                         result_file("b.json", "16384", "ooo", 400),
                         result_file("c.json", "16384", "simple", 600)));
    expect_page("texts('#refused li').map(text => text.split(/[:,]/)[0])",
                "cut.json is not JSON|list.json is not a result of phasim's --json");
    browser_choose("scale", "absolute");
    expect_page("tips('Cycle stacks', '.bar').slice(0, 2)",
                "<img src=x>, issue: 50|<img src=x>, memory: 150");
    expect_page("texts('#runs td')[0], all('img').length", "\u2605 <img src=x>|0");
    browser_choose("metric", "IPC of the chip");
    expect_page("tips('IPC of the chip against l1d.size', '.point')",
                "core.model=ooo at 16K: 1.5|core.model=ooo at 32K: 3|core.model=simple at 16K: 1");
    browser_choose("scale", "relative to the baseline");
    expect_page("tips('IPC of the chip against core.model', '.bar')",
                "ooo, l1d.size=32K: 1|ooo, l1d.size=16K: 0.5|simple, l1d.size=16K: 0.3333");
    expect_page("[0, 1, 2].map(() => all('#runs button')[0].click()).length, all('figure').length",
                "3|0");
}

static void expect_a_real_result_to_be_read(void)
{
    write_file("trace", "phasim-trace 1\n0 compute 70\n");
    succeed("phasim replay --cores 1 --json real.json trace");
    give("result-files", format_text("['real.json', JSON.stringify(%s)]", read_file("real.json")));
    browser_choose("metric", "instructions");
    expect_page("texts('#runs td').slice(-2)", "70|Remove");
    expect_page("texts('#runs td[data-name^=Power]')",
                format_text("%.4g", json_number_value(
                                        member(read_json("real.json"), "energy.average_watts"))));
    expect_page("texts('.legend text', chart('Energy by part'))",
                "cores|L1I|L1D|L2|directory|network|baseline");
}

Test(designer_page, files_are_loaded_and_results_compared)
{
    open_designer("--preset MESH1024");
    expect_command("--preset mesh1024");
    expect_machines_to_load();
    expect_results_to_be_compared();
    expect_a_real_result_to_be_read();
    expect_package_to_be_drawn();
    expect_kinds_to_be_loaded();
    expect_kinds_to_be_edited_and_saved();
}

/* ---- With a real mouse and keyboard ---- */

static void expect_a_conflict_to_show_and_stop_a_save(void)
{
    const char *reason = "l1d.write = through conflicts with l2.private = off: a write-through L1D "
                         "needs a private L2 to write to";
    edit("l1d", "l1d.write", "through");
    expect_page("byId('l1d.write').closest('.field').querySelector('.conflict').textContent",
                format_text("%s.", reason));
    expect_page("all('.wrong').map(part => part.id)", "part-l1d");
    browser_click("#save");
    expect_page("texts('#messages li')", reason);
    expect_nothing_clipped();
    cr_expect_neq(access("machine.ini", F_OK), 0);
    browser_click("#save-anyway");
    expect_refusal(shell("phasim config --config %s", browser_download("machine.ini")), 2,
                   "a write-through L1D needs a private L2 to write to");
    browser_click("#undo");
}

static void expect_a_refusal_to_stay(void)
{
    const char *refusal = "l1d.ways: '65' is too large; it takes 1 to 64. It stays 8.";
    browser_type("l1d.ways", "65");
    browser_click("#part-memory .name");
    expect_page("texts('#editor code')[0], texts('#problems li')",
                format_text("memory.model|%s", refusal));
    browser_click("#part-l1d .name");
    expect_page("byId('l1d.ways').value, texts('.refusal').join('')",
                format_text("65|%s", refusal));
}

/* The size is refused by a rule, whose box appears above the button as the field is left. */
static void expect_copy_to_take_what_was_typed(void)
{
    const char *command = "phasim run --preset partejas --set l1d.size=1000 -- PROGRAM";
    browser_ask("addEventListener('copy', () => {window.on_clipboard = String(getSelection());})");
    browser_type("l1d.size", "1000");
    browser_click("#copy");
    expect_page("String(window.on_clipboard).replace(/\\s+/g, ' ').trim(), texts('#copied')",
                format_text("%s|Copied", command));
}

static void expect_unsound_results_to_stand_apart(void)
{
    write_file("trace", "phasim-trace 1\n0 compute 1000\n");
    succeed("phasim replay --cores 1 --json real.json trace");
    browser_ask("window.like = (name, cycles, size, more) => [name, JSON.stringify((real => "
                "({...real, ...more,"
                "totals: {cycles}, config: {...real.config, l1d: {size}}}))(%s))]",
                read_file("real.json"));
    give("", "like('a', 4000, 1024), like('b', 2000, 2048), like('c', 10, 4096, {partial: true}),"
             "like('d', 20, 8192, {programs: [{command: 'trace', signal: 11}]}),"
             "like('e', 3000, 16384, {sampling: {estimated: true, intervals: {cycles: {low: 2000, "
             "high: 4000}}}})");
    expect_page("tips('Simulated time against l1d.size', '.point')",
                "Simulated time at 1K: 1|Simulated time at 2K: 0.5|Simulated time (estimate) at "
                "16K: 0.75 (0.5 to 1)");
    expect_page("texts('#runs td:first-child')", "a|\u2605 b|c (partial)|d (failed)|e (estimate)");
    expect_contains(browser_ask("texts('#left-out')"), "c (partial), d (failed).");
    browser_choose("unsound", "charted");
    expect_page("tips('Simulated time against l1d.size', '.point')[2], texts('.best td')[0]",
                "Simulated time (partial) at 4K: 0.0025|\u2605 b");
}

BROWSER_TEST(designer_page, nothing_that_a_user_does_is_lost_or_passed_over)
{
    open_designer("");
    expect_page("enter('search', 'moesi', 'input'), texts('#editor code')", "|coherence.protocol");
    expect_a_conflict_to_show_and_stop_a_save();
    expect_a_refusal_to_stay();
    expect_copy_to_take_what_was_typed();
    expect_unsound_results_to_stand_apart();
    browser_reload();
    expect_command("--preset partejas --set l1d.size=1000");
    expect_page("all('#problems li').length, all('#runs tbody tr').length", "2|5");
    expect_nothing_clipped();
    browser_click("#undo");
    expect_command("--preset partejas");
}
