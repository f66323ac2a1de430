/*
 * The layout of a trace file: a preamble, chunks, a footer and a trailer, with no gaps. The structs
 * are stored as they are, little-endian. Hashes and checksums are 64-bit XXH3.
 *
 * A file holds streams: one for each thread (record.h), one of block definitions (definition.h),
 * and one of symbols (symbols.h). A stream's chunks form a list that only leads forwards, so
 * readers are independent and need no index. A chunk holds whole records, usually about 32 KiB of
 * them before compression; only the symbols may be cut at any word. A block's definition lies
 * before any chunk that uses it.
 *
 * Formats 1 and 2 have one address space, no events after EVENT_REGION, and no accesses after
 * ACCESS_PREFETCH_EXCLUSIVE. Format 1 also has no symbols and no prefetches.
 */
#ifndef PHASIM_TRACE_FORMAT_H
#define PHASIM_TRACE_FORMAT_H

#include <inttypes.h>

#include "base/error.h"
#include "trace/source.h"

#define FORMAT_VERSION 3
#define MAGIC_BYTES 8
#define PREAMBLE_MAGIC "\x89PHASIM\n"
#define TRAILER_MAGIC "PHASIEND"

/* In place of a thread's number. */
#define DEFINITIONS_STREAM UINT32_MAX
#define SYMBOLS_STREAM (UINT32_MAX - 1)

#define CHUNK_MAX_WORDS (BATCH_MAX_WORDS / 2)
#define DEFINITIONS_MAX_WORDS (UINT64_C(1) << 28)
#define SYMBOLS_MAX_WORDS (UINT64_C(1) << 28)
#define COMMAND_MAX_BYTES (UINT32_C(1) << 20)

struct preamble {
    char magic[MAGIC_BYTES];
    uint32_t version;
    uint32_t inverted_version; /* tells a later version from a damaged one */
};

/* The payload follows: one zstd frame of whole records. */
struct chunk_header {
    uint64_t offset;      /* of this header */
    uint64_t next_offset; /* of the stream's next chunk, always further on; 0 after the last */
    uint32_t stream;
    uint32_t sequence; /* within the stream, from 0 */
    uint32_t word_count;
    uint32_t payload_bytes;
    uint64_t checksum; /* of the members above, seeded with the payload's hash */
};

struct stream_entry {
    uint32_t stream;
    uint32_t chunk_count;
    uint64_t first_offset; /* 0 if there are no chunks */
    uint64_t word_count;
};

/*
 * The symbols' entry follows (not in format 1), then one for each thread in rising order, and then
 * the command without a NUL.
 */
struct footer_head {
    struct stream_entry definitions;
    uint32_t thread_count;
    uint32_t command_bytes;
    int32_t exit_code;
    int32_t signal;
    uint32_t notes;          /* program_note bits */
    uint32_t further_spaces; /* address spaces after the first; zero before format 3 */
};

struct trailer {
    uint64_t footer_offset;
    uint64_t checksum; /* of the footer, seeded with its offset */
    char magic[MAGIC_BYTES];
};

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "traces are little-endian");
_Static_assert(sizeof(struct preamble) == 16 && sizeof(struct chunk_header) == 40 &&
                   sizeof(struct stream_entry) == 24 && sizeof(struct footer_head) == 48 &&
                   sizeof(struct trailer) == 24,
               "stored structs have no padding");

#define SCRATCH_NAME "a scratch file in $TMPDIR"

/* An open file, with the name that messages give it. */
struct trace_file {
    int fd;
    const char *name;
};

/* Each returns false on failure, with a message that names the file. */
bool trace_file_read(const struct trace_file *file, void *data, size_t size, uint64_t offset,
                     struct phasim_error *error);
bool trace_file_write(const struct trace_file *file, const void *data, size_t size, uint64_t offset,
                      struct phasim_error *error);

/* Copies all that is left to read of `from` to the position of `to`. Either may be a pipe. */
bool trace_file_copy(const struct trace_file *from, const struct trace_file *to,
                     struct phasim_error *error);

/* Returns false. `cause` may be error->message. */
static inline bool trace_damaged(const char *name, uint64_t offset, const char *cause,
                                 struct phasim_error *error)
{
    return error_fail(error, "%s: the trace is damaged at byte %" PRIu64 ": %s", name, offset,
                      cause);
}

/* Returns false. */
static inline bool trace_cut_short(const char *name, uint64_t offset, struct phasim_error *error)
{
    return error_fail(error,
                      "%s: the trace is cut short at byte %" PRIu64 ": it has no footer; "
                      "'phasim replay --partial' simulates it up to its last whole chunk",
                      name, offset);
}

#endif
