#include "engine/slices/known_digest.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/output.h"

/* File systems have coarse clocks, so a newer file could change again and keep its time. */
#define SETTLED_NS (2 * (uint64_t)NS_PER_SECOND)

static struct file_version version_of(const char *path)
{
    struct stat status;
    if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISREG(status.st_mode)) {
        return (struct file_version){0};
    }
    return (struct file_version){status.st_dev, status.st_ino, (uint64_t)status.st_size,
                                 (uint64_t)status.st_ctim.tv_sec * NS_PER_SECOND +
                                     (uint64_t)status.st_ctim.tv_nsec};
}

static bool name_memo(const char *path, char memo[PATH_MAX])
{
    char *whole = realpath(path, NULL);
    bool ok = whole != NULL && (size_t)snprintf(memo, PATH_MAX, "%s.cuts/digest", whole) < PATH_MAX;
    free(whole);
    return ok;
}

struct known_digest known_digest_find(const char *path)
{
    const struct known_digest unknown = {.version = version_of(path)};
    char memo[PATH_MAX];
    if (unknown.version.size == 0 ||
        unknown.version.changed_ns + SETTLED_NS > clock_ns(CLOCK_REALTIME) ||
        !name_memo(path, memo)) {
        return (struct known_digest){0};
    }
    struct known_digest kept[2];
    int fd = open(memo, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) {
        return unknown;
    }
    bool is_sound =
        file_read_at(fd, kept, sizeof kept, 0) &&
        memcmp(&kept[0].version, &unknown.version, sizeof unknown.version) == 0 &&
        memchr(kept->digest.text, '\0', sizeof kept->digest.text) != NULL &&
        strncmp(kept[0].digest.text, kept[1].digest.text, sizeof kept->digest.text) == 0;
    close(fd);
    return is_sound ? kept[0] : unknown;
}

static bool still_holds(const struct known_digest *known, const char *path)
{
    const struct file_version now = version_of(path);
    return memcmp(&now, &known->version, sizeof now) == 0;
}

bool known_digest_apply(const struct known_digest *known, const char *path,
                        struct trace_digest *digest, struct phasim_error *error)
{
    if (known->digest.text[0] == '\0') {
        return true;
    }
    *digest = known->digest;
    return still_holds(known, path) ||
           error_fail(error, "%s changed while it was being opened; wait until it has been written",
                      path);
}

/* It is written twice, so that damage shows. */
void known_digest_keep(struct known_digest known, const char *path,
                       const struct trace_digest *digest)
{
    char memo[PATH_MAX];
    if (known.version.size > 0 && known.digest.text[0] == '\0' && still_holds(&known, path) &&
        name_memo(path, memo)) {
        struct known_digest kept[2];
        struct phasim_error unwanted;
        memset(kept, 0, sizeof kept);
        for (size_t i = 0; i < 2; i++) {
            kept[i].version = known.version;
            snprintf(kept[i].digest.text, sizeof digest->text, "%s", digest->text);
        }
        output_save(memo, kept, sizeof kept, &unwanted);
    }
}
