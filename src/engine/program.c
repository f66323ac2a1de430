#include "engine/program.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/pages.h"
#include "config/kinds.h"
#include "engine/slices/track.h"

bool program_init(struct program *program, struct source *source, uint32_t index,
                  uint32_t first_space, const struct phasim_config *config,
                  const struct phasim_config kinds[])
{
    *program = (struct program){.config = config,
                                .source = source,
                                .index = index,
                                .first_space = first_space,
                                .kinds = kinds,
                                .region.marker_cycle = NEVER};
    for (uint32_t kind = 0; kind < config_kind_count(config); kind++) {
        if ((program->blocks[kind] = rcu_table_create()) == NULL) {
            return false;
        }
    }
    return config->region.function.length == 0 ||
           (program->call_blocks = rcu_table_create()) != NULL;
}

static void destroy_thread(void *thread)
{
    thread_close(thread);
    free(((struct thread *)thread)->affinity);
    free(((struct thread *)thread)->chain);
    free(thread);
}

void program_rewind(struct program *program)
{
    map_clear(&program->threads, destroy_thread);
    program->ticks_seen = 0;
    program->rewinds++;
    program->has_adopted = false;
}

void program_destroy(struct program *program)
{
    program_rewind(program);
    map_clear(&program->processes, free);
    rcu_table_destroy(program->call_blocks, free);
    for (uint32_t kind = 0; kind < MAX_KINDS; kind++) {
        rcu_table_destroy(program->blocks[kind], prepared_destroy);
    }
}

static const struct prepared *find_block(struct program *program, uint32_t kind, uint32_t id,
                                         struct phasim_error *error)
{
    struct prepared *block = rcu_table_get(program->blocks[kind], id);
    if (block != NULL) {
        return block;
    }
    struct definition definition;
    if (!catalog_find(program->source->catalog, id, &definition)) {
        error_format(error, PHASIM_ERROR_FAILED, "%s: damaged trace: block %u is never defined",
                     program->source->name, id);
        return NULL;
    }
    struct prepared *decoded =
        prepared_create(&definition, &program->kinds[kind], program_address(program, 0));
    block = decoded == NULL ? NULL : rcu_table_add(program->blocks[kind], id, decoded);
    if (block != decoded) {
        prepared_destroy(decoded);
    }
    if (block == NULL) {
        error_no_memory(error);
    }
    return block;
}

bool program_index_block(struct program *program, uint32_t kind, struct block_index *index,
                         uint32_t id, struct phasim_error *error)
{
    const struct prepared *block = find_block(program, kind, id, error);
    if (block == NULL) {
        return false;
    }
    if (id >= index->count) {
        uint32_t count = (uint32_t)min_u64(2 * (uint64_t)id + 1, RECORD_EVENT);
        const struct prepared **blocks =
            realloc(index->blocks, count * sizeof(const struct prepared *));
        if (blocks == NULL) {
            return error_no_memory(error);
        }
        for (uint32_t i = index->count; i < count; i++) {
            blocks[i] = NULL;
        }
        *index = (struct block_index){blocks, count};
    }
    index->blocks[id] = block;
    return true;
}

struct thread *program_thread(struct program *program, uint32_t number, struct phasim_error *error)
{
    if (number >= TRACE_MAX_THREADS) {
        error_format(error, PHASIM_ERROR_FAILED, "%s: damaged trace: there is no thread %u",
                     program->source->name, number);
        return NULL;
    }
    struct thread *thread = map_obtain(&program->threads, number, sizeof *thread);
    if (thread == NULL) {
        error_no_memory(error);
    } else if (thread->program == NULL) {
        thread->program = program;
        thread->number = number;
    }
    return thread;
}

bool thread_open(struct thread *thread, struct phasim_error *error)
{
    struct source *source = thread->program->source;
    thread->reader = lines_allocate(sizeof *thread->reader);
    if (thread->reader == NULL) {
        return error_no_memory(error);
    }
    reader_init(thread->reader, program_address(thread->program, 0));
    thread->stream = source->operations->open(source, thread->number, error);
    return thread->stream != NULL;
}

void thread_close(struct thread *thread)
{
    if (thread->stream != NULL) {
        struct source *source = thread->program->source;
        source->operations->close(source, thread->stream);
        thread->stream = NULL;
    }
    calls_close(thread);
    free(thread->new_affinity);
    thread->new_affinity = NULL;
    track_destroy(thread->track);
    thread->track = NULL;
    free(thread->reader != NULL ? thread->reader->scout : NULL);
    free(thread->reader);
    thread->reader = NULL;
}

bool thread_is_malformed(const struct thread *thread, const char *cause, struct phasim_error *error)
{
    return error_fail(error, "%s: damaged trace: thread %u: %s", thread->program->source->name,
                      thread->number, cause);
}

enum stream_status thread_read_batch(struct thread *thread, bool wait, struct batch *batch,
                                     struct phasim_error *error)
{
    struct source *source = thread->program->source;
    enum stream_status status =
        source->operations->next(source, thread->stream, wait, batch, error);
    return status == STREAM_READY && thread->program->call_blocks != NULL &&
                   !calls_mark(thread, batch, error)
               ? STREAM_FAILED
               : status;
}

enum stream_status thread_refill(struct thread *thread, bool wait, struct phasim_error *error)
{
    struct reader *reader = thread->reader;
    if (reader->cursor != reader->end) {
        if (reader->cursor < reader->end) {
            return STREAM_READY;
        }
        thread_is_malformed(thread, "a block is cut short", error);
        return STREAM_FAILED;
    }
    if (UNLIKELY(thread->track != NULL)) {
        return track_refill(thread, error);
    }
    struct batch batch = {0};
    enum stream_status status = thread_read_batch(thread, wait, &batch, error);
    if (status == STREAM_READY) {
        reader->cursor = batch.words;
        reader->end = batch.words + batch.count;
        thread->slices.ends_in_lead = batch.ends_in_lead;
    }
    return status;
}

bool thread_peek_event(const struct thread *thread, struct event *event, struct phasim_error *error)
{
    const struct reader *reader = thread->reader;
    if (reader->end - reader->cursor < EVENT_WORDS) {
        return thread_is_malformed(thread, "an event is cut short", error);
    }
    *event = event_decode(reader->cursor);
    bool is_hold = thread->program->source->gate != NULL && event->kind >= HOLD_TURN &&
                   event->kind < HOLD_KINDS_END;
    return (*reader->cursor >= RECORD_EVENT && (event->kind < EVENT_KINDS || is_hold)) ||
           thread_is_malformed(thread, "an event is of no known kind", error);
}

void thread_list_insert(struct thread_list *list, struct thread *previous, struct thread *thread)
{
    thread->previous = previous;
    thread->next = previous == NULL ? list->first : previous->next;
    *(previous == NULL ? &list->first : &previous->next) = thread;
    *(thread->next == NULL ? &list->last : &thread->next->previous) = thread;
    thread->wait.list = list;
}

void thread_list_remove(struct thread_list *list, struct thread *thread)
{
    *(thread->previous == NULL ? &list->first : &thread->previous->next) = thread->next;
    *(thread->next == NULL ? &list->last : &thread->next->previous) = thread->previous;
    thread->wait.list = NULL;
}
