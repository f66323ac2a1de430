#include "study/runs/identity.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <xxhash.h>

#include "base/bits.h"
#include "base/error.h"
#include "base/output.h"
#include "capture/executable.h"
#include "config/set.h"
#include "config/vocabulary.h"

#define BLOCK_BYTES 65536

static bool hash_content(int fd, uint64_t size, uint64_t *hash)
{
    char block[BLOCK_BYTES];
    for (uint64_t offset = 0; offset < size; offset += sizeof block) {
        size_t count = min_u64(size - offset, sizeof block);
        if (!file_read_at(fd, block, count, offset)) {
            return false;
        }
        *hash = XXH3_64bits_withSeed(block, count, *hash);
    }
    return true;
}

bool digest_file(const char *path, struct digest *digest, struct phasim_error *error)
{
    struct stat status;
    if (stat(path, &status) != 0) {
        return error_fail(error, "cannot read %s: %s", path, strerror(errno));
    }
    if (!S_ISREG(status.st_mode)) {
        return error_fail(error, "%s is not a regular file, which every run could read", path);
    }
    uint64_t hash = 0;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    bool ok = (fd >= 0 && hash_content(fd, (uint64_t)status.st_size, &hash)) ||
              error_fail(error, "cannot read %s: %s", path,
                         errno != 0 ? strerror(errno) : "it is shorter than its size");
    if (fd >= 0) {
        close(fd);
    }
    snprintf(digest->text, sizeof digest->text, "%016" PRIx64, hash);
    return ok;
}

/* NULL on failure. */
static const char *digest_of(struct identities *identities, const char *path,
                             struct phasim_error *error)
{
    struct digest digest;
    if (json_object_get(identities->digests, path) == NULL && digest_file(path, &digest, error) &&
        json_object_set_new_nocheck(identities->digests, path, json_string(digest.text)) != 0) {
        error_no_memory(error);
    }
    return json_string_value(json_object_get(identities->digests, path));
}

bool identities_init(struct identities *identities, const struct execution *execution,
                     struct phasim_error *error)
{
    *identities = (struct identities){execution, json_object(), json_object()};
    return ((identities->digests != NULL && identities->taken != NULL) || error_no_memory(error)) &&
           digest_of(identities, execution->plan->executable, error) != NULL;
}

void identities_release(struct identities *identities)
{
    json_decref(identities->digests);
    json_decref(identities->taken);
}

static bool list_file(struct identities *identities, FILE *list, const char *path, const char *name,
                      struct phasim_error *error)
{
    const char *digest = digest_of(identities, path, error);
    if (digest == NULL) {
        return false;
    }
    fprintf(list, "%s ", digest);
    for (; *name != '\0'; name++) {
        fputc(*name == '\n' ? '?' : *name, list);
    }
    fputc('\n', list);
    return true;
}

/* FILE, NAME=FILE and -xFILE. */
static void list_argument(struct identities *identities, FILE *list, const char *argument)
{
    const char *equals = strchr(argument, '=');
    const char *const paths[] = {argument, equals != NULL ? equals + 1 : "",
                                 argument[0] == '-' && argument[1] != '\0' ? argument + 2 : ""};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        struct phasim_error not_a_file;
        list_file(identities, list, paths[i], paths[i], &not_a_file);
    }
}

static bool list_program(struct identities *identities, FILE *list, const struct batch_run *run,
                         struct phasim_error *error)
{
    struct executable executable;
    if (!executable_find(&executable, run->argv, error)) {
        return false;
    }
    /* For a script, that is the interpreter, and the script is among its arguments. */
    bool ok = list_file(identities, list, executable.path, "the program", error) &&
              (run->input == NULL || list_file(identities, list, run->input, run->input, error));
    for (size_t i = 1; ok && executable.argv[i] != NULL; i++) {
        list_argument(identities, list, executable.argv[i]);
    }
    executable_destroy(&executable);
    return ok;
}

static bool list_inputs(struct identities *identities, struct batch_run *run,
                        struct phasim_error *error)
{
    size_t size;
    FILE *list = open_memstream(&run->inputs, &size);
    if (list == NULL) {
        return error_no_memory(error);
    }
    bool ok =
        list_file(identities, list, identities->execution->plan->executable, "phasim", error) &&
        (run->trace != NULL || list_program(identities, list, run, error));
    const struct module *module;
    for (size_t i = 0; (module = config_module(&run->config, i)) != NULL; i++) {
        if (config_uses_module(&run->config, module)) {
            fprintf(list, "%016" PRIx64 " the module %s\n", module->digest, module->name);
        }
    }
    bool is_whole = ferror(list) == 0;
    return ((fclose(list) == 0 && is_whole) || error_no_memory(error)) && ok;
}

static uint64_t mix(uint64_t hash, const char *text)
{
    return XXH3_64bits_withSeed(text, strlen(text) + 1, hash);
}

/* The variables that choose a program's libraries and threads, in any order. */
static uint64_t hash_environment(void)
{
    static const char *const starts[] = {"OMP_", "GOMP_", "LD_PRELOAD="};
    uint64_t hash = 0;
    for (char **variable = environ; *variable != NULL; variable++) {
        for (size_t i = 0; i < COUNT_OF(starts); i++) {
            hash += strncmp(*variable, starts[i], strlen(starts[i])) == 0 ? mix(0, *variable) : 0;
        }
    }
    return hash;
}

static uint64_t mix_program(uint64_t hash, const struct batch_run *run)
{
    hash = mix(hash + hash_environment(), run->input != NULL ? run->input : "");
    for (char **argument = run->argv; *argument != NULL; argument++) {
        hash = mix(hash, *argument);
    }
    return hash;
}

/* Times from another host are of no use. */
static uint64_t mix_timing(uint64_t hash, const struct batch_plan *plan)
{
    struct utsname host = {0};
    uname(&host);
    return plan->is_timed ? mix(hash, plan->slurm.is_used ? "Slurm" : host.nodename) : hash;
}

static bool hash_run(struct identities *identities, const struct batch_run *run, uint64_t *hash,
                     struct phasim_error *error)
{
    char *config = config_format(&run->config, false, error);
    if (config == NULL) {
        return false;
    }
    *hash = mix_timing(mix(run->repeat, config), identities->execution->plan);
    free(config);
    for (size_t i = 0; run->options != NULL && run->options[i] != NULL; i++) {
        *hash = mix(*hash, run->options[i]);
    }
    char path[PATH_MAX];
    for (const char *rest = run->trace; batch_next_trace(run, &rest, path);) {
        const char *digest = digest_of(identities, path, error);
        if (digest == NULL) {
            return false;
        }
        *hash = mix(mix(*hash, digest), basename(path));
    }
    *hash = run->trace == NULL ? mix_program(*hash, run) : *hash;
    return true;
}

bool identities_assign(struct identities *identities, struct batch_run *run,
                       struct phasim_error *error)
{
    uint64_t hash;
    if (!hash_run(identities, run, &hash, error) || !list_inputs(identities, run, error)) {
        return false;
    }
    /* Runs that are alike in everything still get a folder each. */
    do {
        snprintf(run->place, sizeof run->place, "runs/%016" PRIx64, hash++);
    } while (json_object_get(identities->taken, run->place) != NULL);
    run->folder = strdup(path_in(identities->execution->workspace->folder, run->place).text);
    return (run->folder != NULL && json_put(identities->taken, run->place, json_true())) ||
           error_no_memory(error);
}
