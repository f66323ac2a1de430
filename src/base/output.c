#include "base/output.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/bits.h"
#include "base/error.h"

#define MAX_LINKS 40
#define MAX_NAME_ATTEMPTS 100
#define PRIVATE_MODE 0600

/* Reports errno. */
static bool cannot_write(const char *path, struct phasim_error *error)
{
    return error_fail(error, "cannot write %s: %s", path, strerror(errno));
}

/* The length of the path up to and including its last slash. */
static int folder_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash == NULL ? 0 : (int)(slash - path) + 1;
}

/* The name at the end of a chain of symbolic links, which need not exist. NULL with errno set. */
static char *follow_links(const char *path)
{
    char *current = strdup(path);
    for (int links = 0; current != NULL; links++) {
        char target[PATH_MAX];
        ssize_t length = readlink(current, target, sizeof target);
        if (length <= 0) {
            break;
        }
        char *next = NULL;
        if (links == MAX_LINKS) {
            errno = ELOOP;
        } else if (asprintf(&next, "%.*s%.*s", target[0] == '/' ? 0 : folder_length(current),
                            current, (int)length, target) < 0) {
            next = NULL;
        }
        free(current);
        current = next;
    }
    return current;
}

static bool create_temporary(struct output *output, mode_t mode)
{
    for (uint64_t attempt = 0; attempt < MAX_NAME_ATTEMPTS; attempt++) {
        struct timespec now;
        clock_gettime(CLOCK_REALTIME, &now);
        uint64_t tag = hash_u64(((uint64_t)getpid() << 32) + (uint64_t)now.tv_nsec + attempt);
        char *name;
        if (asprintf(&name, "%.*s.phasim-%016" PRIx64 ".tmp", folder_length(output->path),
                     output->path, tag) < 0) {
            return false;
        }
        output->fd = open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        if (output->fd >= 0) {
            output->temporary_path = name;
            return true;
        }
        free(name);
        if (errno != EEXIST) {
            break;
        }
    }
    return false;
}

/* A threaded program has no safe way to read the umask, but an empty file shows its effect. */
static bool find_new_mode(struct output *output)
{
    struct output probe = {.path = output->path};
    struct stat status;
    if (!create_temporary(&probe, 0666)) {
        return false;
    }
    output->mode = fstat(probe.fd, &status) == 0 ? status.st_mode & ACCESSPERMS : PRIVATE_MODE;
    probe.path = NULL;
    output_discard(&probe);
    return true;
}

/*
 * Standard output or error, if the path is a link to it such as /dev/stdout; otherwise -1. It may
 * be redirected to a file, which has to be continued and not replaced.
 */
static int standard_descriptor(const char *path, const struct stat *target)
{
    struct stat status;
    if (lstat(path, &status) != 0 || !S_ISLNK(status.st_mode)) {
        return -1;
    }
    for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fstat(fd, &status) == 0 && status.st_dev == target->st_dev &&
            status.st_ino == target->st_ino && (fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY) {
            return fd;
        }
    }
    return -1;
}

/* False with errno set. */
static bool open_descriptor(struct output *output, const char *path)
{
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (exists) {
        output->mode = status.st_mode & ACCESSPERMS;
        int standard = standard_descriptor(path, &status);
        if (standard >= 0 || !S_ISREG(status.st_mode)) {
            output->path = strdup(path);
            if (output->path == NULL) {
                return false;
            }
            output->fd = standard >= 0 ? fcntl(standard, F_DUPFD_CLOEXEC, 0)
                                       : open(path, O_WRONLY | O_NOCTTY | O_CLOEXEC);
            return output->fd >= 0;
        }
    } else if (errno != ENOENT || path[0] == '\0') {
        return false;
    }
    output->path = follow_links(path);
    return output->path != NULL && (exists || find_new_mode(output)) &&
           create_temporary(output, PRIVATE_MODE);
}

bool output_open(struct output *output, const char *path, struct phasim_error *error)
{
    *output = (struct output){.fd = -1};
    if (!open_descriptor(output, path)) {
        cannot_write(path, error);
        output_discard(output);
        return false;
    }
    return true;
}

bool output_write(struct output *output, const void *data, size_t size, struct phasim_error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = write(output->fd, (const char *)data + done, size - done);
        if (count > 0) {
            done += (size_t)count;
        } else if (count == 0) {
            errno = ENOSPC;
            return cannot_write(output->path, error);
        } else if (errno != EINTR) {
            return cannot_write(output->path, error);
        }
    }
    return true;
}

