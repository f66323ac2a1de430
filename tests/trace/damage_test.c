#include "fixture.h"

#include <xxhash.h>

#include "trace/format.h"

TestSuite(trace_damage, .fini = fixture_remove, .timeout = 120);

#define SAMPLE_MAX_BYTES 2048

/* Symbols; and definitions and two threads, each of two chunks. */
static size_t make_sample(uint8_t *bytes)
{
    struct phasim_error error;
    struct trace_writer *writer = fixture_writer();
    for (uint32_t id = 0; id < 2; id++) {
        fixture_define(writer, (struct definition){DEFINITION_PLAIN, .instruction_count = 1});
        for (uint32_t thread = 0; thread < 2; thread++) {
            fixture_append(writer, thread, (uint32_t[]){id, 0, id, id, 0, 0, id}, 7);
            cr_assert(trace_writer_end_thread(writer, thread, &error));
        }
    }
    struct symbols *symbols = symbols_create();
    cr_assert(symbols_add(symbols, SPAN_MODULE, "a.out", 0x1000, 0x1000, &error));
    cr_assert(symbols_add(symbols, SPAN_NAME, "main", 0x1100, 0x20, &error));
    cr_assert(trace_writer_put_symbols(writer, symbols, &error));
    symbols_destroy(symbols);
    fixture_finish(writer);
    char *description = phasim_trace_describe(fixture_path(), false, &error);
    cr_assert_not_null(description, "%s", error.message);
    free(description);
    return fixture_load(bytes, SAMPLE_MAX_BYTES);
}

static uint8_t random_change(uint64_t *state)
{
    *state = hash_u64(*state) + 1;
    return (uint8_t)(1 + (*state >> 40) % 255);
}

Test(trace_damage, a_change_to_any_byte_is_found)
{
    uint8_t bytes[SAMPLE_MAX_BYTES];
    size_t size = make_sample(bytes);
    uint64_t seed = 1;
    for (size_t i = 0; i < size; i++) {
        uint8_t change = random_change(&seed);
        bytes[i] ^= change;
        fixture_store(bytes, size);
        expect_refusal(fixture_path(), i < MAGIC_BYTES ? "not a phasim trace" : " at byte ");
        bytes[i] ^= change;
    }
}

Test(trace_damage, a_file_that_ends_anywhere_early_is_cut_short)
{
    uint8_t bytes[SAMPLE_MAX_BYTES];
    for (size_t size = make_sample(bytes) - 1; size > 0; size--) {
        cr_assert_eq(truncate(fixture_path(), (off_t)size), 0);
        char expected[64];
        snprintf(expected, sizeof expected, "cut short at byte %zu:", size);
        expect_refusal(fixture_path(), expected);
    }
}

Test(trace_damage, a_bad_chunk_header_with_a_good_checksum_is_refused)
{
    uint8_t bytes[SAMPLE_MAX_BYTES];
    size_t size = make_sample(bytes);
    struct chunk_header good;
    memcpy(&good, bytes + 16, sizeof good);
    uint64_t payload_hash = XXH3_64bits(bytes + 16 + sizeof good, good.payload_bytes);
    struct chunk_header bad[] = {good, good, good, good, good, good};
    bad[0].next_offset = 16;
    bad[1].next_offset = 0;
    bad[2].word_count = UINT32_MAX;
    bad[3].word_count++;
    bad[4].payload_bytes = UINT32_MAX;
    bad[5].stream = 0;
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        bad[i].checksum = XXH3_64bits_withSeed(&bad[i], 32, payload_hash);
        memcpy(bytes + 16, &bad[i], sizeof good);
        fixture_store(bytes, size);
        expect_refusal(fixture_path(), i == 3 ? "does not decompress" : "damaged at byte 16: a");
    }
}

Test(trace_damage, a_bad_footer_with_a_good_checksum_is_refused)
{
    uint8_t bytes[SAMPLE_MAX_BYTES];
    size_t size = make_sample(bytes);
    struct trailer trailer;
    uint8_t *end = bytes + size - sizeof trailer;
    memcpy(&trailer, end, sizeof trailer);
    uint8_t *footer = bytes + trailer.footer_offset;
    /* All but the notes, the reserved word and the five bytes of the command. */
    for (size_t i = 0; i < 48 + 3 * 24; i = i == 39 ? 48 : i + 1) {
        if (i == 32 || i == 36) {
            continue; /* another exit code or signal is as good */
        }
        footer[i] ^= 0x80;
        trailer.checksum =
            XXH3_64bits_withSeed(footer, (size_t)(end - footer), trailer.footer_offset);
        memcpy(end, &trailer, sizeof trailer);
        fixture_store(bytes, size);
        expect_refusal(fixture_path(), "damaged at byte ");
        footer[i] ^= 0x80;
    }
}

static void expect_bad_record(uint32_t word, const char *cause)
{
    struct trace_writer *writer = fixture_writer();
    struct access load = {0, 8, ACCESS_LOAD};
    fixture_define(writer, (struct definition){DEFINITION_PLAIN, .instruction_count = 1,
                                               .access_count = 1, .accesses = &load});
    fixture_append(writer, 0, &word, 1);
    fixture_finish(writer);
    expect_refusal(fixture_path(), cause);
}

Test(trace_damage, malformed_records_are_refused)
{
    expect_bad_record(1, "a block that is not defined");
    expect_bad_record(0, "runs past the end of its chunk");
    expect_bad_record(RECORD_EVENT | EVENT_JOIN, "runs past the end of its chunk");
    expect_bad_record(RECORD_EVENT | EVENT_KINDS, "an unknown kind");
}

Test(trace_damage, a_malformed_definition_is_refused)
{
    struct trace_writer *writer = fixture_writer();
    fixture_define(writer, (struct definition){DEFINITION_PLAIN, .instruction_count = 0});
    fixture_finish(writer);
    expect_refusal(fixture_path(), "at byte 16: the definition of block 0 is malformed");
}

Test(trace_damage, a_later_version_asks_for_a_newer_phasim)
{
    fixture_store("\x89PHASIM\n\4\0\0\0\xfb\xff\xff\xff", 16);
    expect_refusal(fixture_path(), "trace format 4 needs a newer phasim");
}

Test(trace_damage, what_is_not_a_trace_is_named)
{
    const char *path = fixture_path();
    expect_refusal(path, " is empty");
    fixture_store("\177ELF\2\1\1\0\0\0", 10);
    expect_refusal(path, "not a phasim trace");
    fixture_remove();
    expect_refusal(path, "No such file");
    cr_assert_eq(mkdir(path, 0700), 0);
    expect_refusal(path, " is a directory");
}
