/* Writes a trace file. format.h gives the layout. */
#ifndef PHASIM_TRACE_WRITER_H
#define PHASIM_TRACE_WRITER_H

#include "trace/source.h"

struct trace_writer;

/* Nothing appears at `path` until trace_writer_finish() succeeds. */
struct trace_writer *trace_writer_create(const char *path, struct phasim_error *error);

/*
 * Before anything else is written. From now on, what has been written outlives a killed process
 * and a failed write, under the name that output_expose() gives it.
 */
void trace_writer_expose(struct trace_writer *writer);

/* Writes straight into an empty file from scratch_file_open(), which the caller closes. */
struct trace_writer *trace_writer_create_scratch(int fd, struct phasim_error *error);

/*
 * Each appends whole records or definitions, at most BATCH_MAX_WORDS / 2 words a call. Any threads
 * may call them at once, but only one at a time for the same program thread, and only one at a
 * time for definitions. Compression runs in the caller, outside any lock.
 */
bool trace_writer_define(struct trace_writer *writer, const uint32_t *words, size_t count,
                         struct phasim_error *error);
bool trace_writer_append(struct trace_writer *writer, uint32_t thread, const uint32_t *words,
                         size_t count, struct phasim_error *error);

/* Writes out and frees what is buffered for a thread that has ended, or is idle. Optional. */
bool trace_writer_end_thread(struct trace_writer *writer, uint32_t thread,
                             struct phasim_error *error);

/* At most once, when nothing else is being written. */
bool trace_writer_put_symbols(struct trace_writer *writer, const struct symbols *symbols,
                              struct phasim_error *error);

/* Both free the writer. */
bool trace_writer_finish(struct trace_writer *writer, const char *command,
                         struct program_ending ending, struct phasim_error *error);
void trace_writer_discard(struct trace_writer *writer);

#endif
