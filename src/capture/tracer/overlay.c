/*
 * Lays the machine's files over the host's. A call is first made as usual, and if its path turns
 * out to be one of those, the result is replaced. Such a file or folder is opened as a memfd whose
 * name is its path. The descriptor thus says what it is, wherever it is passed on to.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "capture/tracer/answers.h"
#include "capture/tracer/machine_files.h"

#define NAME_START "phasim:"
#define LINK_START "/memfd:" NAME_START

/* None of the machine's files has a longer path, and neither could a memfd. */
#define PATH_BYTES 240

#define FOLDER_MODE (S_IFDIR | 0555)
#define TEXT_MODE (S_IFREG | 0444)

/* The path of what a descriptor has open; for one of the machine's files, that file's. */
static bool path_of(int fd, char path[PATH_BYTES])
{
    char link[64];
    if (fd == AT_FDCWD) {
        return KERNEL(SYS_getcwd, (uintptr_t)path, PATH_BYTES) > 0;
    }
    snprintf(link, sizeof link, "/proc/thread-self/fd/%d", fd);
    ssize_t length = readlink(link, path, PATH_BYTES - 1);
    if (length <= 0) {
        return false;
    }
    path[length] = '\0';
    if (strncmp(path, LINK_START, strlen(LINK_START)) == 0) {
        path[strcspn(path, " ")] = '\0';
        memmove(path, path + strlen(LINK_START), strlen(path) - strlen(LINK_START) + 1);
    }
    return true;
}

/* False if that makes it too long. */
static bool extend(char path[PATH_BYTES], const char *name)
{
    size_t end = strcmp(path, "/") == 0 ? 0 : strlen(path);
    for (size_t length; *(name += strspn(name, "/")) != '\0'; name += length) {
        length = strcspn(name, "/");
        if (length == 2 && strncmp(name, "..", 2) == 0) {
            while (end > 0 && path[--end] != '/') {
            }
        } else if (length > 1 || *name != '.') {
            if (end + length + 2 > PATH_BYTES) {
                return false;
            }
            path[end++] = '/';
            memcpy(path + end, name, length);
            end += length;
        }
    }
    path[end] = '\0';
    return true;
}

static bool mentions(const char *name, const char *word)
{
    while (*name != '\0' && strncmp(name, word, strlen(word)) != 0) {
        name++;
    }
    return *name != '\0';
}

/* A folder's descriptor is slow to look up, so that is done only if the name could lead there. */
static struct machine_file find(int folder, uint64_t name_address, bool may_be_in_memfd,
                                char path[PATH_BYTES])
{
    char name[PATH_BYTES] = "";
    path[0] = '\0';
    bool is_known = (name_address == 0 || guest_read_text(name_address, name, sizeof name)) &&
                    (name[0] == '/' || ((may_be_in_memfd || folder == AT_FDCWD ||
                                         mentions(name, "cpu") || mentions(name, "node")) &&
                                        path_of(folder, path))) &&
                    extend(path, name);
    return is_known ? machine_file_find(path) : (struct machine_file){.kind = MACHINE_FILE_HOSTS};
}

static int64_t open_instead(int folder, uint64_t name_address, uint64_t flags, int64_t result)
{
    char name[sizeof NAME_START + PATH_BYTES] = NAME_START;
    struct machine_file file =
        find(folder, name_address, result == -ENOTDIR, name + strlen(NAME_START));
    if (file.kind == MACHINE_FILE_HOSTS) {
        return result;
    }
    if (result >= 0) {
        close((int)result);
    }
    if (file.kind == MACHINE_FILE_MISSING || (flags & O_ACCMODE) != O_RDONLY) {
        return file.kind == MACHINE_FILE_MISSING ? -ENOENT : -EACCES;
    }
    if (file.kind == MACHINE_FILE_TEXT && (flags & O_DIRECTORY) != 0) {
        return -ENOTDIR;
    }
    int64_t fd =
        KERNEL(SYS_memfd_create, (uintptr_t)name, (flags & O_CLOEXEC) != 0 ? MFD_CLOEXEC : 0);
    if (fd >= 0) {
        machine_file_write(file, (int)fd);
        KERNEL(SYS_lseek, (uint64_t)fd, 0, SEEK_SET);
    }
    return fd;
}

int64_t answer_open(const uint64_t *arguments, int64_t result)
{
    return open_instead(AT_FDCWD, arguments[0], arguments[1], result);
}

int64_t answer_openat(const uint64_t *arguments, int64_t result)
{
    return open_instead((int)arguments[0], arguments[1], arguments[2], result);
}

static int64_t access_instead(int folder, uint64_t name_address, uint64_t mode, int64_t result)
{
    char path[PATH_BYTES];
    enum machine_file_kind kind = find(folder, name_address, result == -ENOTDIR, path).kind;
    return kind == MACHINE_FILE_HOSTS     ? result
           : kind == MACHINE_FILE_MISSING ? -ENOENT
           : (mode & W_OK) != 0           ? -EACCES
                                          : 0;
}

