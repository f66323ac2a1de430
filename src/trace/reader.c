#include "trace/reader.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/headroom.h"
#include "trace/chunk.h"
#include "trace/salvage.h"

/* Of memory, for each word in the file: the word, and an index of entries of four words or more. */
#define LOADED_WORD_BYTES (sizeof(uint32_t) + sizeof(struct definition) / 4)

struct recorded_source {
    struct source source; /* first, so that each converts to the other */
    struct chunk_file chunks;
    struct footer footer;
    struct symbols *symbols; /* NULL until they are asked for */
    uint64_t origin_bytes;
    uint32_t *threads; /* the numbers of the footer's */
    double total_words;
    _Atomic uint64_t words_read; /* only for progress, so every access is relaxed */
    char name[];
};

struct stream {
    struct chunk_cursor cursor; /* first, so that each converts to the other */
    bool is_ahead;              /* the cursor's chunk has yet to be handed out */
    uint32_t *spare_words;
    size_t spare_capacity;
};

static struct recorded_source *reader_of(struct source *source)
{
    return (struct recorded_source *)source;
}

static void *open_stream(struct source *source, uint32_t thread, struct phasim_error *error)
{
    struct stream *stream = calloc(1, sizeof *stream);
    if (stream == NULL) {
        error_no_memory(error);
        return NULL;
    }
    const struct footer *footer = reader_footer(source);
    struct stream_entry empty = {.stream = thread};
    const struct stream_entry *entry =
        bsearch(&empty, footer->threads, footer->thread_count, sizeof empty, stream_entry_compare);
    stream->cursor.rest = entry != NULL ? *entry : empty;
    return stream;
}

static enum stream_status next_batch(struct source *source, void *handle, bool wait,
                                     struct batch *batch, struct phasim_error *error)
{
    (void)wait;
    struct recorded_source *reader = reader_of(source);
    struct stream *stream = handle;
    struct chunk_cursor *cursor = &stream->cursor;
    if (!stream->is_ahead && cursor->rest.chunk_count == 0) {
        return STREAM_ENDED;
    }
    if (!stream->is_ahead && !chunk_read(&reader->chunks, cursor, error)) {
        return STREAM_FAILED;
    }
    stream->is_ahead = false;
    *batch = (struct batch){.words = cursor->words, .count = cursor->last.word_count};
    atomic_fetch_add_explicit(&reader->words_read, batch->count, memory_order_relaxed);
    return STREAM_READY;
}

static void swap_buffers(struct stream *stream)
{
    struct stream was = *stream;
    stream->cursor.words = was.spare_words;
    stream->cursor.capacity = was.spare_capacity;
    stream->spare_words = was.cursor.words;
    stream->spare_capacity = was.cursor.capacity;
}

/* After a failure, next_batch() meets the same fault and reports it. */
static void read_ahead(struct source *source, void *handle)
{
    struct stream *stream = handle;
    struct phasim_error error;
    if (!stream->is_ahead && stream->cursor.rest.chunk_count > 0) {
        swap_buffers(stream);
        stream->is_ahead = chunk_read(&reader_of(source)->chunks, &stream->cursor, &error);
        if (!stream->is_ahead) {
            swap_buffers(stream);
        }
    }
}

static void close_stream(struct source *source, void *handle)
{
    (void)source;
    struct stream *stream = handle;
    if (stream != NULL) {
        free(stream->cursor.words);
        free(stream->spare_words);
        free(stream);
    }
}

static double fraction_read(struct source *source)
{
    struct recorded_source *reader = reader_of(source);
    double words = (double)atomic_load_explicit(&reader->words_read, memory_order_relaxed);
    return words < reader->total_words ? words / reader->total_words : 1;
}

/* A small file can decompress to a great deal. */
static bool check_room(const struct recorded_source *reader, const struct stream_entry *entry,
                       const char *what, struct phasim_error *error)
{
    return headroom_check((struct memory_need){.bytes = entry->word_count * LOADED_WORD_BYTES},
                          what, error) ||
           error_fail(error, "%s: %s", reader->name, error->message);
}

