#include "fixture.h"

#include <pthread.h>

#include "trace/format.h"

TestSuite(trace_file, .fini = fixture_remove, .timeout = 120);

#define WORKERS 4
#define LONG_WORDS 300000

static const struct definition plain = {.kind = DEFINITION_PLAIN, .instruction_count = 1};

static uint32_t word_at(uint32_t thread, size_t index)
{
    return (uint32_t)(hash_u64((uint64_t)thread << 32 | index) >> 48);
}

static uint32_t *words_of(uint32_t thread, size_t count)
{
    uint32_t *words = calloc(count, sizeof *words);
    for (size_t i = 0; words != NULL && i < count; i++) {
        words[i] = word_at(thread, i);
    }
    return words;
}

Test(trace_file, the_command_and_the_ending_come_back)
{
    struct phasim_error error;
    struct program_ending ending = {.signal = 11, .notes = NOTE_FORKED | NOTE_STATIC};
    cr_assert(trace_writer_finish(fixture_writer(), "xz -T8 'a b'", ending, &error));
    struct source *source = fixture_open();
    cr_assert_str_eq(source->name, fixture_path());
    cr_assert_str_eq(source->command, "xz -T8 'a b'");
    cr_assert_eq(source->ending.signal, 11);
    cr_assert_eq(source->ending.notes, 5);
    cr_assert_not(source->is_text);
    cr_assert_eq(source->first_thread_count, 1);
    cr_assert_eq(source->first_threads[0], 0);
    expect_words(source, 0, (uint32_t[]){0}, 0);
    source->operations->destroy(source);
}

Test(trace_file, appends_of_any_size_come_back_in_order)
{
    const size_t sizes[] = {1, 0, 32767, 1, 32768, 131072, 5, 32769, 70617};
    uint32_t *words = words_of(0, LONG_WORDS);
    struct trace_writer *writer = fixture_writer();
    size_t done = 0;
    for (size_t i = 0; i < COUNT_OF(sizes); done += sizes[i++]) {
        fixture_append(writer, 0, words + done, sizes[i]);
        fixture_append(writer, TRACE_MAX_THREADS - 1, words + done, sizes[i]);
    }
    fixture_finish(writer);
    struct source *source = fixture_open();
    cr_assert_eq(source->operations->fraction(source), 0);
    expect_words(source, 0, words, LONG_WORDS);
    cr_assert_eq(source->operations->fraction(source), 0.5);
    expect_words(source, TRACE_MAX_THREADS - 1, words, LONG_WORDS);
    cr_assert_eq(source->operations->fraction(source), 1);
    expect_words(source, 1, words, 0);
    source->operations->destroy(source);
    free(words);
}

Test(trace_file, four_thousand_streams_can_be_open_at_once)
{
    struct phasim_error error;
    static void *streams[4096];
    struct trace_writer *writer = fixture_writer();
    for (uint32_t thread = 0; thread < COUNT_OF(streams); thread++) {
        cr_assert(trace_writer_append(writer, thread, &thread, 1, &error));
        cr_assert(thread % 2 == 0 || trace_writer_end_thread(writer, thread, &error));
    }
    fixture_finish(writer);
    struct source *source = fixture_open();
    for (uint32_t thread = 0; thread < COUNT_OF(streams); thread++) {
        struct batch batch;
        streams[thread] = source->operations->open(source, thread, &error);
        cr_assert_eq(source->operations->next(source, streams[thread], true, &batch, &error),
                     STREAM_READY);
        cr_assert(batch.count == 1 && batch.words[0] == thread);
        cr_assert_eq(batch.words[RECORD_MAX_WORDS], 0, "the padding can be read");
    }
    for (uint32_t thread = 0; thread < COUNT_OF(streams); thread++) {
        source->operations->close(source, streams[thread]);
    }
    source->operations->destroy(source);
}

struct worker {
    pthread_t handle;
    struct trace_writer *writer;
    struct source *source;
    uint32_t thread;
    bool ok;
};

