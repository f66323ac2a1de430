/* Ways in for the command and the studies, beside the library's own. */
#ifndef PHASIM_ENGINE_SIMULATE_H
#define PHASIM_ENGINE_SIMULATE_H

#include <phasim/phasim.h>

#include "base/stop.h"
#include "engine/audit.h"
#include "trace/source.h"

struct rehearsal;
struct venue;

/* What a run takes beside its configuration. All zeros is as the library's own calls run. */
struct run_controls {
    const struct phasim_hooks *hooks;
    struct stop *stop;
    bool keeps_cut_recording; /* after a kill or a failed write, beside the trace's path */
    bool accepts_cut_recording;
    const struct venue *venue; /* for a replay in slices; or NULL */
};

/* phasim_run(), or phasim_record() unless it `simulates`. */
struct phasim_result *simulate_program(const struct phasim_config *config, char *const argv[],
                                       const char *trace_path, bool simulates,
                                       struct run_controls controls, struct phasim_error *error);

/* phasim_replay_as(). */
struct phasim_result *simulate_traces(const struct phasim_config *config, char *const paths[],
                                      size_t path_count, const char *format_name,
                                      struct run_controls controls, struct phasim_error *error);

/* Destroys the source. The rehearsal may be NULL. */
struct phasim_result *simulate_source(const struct phasim_config *config, struct source *source,
                                      struct rehearsal *rehearsal, struct phasim_error *error);

/* Likewise, and under strict clocks. */
struct phasim_result *simulate_audited(const struct phasim_config *config, struct source *source,
                                       struct audit *audit, struct phasim_error *error);

#endif
