/* What `phasim info` shows, as text and as JSON. */
#include "trace/describe.h"

#include <stdio.h>
#include <stdlib.h>

#include <phasim/phasim.h>

#include "base/json.h"
#include "trace/census.h"
#include "trace/foreign.h"
#include "trace/input.h"
#include "trace/reader.h"
#include "trace/statement.h"

#define JSON_SCHEMA 1
#define TABLE_MAX_ROWS 16
#define LABEL "%-24s"

static const struct {
    const char *key;
    const char *label;
    const char *column; /* NULL if the table of threads leaves it out */
} items[TALLY_ITEMS] = {
    [TALLY_INSTRUCTIONS] = {"instructions", "instructions", "instructions"},
    [TALLY_BLOCKS] = {"blocks", "blocks run", NULL},
    [TALLY_LOADS] = {"loads", "loads", "loads"},
    [TALLY_STORES] = {"stores", "stores", "stores"},
    [TALLY_ATOMICS] = {"atomics", "atomics", "atomics"},
    [TALLY_PREFETCHES] = {"prefetches", "prefetches", NULL},
    [TALLY_EVENTS] = {"sync_events", "synchronisation events", "sync events"},
    [TALLY_BRANCHES] = {"branches", "branches", NULL},
};

static const struct {
    enum program_note bit;
    const char *key;
    const char *text;
} notes[] = {
    {NOTE_FORKED, "forked", "the program started child processes, which were not traced"},
    {NOTE_EXECUTED, "executed", "the program replaced itself with another, which was not traced"},
    {NOTE_STATIC, "static", "the program is a static binary whose thread functions were not found"},
    {NOTE_INFERRED, "inferred", "threads waited by spinning, or on futexes of their own"},
    {NOTE_TIMED_OUT, "timed_out", "waits ended by time or by input while other threads ran"},
    {NOTE_CACHE_CONTROL, "cache_control", "a replay leaves out the copy-backs and invalidations"},
    {NOTE_GATED, "feedback", "the threads were held to a common clock"},
    {NOTE_UNGATED, "no_feedback", "threads ran as the host scheduled them"},
    {NOTE_VALGRIND, "valgrind", "the producer was Valgrind, not QEMU"},
    {NOTE_LATE_SPIN, "late_spin", "a spin loop ended later than it should have"},
    {NOTE_QEMU_THREAD, "qemu_thread", "QEMU died as a threaded program's child started a thread"},
    {NOTE_QEMU_ROBUST, "qemu_robust", "the program asked QEMU for a robust mutex"},
    {NOTE_DISMISSED, "dismissed", "processes that idled after the first one's end were killed"},
    {NOTE_UNSHARED, "unshared", "some shared mappings were taken for private"},
    {NOTE_POLLED, "polled", "a thread read a clock, or asked the kernel, in a loop"},
    {NOTE_INTERRUPTED, "interrupted", "partial: the recording was interrupted"},
    {NOTE_CUT_SHORT, "cut_short",
     "partial: the file is cut short, and only its whole chunks count"},
};

struct format {
    const char *name;
    int version; /* 0 for another tool's format */
    enum compression compression;
};

static struct format format_of(struct foreign *foreign, const struct source *source)
{
    enum compression compression = input_compression(foreign_input(foreign));
    if (foreign_format(foreign) != FORMAT_PHASIM) {
        return (struct format){trace_format_name(foreign_format(foreign)), 0, compression};
    }
    return source->is_text
               ? (struct format){"text", TEXT_VERSION, compression}
               : (struct format){"recorded", (int)reader_footer(source)->version, compression};
}

static bool is_known(const struct tally *tally, size_t item)
{
    return item != TALLY_BRANCHES || tally->counts[item] > 0;
}

/* 0 if there are no instructions. */
static double bytes_per_instruction(const struct source *source, const struct census *census)
{
    uint64_t instructions = census->total.counts[TALLY_INSTRUCTIONS];
    return instructions == 0 ? 0 : (double)reader_origin_bytes(source) / (double)instructions;
}