int64_t answer_access(const uint64_t *arguments, int64_t result)
{
    return access_instead(AT_FDCWD, arguments[0], arguments[1], result);
}

int64_t answer_faccessat(const uint64_t *arguments, int64_t result)
{
    return access_instead((int)arguments[0], arguments[1], arguments[2], result);
}

/* Programs that walk folders tell them apart by this. */
static uint64_t inode_of(struct machine_file file)
{
    return ((uint64_t)file.cpu << 16 | file.cache << 8 | file.content) + 1;
}

static bool amend_time(struct timespec *time)
{
    uint32_t ns = (uint32_t)time->tv_nsec;
    bool has_changed = clocks_amend_file_time(&time->tv_sec, &ns);
    time->tv_nsec = ns;
    return has_changed;
}

static int64_t stat_instead(int folder, uint64_t name_address, uint64_t address, int64_t result)
{
    char path[PATH_BYTES];
    struct stat status = {0};
    bool is_read = result == 0 && guest_read(address, &status, sizeof status);
    struct machine_file file =
        find(folder, name_address, result == -ENOTDIR || (is_read && status.st_nlink == 0), path);
    if (file.kind == MACHINE_FILE_MISSING) {
        return -ENOENT;
    }
    if (file.kind != MACHINE_FILE_HOSTS) {
        status =
            (struct stat){.st_ino = inode_of(file),
                          .st_nlink = 1,
                          .st_mode = file.kind == MACHINE_FILE_FOLDER ? FOLDER_MODE : TEXT_MODE,
                          .st_blksize = 4096};
        return guest_write(address, &status, sizeof status) ? 0 : -EFAULT;
    }
    if (amend_time(&status.st_atim) + amend_time(&status.st_mtim) + amend_time(&status.st_ctim) >
        0) {
        guest_write(address, &status, sizeof status);
    }
    return result;
}

int64_t answer_stat(const uint64_t *arguments, int64_t result)
{
    return stat_instead(AT_FDCWD, arguments[0], arguments[1], result);
}

int64_t answer_fstat(const uint64_t *arguments, int64_t result)
{
    return result == 0 ? stat_instead((int)arguments[0], 0, arguments[1], result) : result;
}

int64_t answer_newfstatat(const uint64_t *arguments, int64_t result)
{
    return stat_instead((int)arguments[0], arguments[1], arguments[2], result);
}

int64_t answer_statx(const uint64_t *arguments, int64_t result)
{
    char path[PATH_BYTES];
    struct statx status = {0};
    bool is_read = result == 0 && guest_read(arguments[4], &status, sizeof status);
    struct machine_file file = find((int)arguments[0], arguments[1],
                                    result == -ENOTDIR || (is_read && status.stx_nlink == 0), path);
    if (file.kind == MACHINE_FILE_MISSING) {
        return -ENOENT;
    }
    if (file.kind != MACHINE_FILE_HOSTS) {
        status =
            (struct statx){.stx_mask = STATX_BASIC_STATS,
                           .stx_ino = inode_of(file),
                           .stx_nlink = 1,
                           .stx_mode = file.kind == MACHINE_FILE_FOLDER ? FOLDER_MODE : TEXT_MODE,
                           .stx_blksize = 4096};
        return guest_write(arguments[4], &status, sizeof status) ? 0 : -EFAULT;
    }
    struct statx_timestamp *const times[] = {&status.stx_atime, &status.stx_btime,
                                             &status.stx_ctime, &status.stx_mtime};
    bool has_changed = false;
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        int64_t seconds = times[i]->tv_sec;
        has_changed |= clocks_amend_file_time(&seconds, &times[i]->tv_nsec);
        times[i]->tv_sec = seconds;
    }
    if (has_changed) {
        guest_write(arguments[4], &status, sizeof status);
    }
    return result;
}

int64_t answer_getdents64(const uint64_t *arguments, int64_t result)
{
    char path[PATH_BYTES];
    if (result != -ENOTDIR || find((int)arguments[0], 0, true, path).kind != MACHINE_FILE_FOLDER) {
        return result;
    }
    struct dirent64 record = {0};
    uint64_t size = 0;
    int64_t offset = KERNEL(SYS_lseek, arguments[0], 0, SEEK_CUR);
    while (KERNEL(SYS_pread64, arguments[0], (uintptr_t)&record, sizeof record,
                  (uint64_t)offset + size) > 0 &&
           size + record.d_reclen <= (uint32_t)arguments[2] &&
           guest_write(arguments[1] + size, &record, record.d_reclen)) {
        size += record.d_reclen;
    }
    KERNEL(SYS_lseek, arguments[0], size, SEEK_CUR);
    return (int64_t)size;
}
