#include "mem/warming/recency.h"

#include <stdlib.h>

#include "config/kinds.h"
#include "config/layout.h"
#include "mem/coherence/dies.h"
#include "mem/warming/rebuild.h"

#define PREFETCH_DISTANCE 16

/* Sets fill unevenly, so a cache is offered twice the lines that it holds. */
static uint64_t with_margin(uint64_t lines)
{
    return 2 * lines;
}

void recency_save(const struct dense_map *pages, uint16_t since, struct bytes *out)
{
    const struct recent_page *entries = pages->entries;
    for (uint32_t i = 0; i < pages->count; i++) {
        if (entries[i].last_use >= since) {
            bytes_put(out, &entries[i], sizeof *entries);
        }
    }
}

bool recency_load(struct dense_map *pages, struct scanner in)
{
    uint64_t count = in.left / sizeof(struct recent_page);
    const struct recent_page *saved = scan_items(&in, count, sizeof *saved);
    for (uint64_t i = 0; i < count; i++) {
        struct recent_page *page = dense_map_obtain(pages, saved[i].number);
        if (page == NULL) {
            return false;
        }
        if (page->last_use == 0) {
            *page = saved[i];
        }
    }
    return true;
}

static uint64_t private_l2_bytes(const struct phasim_config *own)
{
    return own->l2_private ? own->l2.size_bytes : 0;
}

uint64_t recency_capacity(const struct phasim_config *config)
{
    struct layout layout = layout_of(config);
    uint64_t slices = (uint64_t)layout.dies * layout.clusters_per_die;
    return (slices * config_last_level(config).slice->size_bytes +
            config_sum_over_cores(config, private_l2_bytes)) >>
           RECENCY_LINE_BITS;
}

bool recency_is_enough(const struct dense_map *pages, uint16_t since,
                       const struct phasim_config *config)
{
    const struct recent_page *entries = pages->entries;
    uint64_t count = 0;
    for (uint32_t i = 0; i < pages->count; i++) {
        for (uint32_t line = 0; line < RECENCY_PAGE_LINES; line++) {
            count += entries[i].stamps[line] >= since;
        }
    }
    return count >= with_margin(recency_capacity(config));
}

/* The newest lines, oldest first. Each is its page's place times RECENCY_PAGE_LINES, plus its own.
 */
struct line_order {
    const struct recent_page *pages;
    uint32_t *lines;
    uint32_t count;
    uint16_t oldest_held; /* what was written before this stamp has been written back */
};

static bool order_lines(const struct dense_map *pages, uint64_t capacity, struct line_order *order)
{
    const struct recent_page *entries = pages->entries;
    const uint32_t line_count =
        (uint32_t)min_u64((uint64_t)pages->count * RECENCY_PAGE_LINES, UINT32_MAX);
    uint32_t *places = calloc(LAST_STAMP + 1, sizeof *places);
    *order = (struct line_order){.pages = entries};
    if (places == NULL) {
        return false;
    }
    for (uint32_t i = 0; i < line_count; i++) {
        places[entries[i / RECENCY_PAGE_LINES].stamps[i % RECENCY_PAGE_LINES]]++;
    }
    uint32_t oldest = LAST_STAMP + 1;
    while (oldest > 1 && order->count < with_margin(capacity)) {
        oldest--;
        order->oldest_held = order->count < capacity ? (uint16_t)oldest : order->oldest_held;
        order->count += places[oldest];
    }
    for (uint32_t stamp = oldest, start = 0; stamp <= LAST_STAMP; stamp++) {
        start += places[stamp];
        places[stamp] = start - places[stamp];
    }
    order->lines = calloc((size_t)order->count + PREFETCH_DISTANCE, sizeof *order->lines);
    for (uint32_t i = 0; order->lines != NULL && i < line_count; i++) {
        uint16_t stamp = entries[i / RECENCY_PAGE_LINES].stamps[i % RECENCY_PAGE_LINES];
        if (stamp >= oldest) {
            order->lines[places[stamp]++] = i;
        }
    }
    free(places);
    return order->lines != NULL;
}

/* In the machine's lines. */
struct recent_lines {
    uint64_t first;
    uint64_t last;
    uint16_t user;
    uint16_t stamp;
    bool is_dirty;
};

static ALWAYS_INLINE struct recent_lines lines_at(const struct line_order *order, uint32_t place,
                                                  uint32_t line_bits)
{
    const struct recent_page *page = &order->pages[order->lines[place] / RECENCY_PAGE_LINES];
    uint32_t line = order->lines[place] % RECENCY_PAGE_LINES;
    uint64_t address = (page->number * RECENCY_PAGE_LINES + line) << RECENCY_LINE_BITS;
    return (struct recent_lines){
        address >> line_bits, (address + (1 << RECENCY_LINE_BITS) - 1) >> line_bits,
        page->user % RECENCY_USERS, page->stamps[line],
        (page->written_lines >> line & 1) != 0 && page->last_write >= order->oldest_held};
}

static void fill_shared(const struct line_order *order, const uint16_t *cores,
                        struct memory *memory)
{
    const struct shared_cache *cache = &memory->last_level;
    struct counters unwanted = {0};
    for (uint32_t i = 0; i < order->count; i++) {
        struct recent_lines lines = lines_at(order, i, memory->line_bits);
        uint32_t die = memory->has_dies ? memory->clients[cores[lines.user]].die : 0;
        uint64_t later = lines_at(order, i + PREFETCH_DISTANCE, memory->line_bits).first;
        prefetch_for_write(shared_cache_set(cache, shared_cache_home(cache, die, later)));
        for (uint64_t line = lines.first; line <= lines.last; line++) {
            rebuild_fill_slice(cache, die, line, lines.is_dirty, i, &unwanted);
            if (memory->has_dies) {
                dies_note_fill(memory, line, die);
            }
        }
    }
}

static void fill_record(const struct line_order *order, const uint16_t *cores,
                        const struct memory *memory, struct address_record *record)
{
    for (uint32_t i = order->count; i-- > 0;) {
        struct recent_lines lines = lines_at(order, i, memory->line_bits);
        struct line_uses *uses = &record->cores[cores[lines.user]].data;
        uint64_t room = with_margin(private_cache_lines(&memory->clients[cores[lines.user]].l2));
        for (uint64_t line = lines.first; line <= lines.last && uses->past.count < room; line++) {
            struct past_use *past = uses_obtain_past(uses, line);
            if (past != NULL && past->use.times[0] == 0) {
                past->use.times[0] = (uint64_t)lines.stamp << USE_BITS;
                past->use.times[1] = lines.is_dirty ? WRITTEN_EARLIER : 0;
            }
        }
    }
}

bool recency_fill(const struct dense_map *pages, const uint16_t cores[RECENCY_USERS],
                  const struct phasim_config *config, struct memory *memory,
                  struct address_record *record)
{
    struct line_order order;
    if (!order_lines(pages, recency_capacity(config), &order)) {
        return false;
    }
    if (memory->has_slices) {
        fill_shared(&order, cores, memory);
    }
    if (config->l2_private) {
        fill_record(&order, cores, memory, record);
    }
    free(order.lines);
    return true;
}
