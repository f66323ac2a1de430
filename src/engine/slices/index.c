#include "engine/slices/index.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/error.h"
#include "base/output.h"

/* Change it with the layout, or with where the survey cuts. An index of any other is made again. */
#define INDEX_MAGIC "PHCUTS01"

#define HASH_BLOCK_BYTES 65536

struct index_trailer {
    char magic[sizeof INDEX_MAGIC - 1];
    struct index_label label;
    struct frame directory;
    uint64_t hash; /* of all before the trailer */
};

static bool hash_file(int fd, uint64_t size, uint64_t *hash)
{
    uint8_t block[HASH_BLOCK_BYTES];
    *hash = 0;
    for (uint64_t offset = 0; offset < size; offset += sizeof block) {
        size_t count = min_u64(size - offset, sizeof block);
        if (!file_read_at(fd, block, count, offset)) {
            return false;
        }
        *hash = XXH3_64bits_withSeed(block, count, *hash);
    }
    return true;
}

bool index_is_damaged(const struct index *index, struct phasim_error *error)
{
    return error_fail(error,
                      "%s: its cuts were damaged or changed while they were in use; run the "
                      "command again, which finds them anew",
                      index->name);
}

bool index_read(const struct index *index, struct frame frame, struct bytes *plain,
                struct phasim_error *error)
{
    struct bytes packed = {.data = malloc(max_u64(frame.size, 1)), .size = frame.size};
    *plain = (struct bytes){.has_failed = packed.data == NULL};
    bool ok = packed.data != NULL &&
              file_read_at(index->fd, packed.data, frame.size, frame.offset) &&
              bytes_unpack(&packed, plain);
    bytes_release(&packed);
    return ok || (plain->has_failed ? error_no_memory(error) : index_is_damaged(index, error));
}

static bool read_directory(struct index *index, struct frame frame)
{
    struct phasim_error unwanted;
    if (!index_read(index, frame, &index->directory, &unwanted)) {
        return false;
    }
    struct scanner in = bytes_scan(&index->directory);
    scan_copy(&in, &index->summary, sizeof index->summary);
    index->cuts = scan_array(&in, &index->cut_count, sizeof *index->cuts);
    index->checkpoints = scan_array(&in, &index->checkpoint_count, sizeof *index->checkpoints);
    index->processes = scan_array(&in, &index->process_count, sizeof *index->processes);
    return !in.has_failed && in.left == 0 && index->checkpoint_count > 0 &&
           index->summary.first_cut <= index->summary.last_cut &&
           index->summary.last_cut < index->cut_count;
}

bool index_open(struct index *index, int fd, const char *name, const struct index_label *label,
                bool checks_all)
{
    *index = (struct index){.fd = fd, .name = name};
    struct stat status;
    struct index_trailer trailer;
    bool ok = fd >= 0 && fstat(fd, &status) == 0 && (uint64_t)status.st_size > sizeof trailer;
    uint64_t size = ok ? (uint64_t)status.st_size - sizeof trailer : 0;
    ok = ok && file_read_at(fd, &trailer, sizeof trailer, size) &&
         memcmp(trailer.magic, INDEX_MAGIC, sizeof trailer.magic) == 0 &&
         strncmp(trailer.label.trace.text, label->trace.text, sizeof label->trace.text) == 0 &&
         trailer.label.settings == label->settings && trailer.directory.size <= size &&
         (!checks_all || (hash_file(fd, size, &index->hash) && index->hash == trailer.hash)) &&
         read_directory(index, trailer.directory);
    if (ok) {
        index->hash = trailer.hash;
    } else {
        index_close(index);
    }
    return ok;
}

void index_close(struct index *index)
{
    if (index->fd >= 0) {
        close(index->fd);
    }
    bytes_release(&index->directory);
    *index = (struct index){.fd = -1};
}

static bool append(struct index_writer *writer, const void *data, size_t size,
                   struct phasim_error *error)
{
    writer->size += size;
    return file_write_at(writer->fd, data, size, writer->size - size) ||
           error_fail(error, "cannot write %s: %s", writer->path, strerror(errno));
}

bool index_write(struct index_writer *writer, struct bytes *plain, struct frame *frame,
                 struct phasim_error *error)
{
    struct bytes packed = bytes_pack(plain);
    *frame = (struct frame){writer->size, packed.size};
    bool ok = packed.has_failed ? error_no_memory(error)
                                : append(writer, packed.data, packed.size, error);
    bytes_release(&packed);
    bytes_release(plain);
    return ok;
}

bool index_finish(struct index_writer *writer, const struct index_label *label,
                  const struct index *contents, struct phasim_error *error)
{
    struct bytes directory = {0};
    bytes_put(&directory, &contents->summary, sizeof contents->summary);
    bytes_put_array(&directory, contents->cuts, contents->cut_count, sizeof *contents->cuts);
    bytes_put_array(&directory, contents->checkpoints, contents->checkpoint_count,
                    sizeof *contents->checkpoints);
    bytes_put_array(&directory, contents->processes, contents->process_count,
                    sizeof *contents->processes);
    struct index_trailer trailer = {.label = *label};
    memcpy(trailer.magic, INDEX_MAGIC, sizeof trailer.magic);
    return index_write(writer, &directory, &trailer.directory, error) &&
           (hash_file(writer->fd, writer->size, &trailer.hash) ||
            error_fail(error, "cannot read %s: %s", writer->path, strerror(errno))) &&
           append(writer, &trailer, sizeof trailer, error);
}
