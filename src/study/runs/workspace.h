/* The folder that a sweep or a study works in, held by one process at a time. */
#ifndef PHASIM_STUDY_WORKSPACE_H
#define PHASIM_STUDY_WORKSPACE_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/output.h"

struct workspace {
    char *folder; /* the whole path; NULL unless it is open */
    int lock_fd;
};

/* Creates the folder and its parents. Refuses one that another process has open. */
bool workspace_open(struct workspace *workspace, const char *folder, struct phasim_error *error);

/* Also accepts one that is zeroed, or that failed to open. */
void workspace_close(struct workspace *workspace);

/* Returned by value, so that a call can be an argument. An open workspace leaves room in it. */
struct path {
    char text[PATH_MAX];
};

struct path path_in(const char *folder, const char *name);

/* Whole or not at all. */
bool file_save(const char *path, const char *text, struct phasim_error *error);

/* At most the last `most` bytes of a regular file, with NULs as spaces; NULL if it is unreadable.
 */
char *file_tail(const char *path, size_t most);
char *descriptor_tail(int fd, size_t most);

#endif
