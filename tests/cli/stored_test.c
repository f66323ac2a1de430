/* Files that earlier versions wrote still open whole. tests/data/README.md lists them. */
#include "cli/fixture.h"

COMMAND_SUITE(stored);

Test(stored, a_recorded_trace_of_format_1_opens_whole)
{
    json_t *info = phasim("info", "\"$DATA/recorded-1.trace\"");
    cr_expect_eq(count_at(info, "version"), 1);
    cr_expect_str_eq(text_at(info, "command"), "./bare");
    cr_expect_eq(total(info, "threads"), 4);
    cr_expect_eq(count_at(info, "symbols.modules"), 0);

    /* What the live run counted as it recorded, without reading the file. */
    json_t *live = read_json(TEST_DATA_DIR "/result-1.json");
    json_t *replayed = phasim("replay", "\"$DATA/recorded-1.trace\"");
    static const char *const names[] = {"threads", "instructions", "loads", "stores", "branches"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        cr_expect_eq(total(replayed, names[i]), total(live, names[i]), "%s", names[i]);
    }
    cr_expect_eq(total(replayed, "sync_operations"), total(live, "sync_operations"));
    cr_expect_eq(program_warnings(replayed), 1);
    cr_expect(has_warning(replayed, "linked statically"));
}

Test(stored, a_recorded_trace_of_format_2_opens_whole)
{
    json_t *info = phasim("info", "\"$DATA/recorded-2.trace\"");
    cr_expect_eq(count_at(info, "version"), 2);
    cr_expect_str_eq(text_at(info, "command"), "./bare");
    /* nm listed three functions and six variables. */
    cr_expect_eq(count_at(info, "symbols.names"), 9);
    expect_contains(succeed("phasim info \"$DATA/recorded-2.trace\"").out,
                    " 9 names in 1 module\n");

    /* What the live run counted as it recorded. */
    json_t *replayed = phasim("replay", "--profile \"$DATA/recorded-2.trace\"");
    cr_expect_eq(total(replayed, "threads"), 4);
    cr_expect_eq(total(replayed, "instructions"), 36256);
    cr_expect_eq(total(replayed, "stores"), 4021);
    cr_expect_eq(total(replayed, "sync_operations"), 23);
    cr_expect_str_eq(text_at(replayed, "profile.functions.0.name"), "take_part");
}

Test(stored, a_recorded_trace_of_format_3_opens_whole)
{
    cr_expect_eq(count_at(phasim("info", "\"$DATA/recorded-3.trace\""), "version"), 3);

    /* What the live run counted as it recorded. */
    json_t *replayed =
        phasim("replay", "--config \"$DATA/config-1.ini\" \"$DATA/recorded-3.trace\"");
    cr_expect_eq(total(replayed, "threads"), 5);
    cr_expect_eq(total(replayed, "instructions"), 36261);
    cr_expect_eq(total(replayed, "stores"), 4017);
    cr_expect_eq(total(replayed, "sync_operations"), 24);
    cr_expect_eq(count_at(replayed, "programs.1.exit_status"), 5);
    expect_within(count_at(replayed, "programs.1.cycles"), 2000000, 1, "a millisecond at 2 GHz");
    cr_expect_eq(program_warnings(replayed), 0);
}

Test(stored, a_text_trace_of_format_1_opens_whole)
{
    json_t *info = phasim("info", "\"$DATA/text-1.trace\"");
    cr_expect_eq(total(info, "threads"), 2);
    cr_expect_eq(total(info, "loads"), 2);
    cr_expect_eq(total(info, "stores"), 2);
    cr_expect_eq(total(info, "atomics"), 1);
    cr_expect_eq(total(info, "prefetches"), 1);
    cr_expect_eq(total(info, "sync_events"), 6);

    /* Six accesses, a fence, and 100 of compute. */
    cr_expect_eq(total(phasim("replay", "\"$DATA/text-1.trace\""), "instructions"), 107);
}

Test(stored, every_key_of_a_configuration_keeps_its_value)
{
    json_t *config = member(
        phasim("replay", "--config \"$DATA/config-1.ini\" \"$DATA/text-1.trace\""), "config");
    json_t *stored = member(read_json(TEST_DATA_DIR "/result-1.json"), "config");
    const char *section;
    json_t *keys;
    cr_assert_gt(json_object_size(stored), 0);
    json_object_foreach(stored, section, keys)
    {
        const char *key;
        json_t *value;
        json_object_foreach(keys, key, value)
        {
            const char *path = format_text("%s.%s", section, key);
            cr_expect(json_equal(member(config, path), value), "%s has changed", path);
        }
    }
}

/* An array's first element stands for the rest. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as the stored document
static void expect_fields(json_t *written, json_t *stored, const char *path)
{
    json_t *value = member(written, path);
    cr_expect(json_typeof(value) == json_typeof(stored) ||
                  (json_is_boolean(value) && json_is_boolean(stored)),
              "%s has changed its type", path);
    if (json_array_size(stored) > 0) {
        expect_fields(written, json_array_get(stored, 0), format_text("%s.0", path));
    }
    const char *key;
    json_object_foreach(stored, key, value)
    {
        expect_fields(written, value, format_text("%s%s%s", path, *path != '\0' ? "." : "", key));
    }
}

Test(stored, every_field_of_a_result_of_schema_1_is_still_written)
{
    json_t *written = phasim("run", "--config \"$DATA/config-1.ini\" --feedback off -- bare");
    cr_expect_eq(count_at(written, "schema"), 1);
    expect_fields(written, read_json(TEST_DATA_DIR "/result-1.json"), "");
}
