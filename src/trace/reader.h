/* The source behind a trace file. */
#ifndef PHASIM_TRACE_READER_H
#define PHASIM_TRACE_READER_H

#include "trace/footer.h"

/* The file that the user named. A text trace is read from a scratch file made from it. */
struct trace_origin {
    const char *name;
    uint64_t size_bytes;
    bool is_text;
    bool accepts_cut; /* a file with no footer is read up to its last whole chunk */
};

/* Takes over `fd`, even if it fails. The file starts with PREAMBLE_MAGIC, or as much as fits. */
struct source *reader_open(int fd, struct trace_origin origin, struct phasim_error *error);

/* These take a source from source_open_file(), or one of its streams. */
const struct footer *reader_footer(const struct source *source);
uint64_t reader_origin_bytes(const struct source *source);
uint64_t reader_batch_offset(const void *stream);

/* Where a stream's next batch is. The stream must not have been read ahead. */
struct bookmark {
    struct stream_entry rest;
    uint64_t last_offset; /* these two are of the chunk before */
    uint64_t last_sequence;
};

struct bookmark reader_bookmark(const void *stream);
void reader_seek(void *stream, struct bookmark bookmark);

struct chunk_file;

/* Gives the source's file with codecs of its own, whose pool the caller destroys. */
void reader_share_chunks(const struct source *source, struct chunk_file *chunks);

#endif
