/* How libphasim reports failure. The library never prints and never exits. */
#ifndef PHASIM_ERROR_H
#define PHASIM_ERROR_H

enum phasim_error_kind {
    PHASIM_ERROR_NONE,
    PHASIM_ERROR_FAILED,         /* a file, the host or the simulation failed */
    PHASIM_ERROR_USAGE,          /* an unknown key or an impossible value */
    PHASIM_ERROR_NOT_EXECUTABLE, /* the program exists, but cannot be run */
    PHASIM_ERROR_NOT_FOUND,      /* the program does not exist */
};

/* Filled in by any function that returns false or NULL. */
struct phasim_error {
    enum phasim_error_kind kind;
    char message[1024]; /* one line, without a newline: the file, the place and the cause */
};

#endif
