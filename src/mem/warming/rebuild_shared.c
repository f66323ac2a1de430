/*
 * The steps of a rebuild that go line by line: what all cores did with it, the states of its
 * copies, and its place in the shared cache. Each part has the lines of some of that cache's sets.
 */
#include <stdlib.h>

#include "mem/coherence/copies.h"
#include "mem/warming/rebuild_parts.h"

/* Lines enter the shared cache in order of time, to one part in this many of the record's span. */
#define TIME_STEPS 4096
#define PREFETCH_DISTANCE 16
#define BATCH_LINES 32

static void note_latest(struct latest *latest, uint16_t *holder, uint32_t core, uint64_t time)
{
    if (core != *holder) {
        latest->others_time = max_u64(latest->others_time, min_u64(latest->time, time));
    }
    if (time > latest->time) {
        latest->time = time;
        *holder = (uint16_t)core;
    }
}

static uint64_t latest_but(struct latest latest, uint16_t holder, uint32_t core)
{
    return holder == core ? latest.others_time : latest.time;
}

static void add_use(const struct rebuild *rebuild, struct line_summary *summary, uint32_t core,
                    const struct past_use *past)
{
    uint64_t written = past->use.times[1];
    if (written > summary->written) {
        summary->written = written;
        summary->writer = (uint16_t)core;
    }
    note_latest(&summary->used, &summary->last_user, core, line_last_use(&past->use));
    note_latest(&summary->left, &summary->last_leaver, core,
                rebuild->knows_fills ? past->left : NEVER);
    if (rebuild->knows_fills) {
        summary->is_written_back |= past->written_back != 0;
        summary->touched = max_u64(summary->touched, past->written_back);
    }
}

static void add_batch(const struct rebuild *rebuild, uint32_t part, uint32_t core,
                      const struct past_use *const pasts[], uint32_t count, bool is_coherent)
{
    struct dense_map *summaries = &rebuild->parts[part].summaries;
    for (uint32_t i = 0; i < count; i++) {
        dense_map_expect_entry(summaries, pasts[i]->use.line);
    }
    for (uint32_t i = 0; i < count; i++) {
        const struct line_use *use = &pasts[i]->use;
        struct line_summary *summary = dense_map_obtain(summaries, use->line);
        if (summary == NULL) {
            atomic_store(&rebuild->memory->out_of_memory, true);
            return;
        }
        summary->touched = max_u64(summary->touched, use->filled >= FIRST_USE ? use->filled : 0);
        if (is_coherent) {
            add_use(rebuild, summary, core, pasts[i]);
        }
    }
}

/* In batches, so that the host's misses overlap. */
static void add_table(const struct rebuild *rebuild, uint32_t part, uint32_t core,
                      const struct dense_map *table, bool is_coherent)
{
    const struct past_use *pasts = table->entries;
    const struct past_use *batch[BATCH_LINES];
    uint32_t count = 0;
    for (uint32_t i = 0; i < table->count; i++) {
        if (part_of_line(rebuild, pasts[i].use.line) == part) {
            dense_map_expect(&rebuild->parts[part].summaries, pasts[i].use.line);
            batch[count++] = &pasts[i];
        }
        if (count == BATCH_LINES || i + 1 == table->count) {
            add_batch(rebuild, part, core, batch, count, is_coherent);
            count = 0;
        }
    }
}

static void add_die(const struct rebuild *rebuild, uint32_t part, uint32_t die,
                    const struct dense_map *table)
{
    const struct past_use *pasts = table->entries;
    for (uint32_t i = 0; i < table->count; i++) {
        const struct line_use *use = &pasts[i].use;
        struct line_summary *summary =
            part_of_line(rebuild, use->line) == part ? summary_of(rebuild, use->line) : NULL;
        if (summary != NULL && line_last_use(use) >= summary->written) {
            summary->dies |= UINT32_C(1) << die;
        }
    }
}

void rebuild_summarise(const struct rebuild *rebuild, uint32_t part)
{
    dense_map_empty(&rebuild->parts[part].summaries);
    for (uint32_t core = 0; core < rebuild->record->core_count; core++) {
        const struct core_record *record = &rebuild->record->cores[core];
        add_table(rebuild, part, core, &record->data.past, true);
        add_table(rebuild, part, core, &record->code.past,
                  client_has_l2(&rebuild->memory->clients[core]));
    }
    for (uint32_t core = 0; rebuild->memory->has_dies && core < rebuild->record->core_count;
         core++) {
        const struct core_record *record = &rebuild->record->cores[core];
        add_die(rebuild, part, rebuild->memory->clients[core].die, &record->data.past);
        add_die(rebuild, part, rebuild->memory->clients[core].die, &record->code.past);
    }
}

