/*
 * Drives the memory system without phasim's cores. A store goes to memory. Another core then takes
 * the line from the first, and hits.
 *
 * It prints:
 * > 233 cycles
 * > 13 cycles
 * > 2 cycles
 * > 1 from another cache
 */
#include <inttypes.h>
#include <stdio.h>

#include <phasim/memory.h>

int main(void)
{
    struct phasim_error error;
    struct phasim_config *config = phasim_config_create(NULL, &error);
    struct phasim_memory *memory = config != NULL ? phasim_memory_create(config, 1, &error) : NULL;
    phasim_config_destroy(config);

    const struct phasim_access accesses[] = {
        {.core = 0, .kind = PHASIM_STORE, .address = 0x1000, .size = 8, .cycle = 0},
        {.core = 1, .kind = PHASIM_LOAD, .address = 0x1000, .size = 8, .cycle = 1000},
        {.core = 1, .kind = PHASIM_LOAD, .address = 0x1008, .size = 8, .cycle = 2000},
    };
    for (size_t i = 0; i < 3; i++) {
        struct phasim_completion completion;
        if (memory == NULL || !phasim_memory_access(memory, &accesses[i], &completion, &error)) {
            fprintf(stderr, "%s\n", error.message);
            return 1;
        }
        printf("%" PRIu64 " cycles\n", completion.done_cycle - accesses[i].cycle);
        phasim_memory_advance(memory, accesses[i].cycle); /* no access will be earlier */
    }
    uint64_t transfers;
    phasim_memory_total(memory, "cache_to_cache", &transfers);
    printf("%" PRIu64 " from another cache\n", transfers);
    phasim_memory_destroy(memory);
    return 0;
}
