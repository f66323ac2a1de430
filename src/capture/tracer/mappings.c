/* Tells phasim which files hold the program's code, as they are mapped. It reads none of them. */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "capture/tracer/memory.h"
#include "capture/tracer/tracer.h"

void mappings_note(uint64_t address, uint64_t size_bytes, uint64_t offset, const char *path)
{
    struct segment *segment = tracer.segment;
    uint64_t index = atomic_fetch_add(&segment->mapping_count, 1);
    if (index >= SEGMENT_MAPPINGS) {
        return;
    }
    struct mapping *mapping = &segment->mappings[index];
    struct stat status;
    mapping->address = address + tracer.code_space;
    mapping->offset = offset;
    if (stat(path, &status) == 0) {
        mapping->version = file_version_of(&status);
    }
    snprintf(mapping->path, sizeof mapping->path, "%s", path);
    atomic_store(&mapping->size_bytes, size_bytes);
}

void mappings_note_call(const uint64_t arguments[SYSCALL_ARGUMENTS], uint64_t address)
{
    if ((arguments[2] & PROT_EXEC) == 0 || (arguments[3] & MAP_ANONYMOUS) != 0) {
        return;
    }
    char link[64];
    char path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/thread-self/fd/%d", (int)arguments[4]);
    if (readlink(link, path, sizeof path - 1) > 0) {
        mappings_note(address, arguments[1], arguments[5], path);
    }
}
