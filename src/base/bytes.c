#include "base/bytes.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>
#include <zstd.h>

#include "base/bits.h"

#define ALIGNMENT sizeof(uint64_t)
#define COMPRESSION_LEVEL 1

struct packing {
    uint64_t checksum; /* of all that follows it */
    uint64_t plain_bytes;
};

static size_t padded(size_t size)
{
    return divide_up(size, ALIGNMENT) * ALIGNMENT;
}

static bool make_room(struct bytes *bytes, size_t size)
{
    if (!bytes->has_failed && (bytes->data == NULL || size > bytes->capacity - bytes->size)) {
        size_t capacity = max_u64(bytes->size + size + ALIGNMENT, 2 * bytes->capacity);
        uint8_t *data = capacity > size ? realloc(bytes->data, capacity) : NULL;
        if (data == NULL) {
            bytes->has_failed = true;
            return false;
        }
        bytes->data = data;
        bytes->capacity = capacity;
    }
    return !bytes->has_failed;
}

void bytes_put(struct bytes *bytes, const void *data, size_t size)
{
    if (size > 0 && make_room(bytes, padded(size))) {
        memcpy(bytes->data + bytes->size, data, size);
        memset(bytes->data + bytes->size + size, 0, padded(size) - size);
        bytes->size += padded(size);
    }
}

void bytes_put_count(struct bytes *bytes, uint64_t count)
{
    bytes_put(bytes, &count, sizeof count);
}

void bytes_put_array(struct bytes *bytes, const void *items, uint64_t count, size_t item_bytes)
{
    bytes_put_count(bytes, count);
    bytes_put(bytes, items, count * item_bytes);
}

void bytes_put_gathered(struct bytes *bytes, struct bytes *items, size_t item_bytes)
{
    bytes->has_failed |= items->has_failed;
    bytes_put_array(bytes, items->data, items->size / item_bytes, item_bytes);
    bytes_release(items);
}

void bytes_release(struct bytes *bytes)
{
    free(bytes->data);
    *bytes = (struct bytes){0};
}

static uint64_t checksum_of(const struct bytes *packed)
{
    return XXH3_64bits(packed->data + sizeof(uint64_t), packed->size - sizeof(uint64_t));
}

struct bytes bytes_pack(const struct bytes *plain)
{
    struct bytes packed = {.has_failed = plain->has_failed};
    size_t room = ZSTD_compressBound(plain->size);
    if (!make_room(&packed, sizeof(struct packing) + room)) {
        return packed;
    }
    size_t size = ZSTD_compress(packed.data + sizeof(struct packing), room, plain->data,
                                plain->size, COMPRESSION_LEVEL);
    if (ZSTD_isError(size)) {
        packed.has_failed = true;
        return packed;
    }
    packed.size = sizeof(struct packing) + size;
    uint8_t *smaller = realloc(packed.data, packed.size);
    packed.data = smaller != NULL ? smaller : packed.data;
    packed.capacity = packed.size;
    struct packing *packing = (struct packing *)packed.data;
    packing->plain_bytes = plain->size;
    packing->checksum = checksum_of(&packed);
    return packed;
}

bool bytes_unpack(const struct bytes *packed, struct bytes *plain)
{
    const struct packing *packing = (const struct packing *)packed->data;
    *plain = (struct bytes){0};
    if (packed->size < sizeof *packing || packing->checksum != checksum_of(packed) ||
        !make_room(plain, packing->plain_bytes)) {
        return false;
    }
    plain->size = packing->plain_bytes;
    return ZSTD_decompress(plain->data, plain->size, packing + 1, packed->size - sizeof *packing) ==
           plain->size;
}

const void *scan_items(struct scanner *scanner, uint64_t count, size_t item_bytes)
{
    scanner->has_failed = scanner->has_failed || count > scanner->left / item_bytes ||
                          padded(count * item_bytes) > scanner->left;
    if (scanner->has_failed) {
        return NULL;
    }
    const uint8_t *items = scanner->next;
    scanner->next += padded(count * item_bytes);
    scanner->left -= padded(count * item_bytes);
    return items;
}

void scan_copy(struct scanner *scanner, void *item, size_t size)
{
    const void *found = scan_items(scanner, 1, size);
    if (found != NULL) {
        memcpy(item, found, size);
    }
}

uint64_t scan_count(struct scanner *scanner)
{
    uint64_t count = 0;
    scan_copy(scanner, &count, sizeof count);
    return count;
}

const void *scan_array(struct scanner *scanner, uint64_t *count, size_t item_bytes)
{
    *count = scan_count(scanner);
    const void *items = scan_items(scanner, *count, item_bytes);
    *count = items != NULL ? *count : 0;
    return items;
}
