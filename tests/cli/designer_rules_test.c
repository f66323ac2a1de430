/* The designer's verdicts against those of `phasim config`. */
#include <stdlib.h>
#include <string.h>

#include "cli/designer_gestures.h"

BROWSER_SUITE(designer_rules);

/*
 * Seeded machines, each a preset with a few of the keys changed that the rules read. For each rule
 * it keeps the first that breaks no earlier one, and then some more, of which half are sound.
 */
static const char draw_machines[] =
    "(() => {"
    "let seed = 1;"
    "const pick = list => list[(seed = seed * 48271 % 2147483647) % list.length];"
    "const source = String(chipRules) + kindRules;"
    "const sized = ({min, max}) => [0, 1, 2, 3, 64, 1024, 3072, 2 ** 24, min, max]"
    "  .filter(value => value >= min && value <= max);"
    "const valueOf = key => key.kind === 'text' ? pick(['none', 'main']) :"
    "  pick(key.choices.length > 0 ? [...key.choices.keys()] : sized(key).filter(value =>"
    "    !key.power_of_two || value === 0 || Number.isInteger(Math.log2(value))));"
    "const keys = Keys.all.filter(({member}) => source.includes('.' + member));"
    "const own_keys = keys.filter(key => key.is_for_kinds);"
    "const anything = new Proxy({}, {get: (_, name) => typeof name === 'symbol' ? () => 1 : "
    "anything});"
    "const rules = [chipRules(anything), kindRules(anything, anything, 0)].flat();"
    "const [kept, more] = [new Map(), [[], []]];"
    "let hit;"
    "const watch = list => {hit = hit || list.filter(([is_broken]) => is_broken)"
    "  .map(rule => list.indexOf(rule) + rule[1])[0]; return list;};"
    "const original = chipRules;"
    "window.chipRules = c => watch(original(c));"
    "const bases = Object.values(Keys.data.presets).concat({...Keys.data.presets.partejas,"
    "  'slices.count': 2, 'store_buffer.entries': 8, 'core.consistency': 4, 'write_cache.lines': "
    "8});"
    "for (let i = 0; i < 40000 && kept.size < rules.length; i++) {"
    "  const values = {...pick(bases)};"
    "  for (let n = pick([2, 4, 6]); n > 0; n--) {"
    "    const key = pick(keys); values[key.key] = valueOf(key);}"
    "  if (i % 4 === 0) {"
    "    const key = pick(own_keys);"
    "    Object.assign(values, {'kind.a.cores': pick([1, 1, 4096]), ['kind.a.' + key.key]: "
    "valueOf(key)});}"
    "  hit = undefined;"
    "  const [{text = ''} = {}] = Check.problemsOf(values);"
    "  const rule = hit || text.replace(/\\d+|^kind\\.\\w+/g, '');"
    "  if (text && !kept.has(rule)) {kept.set(rule, [values, text]);}"
    "  else if (more[+!text].length < 40) {more[+!text].push([values, text]);}}"
    "window.chipRules = original;"
    "window.machines = [...kept.values(), ...more.flat()];"
    "return [rules.length - kept.size, machines.length > 100];})()";

static void expect_the_same_rules(void)
{
    expect_page(draw_machines, "0|true");
    json_t *machines = json_loads(
        browser_ask("JSON.stringify(machines.map(([values, text]) => "
                    "[Ini.write(values).replace(/^#.*\\n/gm, ''), text && `phasim: ${text}\\n`]))"),
        0, NULL);
    const char *expected = "";
    for (size_t i = 0; i < json_array_size(machines); i++) {
        write_file(format_text("%03zu.ini", i), text_at(machines, format_text("%zu.0", i)));
        expected =
            format_text("%s%03zu.ini %s", expected, i, text_at(machines, format_text("%zu.1", i)));
    }
    write_file("page", expected);
    succeed(
        "for file in [0-9]*.ini; do printf '%%s ' $file; phasim config --config $file 2>&1 >out | "
        "grep -v '^phasim: warning'; done | sed 's/ ([0-9]*.ini:[0-9]*)//g' >command; diff page "
        "command >&2");
    json_decref(machines);
}

static void expect_the_same_reading(void)
{
    /* Each is a command that writes a file, and whether that is read. */
    static const struct {
        const char *command;
        bool is_read;
    } files[] = {
        {"printf 'chip.cores = \\2238\\224\\r\\n\\032'", true},
        {"printf 'chip.cores\\240= \\2218\\222 # caf\\351'", true},
        {"printf '\\357\\273\\277[chip]\\rcores\\342\\200\\213 = 8 ; \\377'", true},
        {"echo chip.cores=8 | iconv -t UTF-16BE", true},
        {"echo chip.cores=8 | iconv -t UTF-16", true},
        {"echo chip.cores=8 | iconv -t UTF-32", true},
        {"echo chip.cores=8 | iconv -t UTF-32BE", true},
        {"printf 'chip.cores=8\\nregion.function=caf\\351'", false},
        {"printf 'chip.cores=8\\001'", false},
        {"printf 'chip.cores=\\2268'", false},
        {"printf 'chip.cores=1\\302\\240024'", false},
        {"printf 'chip.cores=8\\n\\000'", false},
        {"printf 'chip.cores=%0200d' 8", false},
    };
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        const char *bytes =
            succeed("%s >file; od -An -v -tu1 file | tr -s ' \\n' ,", files[i].command).out;
        cr_expect_eq(shell("phasim config --config file | grep -x 'cores = 8'").status == 0,
                     files[i].is_read, "%s", files[i].command);
        browser_choose("preset", "partejas");
        give("ini-file", format_text("['file', Uint8Array.of(%s)]", bytes + 1));
        cr_expect_str_eq(browser_ask("texts('#command')[0].includes('chip.cores=8 ')"),
                         files[i].is_read ? "true" : "false", "%s", files[i].command);
    }
}

BROWSER_TEST(designer_rules, every_rule_and_file_gets_the_verdict_of_the_command)
{
    open_designer("");
    expect_the_same_rules();
    expect_the_same_reading();
}
