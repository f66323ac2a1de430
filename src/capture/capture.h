/* A running program, as a source of streams and as a recording. */
#ifndef PHASIM_CAPTURE_CAPTURE_H
#define PHASIM_CAPTURE_CAPTURE_H

#include <phasim/phasim.h>

#include "base/stop.h"
#include "capture/turns.h"
#include "config/config.h"
#include "par/placement.h"
#include "trace/source.h"

struct capture;

struct capture_request {
    char *const *argv;
    const char *trace_path; /* NULL not to record */
    const struct phasim_config
        *config; /* the machine that the program is shown, and the producer */
    const struct placement *placement;
    const struct phasim_hooks *hooks;
    /* May be NULL. Ends the program, and is requested in turn if the program is killed. */
    struct stop *stop;
    bool keeps_cut_recording; /* as trace_writer_expose() does */
    /* With any lanes, the program only runs as an engine lets it, until capture_finish(). */
    struct gate_settings gate;
};

/* Starts the program. */
struct capture *capture_start(const struct capture_request *request, struct phasim_error *error);

/* For an engine to read. Destroying the source kills the program if need be, and frees it all. */
struct source *capture_source(struct capture *capture);

/*
 * Once no engine reads the source: lets the program run to its end, completes the recording, and
 * fills in the source's ending.
 */
bool capture_finish(struct capture *capture, struct phasim_error *error);

/* The program_note bits so far. */
uint32_t capture_notes(struct capture *capture);

enum producer_kind capture_producer(const struct capture *capture);
uint64_t capture_spilled_bytes(struct capture *capture);

/* The program's threads that have done some work since the last call. For one thread at a time. */
uint32_t capture_count_busy_threads(struct capture *capture);

#endif
