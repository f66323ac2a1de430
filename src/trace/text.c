/*
 * The first pass checks the syntax and finds the parties of each barrier; the second writes the
 * records. Memory grows with the number of threads, locks and barriers, not with the lines.
 */
#include "trace/text.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/map.h"
#include "base/output.h"
#include "trace/statement.h"
#include "trace/writer.h"

#define COMPUTE_BLOCK_INSTRUCTIONS 64
#define COMPUTE_BATCH_WORDS 1024

/* Locks and barriers lie above every address that a trace can name, never two in a cache line. */
#define LOCKS_ADDRESS (UINT64_C(1) << TEXT_ADDRESS_BITS)
#define BARRIERS_ADDRESS (LOCKS_ADDRESS + LOCKS_ADDRESS / 2)
#define OBJECT_SPACING_BYTES 1024

/* A critical section that has not ended. */
struct section {
    uint64_t order;
    uint64_t line;
};

struct barrier {
    uint32_t party_count;
    uint32_t rarest_thread; /* the lowest of those that pass it least often */
    uint64_t rounds;        /* how often that thread does */
};

struct party {
    uint64_t rounds; /* in the whole file */
    uint64_t passed; /* so far in the second pass */
};

struct converter {
    struct trace_writer *writer;
    struct map locks;    /* ID to its count of sections, a uint64_t */
    struct map sections; /* pair_key() to struct section */
    struct map barriers; /* ID to struct barrier */
    struct map parties;  /* pair_key() to struct party */
    uint32_t block_count;
    /* Each holds a block's id plus one, or 0 until the block is defined. */
    uint32_t access_blocks[ACCESS_KINDS][ACCESS_MAX_BYTES + 1];
    uint32_t compute_blocks[COMPUTE_BLOCK_INSTRUCTIONS + 1];
    uint32_t fence_block;
    /* A block's history_base is the kind of its access. */
    uint64_t histories[TEXT_MAX_THREADS][ACCESS_KINDS];
};

static uint64_t pair_key(const struct statement *statement)
{
    return statement->argument * TEXT_MAX_THREADS + statement->thread;
}

static uint64_t pair_id(uint64_t key)
{
    return key / TEXT_MAX_THREADS;
}

static uint32_t pair_thread(uint64_t key)
{
    return (uint32_t)(key % TEXT_MAX_THREADS);
}

static bool count_rounds(void *context, const struct statement *statement,
                         struct phasim_error *error)
{
    struct converter *converter = context;
    if (statement->kind == STATEMENT_BARRIER) {
        struct party *party = map_obtain(&converter->parties, pair_key(statement), sizeof *party);
        if (party == NULL) {
            return error_no_memory(error);
        }
        party->rounds++;
    }
    return true;
}

static bool gather_barriers(struct converter *converter, struct phasim_error *error)
{
    for (size_t i = 0; i < converter->parties.capacity; i++) {
        const struct party *party = converter->parties.entries[i].value;
        if (party == NULL) {
            continue;
        }
        uint64_t key = converter->parties.entries[i].key;
        struct barrier *barrier = map_obtain(&converter->barriers, pair_id(key), sizeof *barrier);
        if (barrier == NULL) {
            return error_no_memory(error);
        }
        if (barrier->party_count == 0 || party->rounds < barrier->rounds ||
            (party->rounds == barrier->rounds && pair_thread(key) < barrier->rarest_thread)) {
            barrier->rarest_thread = pair_thread(key);
            barrier->rounds = party->rounds;
        }
        barrier->party_count++;
    }
    return true;
}

/* Gives the id of the block that `slot` stands for, defining it at its first use. */
static bool obtain_block(struct converter *converter, uint32_t *slot,
                         const struct definition *definition, uint32_t *id,
                         struct phasim_error *error)
{
    if (*slot == 0) {
        uint32_t words[DEFINITION_MAX_WORDS];
        size_t count = definition_encode(definition, words);
        if (!trace_writer_define(converter->writer, words, count, error)) {
            return false;
        }
        *slot = ++converter->block_count;
    }
    *id = *slot - 1;
    return true;
}

