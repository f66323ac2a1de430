/* Gets the pieces of some slices: from an earlier run, from other processes, or on host threads. */
#ifndef PHASIM_ENGINE_SLICES_CREW_H
#define PHASIM_ENGINE_SLICES_CREW_H

#include "engine/slices/slice.h"
#include "engine/slices/venue.h"

struct slice_order {
    uint32_t number; /* of its slice */
    struct slice_task task;
    bool is_wanted;     /* it has no piece of that task yet */
    struct bytes piece; /* packed; or empty */
    struct piece_head head;
};

struct slice_crew {
    struct slice_setting setting;
    const struct venue *venue;
    const struct phasim_hooks *hooks;
    struct phasim_result *result; /* it fills in the host's part */
    uint64_t key;                 /* a hash of all that the pieces depend on */
    char *folder;                 /* NULL if they are not kept */
};

/* Chooses the key and the folder. `cuts_folder` may be NULL. Close it whatever this returns. */
bool slice_crew_open(struct slice_crew *crew, const char *cuts_folder, struct phasim_error *error);
void slice_crew_close(struct slice_crew *crew, bool is_done);

/* Fills the wanted orders. Some stay so if the run is stopped. */
bool slice_crew_fill(struct slice_crew *crew, struct slice_order *orders, size_t count,
                     struct phasim_error *error);

/* The reverse of an errand's text. */
bool errand_parse(const char *text, uint64_t *key, struct slice_task *task,
                  struct trace_digest *digest);

#endif
