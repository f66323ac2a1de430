#include "capture/executable.h"

#include <elf.h>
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

#define refuse(error, ...) error_set(error, PHASIM_ERROR_NOT_EXECUTABLE, __VA_ARGS__)

static int check_runnable(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0) {
        return errno;
    }
    return S_ISDIR(status.st_mode)                              ? EISDIR
           : S_ISREG(status.st_mode) && access(path, X_OK) == 0 ? 0
                                                                : EACCES;
}

int search_path(const char *name, char path[PATH_MAX])
{
    if (strchr(name, '/') != NULL || name[0] == '\0') {
        return snprintf(path, PATH_MAX, "%s", name) < PATH_MAX ? check_runnable(path)
                                                               : ENAMETOOLONG;
    }
    const char *folders = getenv("PATH");
    int cause = ENOENT;
    for (const char *folder = folders != NULL ? folders : "/bin:/usr/bin"; folder != NULL;) {
        int length = (int)strcspn(folder, ":");
        int size = snprintf(path, PATH_MAX, "%.*s/%s", length > 0 ? length : 1,
                            length > 0 ? folder : ".", name);
        int found = size < PATH_MAX ? check_runnable(path) : ENOENT;
        if (found == 0) {
            return 0;
        }
        cause = found == EACCES && access(path, F_OK) == 0 ? EACCES : cause;
        folder = folder[length] == ':' ? folder + length + 1 : NULL;
    }
    return cause;
}

static bool locate(const char *name, char path[PATH_MAX], struct phasim_error *error)
{
    int cause = search_path(name, path);
    if (cause == ENOENT) {
        return error_set(error, PHASIM_ERROR_NOT_FOUND, "%s: %s", name,
                         strchr(name, '/') != NULL ? "no such program" : "no such program on PATH");
    }
    return cause == 0 || refuse(error, "%s: cannot be run: %s", name, strerror(cause));
}

static const char *processor_name(const Elf64_Ehdr *header)
{
    static const struct {
        uint16_t machine;
        const char *name;
    } names[] = {{EM_386, "32-bit x86"},  {EM_X86_64, "x32"},   {EM_ARM, "ARM"},
                 {EM_AARCH64, "AArch64"}, {EM_RISCV, "RISC-V"}, {EM_PPC, "PowerPC"},
                 {EM_PPC64, "PowerPC"},   {EM_MIPS, "MIPS"},    {EM_S390, "s390"},
                 {EM_SPARCV9, "SPARC"}};
    uint16_t machine = header->e_ident[EI_DATA] == ELFDATA2MSB
                           ? __builtin_bswap16(header->e_machine)
                           : header->e_machine;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (names[i].machine == machine) {
            return names[i].name;
        }
    }
    return "another processor";
}

static bool check_segments(struct executable *executable, int fd, const Elf64_Ehdr *header,
                           struct phasim_error *error)
{
    uint64_t file_bytes = (uint64_t)lseek(fd, 0, SEEK_END);
    executable->is_static = true;
    for (uint64_t i = 0; i < header->e_phnum; i++) {
        Elf64_Phdr segment;
        if (!file_read_at(fd, &segment, sizeof segment, header->e_phoff + i * sizeof segment) ||
            (segment.p_filesz > 0 &&
             add_saturating(segment.p_offset, segment.p_filesz) > file_bytes)) {
            return refuse(error, "%s: cannot be run: the file is cut short", executable->path);
        }
        char loader[PATH_MAX] = "";
        if (segment.p_type != PT_INTERP) {
            continue;
        }
        executable->is_static = false;
        if (!file_read_at(fd, loader, min_u64(segment.p_filesz, PATH_MAX - 1), segment.p_offset) ||
            access(loader, R_OK) != 0) {
            return refuse(error, "%s: cannot be run: its loader %s is missing", executable->path,
                          loader);
        }
        executable->takes_preload = strstr(loader, "/ld-musl-") == NULL;
    }
    return true;
}

static bool check_elf(struct executable *executable, int fd, struct phasim_error *error)
{
    Elf64_Ehdr header = {0};
    ssize_t size = pread(fd, &header, sizeof header, 0);
    if (size < SELFMAG || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0) {
        return refuse(error, "%s: cannot be run: it is not an ELF program", executable->path);
    }
    if (size >= (ssize_t)offsetof(Elf64_Ehdr, e_version) &&
        (header.e_ident[EI_CLASS] != ELFCLASS64 || header.e_machine != EM_X86_64)) {
        return refuse(error, "%s: is built for %s, and only x86-64 programs can be simulated",
                      executable->path, processor_name(&header));
    }
    if ((header.e_type != ET_EXEC && header.e_type != ET_DYN) || header.e_phnum == 0) {
        return refuse(error, "%s: cannot be run: it is not a whole, linked program",
                      executable->path);
    }
    return check_segments(executable, fd, &header, error);
}

static int open_program(const char *path, struct phasim_error *error)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        refuse(error, "%s: cannot be read: %s", path, strerror(errno));
    }
    return fd;
}

/* Puts a script's interpreter, and its one optional argument, at the start of argv. */
static bool follow_script(struct executable *executable, size_t *count, struct phasim_error *error)
{
    char *line = executable->script_line;
    line[strcspn(line, "\n")] = '\0';
    for (size_t end = strlen(line); strchr(" \t", line[end - 1]) != NULL; end--) {
        line[end - 1] = '\0';
    }
    char *interpreter = line + 2 + strspn(line + 2, " \t");
    char *argument = interpreter + strcspn(interpreter, " \t");
    if (*argument != '\0') {
        *argument++ = '\0';
        argument += strspn(argument, " \t");
    }
    executable->argv[(*count)++] = interpreter;
    if (*argument != '\0') {
        executable->argv[(*count)++] = argument;
    }
    memcpy(executable->script_path, executable->path, PATH_MAX);
    executable->argv[(*count)++] = executable->script_path;
    return locate(interpreter, executable->path, error) ||
           error_set(error, error->kind, "%s: its interpreter %s", executable->name,
                     error->message);
}

static bool inspect(struct executable *executable, char *const argv[], struct phasim_error *error)
{
    size_t count = 0;
    int fd = open_program(executable->path, error);
    if (fd >= 0 && read(fd, executable->script_line, sizeof executable->script_line - 1) > 2 &&
        strncmp(executable->script_line, "#!", 2) == 0) {
        close(fd);
        fd = follow_script(executable, &count, error) ? open_program(executable->path, error) : -1;
        argv++;
    }
    if (fd < 0) {
        return false;
    }
    while (*argv != NULL) {
        executable->argv[count++] = *argv++;
    }
    bool ok = check_elf(executable, fd, error);
    close(fd);
    return ok;
}

bool executable_find(struct executable *executable, char *const argv[], struct phasim_error *error)
{
    if (argv[0] == NULL) {
        return error_usage(error, "no program was named");
    }
    return executable_open(executable, argv[0], argv, error);
}

bool executable_open(struct executable *executable, const char *path, char *const argv[],
                     struct phasim_error *error)
{
    *executable = (struct executable){.name = path};
    if (!locate(path, executable->path, error)) {
        return false;
    }
    size_t count = 0;
    while (argv[count] != NULL) {
        count++;
    }
    executable->argv = calloc(count + 3, sizeof *executable->argv);
    if (executable->argv == NULL) {
        return error_no_memory(error);
    }
    if (!inspect(executable, argv, error)) {
        executable_destroy(executable);
        return false;
    }
    return true;
}

void executable_destroy(struct executable *executable)
{
    free(executable->argv);
}
