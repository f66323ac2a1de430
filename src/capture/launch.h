/* Starts a program under a producer: QEMU with the plugin, or the Valgrind tool. */
#ifndef PHASIM_CAPTURE_LAUNCH_H
#define PHASIM_CAPTURE_LAUNCH_H

#include <sys/types.h>

#include "capture/executable.h"
#include "capture/job.h"
#include "config/config.h"
#include "par/placement.h"

#define PRODUCER_VERSION_BYTES 256

/* "QEMU" or "Valgrind". Not for PRODUCER_AUTO. */
const char *producer_name(enum producer_kind kind);

/*
 * Tries whether QEMU or Valgrind would work, and gives its version. If it would not, the error has
 * the reason and the remedy.
 */
bool producer_probe(enum producer_kind kind, char version[PRODUCER_VERSION_BYTES],
                    struct phasim_error *error);

/*
 * Finds what it takes to start programs. PRODUCER_AUTO in *kind is replaced by the first producer
 * that works. If *preload_fd is set, the caller closes it once the job has ended.
 */
bool launch_prepare(enum producer_kind *kind, struct launch_kit *kit, int *preload_fd,
                    struct phasim_error *error);

/* Starts the warden, which starts the program. It ends the job when *socket_fd is closed. */
bool launch(struct launch_kit *kit, char *const argv[], int segment_fd,
            const struct placement *placement, pid_t *warden, int *socket_fd,
            struct phasim_error *error);

#endif
