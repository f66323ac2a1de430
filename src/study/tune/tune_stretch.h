/*
 * The stretch of a program's instructions that every trial is timed over. A pilot run chooses it,
 * past the serial start-up, which would make all splits look alike.
 *
 * Every trial simulates from the start. A program that ends before the stretch does is timed whole.
 * Instructions that --skip passes over are not timed, but those outside a region may be. A trial
 * that takes over three times as long as the pilot, plus five seconds, is stopped early.
 */
#ifndef PHASIM_STUDY_TUNE_STRETCH_H
#define PHASIM_STUDY_TUNE_STRETCH_H

#include <stdbool.h>
#include <stdint.h>

/* How far a run has got. */
struct point {
    double seconds;
    uint64_t instructions;
    uint32_t threads; /* that have run since the point before */
    bool is_end;
};

struct stretch_limits {
    double seconds;         /* the stretch ends at the first of these two */
    uint64_t instructions;  /* 0 for no limit */
    double startup_seconds; /* to wait for several threads to run */
};

enum stretch_kind {
    STRETCH_NONE,     /* there was nothing to time */
    STRETCH_SERIAL,   /* the start of the program: its threads did not get going in time */
    STRETCH_PARALLEL, /* from where several threads run */
    STRETCH_WHOLE,    /* the program is short, so it runs to its end */
};

struct stretch {
    enum stretch_kind kind;
    uint64_t first; /* instructions */
    uint64_t last;
    double seconds; /* that the pilot took to reach its end */
};

/* Starts as zeros, but for the first two members. */
struct pilot {
    struct stretch_limits limits;
    uint64_t skip_instructions; /* that are not simulated */
    struct point previous;
    struct point origin; /* of the stretch that is growing */
    bool is_parallel;
    bool is_full;
    struct stretch stretch; /* the best so far */
};

/* False once pilot->stretch is final. */
bool pilot_observe(struct pilot *pilot, struct point point);

/* Starts as zeros, but for the stretch. */
struct lap {
    struct stretch stretch;
    struct point previous;
    double first_seconds;
    double mips; /* over as much of the stretch as has been seen */
};

/* False once the stretch has been passed. The program's end counts as the stretch's. */
bool lap_observe(struct lap *lap, struct point point);

#endif
