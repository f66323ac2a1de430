/* Finds a program as a shell would, and checks that it can be traced. */
#ifndef PHASIM_CAPTURE_EXECUTABLE_H
#define PHASIM_CAPTURE_EXECUTABLE_H

#include <limits.h>
#include <stdbool.h>

#include <phasim/error.h>

struct executable {
    const char *name;    /* as it was typed */
    char path[PATH_MAX]; /* of the ELF file: for a script, its interpreter */
    char **argv;         /* for that file */
    bool is_static;
    bool takes_preload; /* its loader is that of the C library that the preload library needs */
    char script_path[PATH_MAX];
    char script_line[256];
};

/* The executable borrows the strings of argv. Destroy it only after success. */
bool executable_find(struct executable *executable, char *const argv[], struct phasim_error *error);
/* The same for the file at a given path, as an exec has it. */
bool executable_open(struct executable *executable, const char *path, char *const argv[],
                     struct phasim_error *error);
void executable_destroy(struct executable *executable);

/* Looks along PATH, unless the name has a slash. Returns 0, or an errno value. */
int search_path(const char *name, char path[PATH_MAX]);

#endif
