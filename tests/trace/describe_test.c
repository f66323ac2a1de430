#include "fixture.h"

#include <jansson.h>

TestSuite(trace_describe, .fini = fixture_remove, .timeout = 120);

/* Thread 0 runs a block of five instructions twice, once without its store; thread 3 once. */
static void record_sample(void)
{
    struct trace_writer *writer = fixture_writer();
    const struct access accesses[] = {
        {0, 8, ACCESS_LOAD}, {1, 4, ACCESS_STORE}, {4, 8, ACCESS_ATOMIC}};
    fixture_define(writer, (struct definition){DEFINITION_PLAIN, .instruction_count = 5,
                                               .access_count = 3, .accesses = accesses});
    fixture_append(writer, 0, (uint32_t[]){0, ADDRESS_FAR, 0, 1, 8, 16}, 6);
    fixture_append(writer, 0, (uint32_t[]){RECORD_EVENT | EVENT_CREATE, 3, 0, 0, 0, 0, 0, 0}, 8);
    fixture_append(writer, 0, (uint32_t[]){0, 8, ADDRESS_ABSENT, 0}, 4);
    fixture_append(writer, 3, (uint32_t[]){0, 8, 16, 24}, 4);
    struct phasim_error error;
    struct program_ending ending = {.exit_code = 3, .notes = NOTE_FORKED};
    cr_assert(trace_writer_finish(writer, "cat \xff\n", ending, &error));
}

static void expect_lines(const char *const *lines, size_t count)
{
    struct phasim_error error;
    char *text = phasim_trace_describe(fixture_path(), false, &error);
    cr_assert_not_null(text, "%s", error.message);
    for (size_t i = 0; i < count; i++) {
        cr_expect_not_null(strstr(text, lines[i]), "no '%s' in:\n%s", lines[i], text);
    }
    free(text);
}

static void expect_member(const json_t *root, const char *key, const char *expected)
{
    char *text =
        json_dumps(json_object_get(root, key), JSON_COMPACT | JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
    cr_expect_str_eq(text, expected, "%s is %s", key, text);
    free(text);
}

Test(trace_describe, the_text_gives_the_program_and_its_counts)
{
    record_sample();
    const char *const lines[] = {
        "format                  recorded, version 3\n",
        "symbols                 none\n",
        "command                 cat \xff?\n",
        "ending                  exited with status 3\n",
        "note                    the program started child processes",
        "instructions            15\n",
        "     0            10             2             1             2             1\n",
        "     3             5             1             1             1             0\n",
    };
    expect_lines(lines, COUNT_OF(lines));
}

Test(trace_describe, the_json_is_valid_whatever_bytes_the_command_has)
{
    record_sample();
    struct phasim_error error;
    char *text = phasim_trace_describe(fixture_path(), true, &error);
    cr_assert_not_null(text, "%s", error.message);
    json_t *root = json_loads(text, 0, NULL);
    expect_member(root, "schema", "1");
    expect_member(root, "command", "\"cat \\uFFFD\\n\"");
    expect_member(root, "ending", "{\"exit_code\":3}");
    expect_member(root, "notes", "[\"forked\"]");
    expect_member(root, "totals",
                  "{\"threads\":2,\"blocks_defined\":1,\"instructions\":15,\"blocks\":3,"
                  "\"loads\":3,\"stores\":2,\"atomics\":3,\"prefetches\":0,\"sync_events\":1}");
    expect_member(json_array_get(json_object_get(root, "threads"), 1), "thread", "3");
    json_decref(root);
    free(text);
}

Test(trace_describe, a_text_trace_has_the_size_of_its_text)
{
    const char text[] = "phasim-trace 1\n0 compute 10000001\n";
    fixture_store(text, sizeof text - 1);
    const char *const lines[] = {"text, version 1\n", " 10000001\n", " 34 bytes"};
    expect_lines(lines, COUNT_OF(lines));
}

Test(trace_describe, every_kind_of_prefetch_counts_as_one)
{
    const char text[] = "phasim-trace 1\n0 prefetch 0\n0 prefetch-l2 0\n0 prefetch-exclusive 0\n";
    fixture_store(text, sizeof text - 1);
    const char *const lines[] = {"prefetches              3\n"};
    expect_lines(lines, COUNT_OF(lines));
}

Test(trace_describe, the_table_stops_after_sixteen_threads)
{
    struct trace_writer *writer = fixture_writer();
    for (uint32_t thread = 0; thread < 20; thread++) {
        fixture_append(writer, thread, NULL, 0);
    }
    fixture_finish(writer);
    const char *const lines[] = {"\n    15 ", "\nand 4 more"};
    expect_lines(lines, COUNT_OF(lines));
}
