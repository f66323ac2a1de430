#include "capture/spill.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <zstd.h>

#include "base/bits.h"
#include "base/error.h"
#include "base/output.h"

/* Pieces start on file blocks, so that each can be given back to the file system. */
#define FILE_BLOCK_BYTES 4096

struct spill_piece {
    struct spill_piece *next;
    uint32_t count;
    uint32_t stored_bytes; /* in the file; 0 if the words are here */
    uint64_t offset;
    uint32_t words[];
};

void spill_init(struct spill *spill, uint64_t memory_limit_bytes)
{
    *spill = (struct spill){.memory_limit_bytes = memory_limit_bytes, .fd = -1};
    pthread_mutex_init(&spill->mutex, NULL);
}

void spill_destroy(struct spill *spill)
{
    if (spill->fd >= 0) {
        close(spill->fd);
    }
    pthread_mutex_destroy(&spill->mutex);
}

static uint64_t in_blocks(uint64_t bytes)
{
    return divide_up(bytes, FILE_BLOCK_BYTES) * FILE_BLOCK_BYTES;
}

static bool store(struct spill *spill, struct spill_piece *piece, const uint32_t *words,
                  struct phasim_error *error)
{
    size_t room = ZSTD_compressBound(piece->count * sizeof *words);
    void *packed = malloc(room);
    size_t size =
        packed == NULL ? 0 : ZSTD_compress(packed, room, words, piece->count * sizeof *words, 1);
    bool ok = (packed != NULL && !ZSTD_isError(size)) || error_no_memory(error);
    if (ok) {
        pthread_mutex_lock(&spill->mutex);
        if (spill->fd < 0) {
            spill->fd = scratch_file_open(error);
        }
        int fd = spill->fd;
        piece->offset = spill->file_bytes;
        piece->stored_bytes = (uint32_t)size;
        spill->file_bytes += in_blocks(size);
        pthread_mutex_unlock(&spill->mutex);
        ok = fd >= 0 && (file_write_at(fd, packed, size, piece->offset) ||
                         error_fail(error,
                                    "the program is far ahead of the simulation, and its records "
                                    "cannot be kept in a file under $TMPDIR: %s",
                                    strerror(errno)));
    }
    free(packed);
    return ok;
}

static bool load(const struct spill *spill, const struct spill_piece *piece, uint32_t *words,
                 struct phasim_error *error)
{
    size_t bytes = piece->count * sizeof *words;
    void *packed = malloc(piece->stored_bytes);
    bool ok = packed != NULL || error_no_memory(error);
    if (ok && !(file_read_at(spill->fd, packed, piece->stored_bytes, piece->offset) &&
                ZSTD_decompress(words, bytes, packed, piece->stored_bytes) == bytes)) {
        ok = error_fail(
            error, "cannot read back the program's records from their scratch file under $TMPDIR");
    }
    free(packed);
    fallocate(spill->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)piece->offset,
              (off_t)in_blocks(piece->stored_bytes));
    return ok;
}

bool spill_add(struct spill *spill, struct spill_queue *queue, const uint32_t *words,
               uint32_t count, struct phasim_error *error)
{
    size_t bytes = count * sizeof *words;
    bool fits = atomic_load(&spill->memory_bytes) + bytes <= spill->memory_limit_bytes;
    struct spill_piece *piece = malloc(sizeof *piece + (fits ? bytes : 0));
    if (piece == NULL) {
        return error_no_memory(error);
    }
    *piece = (struct spill_piece){.count = count};
    if (fits) {
        memcpy(piece->words, words, bytes);
        atomic_fetch_add(&spill->memory_bytes, bytes);
    } else if (!store(spill, piece, words, error)) {
        free(piece);
        return false;
    }
    atomic_fetch_add(&spill->total_bytes, bytes);
    *(queue->first == NULL ? &queue->first : &queue->last->next) = piece;
    queue->last = piece;
    return true;
}

uint32_t spill_next_count(const struct spill_queue *queue)
{
    return queue->first == NULL ? 0 : queue->first->count;
}

bool spill_take(struct spill *spill, struct spill_queue *queue, uint32_t *words,
                struct phasim_error *error)
{
    struct spill_piece *piece = queue->first;
    bool ok = true;
    if (piece->stored_bytes == 0) {
        memcpy(words, piece->words, piece->count * sizeof *words);
        atomic_fetch_sub(&spill->memory_bytes, piece->count * sizeof *words);
    } else {
        ok = load(spill, piece, words, error);
    }
    queue->first = piece->next;
    free(piece);
    return ok;
}

void spill_clear(struct spill_queue *queue)
{
    while (queue->first != NULL) {
        struct spill_piece *next = queue->first->next;
        free(queue->first);
        queue->first = next;
    }
}
