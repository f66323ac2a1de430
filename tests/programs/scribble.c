/* scribble PART SEED: makes stray writes to a part of its own trace's memory, as its threads work.
 */
#include <inttypes.h>
#include <unistd.h>

#include "capture/segment.h"
#include "team.h"

#define THREADS 3
#define STEPS 30000
#define SCRIBBLES 6

#define PART(name, member)                                                                         \
    {                                                                                              \
        name, offsetof(struct segment, member), sizeof((struct segment *)0)->member                \
    }

static const struct part {
    const char *name;
    size_t offset;
    size_t size_bytes;
} parts[] = {
    {"header", 0, offsetof(struct segment, gate.lanes)},
    PART("lane", gate.lanes[0]),
    PART("slots-used", slots_used),
    PART("definitions", definitions),
    PART("slot", slots[1]),
    PART("state", slots[1].state),
    PART("published", rings[1].published),
    PART("marks", rings[1].marks),
    PART("consumed", rings[1].consumed),
    PART("waits", rings[1].producer_waits),
    PART("words", rings[1].words),
    PART("mappings", mappings[0]),
};

static const struct part *part;
static uint64_t seed;
static pthread_barrier_t barrier;

/* QEMU edits what /proc/self/maps shows, but not this file. */
static char *find_segment(void)
{
    FILE *file = fopen("/proc/self/smaps", "r");
    char line[512];
    void *start = NULL;
    while (file != NULL && start == NULL && fgets(line, sizeof line, file) != NULL) {
        if (strstr(line, "phasim-rings") != NULL) {
            sscanf(line, "%p", &start);
        }
    }
    if (start == NULL) {
        fputs("no segment\n", stderr);
        exit(3);
    }
    fclose(file);
    return start;
}

/* Seeds up to 2 are written as they are, to every word. Others give noise, to some of a long part.
 */
static void scribble(char *segment)
{
    volatile uint32_t *words = (volatile uint32_t *)(void *)(segment + part->offset);
    size_t count = part->size_bytes / sizeof *words;
    static uint64_t draws;
    for (size_t i = 0; i < min_u64(count, 2000); i++) {
        uint64_t noise = hash_u64(hash_u64(seed << 32 | ++draws) >> 7);
        words[count > 2000 ? (noise >> 8) % count : i] =
            (uint32_t)(seed <= 2 ? seed : noise >> (32 + noise % 32));
    }
}

static void take_part(unsigned id)
{
    char *segment = id == 0 ? find_segment() : NULL;
    for (unsigned round = 0; round < SCRIBBLES; round++) {
        work(STEPS);
        if (id == 0) {
            scribble(segment);
        }
        pthread_barrier_wait(&barrier);
    }
}

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 3 && i < COUNT_OF(parts); i++) {
        part = strcmp(argv[1], parts[i].name) == 0 ? &parts[i] : part;
    }
    if (part == NULL) {
        fputs("usage: scribble PART SEED\n", stderr);
        return 2;
    }
    seed = strtoull(argv[2], NULL, 10);
    pthread_barrier_init(&barrier, NULL, THREADS);
    run_team(THREADS, take_part);
    return 0;
}
