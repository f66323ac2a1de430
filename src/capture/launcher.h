/* What launch.c needs from each producer's own file, and what it gives them. */
#ifndef PHASIM_CAPTURE_LAUNCHER_H
#define PHASIM_CAPTURE_LAUNCHER_H

#include "capture/launch.h"

#define SAID_BYTES 256

/* A producer's files. */
struct tools {
    char runner[PATH_MAX]; /* the program that is started */
    char plugin[PATH_MAX]; /* that it loads, if any */
    char preload[PATH_MAX];
    char usher[PATH_MAX];
    int claim;     /* for QEMU: the version of the plugin interface that it accepts, */
    int interface; /* and the one that it has */
};

struct launcher {
    /* Finds the runner and the plugin, and tries them. */
    bool (*probe)(struct tools *tools, struct phasim_error *error);
    void (*version)(struct tools *tools, char version[PRODUCER_VERSION_BYTES]);
};

extern const struct launcher qemu_launcher;
extern const struct launcher valgrind_launcher;

/* One of phasim's own files. */
bool launch_find_library(const char *name, char path[PATH_MAX], struct phasim_error *error);

/* Runs `argv` to its end, and gives its exit status (-1 for a signal) and its first line. */
bool launch_ask(char *const argv[], char *const environment[], int *exit_status,
                char said[SAID_BYTES], struct phasim_error *error);

#endif
