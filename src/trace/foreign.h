/* Reads other tools' traces as a sequence of references, from a file or a pipe. */
#ifndef PHASIM_TRACE_FOREIGN_H
#define PHASIM_TRACE_FOREIGN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <phasim/error.h>

enum trace_format {
    FORMAT_AUTO,   /* by content, or else by name */
    FORMAT_PHASIM, /* recorded, or text */
    FORMAT_CHAMPSIM,
    FORMAT_DIN,
    FORMAT_EXTENDED_DIN,
    FORMAT_LACKEY,
    TRACE_FORMATS,
};

enum reference_kind {
    REFERENCE_LOAD,
    REFERENCE_STORE,
    REFERENCE_FETCH,
    REFERENCE_COPY_BACK,  /* of din: no access, and the lines stay */
    REFERENCE_INVALIDATE, /* of din: no access, and the lines leave the cache */
};

/*
 * An access has 1 to 4096 bytes, and never wraps past 2^64. ChampSim has no sizes, so each of its
 * references has one byte. A copy-back or an invalidation has any size; 0 means the whole cache.
 */
struct reference {
    uint64_t address;
    uint32_t size_bytes;
    uint32_t kind; /* a reference_kind */
};

/* For the help of --format. */
#define TRACE_FORMAT_NAMES "auto, phasim, champsim, din, xdin or lackey"

/* NULL gives FORMAT_AUTO. An unknown name is a usage error. */
bool trace_format_parse(const char *name, enum trace_format *format, struct phasim_error *error);
const char *trace_format_name(enum trace_format format);

/* By a suffix such as ".din" or ".champsim.xz"; FORMAT_AUTO if the name says nothing. */
enum trace_format trace_format_of_path(const char *path);

struct champsim_record;
struct foreign;
struct input;
struct source;

/*
 * Opens a trace of any format, compressed or not: a file, a pipe, or "-" for standard input.
 * One thread at a time may use it.
 */
struct foreign *foreign_open(const char *path, enum trace_format format,
                             struct phasim_error *error);

/* Accepts NULL. */
void foreign_close(struct foreign *foreign);

/* Never FORMAT_AUTO. */
enum trace_format foreign_format(const struct foreign *foreign);

/* For messages. */
const char *foreign_name(const struct foreign *foreign);

/* The share that has been read, 0 to 1; negative for a pipe. */
double foreign_fraction(const struct foreign *foreign);

/*
 * Not for FORMAT_PHASIM. Gives the next references in program order: an instruction's fetch, its
 * loads, its stores. *count is less than `capacity` only at the end of the trace.
 */
bool foreign_read(struct foreign *foreign, struct reference *references, size_t capacity,
                  size_t *count, struct phasim_error *error);

/* In place of foreign_read(), for FORMAT_CHAMPSIM: as champsim_read(). *count is 0 at the end. */
bool foreign_next_record(struct foreign *foreign, struct champsim_record *head,
                         struct reference *references, size_t *count, struct phasim_error *error);

/* In place of reading: the whole trace as a source, which may outlive `foreign`. */
struct source *foreign_source(struct foreign *foreign, struct phasim_error *error);

/* How much of a trace is wanted. */
struct source_extent {
    uint64_t max_instructions; /* another tool's trace is read no further */
    bool accepts_cut;          /* a recording with no footer is read up to its last whole chunk */
    bool skips_digest;         /* which would read the whole file */
};

struct source *foreign_source_within(struct foreign *foreign, struct source_extent extent,
                                     struct phasim_error *error);

/* Opens a source in one go. */
struct source *source_open_as(const char *path, enum trace_format format,
                              struct source_extent extent, struct phasim_error *error);

struct input *foreign_input(struct foreign *foreign);

#endif
