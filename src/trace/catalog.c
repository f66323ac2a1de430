#include "trace/catalog.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>

#include "base/error.h"

/* The words of one call to catalog_add(). They never move. */
struct run {
    struct run *previous;
    uint32_t words[];
};

struct catalog {
    pthread_mutex_t mutex;
    struct run *last_run;
    struct definition *definitions; /* by id; they point into the runs */
    size_t capacity;
    uint32_t count;
};

struct catalog *catalog_create(void)
{
    struct catalog *catalog = calloc(1, sizeof *catalog);
    if (catalog != NULL) {
        pthread_mutex_init(&catalog->mutex, NULL);
    }
    return catalog;
}

void catalog_destroy(struct catalog *catalog)
{
    if (catalog == NULL) {
        return;
    }
    while (catalog->last_run != NULL) {
        struct run *run = catalog->last_run;
        catalog->last_run = run->previous;
        free(run);
    }
    pthread_mutex_destroy(&catalog->mutex);
    free(catalog->definitions);
    free(catalog);
}

static bool grow(struct catalog *catalog)
{
    size_t capacity = max_u64(256, 2 * catalog->capacity);
    struct definition *larger = reallocarray(catalog->definitions, capacity, sizeof *larger);
    if (larger == NULL) {
        return false;
    }
    catalog->definitions = larger;
    catalog->capacity = capacity;
    return true;
}

/* Takes in all of a run's definitions, or none. The caller holds the mutex. */
static bool index_run(struct catalog *catalog, struct run *run, size_t count,
                      struct phasim_error *error)
{
    uint32_t id = catalog->count;
    for (size_t done = 0; done < count; id++) {
        if (id == RECORD_EVENT) {
            return error_fail(error, "the program has more than %" PRIu32 " blocks", id);
        }
        if (id == catalog->capacity && !grow(catalog)) {
            return error_no_memory(error);
        }
        size_t used = definition_decode(run->words + done, count - done, &catalog->definitions[id]);
        if (used == 0) {
            return error_fail(error, "the definition of block %" PRIu32 " is malformed", id);
        }
        done += used;
    }
    catalog->count = id;
    run->previous = catalog->last_run;
    catalog->last_run = run;
    return true;
}

bool catalog_add(struct catalog *catalog, const uint32_t *words, size_t count,
                 struct phasim_error *error)
{
    if (count == 0) {
        return true;
    }
    /* The copy is what gets checked: a running program can write to the original. */
    struct run *run = malloc(sizeof *run + count * sizeof *words);
    if (run == NULL) {
        return error_no_memory(error);
    }
    memcpy(run->words, words, count * sizeof *words);
    pthread_mutex_lock(&catalog->mutex);
    bool ok = index_run(catalog, run, count, error);
    pthread_mutex_unlock(&catalog->mutex);
    if (!ok) {
        free(run);
    }
    return ok;
}

uint32_t catalog_count(struct catalog *catalog)
{
    pthread_mutex_lock(&catalog->mutex);
    uint32_t count = catalog->count;
    pthread_mutex_unlock(&catalog->mutex);
    return count;
}

bool catalog_find(struct catalog *catalog, uint32_t id, struct definition *definition)
{
    pthread_mutex_lock(&catalog->mutex);
    bool found = id < catalog->count;
    if (found) {
        *definition = catalog->definitions[id];
    }
    pthread_mutex_unlock(&catalog->mutex);
    return found;
}
