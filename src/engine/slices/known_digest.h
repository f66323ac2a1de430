/*
 * A recording's digest, remembered beside its cuts. Reading all of a large file to work it out
 * would take longer than a slice does.
 */
#ifndef PHASIM_ENGINE_SLICES_KNOWN_DIGEST_H
#define PHASIM_ENGINE_SLICES_KNOWN_DIGEST_H

#include "trace/source.h"

/* Any write to the file changes its time of change, which no program can set back. */
struct file_version {
    uint64_t device;
    uint64_t inode;
    uint64_t size;
    uint64_t changed_ns;
};

struct known_digest {
    struct file_version version; /* all zeros if the file is not one to remember */
    struct trace_digest digest;  /* empty if it is not known */
};

/* Before the recording is opened. */
struct known_digest known_digest_find(const char *path);

/* Once it is open. Gives the digest if it is known, and fails if the file has changed since. */
bool known_digest_apply(const struct known_digest *known, const char *path,
                        struct trace_digest *digest, struct phasim_error *error);

/* If it cannot be kept, it is only worked out again. */
void known_digest_keep(struct known_digest known, const char *path,
                       const struct trace_digest *digest);

#endif
