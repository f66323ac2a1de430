/* Where the slices of a replay run, and where their pieces are kept until they are joined. */
#ifndef PHASIM_ENGINE_SLICES_VENUE_H
#define PHASIM_ENGINE_SLICES_VENUE_H

#include <phasim/phasim.h>

/* One slice for another process, which needs the same trace, configuration and folder. */
struct errand {
    char label[32];
    char text[160]; /* for that process's venue */
};

struct errands {
    const struct phasim_config *config;
    const char *folder;
    const struct errand *list;
    size_t count;
};

/* All zeros is this host's threads, and a folder among the cuts that goes once the run is done. */
struct venue {
    const char *folder;
    /* Has the errands run. False if that has failed or, with no error, if they are not done yet. */
    bool (*dispatch)(void *context, const struct errands *errands, struct phasim_error *error);
    void *context;
    const char *errand; /* if this process is to run only that one */
};

#endif
