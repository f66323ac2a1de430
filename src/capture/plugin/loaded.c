/* Finds the files that QEMU has mapped before the program starts. */
#include <stdio.h>
#include <stdlib.h>

#include "capture/plugin/plugin.h"

/* A line is "START-END PERMISSIONS OFFSET DEVICE INODE PATH". */
static void note_if_within(char *line, uint64_t address)
{
    char *rest;
    uint64_t start = strtoull(line, &rest, 16);
    uint64_t end = strtoull(rest + 1, &rest, 16);
    uint64_t host_address = guest_host_address(address);
    char *path = strchr(rest, '/');
    if (host_address >= start && host_address < end && path != NULL) {
        uint64_t offset = strtoull(rest + strlen(" rwxp"), NULL, 16);
        path[strcspn(path, "\n")] = '\0';
        mappings_note(address, end - host_address, offset + (host_address - start), path);
    }
}

void mappings_note_first(uint64_t entry)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    if (maps == NULL) {
        return;
    }
    uint64_t start = qemu_program_start();
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, maps) > 0) {
        note_if_within(line, start);
        if (!tracer.is_static) {
            note_if_within(line, entry);
        }
    }
    free(line);
    fclose(maps);
}