static bool read_symbols(struct recorded_source *reader, struct symbols *symbols,
                         struct phasim_error *error)
{
    const struct stream_entry *entry = &reader->footer.symbols;
    if (!check_room(reader, entry, "loading its symbols", error)) {
        return false;
    }
    struct chunk_cursor cursor = {.rest = *entry};
    uint32_t *words = malloc(entry->word_count * sizeof *words);
    bool ok = words != NULL || error_no_memory(error);
    while (ok && cursor.rest.chunk_count > 0) {
        uint32_t *end = words + (entry->word_count - cursor.rest.word_count);
        ok = chunk_read(&reader->chunks, &cursor, error);
        if (ok) {
            memcpy(end, cursor.words, cursor.last.word_count * sizeof *words);
        }
    }
    ok = ok && (symbols_decode(symbols, words, entry->word_count, error) ||
                error_fail(error, "%s: cannot load the symbols at byte %" PRIu64 ": %s",
                           reader->name, entry->first_offset, error->message));
    free(cursor.words);
    free(words);
    return ok;
}

static bool give_symbols(struct source *source, const struct symbols **symbols,
                         struct phasim_error *error)
{
    struct recorded_source *reader = reader_of(source);
    if (reader->symbols == NULL && reader->footer.symbols.chunk_count > 0) {
        struct symbols *read = symbols_create();
        if (read == NULL) {
            return error_no_memory(error);
        }
        if (!read_symbols(reader, read, error)) {
            symbols_destroy(read);
            return false;
        }
        reader->symbols = read;
    }
    *symbols = reader->symbols;
    return true;
}

static void destroy(struct source *source)
{
    struct recorded_source *reader = reader_of(source);
    close(reader->chunks.file.fd);
    codec_pool_destroy(&reader->chunks.codecs);
    catalog_destroy(source->catalog);
    symbols_destroy(reader->symbols);
    footer_free(&reader->footer);
    free(reader->threads);
    free(reader);
}

static const struct source_operations operations = {
    .open = open_stream,
    .next = next_batch,
    .read_ahead = read_ahead,
    .close = close_stream,
    .fraction = fraction_read,
    .symbols = give_symbols,
    .destroy = destroy,
};

static bool check_preamble(const struct trace_file *file, uint64_t file_bytes, uint32_t *version,
                           struct phasim_error *error)
{
    struct preamble preamble;
    if (file_bytes < sizeof preamble) {
        return error_fail(error, "%s: the trace is cut short at byte %" PRIu64 ": it has no header",
                          file->name, file_bytes);
    }
    if (!trace_file_read(file, &preamble, sizeof preamble, 0, error)) {
        return false;
    }
    if (preamble.version == 0 || preamble.version != ~preamble.inverted_version) {
        return trace_damaged(file->name, MAGIC_BYTES, "the format version is garbled", error);
    }
    if (preamble.version > FORMAT_VERSION) {
        return error_fail(error,
                          "%s: trace format %" PRIu32 " needs a newer phasim; this one reads "
                          "formats 1 to %d",
                          file->name, preamble.version, FORMAT_VERSION);
    }
    *version = preamble.version;
    return true;
}

static bool load_footer(struct recorded_source *reader, bool accepts_cut,
                        struct phasim_error *error)
{
    const struct trace_file *file = &reader->chunks.file;
    struct stat status;
    if (fstat(file->fd, &status) != 0) {
        return error_fail(error, "cannot read %s: %s", file->name, strerror(errno));
    }
    uint64_t file_bytes = (uint64_t)status.st_size;
    struct footer *footer = &reader->footer;
    if (!check_preamble(file, file_bytes, &footer->version, error) ||
        !(footer_read(file, file_bytes, footer, error) ||
          (footer->is_missing && accepts_cut && salvage_footer(file, file_bytes, footer, error)))) {
        return false;
    }
    reader->chunks.is_cut = footer->is_missing;
    atomic_init(&reader->chunks.end_offset, reader->footer.offset);
    for (uint32_t i = 0; i < reader->footer.thread_count; i++) {
        reader->total_words += (double)reader->footer.threads[i].word_count;
    }
    reader->source.command = reader->source.is_text ? NULL : reader->footer.command;
    reader->source.ending = reader->footer.ending;
    return true;
}

