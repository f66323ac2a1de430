/* What the test programs share: a team of threads, and the choice of what it does. */
#ifndef PHASIM_TESTS_PROGRAMS_TEAM_H
#define PHASIM_TESTS_PROGRAMS_TEAM_H

#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "work.h"

#define MAX_THREADS 4096

/* Defines a pattern that works outside a lock, and one that works inside it. */
#define LOCKED(outside, inside, take, give)                                                        \
    static void outside(unsigned id)                                                               \
    {                                                                                              \
        for (unsigned i = 0; i < SLICES; i++) {                                                    \
            work(share(SLICES));                                                                   \
            take;                                                                                  \
            counter += id;                                                                         \
            give;                                                                                  \
        }                                                                                          \
    }                                                                                              \
    static void inside(unsigned id)                                                                \
    {                                                                                              \
        (void)id;                                                                                  \
        for (unsigned i = 0; i < ROUNDS; i++) {                                                    \
            take;                                                                                  \
            work(share(ROUNDS));                                                                   \
            give;                                                                                  \
        }                                                                                          \
    }

struct member {
    void (*body)(unsigned id);
    unsigned id;
    pthread_t handle;
};

static inline void *member_main(void *argument)
{
    const struct member *member = argument;
    member->body(member->id);
    return NULL;
}

/* The caller is thread 0. */
static inline void run_team(unsigned count, void (*body)(unsigned id))
{
    static struct member members[MAX_THREADS];
    for (unsigned id = 1; id < count; id++) {
        members[id] = (struct member){.body = body, .id = id};
        if (pthread_create(&members[id].handle, NULL, member_main, &members[id]) != 0) {
            abort();
        }
    }
    body(0);
    for (unsigned id = 1; id < count; id++) {
        pthread_join(members[id].handle, NULL);
    }
}

struct pattern {
    const char *name;
    void (*body)(unsigned id);
};

/* Reads the arguments PATTERN THREADS, or exits. */
static inline const struct pattern *choose_pattern(const struct pattern *patterns, int argc,
                                                   char **argv, unsigned *threads)
{
    *threads = argc == 3 ? (unsigned)strtoul(argv[2], NULL, 10) : 0;
    for (; *threads > 0 && *threads <= MAX_THREADS && patterns->name != NULL; patterns++) {
        if (strcmp(patterns->name, argv[1]) == 0) {
            return patterns;
        }
    }
    fprintf(stderr, "usage: %s PATTERN THREADS\n", argv[0]);
    exit(2);
}

#endif
