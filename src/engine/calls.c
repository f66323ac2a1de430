/*
 * Finds the calls of region.function in a thread's records, and puts region events round them.
 *
 * A call begins at the function's first block. Its end is told by the stack, since a trace leaves
 * out some calls and returns, and a jump may enter or leave the function. Every return within the
 * call reads a place that a call within it has written, and the first return above those ends it.
 */
#include <stdlib.h>

#include "base/error.h"
#include "engine/program.h"
#include "isa/block.h"

struct call_block {
    uint16_t access_count;
    uint16_t history_base;
    uint8_t branch; /* a branch_kind */
    bool is_entry;
};

struct call_finder {
    struct call_progress state;
    uint32_t *words;
    size_t count;
    size_t capacity;
};

static bool is_entry(const struct program *program, uint64_t pc, bool *starts,
                     struct phasim_error *error)
{
    struct source *source = program->source;
    const char *name = program->config->region.function.text;
    struct symbol symbol;
    *starts = symbols_find(program->symbols, pc, &symbol) && symbol.name != NULL &&
              symbol.address == pc && symbol_is_named(symbol.name, name);
    return source->operations->starts_function == NULL ||
           source->operations->starts_function(source, name, pc, starts, error);
}

/* *found stays NULL if the block is not defined, which is for the core to report. */
static bool find_block(struct program *program, uint32_t id, const struct call_block **found,
                       struct phasim_error *error)
{
    struct definition definition;
    *found = rcu_table_get(program->call_blocks, id);
    if (*found != NULL || !catalog_find(program->source->catalog, id, &definition)) {
        return true;
    }
    bool starts;
    if (!is_entry(program, definition.pc, &starts, error)) {
        return false;
    }
    struct block *decoded = block_decode(&definition);
    struct call_block *block = decoded != NULL ? malloc(sizeof *block) : NULL;
    if (block != NULL) {
        *block = (struct call_block){decoded->access_count, decoded->history_base, decoded->branch,
                                     starts};
        *found = rcu_table_add(program->call_blocks, id, block);
    }
    if (*found != block) {
        free(block);
    }
    free(decoded);
    return *found != NULL || error_no_memory(error);
}

static bool append(struct call_finder *finder, const uint32_t *words, size_t count)
{
    size_t needed = finder->count + count + RECORD_MAX_WORDS;
    if (needed > finder->capacity) {
        uint32_t *larger = realloc(finder->words, 2 * needed * sizeof *larger);
        if (larger == NULL) {
            return false;
        }
        memset(larger + finder->capacity, 0, (2 * needed - finder->capacity) * sizeof *larger);
        finder->words = larger;
        finder->capacity = 2 * needed;
    }
    memcpy(finder->words + finder->count, words, count * sizeof *words);
    finder->count += count;
    return true;
}

/* Copies the records from *copied to `place`, and then crosses the region's border. */
static bool cross(struct call_finder *finder, const uint32_t **copied, const uint32_t *place)
{
    uint32_t words[EVENT_WORDS];
    finder->state.is_inside = !finder->state.is_inside;
    event_encode((struct event){EVENT_REGION, finder->state.is_inside, .order = REGION_FUNCTION},
                 words);
    bool ok =
        append(finder, *copied, (size_t)(place - *copied)) && append(finder, words, EVENT_WORDS);
    *copied = place;
    return ok;
}

/* Moves the cursor past a block. True if that block ends the call. */
static bool pass_block(struct call_finder *finder, const struct call_block *block,
                       const uint32_t **cursor)
{
    uint64_t last = 0;
    ++*cursor;
    for (uint32_t i = 0; i < block->access_count; i++) {
        uint64_t *address = &finder->state.history[(block->history_base + i) % HISTORY_SIZE];
        last = address_decode(cursor, address) ? *address : 0;
    }
    bool calls = block->branch == BRANCH_CALL || block->branch == BRANCH_INDIRECT_CALL;
    finder->state.pushed_at = calls ? last : 0;
    finder->state.highest_at = max_u64(finder->state.highest_at, finder->state.pushed_at);
    if (block->branch == BRANCH_RETURN) {
        return finder->state.return_at != NEVER ? last >= finder->state.return_at
                                                : last > finder->state.highest_at;
    }
    return finder->state.pushed_at >= finder->state.return_at;
}

bool calls_mark(struct thread *thread, struct batch *batch, struct phasim_error *error)
{
    if (thread->call_finder == NULL &&
        (thread->call_finder = calloc(1, sizeof *thread->call_finder)) == NULL) {
        return error_no_memory(error);
    }
    struct call_finder *finder = thread->call_finder;
    const uint32_t *copied = batch->words;
    const uint32_t *end = batch->words + batch->count;
    bool ok = true;
    finder->count = 0;
    for (const uint32_t *cursor = copied; ok && cursor < end;) {
        const struct call_block *block = NULL;
        if (*cursor >= RECORD_EVENT) {
            cursor += EVENT_WORDS;
            continue;
        }
        if (!find_block(thread->program, *cursor, &block, error)) {
            return false;
        }
        if (block == NULL) {
            break;
        }
        if (block->is_entry && !finder->state.is_inside) {
            finder->state.return_at =
                finder->state.pushed_at != 0 ? finder->state.pushed_at : NEVER;
            finder->state.highest_at = 0;
            ok = cross(finder, &copied, cursor);
        }
        if (pass_block(finder, block, &cursor) && finder->state.is_inside && cursor <= end) {
            ok = ok && cross(finder, &copied, cursor);
        }
    }
    if (ok && finder->count > 0) {
        ok = append(finder, copied, (size_t)(end - copied));
        batch->words = finder->words;
        batch->count = finder->count;
    }
    return ok || error_no_memory(error);
}

void calls_save(const struct thread *thread, struct call_progress *state)
{
    if (thread->call_finder != NULL) {
        memcpy(state, &thread->call_finder->state, sizeof *state);
    }
}

bool calls_restore(struct thread *thread, const struct call_progress *state)
{
    thread->call_finder = calloc(1, sizeof *thread->call_finder);
    if (thread->call_finder != NULL) {
        thread->call_finder->state = *state;
    }
    return thread->call_finder != NULL;
}

bool calls_are_inside(const struct thread *thread)
{
    return thread->call_finder != NULL && thread->call_finder->state.is_inside;
}

void calls_close(struct thread *thread)
{
    if (thread->call_finder != NULL) {
        free(thread->call_finder->words);
        free(thread->call_finder);
        thread->call_finder = NULL;
    }
}
