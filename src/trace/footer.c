#include "trace/footer.h"

#include <stdlib.h>
#include <xxhash.h>

static size_t symbols_entry_bytes(const struct footer *footer)
{
    return footer->version >= 2 ? sizeof footer->symbols : 0;
}

static uint64_t footer_bytes(const struct footer *footer, uint64_t thread_count,
                             uint64_t command_bytes)
{
    return sizeof(struct footer_head) + symbols_entry_bytes(footer) +
           thread_count * sizeof(struct stream_entry) + command_bytes;
}

bool footer_write(const struct trace_file *file, const struct footer *footer,
                  struct phasim_error *error)
{
    struct footer_head head = {
        .definitions = footer->definitions,
        .thread_count = footer->thread_count,
        .command_bytes = (uint32_t)strlen(footer->command),
        .exit_code = footer->ending.exit_code,
        .signal = footer->ending.signal,
        .notes = footer->ending.notes,
        .further_spaces = footer->ending.further_spaces,
    };
    size_t size = footer_bytes(footer, head.thread_count, head.command_bytes);
    uint8_t *bytes = malloc(size + sizeof(struct trailer));
    if (bytes == NULL) {
        return error_no_memory(error);
    }
    uint8_t *end = mempcpy(bytes, &head, sizeof head);
    end = mempcpy(end, &footer->symbols, symbols_entry_bytes(footer));
    end = mempcpy(end, footer->threads, head.thread_count * sizeof *footer->threads);
    end = mempcpy(end, footer->command, head.command_bytes);
    struct trailer trailer = {
        .footer_offset = footer->offset,
        .checksum = XXH3_64bits_withSeed(bytes, size, footer->offset),
        .magic = TRAILER_MAGIC,
    };
    memcpy(end, &trailer, sizeof trailer);
    bool ok = trace_file_write(file, bytes, size + sizeof trailer, footer->offset, error);
    free(bytes);
    return ok;
}

static bool entry_is_valid(const struct stream_entry *entry, uint64_t end_offset)
{
    if (entry->chunk_count == 0) {
        return entry->first_offset == 0 && entry->word_count == 0;
    }
    return entry->first_offset >= sizeof(struct preamble) && entry->first_offset < end_offset &&
           entry->word_count >= entry->chunk_count &&
           entry->word_count <= (uint64_t)entry->chunk_count * CHUNK_MAX_WORDS;
}

static bool streams_are_valid(const struct footer *footer)
{
    for (uint32_t i = 0; i < footer->thread_count; i++) {
        const struct stream_entry *entry = &footer->threads[i];
        if (entry->stream >= TRACE_MAX_THREADS || (i > 0 && entry->stream <= entry[-1].stream) ||
            !entry_is_valid(entry, footer->offset)) {
            return false;
        }
    }
    return footer->definitions.stream == DEFINITIONS_STREAM &&
           footer->definitions.word_count <= DEFINITIONS_MAX_WORDS &&
           entry_is_valid(&footer->definitions, footer->offset) &&
           footer->symbols.stream == SYMBOLS_STREAM &&
           footer->symbols.word_count <= SYMBOLS_MAX_WORDS &&
           entry_is_valid(&footer->symbols, footer->offset);
}

static bool parse(const char *name, const uint8_t *bytes, size_t size, uint64_t checksum,
                  struct footer *footer, struct phasim_error *error)
{
    if (checksum != XXH3_64bits_withSeed(bytes, size, footer->offset)) {
        return trace_damaged(name, footer->offset, "the footer's checksum is wrong", error);
    }
    struct footer_head head;
    memcpy(&head, bytes, sizeof head);
    if (size != footer_bytes(footer, head.thread_count, head.command_bytes)) {
        return trace_damaged(name, footer->offset, "the footer has an impossible size", error);
    }
    if (head.exit_code < 0 || head.exit_code > 255 || head.signal < 0 || head.signal > 127 ||
        head.further_spaces >= TRACE_MAX_SPACES) {
        return trace_damaged(name, footer->offset, "the program's ending is impossible", error);
    }
    footer->definitions = head.definitions;
    footer->thread_count = head.thread_count;
    footer->ending =
        (struct program_ending){head.exit_code, head.signal, head.notes, head.further_spaces};
    footer->threads = calloc(max_u64(head.thread_count, 1), sizeof *footer->threads);
    footer->command = strndup((const char *)bytes + size - head.command_bytes, head.command_bytes);
    if (footer->threads == NULL || footer->command == NULL) {
        return error_no_memory(error);
    }
    footer->symbols.stream = SYMBOLS_STREAM;
    memcpy(&footer->symbols, bytes + sizeof head, symbols_entry_bytes(footer));
    memcpy(footer->threads, bytes + sizeof head + symbols_entry_bytes(footer),
           head.thread_count * sizeof *footer->threads);
    return streams_are_valid(footer) ||
           trace_damaged(name, footer->offset, "the footer lists an impossible stream", error);
}

bool footer_read(const struct trace_file *file, uint64_t file_bytes, struct footer *footer,
                 struct phasim_error *error)
{
    struct trailer trailer;
    footer->is_missing =
        file_bytes < sizeof(struct preamble) + footer_bytes(footer, 0, 0) + sizeof trailer;
    if (footer->is_missing) {
        return trace_cut_short(file->name, file_bytes, error);
    }
    uint64_t trailer_offset = file_bytes - sizeof trailer;
    if (!trace_file_read(file, &trailer, sizeof trailer, trailer_offset, error)) {
        return false;
    }
    footer->is_missing = memcmp(trailer.magic, TRAILER_MAGIC, MAGIC_BYTES) != 0;
    if (footer->is_missing) {
        return trace_cut_short(file->name, file_bytes, error);
    }
    footer->offset = trailer.footer_offset;
    uint64_t size = trailer_offset - footer->offset;
    if (footer->offset < sizeof(struct preamble) || footer->offset > trailer_offset ||
        size < footer_bytes(footer, 0, 0) ||
        size > footer_bytes(footer, TRACE_MAX_THREADS, COMMAND_MAX_BYTES)) {
        return trace_damaged(file->name, trailer_offset, "the footer's offset is impossible",
                             error);
    }
    uint8_t *bytes = malloc(size);
    if (bytes == NULL) {
        return error_no_memory(error);
    }
    bool ok = trace_file_read(file, bytes, size, footer->offset, error) &&
              parse(file->name, bytes, size, trailer.checksum, footer, error);
    free(bytes);
    return ok;
}

void footer_free(struct footer *footer)
{
    free(footer->threads);
    free(footer->command);
}

int stream_entry_compare(const void *left, const void *right)
{
    const struct stream_entry *a = left;
    const struct stream_entry *b = right;
    return (a->stream > b->stream) - (a->stream < b->stream);
}