/*
 * A copy is dirty if its core wrote last and has not refetched it. It is the only one, so Modified
 * or Exclusive, unless another core has held the line beside it since the last write.
 */
static enum line_state state_of(const struct rebuild *rebuild, const struct line_summary *summary,
                                uint32_t core, const struct line_use *use, bool is_alone)
{
    const struct protocol *protocol = rebuild->memory->protocol;
    bool is_dirty = summary->written != 0 && summary->writer == core &&
                    (!rebuild->knows_fills || summary->written >= use->filled);
    uint64_t since = rebuild->knows_fills ? use->filled : 0;
    bool was_shared = (use->filled == FILLED_SHARED && summary->written <= WRITTEN_EARLIER) ||
                      (latest_but(summary->used, summary->last_user, core) > summary->written &&
                       latest_but(summary->left, summary->last_leaver, core) > since);
    enum line_state state = is_dirty ? STATE_MODIFIED : protocol->sole_reader;
    return is_alone && !was_shared ? state : protocol->states[state].after_remote_read;
}

static void set_state(const struct private_cache *cache, uint64_t line, enum line_state state)
{
    struct way *way = cache->ways == NULL ? NULL : private_cache_find(cache, line);
    if (way != NULL) {
        atomic_store_explicit(&way->tag, tag_of(line, state), memory_order_relaxed);
    }
}

/* Returns how many sharers the entry has, once any that its pointers cannot hold are gone. */
static uint32_t fit_pointers(const struct memory *memory, struct directory_entry *entry)
{
    const struct directory *directory = &memory->directory;
    bool evicts = memory->coherence.directory == DIRECTORY_LIMITED &&
                  memory->coherence.overflow == OVERFLOW_EVICT;
    for (;;) {
        uint32_t count = 0;
        uint64_t oldest = UINT64_MAX; /* a cycle, with the core in its low bits */
        for (uint32_t core = sharers_next(directory, entry, 0); core != NO_CORE;
             core = sharers_next(directory, entry, core + 1)) {
            uint64_t used = evicts ? client_last_use(&memory->clients[core], entry->key - 1) : 0;
            oldest = min_u64(oldest, used >> USE_BITS << 16 | core);
            count++;
        }
        if (!evicts || count <= memory->coherence.pointers) {
            return count;
        }
        client_invalidate(&memory->clients[(uint16_t)oldest], entry->key - 1);
        sharers_remove(directory, entry, (uint16_t)oldest);
    }
}

/* True if some copy is dirty. */
static bool give_states(const struct rebuild *rebuild, const struct line_summary *summary,
                        struct directory_entry *entry)
{
    const struct memory *memory = rebuild->memory;
    uint32_t count = fit_pointers(memory, entry);
    uint32_t joins = 0;
    bool is_dirty = false;
    entry->last_request = 0;
    for (uint32_t core = sharers_next(&memory->directory, entry, 0); core != NO_CORE;
         core = sharers_next(&memory->directory, entry, core + 1)) {
        const struct client *client = &memory->clients[core];
        const struct core_record *record = &rebuild->record->cores[core];
        const struct line_use *use = dense_map_find(&record->data.past, summary->line);
        use = use != NULL ? use : dense_map_find(&record->code.past, summary->line);
        enum line_state state = state_of(rebuild, summary, core, use, count == 1);
        set_state(&client->l1d, summary->line, state);
        set_state(&client->l2, summary->line, state);
        entry->owner = memory->protocol->states[state].is_owner ? (uint16_t)core : entry->owner;
        entry->last_request = max_u64(entry->last_request, use->filled >> USE_BITS << 16 | core);
        is_dirty |= memory->protocol->states[state].is_dirty;
        if (memory->keeps_notes) {
            struct copy_note *note = copy_note_of(
                memory, core, private_cache_find(client_outermost(client), summary->line));
            note->joined = ++joins;
            note->updates = 0;
        }
    }
    if (memory->keeps_notes) {
        *entry_note_of(memory, entry) = (struct entry_note){
            .joins = joins,
            .last_writer = (uint16_t)(summary->written != 0 ? summary->writer + 1 : 0),
            .has_overflowed = memory->coherence.directory == DIRECTORY_LIMITED &&
                              count > memory->coherence.pointers,
        };
    }
    return is_dirty;
}

