/*
 * When each line of a program was last fetched from beyond a small cache. It is an address record
 * that is coarse enough to be stored many times over, and that holds for any machine. From it, the
 * large caches can be filled without running the long stretch that filled them.
 */
#ifndef PHASIM_MEM_WARMING_RECENCY_H
#define PHASIM_MEM_WARMING_RECENCY_H

#include "base/bytes.h"
#include "mem/memory.h"
#include "mem/warming/address_record.h"

/* Its own lines and pages, whatever the machine's are. */
#define RECENCY_LINE_BITS 6
#define RECENCY_PAGE_LINES 64

/* A user is a thread's number, modulo this. */
#define RECENCY_USERS 4096

/* Times are stamps, which count up from 1. */
#define LAST_STAMP UINT16_MAX

/* A core must start no earlier, so that its own uses are later than all of these. */
#define RECENCY_FIRST_CYCLE (LAST_STAMP + 1)

struct recent_page {
    uint64_t number;
    uint64_t written_lines;
    uint16_t user; /* the last */
    uint16_t last_use;
    uint16_t last_write;
    uint16_t is_mapped;
    uint16_t stamps[RECENCY_PAGE_LINES];
};

/* Of struct recent_page. */
#define RECENCY_EMPTY ((struct dense_map){.entry_bytes = sizeof(struct recent_page)})

static inline void recency_note(struct recent_page *page, uint64_t line, uint16_t user,
                                bool is_write, uint16_t stamp)
{
    page->stamps[line % RECENCY_PAGE_LINES] = stamp;
    page->written_lines |= (uint64_t)is_write << line % RECENCY_PAGE_LINES;
    page->user = user;
    page->last_use = stamp;
    page->last_write = is_write ? stamp : page->last_write;
}

/* Writes out the pages that have been used at or after a stamp. */
void recency_save(const struct dense_map *pages, uint16_t since, struct bytes *out);

/* Adds those of such pages that are not there yet, so the newest go first. False on failure. */
bool recency_load(struct dense_map *pages, struct scanner in);

/* The lines that the machine's large caches hold. */
uint64_t recency_capacity(const struct phasim_config *config);

/* Whether the lines from a stamp on are enough to fill the machine's caches. */
bool recency_is_enough(const struct dense_map *pages, uint16_t since,
                       const struct phasim_config *config);

/*
 * Fills the empty shared cache. What belongs in a private L2 goes into the address record, for the
 * next rebuild. `cores` gives each user's core. False if memory runs out.
 */
bool recency_fill(const struct dense_map *pages, const uint16_t cores[RECENCY_USERS],
                  const struct phasim_config *config, struct memory *memory,
                  struct address_record *record);

#endif