/* A trace from elsewhere must not send control characters to the terminal. */
static void print_untrusted(FILE *out, const char *label, const char *text)
{
    fprintf(out, LABEL, label);
    for (const unsigned char *c = (const unsigned char *)text; *c != '\0'; c++) {
        fputc(*c < ' ' || *c == 0x7f ? '?' : *c, out);
    }
    fputc('\n', out);
}

static void print_program(FILE *out, const struct source *source)
{
    print_untrusted(out, "command", source->command);
    if (source->ending.signal != 0) {
        fprintf(out, LABEL "killed by signal %d (%s)\n", "ending", source->ending.signal,
                strsignal(source->ending.signal));
    } else {
        fprintf(out, LABEL "exited with status %d\n", "ending", source->ending.exit_code);
    }
}

static void print_notes(FILE *out, const struct source *source)
{
    for (size_t i = 0; i < COUNT_OF(notes); i++) {
        if ((source->ending.notes & notes[i].bit) != 0) {
            fprintf(out, LABEL "%s\n", "note", notes[i].text);
        }
    }
}

static void print_symbols(FILE *out, const struct symbols *symbols)
{
    size_t names = symbols_count(symbols, SPAN_NAME);
    size_t modules = symbols_count(symbols, SPAN_MODULE);
    if (modules == 0) {
        fprintf(out, LABEL "none\n", "symbols");
    } else {
        fprintf(out, LABEL "%zu name%s in %zu module%s\n", "symbols", names, names == 1 ? "" : "s",
                modules, modules == 1 ? "" : "s");
    }
}

static void print_threads(FILE *out, const struct census *census)
{
    fputs("\nthread", out);
    for (size_t item = 0; item < TALLY_ITEMS; item++) {
        if (items[item].column != NULL) {
            fprintf(out, " %13s", items[item].column);
        }
    }
    for (uint32_t i = 0; i < min_u64(census->thread_count, TABLE_MAX_ROWS); i++) {
        fprintf(out, "\n%6" PRIu32, census->threads[i].thread);
        for (size_t item = 0; item < TALLY_ITEMS; item++) {
            if (items[item].column != NULL) {
                fprintf(out, " %13" PRIu64, census->threads[i].counts[item]);
            }
        }
    }
    fputc('\n', out);
    if (census->thread_count > TABLE_MAX_ROWS) {
        fprintf(out, "and %" PRIu32 " more; the JSON lists every thread\n",
                census->thread_count - TABLE_MAX_ROWS);
    }
}

static void print_text(FILE *out, const struct source *source, struct format format,
                       const struct census *census)
{
    print_untrusted(out, "file", source->name);
    fprintf(out, LABEL "%s", "format", format.name);
    if (format.version != 0) {
        fprintf(out, ", version %d", format.version);
    }
    if (format.compression != COMPRESSION_NONE) {
        fprintf(out, ", compressed with %s", compression_name(format.compression));
    }
    fputc('\n', out);
    if (source->command != NULL) {
        print_program(out, source);
    }
    print_notes(out, source);
    if (!source->is_text) {
        print_symbols(out, census->symbols);
    }
    fprintf(out, LABEL "%" PRIu32 "\n", "threads", census->thread_count);
    fprintf(out, LABEL "%" PRIu32 "\n", "blocks defined", catalog_count(source->catalog));
    for (size_t item = 0; item < TALLY_ITEMS; item++) {
        if (is_known(&census->total, item)) {
            fprintf(out, LABEL "%" PRIu64 "\n", items[item].label, census->total.counts[item]);
        }
    }
    fprintf(out, LABEL "%" PRIu64 " bytes", "size", reader_origin_bytes(source));
    if (census->total.counts[TALLY_INSTRUCTIONS] > 0) {
        fprintf(out, " (%.3g an instruction)", bytes_per_instruction(source, census));
    }
    fputc('\n', out);
    print_threads(out, census);
}

static char *describe_as_text(const struct source *source, struct format format,
                              const struct census *census, struct phasim_error *error)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (out != NULL) {
        print_text(out, source, format, census);
        bool ok = !ferror(out);
        if (fclose(out) == 0 && ok && text != NULL) {
            return text;
        }
    }
    free(text);
    error_no_memory(error);
    return NULL;
}