static bool load_definitions(struct recorded_source *reader, struct phasim_error *error)
{
    struct catalog *catalog = catalog_create();
    if (catalog == NULL) {
        return error_no_memory(error);
    }
    reader->source.catalog = catalog;
    struct chunk_cursor cursor = {.rest = reader->footer.definitions};
    bool ok = check_room(reader, &cursor.rest, "loading its definitions", error);
    while (ok && cursor.rest.chunk_count > 0) {
        ok = chunk_read(&reader->chunks, &cursor, error) &&
             (catalog_add(catalog, cursor.words, cursor.last.word_count, error) ||
              error_fail(error, "%s: cannot load the definitions at byte %" PRIu64 ": %s",
                         reader->name, cursor.last.offset, error->message));
    }
    free(cursor.words);
    return ok;
}

static bool list_threads(struct recorded_source *reader, struct phasim_error *error)
{
    static const uint32_t main_thread = 0;
    struct source *source = &reader->source;
    uint32_t count = reader->footer.thread_count;
    reader->threads = calloc(max_u64(count, 1), sizeof *reader->threads);
    if (reader->threads == NULL) {
        return error_no_memory(error);
    }
    for (uint32_t i = 0; i < count; i++) {
        reader->threads[i] = reader->footer.threads[i].stream;
    }
    source->first_threads = source->is_text ? reader->threads : &main_thread;
    source->first_thread_count = source->is_text ? count : 1;
    source->salvaged_threads = reader->threads;
    source->salvaged_thread_count = reader->footer.is_missing ? count : 0;
    return true;
}

struct source *reader_open(int fd, struct trace_origin origin, struct phasim_error *error)
{
    size_t name_bytes = strlen(origin.name) + 1;
    struct recorded_source *reader = calloc(1, sizeof *reader + name_bytes);
    if (reader == NULL) {
        close(fd);
        error_no_memory(error);
        return NULL;
    }
    memcpy(reader->name, origin.name, name_bytes);
    reader->source =
        (struct source){.operations = &operations, .name = reader->name, .is_text = origin.is_text};
    reader->chunks.file = (struct trace_file){fd, reader->name};
    codec_pool_init(&reader->chunks.codecs, CODEC_DECOMPRESS);
    reader->origin_bytes = origin.size_bytes;
    atomic_init(&reader->words_read, 0);
    if (!load_footer(reader, origin.accepts_cut, error) || !load_definitions(reader, error) ||
        !list_threads(reader, error)) {
        destroy(&reader->source);
        return NULL;
    }
    return &reader->source;
}

const struct footer *reader_footer(const struct source *source)
{
    return &((const struct recorded_source *)source)->footer;
}

uint64_t reader_origin_bytes(const struct source *source)
{
    return ((const struct recorded_source *)source)->origin_bytes;
}

uint64_t reader_batch_offset(const void *stream)
{
    const struct chunk_cursor *cursor = stream;
    return cursor->last.offset;
}

struct bookmark reader_bookmark(const void *stream)
{
    const struct chunk_cursor *cursor = stream;
    return (struct bookmark){cursor->rest, cursor->last.offset, cursor->last.sequence};
}

void reader_seek(void *stream, struct bookmark bookmark)
{
    struct chunk_cursor *cursor = stream;
    cursor->rest = bookmark.rest;
    cursor->last = (struct chunk_header){.offset = bookmark.last_offset,
                                         .sequence = (uint32_t)bookmark.last_sequence};
}

void reader_share_chunks(const struct source *source, struct chunk_file *chunks)
{
    const struct recorded_source *reader = (const struct recorded_source *)source;
    chunks->file = reader->chunks.file;
    chunks->window = NULL;
    chunks->is_cut = reader->chunks.is_cut;
    codec_pool_init(&chunks->codecs, CODEC_DECOMPRESS);
    atomic_init(&chunks->end_offset, reader->footer.offset);
}
