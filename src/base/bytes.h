/*
 * Builds a run of bytes from values and arrays, and reads one back. Each item is padded to eight
 * bytes, so an array can be used where it lies. A failure is remembered, and is checked once.
 */
#ifndef PHASIM_BASE_BYTES_H
#define PHASIM_BASE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts as all zeros. */
struct bytes {
    uint8_t *data;
    size_t size;
    size_t capacity;
    bool has_failed; /* memory ran out */
};

void bytes_put(struct bytes *bytes, const void *data, size_t size);
void bytes_put_count(struct bytes *bytes, uint64_t count);

/* The count, and then the items. */
void bytes_put_array(struct bytes *bytes, const void *items, uint64_t count, size_t item_bytes);

/* The same for items that were gathered in other bytes, which it releases. */
void bytes_put_gathered(struct bytes *bytes, struct bytes *items, size_t item_bytes);

void bytes_release(struct bytes *bytes);

/* Compresses them, with a checksum. */
struct bytes bytes_pack(const struct bytes *plain);

/* False if they are damaged, or if memory has run out, which `plain` then says. */
bool bytes_unpack(const struct bytes *packed, struct bytes *plain);

struct scanner {
    const uint8_t *next;
    size_t left;
    bool has_failed; /* something was to be read past the end */
};

static inline struct scanner bytes_scan(const struct bytes *bytes)
{
    return (struct scanner){bytes->data, bytes->size, false};
}

/* After a failure, these give NULL and 0. */
const void *scan_items(struct scanner *scanner, uint64_t count, size_t item_bytes);
uint64_t scan_count(struct scanner *scanner);
const void *scan_array(struct scanner *scanner, uint64_t *count, size_t item_bytes);

/* Copies one item. It is left as it was after a failure. */
void scan_copy(struct scanner *scanner, void *item, size_t size);

#endif