/* Adds the tally's counts to the object. */
static json_t *tally_json(json_t *object, const struct tally *tally)
{
    bool ok = true;
    for (size_t item = 0; ok && item < TALLY_ITEMS; item++) {
        ok = !is_known(tally, item) ||
             json_put(object, items[item].key, json_count(tally->counts[item]));
    }
    return json_keep_if(object, ok);
}

static json_t *totals_json(const struct source *source, const struct census *census)
{
    json_t *object = json_pack("{sI sI}", "threads", (json_int_t)census->thread_count,
                               "blocks_defined", (json_int_t)catalog_count(source->catalog));
    return tally_json(object, &census->total);
}

static json_t *threads_json(const struct census *census)
{
    json_t *array = json_array();
    bool ok = true;
    for (uint32_t i = 0; ok && i < census->thread_count; i++) {
        const struct tally *tally = &census->threads[i];
        json_t *object = json_pack("{sI}", "thread", (json_int_t)tally->thread);
        ok = json_push(array, tally_json(object, tally));
    }
    return json_keep_if(array, ok);
}

static json_t *notes_json(const struct source *source)
{
    json_t *array = json_array();
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(notes); i++) {
        if ((source->ending.notes & notes[i].bit) != 0) {
            ok = json_push(array, json_string(notes[i].key));
        }
    }
    return json_keep_if(array, ok);
}

static json_t *symbols_json(const struct symbols *symbols)
{
    return json_pack("{sI sI}", "modules", (json_int_t)symbols_count(symbols, SPAN_MODULE), "names",
                     (json_int_t)symbols_count(symbols, SPAN_NAME));
}

static json_t *ending_json(const struct source *source)
{
    if (source->command == NULL) {
        return json_null();
    }
    return source->ending.signal != 0 ? json_pack("{si}", "signal", source->ending.signal)
                                      : json_pack("{si}", "exit_code", source->ending.exit_code);
}

static char *describe_as_json(const struct source *source, struct format format,
                              const struct census *census, struct phasim_error *error)
{
    json_t *root = json_object();
    bool ok =
        json_put(root, "schema", json_integer(JSON_SCHEMA)) &&
        json_put(root, "file", json_text(source->name)) &&
        json_put(root, "format", json_string(format.name)) &&
        json_put(root, "version",
                 format.version != 0 ? json_integer(format.version) : json_null()) &&
        json_put(root, "compression", json_string(compression_name(format.compression))) &&
        json_put(root, "command", json_text(source->command)) &&
        json_put(root, "ending", ending_json(source)) &&
        json_put(root, "notes", notes_json(source)) &&
        json_put(root, "symbols", symbols_json(census->symbols)) &&
        json_put(root, "file_bytes", json_count(reader_origin_bytes(source))) &&
        json_put(root, "bytes_per_instruction", json_real(bytes_per_instruction(source, census))) &&
        json_put(root, "totals", totals_json(source, census)) &&
        json_put(root, "threads", threads_json(census));
    return json_finish(json_keep_if(root, ok), error);
}

char *trace_describe(const char *path, const char *format_name, bool as_json, bool accepts_cut,
                     struct phasim_error *error)
{
    enum trace_format format;
    struct foreign *foreign =
        trace_format_parse(format_name, &format, error) ? foreign_open(path, format, error) : NULL;
    struct source *source =
        foreign != NULL ? foreign_source_within(
                              foreign, (struct source_extent){NEVER, accepts_cut, false}, error)
                        : NULL;
    char *text = NULL;
    if (source != NULL) {
        struct census census;
        if (census_take(source, &census, error)) {
            text = (as_json ? describe_as_json
                            : describe_as_text)(source, format_of(foreign, source), &census, error);
        }
        free(census.threads);
        source->operations->destroy(source);
    }
    foreign_close(foreign);
    return text;
}

char *phasim_trace_describe_as(const char *path, const char *format_name, bool as_json,
                               struct phasim_error *error)
{
    return trace_describe(path, format_name, as_json, false, error);
}

char *phasim_trace_describe(const char *path, bool as_json, struct phasim_error *error)
{
    return phasim_trace_describe_as(path, NULL, as_json, error);
}
