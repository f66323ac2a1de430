/*
 * An output file that appears whole or not at all. It is written under a temporary name in the
 * same folder and renamed at the end, so an earlier file is never replaced by a broken one.
 * Until then only its owner can read it.
 * A path that names a device or a pipe (/dev/stdout, /dev/null) is written directly.
 */
#ifndef PHASIM_BASE_OUTPUT_H
#define PHASIM_BASE_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include <phasim/error.h>

struct output {
    int fd; /* close-on-exec */
    char *path;
    char *temporary_path; /* NULL if the path is written directly */
    mode_t mode;          /* that the file gets once it is whole */
    bool is_exposed;
};

#define OUTPUT_PARTIAL_SUFFIX ".partial"

bool output_open(struct output *output, const char *path, struct phasim_error *error);
bool output_write(struct output *output, const void *data, size_t size, struct phasim_error *error);

/*
 * Gives the unfinished file a name that a user will find if this process is killed: the path and
 * OUTPUT_PARTIAL_SUFFIX, with a number if that is taken. If it cannot, the name stays as it is.
 */
void output_expose(struct output *output);

/* All three end the output. A failed commit discards it, unless it is exposed. */
bool output_commit(struct output *output, struct phasim_error *error);
void output_discard(struct output *output);
/* Leaves an exposed file where it is, and discards any other. */
void output_abandon(struct output *output);

/* All of those steps, for content that is at hand. */
bool output_save(const char *path, const void *data, size_t size, struct phasim_error *error);

/* With its parents. It may be there already. */
bool folder_create(const char *path, struct phasim_error *error);

/* With all that it holds, as far as that can be removed. It follows no link or mount. */
void folder_remove(const char *path);

/* A private, nameless, close-on-exec file under $TMPDIR; -1 on failure. */
int scratch_file_open(struct phasim_error *error);

/* pread and pwrite of the whole size. False with errno set; errno is 0 at the end of the file. */
bool file_read_at(int fd, void *data, size_t size, uint64_t offset);
bool file_write_at(int fd, const void *data, size_t size, uint64_t offset);

#endif
