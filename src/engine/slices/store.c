#include "engine/slices/store.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/output.h"
#include "trace/format.h"

#define FOLDERS 2

/* What the names within a folder may add to its own. */
#define INNER_PATH_BYTES 192

struct place {
    char folder[PATH_MAX - INNER_PATH_BYTES]; /* "" if there is no such place */
    char index[PATH_MAX];
};

static bool name_folder(struct place *place, size_t which, const char *path,
                        const struct index_label *label)
{
    const char *cache = getenv("XDG_CACHE_HOME");
    const char *home = getenv("HOME");
    const char *digest = strchr(label->trace.text, ':');
    char *whole = strcmp(path, "-") != 0 ? realpath(path, NULL) : NULL;
    struct stat status;
    int length = -1;
    if (digest == NULL || whole == NULL || stat(whole, &status) != 0 || !S_ISREG(status.st_mode)) {
        length = -1;
    } else if (which == 0) {
        length = snprintf(place->folder, sizeof place->folder, "%s.cuts", whole);
    } else if (cache != NULL && cache[0] == '/') {
        length = snprintf(place->folder, sizeof place->folder, "%s/phasim/%s", cache, digest + 1);
    } else if (home != NULL && home[0] == '/') {
        length =
            snprintf(place->folder, sizeof place->folder, "%s/.cache/phasim/%s", home, digest + 1);
    }
    free(whole);
    return length > 0 && (size_t)length < sizeof place->folder;
}

static void name_place(struct place *place, size_t which, const char *path,
                       const struct index_label *label)
{
    if (!name_folder(place, which, path, label)) {
        place->folder[0] = '\0';
    }
    snprintf(place->index, sizeof place->index, "%.*s/%016" PRIx64 ".index",
             (int)sizeof place->folder, place->folder, label->settings);
}

struct opening {
    struct cut_store *store;
    const struct survey_request *request;
    struct index_label label;
    bool checks_all;
};

static bool reuse(const struct opening *opening, const struct place *place)
{
    struct cut_store *store = opening->store;
    store->has_reused =
        place->folder[0] != '\0' &&
        index_open(&store->index, open(place->index, O_RDONLY | O_NONBLOCK | O_CLOEXEC),
                   opening->request->source->name, &opening->label, opening->checks_all);
    return store->has_reused;
}

static bool survey_into(const struct opening *opening, int fd, const char *path,
                        struct phasim_error *error)
{
    struct cut_store *store = opening->store;
    struct index_writer writer = {.fd = fd, .path = path};
    return survey_run(opening->request, &writer, &store->was_stopped, error) &&
           (index_open(&store->index, fcntl(fd, F_DUPFD_CLOEXEC, 0), opening->request->source->name,
                       &opening->label, false) ||
            error_fail(error, "cannot read back %s", path));
}

/* Returns a file whose lock is held, if the file system has locks; -1 if it cannot be written. */
static int lock_place(const struct place *place)
{
    char path[PATH_MAX];
    struct phasim_error unwanted;
    snprintf(path, sizeof path, "%s/lock", place->folder);
    int fd = place->folder[0] != '\0' && folder_create(place->folder, &unwanted) &&
                     access(place->folder, W_OK) == 0
                 ? open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666)
                 : -1;
    if (fd >= 0) {
        TEMP_FAILURE_RETRY(flock(fd, LOCK_EX));
    }
    return fd;
}

static bool survey_to_keep(const struct opening *opening, const struct place *place,
                           struct phasim_error *error)
{
    struct output output;
    unlink(place->index);
    if (!output_open(&output, place->index, error)) {
        return false;
    }
    if (!survey_into(opening, output.fd, place->index, error)) {
        output_discard(&output);
        return false;
    }
    return output_commit(&output, error);
}

static bool survey_to_scratch(const struct opening *opening, struct phasim_error *error)
{
    int fd = scratch_file_open(error);
    bool ok = fd >= 0 && survey_into(opening, fd, SCRATCH_NAME, error);
    if (fd >= 0) {
        close(fd);
    }
    return ok;
}

bool cut_store_open(struct cut_store *store, const char *path, const struct survey_request *request,
                    bool checks_all, struct phasim_error *error)
{
    *store = (struct cut_store){.index.fd = -1};
    const struct opening opening = {store, request, survey_label(request), checks_all};
    struct place places[FOLDERS];
    for (size_t i = 0; i < FOLDERS; i++) {
        name_place(&places[i], i, path, &opening.label);
        if (!store->has_reused) {
            reuse(&opening, &places[i]);
        }
    }
    for (size_t i = 0; i < FOLDERS; i++) {
        bool is_writable = store->has_reused && access(places[i].folder, W_OK) == 0;
        int lock = is_writable ? -1 : lock_place(&places[i]);
        if (lock < 0 && !is_writable) {
            continue;
        }
        bool ok = store->has_reused || reuse(&opening, &places[i]) ||
                  survey_to_keep(&opening, &places[i], error);
        if (lock >= 0) {
            close(lock);
        }
        return ok && ((store->folder = strdup(places[i].folder)) != NULL || error_no_memory(error));
    }
    return store->has_reused || survey_to_scratch(&opening, error);
}

void cut_store_close(struct cut_store *store)
{
    index_close(&store->index);
    free(store->folder);
}