void output_expose(struct output *output)
{
    for (int number = 1; output->temporary_path != NULL && number <= MAX_NAME_ATTEMPTS; number++) {
        char *name;
        if ((number == 1
                 ? asprintf(&name, "%s" OUTPUT_PARTIAL_SUFFIX, output->path)
                 : asprintf(&name, "%s" OUTPUT_PARTIAL_SUFFIX ".%d", output->path, number)) < 0) {
            return;
        }
        /* The name is claimed first: NFS has no rename that refuses to replace. */
        int claim = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, PRIVATE_MODE);
        if (claim >= 0) {
            close(claim);
            if (rename(output->temporary_path, name) == 0) {
                free(output->temporary_path);
                output->temporary_path = name;
                output->is_exposed = true;
                return;
            }
            unlink(name);
        }
        free(name);
    }
}

/* Some file systems report a full disk only on fsync() or close(). False with errno set. */
static bool close_and_rename(struct output *output)
{
    if (output->temporary_path != NULL && fsync(output->fd) != 0 && errno != EINVAL) {
        return false;
    }
    if (output->temporary_path != NULL) {
        /* It fails on file systems that have no permissions. */
        fchmod(output->fd, output->mode);
    }
    int fd = output->fd;
    output->fd = -1;
    if (close(fd) != 0 && errno != EINTR) {
        return false;
    }
    if (output->temporary_path != NULL && rename(output->temporary_path, output->path) != 0) {
        return false;
    }
    free(output->temporary_path);
    output->temporary_path = NULL;
    return true;
}

bool output_commit(struct output *output, struct phasim_error *error)
{
    bool ok = close_and_rename(output) || cannot_write(output->path, error);
    output_abandon(output);
    return ok;
}

void output_abandon(struct output *output)
{
    if (output->is_exposed) {
        free(output->temporary_path);
        output->temporary_path = NULL;
    }
    output_discard(output);
}

void output_discard(struct output *output)
{
    if (output->fd >= 0) {
        close(output->fd);
    }
    if (output->temporary_path != NULL) {
        unlink(output->temporary_path);
    }
    free(output->temporary_path);
    free(output->path);
    *output = (struct output){.fd = -1};
}

/* For file systems without O_TMPFILE. */
static int create_and_unlink(const char *folder)
{
    char *name;
    if (asprintf(&name, "%s/phasim-XXXXXX", folder) < 0) {
        return -1;
    }
    int fd = mkostemp(name, O_CLOEXEC);
    if (fd >= 0) {
        unlink(name);
    }
    free(name);
    return fd;
}

bool output_save(const char *path, const void *data, size_t size, struct phasim_error *error)
{
    struct output output;

    if (!output_open(&output, path, error)) {
        return false;
    }
    if (!output_write(&output, data, size, error)) {
        output_discard(&output);
        return false;
    }
    return output_commit(&output, error);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    remove(path);
    return 0;
}

void folder_remove(const char *path)
{
    enum {
        OPEN_FOLDERS = 8
    };
    nftw(path, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

int scratch_file_open(struct phasim_error *error)
{
    const char *folder = getenv("TMPDIR");
    if (folder == NULL || folder[0] == '\0') {
        folder = "/tmp";
    }
    int fd = open(folder, O_TMPFILE | O_RDWR | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0) {
        fd = create_and_unlink(folder);
    }
    if (fd < 0) {
        error_fail(error, "cannot create a scratch file in %s: %s (TMPDIR chooses the folder)",
                   folder, strerror(errno));
    }
    return fd;
}

bool file_read_at(int fd, void *data, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = pread(fd, (char *)data + done, size - done, (off_t)(offset + done));
        if (count > 0) {
            done += (size_t)count;
        } else if (count == 0) {
            errno = 0;
            return false;
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

bool file_write_at(int fd, const void *data, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = pwrite(fd, (const char *)data + done, size - done, (off_t)(offset + done));
        if (count > 0) {
            done += (size_t)count;
        } else if (count == 0) {
            errno = ENOSPC;
            return false;
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

bool folder_create(const char *path, struct phasim_error *error)
{
    char *parent = strdup(path);
    if (parent == NULL) {
        return error_no_memory(error);
    }
    for (char *slash = strchr(parent, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(parent, 0777);
        *slash = '/';
    }
    free(parent);

    struct stat status;
    int cause = mkdir(path, 0777) == 0 ? 0 : errno;
    return (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) ||
           error_fail(error, "cannot create the folder %s: %s", path,
                      cause == EEXIST ? "a file has that name" : strerror(cause));
}
