/*
 * The index of a recording: the cuts that a survey has found in it. A cut gives each thread's
 * position, and no thread has waited for anything past another's. Some cuts are checkpoints too,
 * from which a run can start.
 *
 * The file holds zstd frames, and a trailer with its version, the trace's digest and a hash of the
 * rest. It is a cache with no stable format: one that does not match is made again.
 */
#ifndef PHASIM_ENGINE_SLICES_INDEX_H
#define PHASIM_ENGINE_SLICES_INDEX_H

#include "core/warming/scout.h"
#include "engine/program.h"

/* Of some packed bytes in the file. */
struct frame {
    uint64_t offset;
    uint64_t size;
};

enum cut_thread_flags {
    CUT_BLOCKED = 1,
    CUT_NEEDS_OTHERS = 2, /* and no deadline will wake it */
    CUT_SPINNING = 4,     /* and it keeps its core */
};

/* A thread that is alive at a cut. */
struct cut_thread {
    uint32_t number;
    uint32_t flags;
    uint64_t position;
    uint64_t ticket; /* the last that it has passed; that of a PARK is ahead of its position */
};

/* The counts are from the start, and all but `warmth` are of the region only. */
struct cut {
    uint64_t instructions;
    uint64_t misses; /* of the scouts */
    uint64_t events;
    uint64_t time;        /* at one cycle an instruction */
    uint64_t warmth;      /* the instructions whose accesses reach the caches */
    uint32_t running;     /* threads */
    uint32_t checkpoint;  /* the last, up to here */
    struct frame threads; /* of struct cut_thread, in order of number */
    /* Of the code since the cut before, in parts of UINT16_MAX. */
    uint16_t signature[SIGNATURE_PARTS];
};

struct checkpoint {
    uint64_t cut;
    uint64_t stamp; /* of the lines that were used just before it */
    struct frame state;
    struct frame page_events; /* since the checkpoint before */
    /* The pages that were used since checkpoint_before(). So a few of these give all pages. */
    struct frame recency;
};

static inline uint64_t checkpoint_before(uint64_t number)
{
    return number & (number - 1);
}

/* What the survey has learnt of the run as a whole. */
struct index_summary {
    uint64_t first_cut; /* the part that counts is between these two */
    uint64_t last_cut;
    uint64_t threads; /* that were alive in it */
    uint64_t lost_order;
    uint64_t unsimulated_places;
    struct program_region region;
};

/* What an index is for. */
struct index_label {
    struct trace_digest trace;
    uint64_t settings; /* a hash of those that the cuts depend on */
};

struct index {
    int fd;
    const char *name; /* of the recording */
    uint64_t hash;    /* of the whole file */
    struct index_summary summary;
    const struct cut *cuts;
    uint64_t cut_count;
    const struct checkpoint *checkpoints;
    uint64_t checkpoint_count;
    const struct process *processes; /* as they were at the end */
    uint64_t process_count;
    struct bytes directory; /* which holds those */
};

/* ---- Reading. Any number of threads may share an open index ---- */

/*
 * Takes over `fd`. False if it is no sound index with this label. Unless it `checks_all`, damage in
 * a frame shows only when that is read.
 */
bool index_open(struct index *index, int fd, const char *name, const struct index_label *label,
                bool checks_all);
void index_close(struct index *index);

/* The caller releases `plain` either way. */
bool index_read(const struct index *index, struct frame frame, struct bytes *plain,
                struct phasim_error *error);

/* Returns false. */
bool index_is_damaged(const struct index *index, struct phasim_error *error);

/* ---- Writing ---- */

/* Start with the first two, and zeros. The file is empty. */
struct index_writer {
    int fd;
    const char *path;
    uint64_t size;
};

/* It releases `plain`. */
bool index_write(struct index_writer *writer, struct bytes *plain, struct frame *frame,
                 struct phasim_error *error);

/* The arrays are those of `contents`. */
bool index_finish(struct index_writer *writer, const struct index_label *label,
                  const struct index *contents, struct phasim_error *error);

#endif
