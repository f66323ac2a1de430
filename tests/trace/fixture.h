/* Temporary files and stream helpers for the trace tests. Each test is a process of its own. */
#ifndef PHASIM_TESTS_TRACE_FIXTURE_H
#define PHASIM_TESTS_TRACE_FIXTURE_H

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include <phasim/phasim.h>

#include "trace/writer.h"

/* The test's own file, which fixture_remove() deletes. */
static inline const char *fixture_path(void)
{
    static char path[4096];
    if (path[0] == '\0') {
        const char *folder = getenv("TMPDIR");
        snprintf(path, sizeof path, "%s/phasim-test-XXXXXX", folder != NULL ? folder : "/tmp");
        int fd = mkstemp(path);
        cr_assert_geq(fd, 0);
        close(fd);
    }
    return path;
}

static inline void fixture_remove(void)
{
    remove(fixture_path());
}

static inline void fixture_store(const void *data, size_t size)
{
    FILE *file = fopen(fixture_path(), "wb");
    cr_assert_not_null(file);
    cr_assert_eq(fwrite(data, 1, size, file), size);
    cr_assert_eq(fclose(file), 0);
}

/* Returns the file's size, which is below the capacity. */
static inline size_t fixture_load(void *data, size_t capacity)
{
    FILE *file = fopen(fixture_path(), "rb");
    cr_assert_not_null(file);
    size_t size = fread(data, 1, capacity, file);
    fclose(file);
    cr_assert_lt(size, capacity);
    return size;
}

static inline struct trace_writer *fixture_writer(void)
{
    struct phasim_error error;
    struct trace_writer *writer = trace_writer_create(fixture_path(), &error);
    cr_assert_not_null(writer, "%s", error.message);
    return writer;
}

static inline void fixture_define(struct trace_writer *writer, struct definition definition)
{
    struct phasim_error error;
    uint32_t words[DEFINITION_MAX_WORDS];
    size_t count = definition_encode(&definition, words);
    cr_assert(trace_writer_define(writer, words, count, &error), "%s", error.message);
}

static inline void fixture_append(struct trace_writer *writer, uint32_t thread,
                                  const uint32_t *words, size_t count)
{
    struct phasim_error error;
    cr_assert(trace_writer_append(writer, thread, words, count, &error), "%s", error.message);
}

static inline void fixture_finish(struct trace_writer *writer)
{
    struct phasim_error error;
    cr_assert(trace_writer_finish(writer, "a.out", (struct program_ending){0}, &error), "%s",
              error.message);
}

static inline struct source *fixture_open(void)
{
    struct phasim_error error;
    struct source *source = source_open_file(fixture_path(), &error);
    cr_assert_not_null(source, "%s", error.message);
    return source;
}

static inline void expect_words(struct source *source, uint32_t thread, const uint32_t *words,
                                size_t count)
{
    struct phasim_error error = {0};
    void *stream = source->operations->open(source, thread, &error);
    struct batch batch;
    size_t done = 0;
    while (source->operations->next(source, stream, true, &batch, &error) == STREAM_READY) {
        cr_assert_leq(done + batch.count, count);
        cr_assert_eq(memcmp(batch.words, words + done, batch.count * sizeof *words), 0);
        done += batch.count;
    }
    cr_assert_eq(done, count, "%s", error.message);
    cr_assert_eq(source->operations->next(source, stream, true, &batch, &error), STREAM_ENDED);
    source->operations->close(source, stream);
}

/* Reading the whole file fails, with a message that holds its path and then `text`. */
static inline void expect_refusal(const char *path, const char *text)
{
    struct phasim_error error;
    char *description = phasim_trace_describe(path, false, &error);
    cr_assert_null(description, "expected '%s'", text);
    free(description);
    const char *name = strstr(error.message, path);
    cr_assert(name != NULL && strstr(name, text) != NULL, "expected '%s' in '%s'", text,
              error.message);
}

#endif