static bool emit_access(struct converter *converter, const struct statement *statement,
                        struct phasim_error *error)
{
    const struct access *access = &statement->access;
    struct definition definition = {
        .kind = DEFINITION_PLAIN,
        .history_base = access->kind,
        .instruction_count = 1,
        .access_count = 1,
        .accesses = access,
    };
    uint32_t words[4];
    if (!obtain_block(converter, &converter->access_blocks[access->kind][access->size_bytes],
                      &definition, &words[0], error)) {
        return false;
    }
    uint64_t *history = &converter->histories[statement->thread][access->kind];
    uint32_t *end = address_encode(words + 1, history, statement->argument);
    return trace_writer_append(converter->writer, statement->thread, words, (size_t)(end - words),
                               error);
}

static bool emit_compute_blocks(struct converter *converter, uint32_t thread, uint32_t length,
                                uint64_t repeats, struct phasim_error *error)
{
    if (length == 0 || repeats == 0) {
        /* The thread exists even if it does nothing. */
        return trace_writer_append(converter->writer, thread, NULL, 0, error);
    }
    struct definition definition = {.kind = DEFINITION_PLAIN, .instruction_count = length};
    uint32_t words[COMPUTE_BATCH_WORDS];
    bool ok =
        obtain_block(converter, &converter->compute_blocks[length], &definition, words, error);
    for (size_t i = 1; ok && i < min_u64(repeats, COUNT_OF(words)); i++) {
        words[i] = words[0];
    }
    for (uint64_t done = 0; ok && done < repeats; done += COUNT_OF(words)) {
        ok = trace_writer_append(converter->writer, thread, words,
                                 min_u64(repeats - done, COUNT_OF(words)), error);
    }
    return ok;
}

static bool emit_compute(struct converter *converter, const struct statement *statement,
                         struct phasim_error *error)
{
    uint64_t whole_blocks = statement->argument / COMPUTE_BLOCK_INSTRUCTIONS;
    uint32_t remainder = (uint32_t)(statement->argument % COMPUTE_BLOCK_INSTRUCTIONS);
    return emit_compute_blocks(converter, statement->thread, COMPUTE_BLOCK_INSTRUCTIONS,
                               whole_blocks, error) &&
           emit_compute_blocks(converter, statement->thread, remainder, 1, error);
}

static bool emit_fence(struct converter *converter, const struct statement *statement,
                       struct phasim_error *error)
{
    struct definition definition = {.kind = DEFINITION_FENCE, .instruction_count = 1};
    uint32_t id;
    return obtain_block(converter, &converter->fence_block, &definition, &id, error) &&
           trace_writer_append(converter->writer, statement->thread, &id, 1, error);
}

/* Fills in the event's object. */
static bool emit_event(struct converter *converter, const struct statement *statement,
                       struct event event, struct phasim_error *error)
{
    event.object = (event.kind == EVENT_BARRIER ? BARRIERS_ADDRESS : LOCKS_ADDRESS) +
                   statement->argument * OBJECT_SPACING_BYTES;
    uint32_t words[EVENT_WORDS];
    event_encode(event, words);
    return trace_writer_append(converter->writer, statement->thread, words, EVENT_WORDS, error);
}

static bool emit_lock(struct converter *converter, const struct statement *statement,
                      struct phasim_error *error)
{
    uint64_t *count = map_obtain(&converter->locks, statement->argument, sizeof *count);
    struct section *section =
        map_obtain(&converter->sections, pair_key(statement), sizeof *section);
    if (count == NULL || section == NULL) {
        return error_no_memory(error);
    }
    if (section->order != 0) {
        return error_fail(error,
                          "thread %" PRIu32 " already holds lock %" PRIu64 ", since line %" PRIu64,
                          statement->thread, statement->argument, section->line);
    }
    *section = (struct section){++*count, statement->line};
    struct event event = {.kind = EVENT_LOCK, .order = section->order};
    return emit_event(converter, statement, event, error);
}

