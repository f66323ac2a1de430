/* Starts a program under QEMU, with the plugin and the preload library. */
#ifndef PHASIM_CAPTURE_LAUNCH_H
#define PHASIM_CAPTURE_LAUNCH_H

#include <sys/types.h>

#include "capture/executable.h"
#include "par/placement.h"

/*
 * The plugin maps the segment from `segment_fd`. The child is killed if the calling thread ends.
 * If *preload_fd is set, the caller closes it once the program has ended.
 */
bool launch(struct executable *executable, int segment_fd, uint32_t cores,
            const struct placement *placement, pid_t *pid, int *preload_fd,
            struct phasim_error *error);

#endif
