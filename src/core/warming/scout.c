#include "core/warming/scout.h"

#include "core/pipeline/loop.h"

#define RECENCY_PAGE_BYTES ((uint64_t)RECENCY_PAGE_LINES << RECENCY_LINE_BITS)

static struct recent_page *page_of(struct scout *scout, uint64_t line)
{
    struct dense_map *pages = &scout->all->pages;
    struct recent_page *page = pages->entries;
    if (scout->last_page < pages->count &&
        page[scout->last_page].number == line / RECENCY_PAGE_LINES) {
        return &page[scout->last_page];
    }
    page = dense_map_obtain(pages, line / RECENCY_PAGE_LINES);
    scout->all->out_of_memory |= page == NULL;
    scout->last_page = page != NULL ? (uint32_t)(page - (struct recent_page *)pages->entries) : 0;
    return page;
}

__attribute__((noinline)) static void note_miss(const struct core *core, struct scout *scout,
                                                uint64_t line, bool is_write)
{
    struct scouting *all = scout->all;
    struct recent_page *page = page_of(scout, line);
    if (UNLIKELY(page == NULL)) {
        return;
    }
    if (UNLIKELY(!page->is_mapped)) {
        const struct page_event touch = {.first = page->number * RECENCY_PAGE_BYTES,
                                         .last = (page->number + 1) * RECENCY_PAGE_BYTES - 1,
                                         .user = scout->user,
                                         .advice = core->client.page_policy.advice,
                                         .nodes = core->client.page_policy.nodes};
        bytes_put(&all->page_events, &touch, sizeof touch);
        page->is_mapped = true;
    }
    if (all->stamp != 0) {
        recency_note(page, line, scout->user, is_write, all->stamp);
    }
}

/* Arrays that are a power of two apart do not meet in the cache. */
static ALWAYS_INLINE void note_data(const struct core *core, struct scout *scout, uint64_t address,
                                    uint64_t is_write)
{
    uint64_t line = address >> RECENCY_LINE_BITS;
    uint64_t *tag = &scout->data[hash_u64(line) >> (64 - SCOUT_DATA_BITS)];
    if (UNLIKELY((*tag | (is_write ^ 1)) != 2 * line + 1)) {
        scout->all->misses += *tag >> 1 != line;
        *tag = 2 * line + is_write;
        note_miss(core, scout, line, is_write != 0);
    }
}

/* A fetch neither faults a page in nor places it. */
__attribute__((noinline)) static void note_code(struct scout *scout,
                                                const struct prepared *prepared)
{
    uint64_t end = prepared->first_line + prepared->line_count;
    for (uint64_t line = prepared->first_line; scout->all->stamp != 0 && line < end; line++) {
        struct recent_page *page = page_of(scout, line);
        if (page != NULL) {
            recency_note(page, line, scout->user, false, scout->all->stamp);
        }
    }
}

/* Returns 0 if every address is what it was the last time. */
static ALWAYS_INLINE uint32_t note_plain(const struct core *core, struct reader *reader,
                                         const uint32_t **cursor, const struct prepared *prepared)
{
    uint64_t *history = &reader->history[prepared->history_base];
    struct scout *scout = reader->scout;
    const uint64_t count = prepared->access_count;
    uint32_t moves = 0;
    for (uint64_t i = 0; i < count; i++) {
        moves |= **cursor;
        if (LIKELY(address_decode(cursor, &history[i]))) {
            note_data(core, scout, history[i], prepared->accesses[i].tag_mask & 1);
        }
    }
    return moves;
}

static void note_any(const struct core *core, struct reader *reader, const struct block *block)
{
    for (uint32_t i = 0; i < block->access_count; i++) {
        const struct uop *uop = &block->uops[block->uop_count + i];
        uint64_t *address = history_of(reader, block, i);
        if (address_decode(&reader->cursor, address) && uop->kind < UOP_STREAM) {
            note_data(core, reader->scout, *address, uop->kind != UOP_LOAD);
        } else if (uop->kind == UOP_STREAM) {
            /* It touches its page, and leaves no line in a cache. */
            uint16_t stamp = reader->scout->all->stamp;
            reader->scout->all->stamp = 0;
            note_data(core, reader->scout, *address, true);
            reader->scout->all->stamp = stamp;
        }
    }
}

/* A thread spins from a block that only reads what it read before, until it makes other accesses.
 */
HOT enum core_stop scout_run(struct core *core, struct reader *reader, struct block_index index)
{
    struct scout *scout = reader->scout;
    struct scouting *all = scout->all;
    const uint64_t first_cycle = core_cycle(core);
    const uint32_t *const start = reader->cursor;
    const uint32_t *const end = reader->end;
    const uint64_t limit = max_u64(core->limits.horizon_cycle, first_cycle);
    const uint64_t horizon = limit - scout_lag(scout->user, limit - first_cycle);
    const uint32_t *cursor = start;
    uint64_t cycle = first_cycle;
    bool spins = false;
    enum core_stop stop = STOP_HORIZON;
    while (LIKELY(cycle < horizon)) {
        const struct prepared *prepared = next_block(cursor, end, index);
        if (UNLIKELY(prepared == NULL)) {
            stop = STOP_RECORD;
            break;
        }
        cursor++;
        uint64_t *tag = &scout->code[prepared->first_line % SCOUT_CODE_LINES];
        if (UNLIKELY(*tag != prepared->first_line)) {
            *tag = prepared->first_line;
            note_code(scout, prepared);
        }
        if (LIKELY(prepared->has_plain_accesses)) {
            uint32_t moves = note_plain(core, reader, &cursor, prepared) | prepared->has_stores;
            spins = (moves == 0) & (spins | (prepared->access_count > 0));
        } else {
            reader->cursor = cursor;
            note_any(core, reader, prepared->block);
            cursor = reader->cursor;
            spins = false;
        }
        uint64_t instructions = prepared->tally.work & TALLY_MASK;
        uint64_t part = hash_u64(prepared->pc + prepared->history_base) >> (64 - SIGNATURE_BITS);
        all->signature[spins ? SIGNATURE_PARTS : part] += instructions;
        cycle += instructions;
    }
    reader->cursor = cursor;
    all->words += (uint64_t)(cursor - start);
    core->counters.of[COUNT_INSTRUCTIONS] += cycle - first_cycle;
    cycle += scout_lag(scout->user, cycle - first_cycle);
    core_wait(core, stop == STOP_HORIZON ? max_u64(cycle, limit) : cycle, COUNT_ISSUE_CYCLES);
    return stop;
}

static void unmap_pages(struct dense_map *pages, uint64_t first, uint64_t last)
{
    struct recent_page *entries = pages->entries;
    for (uint64_t i = 0; i < min_u64(last - first + 1, pages->count); i++) {
        struct recent_page *page =
            last - first < pages->count ? dense_map_find(pages, first + i) : &entries[i];
        if (page != NULL && page->number >= first && page->number <= last) {
            page->is_mapped = false;
        }
    }
}

/* Advice may take a page from its node, so its next touch counts as a first one. */
void scout_note_advice(struct scout *scout, struct page_event advice)
{
    bytes_put(&scout->all->page_events, &advice, sizeof advice);
    if (advice.advice == ADVICE_UNMAP || (advice.advice & ADVICE_MOVES) != 0) {
        unmap_pages(&scout->all->pages, advice.first / RECENCY_PAGE_BYTES,
                    advice.last / RECENCY_PAGE_BYTES);
    }
}