static bool emit_unlock(struct converter *converter, const struct statement *statement,
                        struct phasim_error *error)
{
    struct section *section = map_remove(&converter->sections, pair_key(statement));
    if (section == NULL) {
        return error_fail(error, "thread %" PRIu32 " does not hold lock %" PRIu64,
                          statement->thread, statement->argument);
    }
    struct event event = {.kind = EVENT_UNLOCK, .order = section->order};
    free(section);
    return emit_event(converter, statement, event, error);
}

static bool emit_barrier(struct converter *converter, const struct statement *statement,
                         struct phasim_error *error)
{
    const struct barrier *barrier = map_get(&converter->barriers, statement->argument);
    struct party *party = map_get(&converter->parties, pair_key(statement));
    if (barrier == NULL || party == NULL) {
        return error_fail(error, "the file changed while it was being read");
    }
    if (party->passed == barrier->rounds) {
        return error_fail(error,
                          "barrier %" PRIu64 " is passed %" PRIu64 " times by thread %" PRIu32
                          ", but only %" PRIu64 " by thread %" PRIu32,
                          statement->argument, party->rounds, statement->thread, barrier->rounds,
                          barrier->rarest_thread);
    }
    struct event event = {
        .kind = EVENT_BARRIER, .number = barrier->party_count, .order = party->passed++};
    return emit_event(converter, statement, event, error);
}

static bool emit(void *context, const struct statement *statement, struct phasim_error *error)
{
    switch (statement->kind) {
    case STATEMENT_ACCESS:
        return emit_access(context, statement, error);
    case STATEMENT_COMPUTE:
        return emit_compute(context, statement, error);
    case STATEMENT_FENCE:
        return emit_fence(context, statement, error);
    case STATEMENT_LOCK:
        return emit_lock(context, statement, error);
    case STATEMENT_UNLOCK:
        return emit_unlock(context, statement, error);
    case STATEMENT_BARRIER:
        break;
    }
    return emit_barrier(context, statement, error);
}

static bool check_released(const struct map *sections, const char *name, struct phasim_error *error)
{
    uint64_t first_line = NEVER;
    uint64_t key = 0;
    for (size_t i = 0; i < sections->capacity; i++) {
        const struct section *section = sections->entries[i].value;
        if (section != NULL && section->line < first_line) {
            first_line = section->line;
            key = sections->entries[i].key;
        }
    }
    if (first_line == NEVER) {
        return true;
    }
    error_fail(error, "thread %" PRIu32 " never releases lock %" PRIu64, pair_thread(key),
               pair_id(key));
    return statement_locate(name, first_line, error);
}

static bool write_records(struct converter *converter, const struct trace_file *file, int fd,
                          struct phasim_error *error)
{
    converter->writer = trace_writer_create_scratch(fd, error);
    if (converter->writer == NULL) {
        return false;
    }
    if (!statements_read(file, emit, converter, error) ||
        !check_released(&converter->sections, file->name, error)) {
        trace_writer_discard(converter->writer);
        return false;
    }
    return trace_writer_finish(converter->writer, NULL, (struct program_ending){0}, error);
}

int text_convert(const struct trace_file *file, struct phasim_error *error)
{
    struct converter *converter = calloc(1, sizeof *converter);
    if (converter == NULL) {
        error_no_memory(error);
        return -1;
    }
    int fd = -1;
    if (statements_read(file, count_rounds, converter, error) &&
        gather_barriers(converter, error)) {
        fd = scratch_file_open(error);
    }
    if (fd >= 0 && !write_records(converter, file, fd, error)) {
        close(fd);
        fd = -1;
    }
    map_clear(&converter->locks, free);
    map_clear(&converter->sections, free);
    map_clear(&converter->barriers, free);
    map_clear(&converter->parties, free);
    free(converter);
    return fd;
}