/* Thread 0 also defines 300 blocks. */
static void *write_stream(void *context)
{
    struct worker *worker = context;
    struct phasim_error error;
    uint32_t *words = words_of(worker->thread, LONG_WORDS);
    uint32_t block[DEFINITION_MAX_WORDS];
    size_t block_words = definition_encode(&plain, block);
    bool ok = true;
    for (size_t done = 0; ok && done < LONG_WORDS; done += 1000) {
        ok = (worker->thread != 0 ||
              trace_writer_define(worker->writer, block, block_words, &error)) &&
             trace_writer_append(worker->writer, worker->thread, words + done, 1000, &error);
    }
    worker->ok = ok && trace_writer_end_thread(worker->writer, worker->thread, &error);
    free(words);
    return NULL;
}

static void *read_stream(void *context)
{
    struct worker *worker = context;
    struct source *source = worker->source;
    struct phasim_error error;
    void *stream = source->operations->open(source, worker->thread, &error);
    struct batch batch;
    size_t done = 0;
    bool ok = true;
    while (source->operations->next(source, stream, true, &batch, &error) == STREAM_READY) {
        ok = ok && batch.count % 1000 == 0;
        for (size_t i = 0; i < batch.count; i++) {
            ok = ok && batch.words[i] == word_at(worker->thread, done + i);
        }
        done += batch.count;
    }
    source->operations->close(source, stream);
    worker->ok = ok && done == LONG_WORDS;
    return NULL;
}

static void run_workers(void *(*work)(void *), struct trace_writer *writer, struct source *source)
{
    struct worker workers[WORKERS];
    for (uint32_t i = 0; i < WORKERS; i++) {
        workers[i] = (struct worker){.writer = writer, .source = source, .thread = i};
        cr_assert_eq(pthread_create(&workers[i].handle, NULL, work, &workers[i]), 0);
    }
    for (uint32_t i = 0; i < WORKERS; i++) {
        pthread_join(workers[i].handle, NULL);
        cr_expect(workers[i].ok, "thread %u", i);
    }
}

Test(trace_file, concurrent_writers_and_readers_lose_nothing)
{
    struct trace_writer *writer = fixture_writer();
    run_workers(write_stream, writer, NULL);
    fixture_finish(writer);
    struct source *source = fixture_open();
    cr_assert_eq(catalog_count(source->catalog), 300);
    run_workers(read_stream, NULL, source);
    source->operations->destroy(source);
}

Test(trace_file, a_definition_precedes_the_chunk_that_uses_it)
{
    static const uint32_t words[40000];
    struct trace_writer *writer = fixture_writer();
    fixture_define(writer, plain);
    fixture_append(writer, 0, words, COUNT_OF(words));
    fixture_finish(writer);
    uint8_t bytes[1024];
    fixture_load(bytes, sizeof bytes);
    struct chunk_header first;
    memcpy(&first, bytes + 16, sizeof first);
    cr_assert_eq(first.stream, DEFINITIONS_STREAM);
}

Test(trace_file, a_trace_passes_through_a_pipe)
{
    struct phasim_error error;
    int ends[2];
    cr_assert_eq(pipe(ends), 0);
    char path[32];
    snprintf(path, sizeof path, "/dev/fd/%d", ends[1]);
    struct trace_writer *writer = trace_writer_create(path, &error);
    cr_assert_not_null(writer, "%s", error.message);
    const uint32_t words[] = {1, 2, 3};
    fixture_append(writer, 0, words, 3);
    fixture_finish(writer);
    snprintf(path, sizeof path, "/dev/fd/%d", ends[0]);
    close(ends[1]);
    struct source *source = source_open_file(path, &error);
    cr_assert_not_null(source, "%s", error.message);
    expect_words(source, 0, words, 3);
    source->operations->destroy(source);
    close(ends[0]);
}

Test(trace_file, a_writer_that_lost_words_leaves_the_earlier_file)
{
    struct phasim_error error;
    fixture_store("old", 3);
    struct trace_writer *writer = fixture_writer();
    cr_assert_not(trace_writer_append(writer, TRACE_MAX_THREADS, (uint32_t[]){0}, 1, &error));
    cr_assert_not(trace_writer_finish(writer, "a.out", (struct program_ending){0}, &error));
    char text[8] = "";
    fixture_load(text, sizeof text);
    cr_assert_str_eq(text, "old");
}
