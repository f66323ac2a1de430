/* The files under /proc and /sys that describe the machine, as the simulated chip would have them.
 */
#ifndef PHASIM_CAPTURE_TRACER_MACHINE_FILES_H
#define PHASIM_CAPTURE_TRACER_MACHINE_FILES_H

#include <stdint.h>

enum machine_file_kind {
    MACHINE_FILE_HOSTS, /* the host's own will do */
    MACHINE_FILE_MISSING,
    MACHINE_FILE_FOLDER,
    MACHINE_FILE_TEXT,
};

struct machine_file {
    enum machine_file_kind kind;
    uint32_t content;
    uint32_t cpu;
    uint32_t cache;
};

/* For a whole path with no "." or ".." in it. */
struct machine_file machine_file_find(const char *path);

/* A folder is written as the records that getdents64 gives. */
void machine_file_write(struct machine_file file, int fd);

#endif