static void finish_line(const struct rebuild *rebuild, struct line_summary *summary)
{
    struct memory *memory = rebuild->memory;
    bool is_held_dirty = false;
    if (memory->has_dies && summary->written > WRITTEN_EARLIER) {
        dies_forget(memory, summary->line, summary->dies);
    }
    if (atomic_load_explicit(&summary->is_held, memory_order_relaxed)) {
        struct directory_entry *set = memory_directory_set(memory, summary->line);
        spin_lock(&set->set_lock);
        struct directory_entry *entry = directory_find(&memory->directory, set, summary->line);
        is_held_dirty = entry != NULL && give_states(rebuild, summary, entry);
        spin_unlock(&set->set_lock);
    }
    if (summary->written != 0 && !is_held_dirty && !summary->is_written_back) {
        summary->is_written_back = true;
        summary->touched = max_u64(summary->touched, summary->used.time);
    }
}

/* Each is a line, shifted left, and whether it is dirty. A counting sort orders them. */
static uint32_t order_touches(const struct dense_map *map, uint64_t *touches)
{
    const struct line_summary *summaries = map->entries;
    uint64_t first = UINT64_MAX;
    uint64_t last = 0;
    for (uint32_t i = 0; i < map->count; i++) {
        first = min_u64(first, summaries[i].touched - 1);
        last = max_u64(last, summaries[i].touched);
    }
    uint32_t shift = log2_up((last - min_u64(first, last)) / TIME_STEPS + 1);
    uint32_t starts[TIME_STEPS + 1] = {0};
    for (uint32_t i = 0; i < map->count; i++) {
        if (summaries[i].touched != 0) {
            starts[((summaries[i].touched - first) >> shift) + 1]++;
        }
    }
    for (uint32_t step = 0; step < TIME_STEPS; step++) {
        starts[step + 1] += starts[step];
    }
    for (uint32_t i = 0; i < map->count; i++) {
        if (summaries[i].touched != 0) {
            touches[starts[(summaries[i].touched - first) >> shift]++] =
                summaries[i].line << 1 | summaries[i].is_written_back;
        }
    }
    return starts[TIME_STEPS];
}

void rebuild_fill_slice(const struct shared_cache *cache, uint32_t die, uint64_t line,
                        bool is_dirty, uint64_t time, struct counters *unwanted)
{
    const struct shared_visit visit = {
        .request =
            &(struct phasim_request){.line = line, .cycle = time, .kind = PHASIM_REQUEST_WARMING},
        .counters = unwanted,
        .is_write = is_dirty,
        .allocates = true};
    shared_cache_access(cache, shared_cache_home(cache, die, line), &visit);
}

static void fill_dies(struct memory *memory, const struct line_summary *summary, bool is_dirty,
                      uint64_t time, struct counters *unwanted)
{
    for (uint32_t rest = summary->dies; rest != 0; rest &= rest - 1) {
        uint32_t die = (uint32_t)__builtin_ctz(rest);
        rebuild_fill_slice(&memory->last_level, die, summary->line,
                           is_dirty && die == memory->clients[summary->writer].die, time, unwanted);
        dies_note_fill(memory, summary->line, die);
    }
}

static void fill_last_level(struct memory *memory, const struct dense_map *summaries)
{
    uint64_t *touches = calloc((size_t)summaries->count + PREFETCH_DISTANCE, sizeof *touches);
    if (touches == NULL) {
        atomic_store(&memory->out_of_memory, true);
        return;
    }
    struct counters unwanted = {0};
    uint32_t count = order_touches(summaries, touches);
    for (uint32_t i = 0; i < count; i++) {
        const struct shared_cache *cache = &memory->last_level;
        uint64_t line = touches[i] >> 1;
        bool is_dirty = (touches[i] & 1) != 0;
        if (memory->has_dies) {
            fill_dies(memory, dense_map_find(summaries, line), is_dirty, i, &unwanted);
        } else {
            prefetch_for_write(shared_cache_set(
                cache, shared_cache_home(cache, 0, touches[i + PREFETCH_DISTANCE] >> 1)));
            rebuild_fill_slice(cache, 0, line, is_dirty, i, &unwanted);
        }
    }
    free(touches);
}

void rebuild_finish(const struct rebuild *rebuild, uint32_t part)
{
    const struct dense_map *map = &rebuild->parts[part].summaries;
    struct line_summary *summaries = map->entries;
    for (uint32_t i = 0; i < map->count; i++) {
        finish_line(rebuild, &summaries[i]);
    }
    if (rebuild->memory->has_slices) {
        fill_last_level(rebuild->memory, map);
    }
}
