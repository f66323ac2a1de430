#include "study/runs/workspace.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bits.h"
#include "base/error.h"
#include "base/output.h"

#define LONGEST_INNER_PATH 128

struct path path_in(const char *folder, const char *name)
{
    struct path path;
    if (snprintf(path.text, sizeof path.text, "%s/%s", folder, name) >= (int)sizeof path.text) {
        path.text[0] = '\0';
    }
    return path;
}

/* A record lock, as no child inherits one and NFS honours it. Some file systems have no locks. */
static bool lock(int fd, const char *folder, struct phasim_error *error)
{
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    return fcntl(fd, F_SETLK, &whole) == 0 || (errno != EACCES && errno != EAGAIN) ||
           error_fail(error,
                      "%s is in use by another sweep or study; wait for it, or choose "
                      "another folder",
                      folder);
}

bool workspace_open(struct workspace *workspace, const char *folder, struct phasim_error *error)
{
    *workspace = (struct workspace){0};
    if (!folder_create(folder, error)) {
        return false;
    }
    workspace->folder = realpath(folder, NULL);
    if (workspace->folder == NULL) {
        return error_fail(error, "cannot use %s: %s", folder, strerror(errno));
    }
    workspace->lock_fd = open(path_in(folder, ".lock").text, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    bool ok = (workspace->lock_fd >= 0 ||
               error_fail(error, "cannot write in %s: %s", folder, strerror(errno))) &&
              (strlen(workspace->folder) < PATH_MAX - LONGEST_INNER_PATH ||
               error_fail(error, "the path is too long: %s", folder)) &&
              lock(workspace->lock_fd, folder, error);
    if (!ok) {
        workspace_close(workspace);
    }
    return ok;
}

void workspace_close(struct workspace *workspace)
{
    if (workspace->folder != NULL && workspace->lock_fd >= 0) {
        close(workspace->lock_fd);
    }
    free(workspace->folder);
    *workspace = (struct workspace){0};
}

bool file_save(const char *path, const char *text, struct phasim_error *error)
{
    return output_save(path, text, strlen(text), error);
}

char *descriptor_tail(int fd, size_t most)
{
    struct stat status;
    if (fstat(fd, &status) != 0 || !S_ISREG(status.st_mode)) {
        return NULL;
    }
    size_t size = min_u64((uint64_t)status.st_size, most);
    char *text = calloc(size + 1, 1);
    if (text == NULL || !file_read_at(fd, text, size, (uint64_t)status.st_size - size)) {
        free(text);
        return NULL;
    }
    for (size_t i = 0; i < size; i++) {
        if (text[i] == '\0') {
            text[i] = ' ';
        }
    }
    return text;
}

char *file_tail(const char *path, size_t most)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) {
        return NULL;
    }
    char *text = descriptor_tail(fd, most);
    close(fd);
    return text;
}
