#include "engine/slices/profile_pieces.h"

#include <stdlib.h>

/* So many are kept for their cycles, and as many for their coherence misses. */
#define KEPT_LINES 4096

/* The sums over the cores. */
struct profile_head {
    uint64_t misses[MISS_TALLIES];
    struct histogram copies_reached;
    struct histogram merged_stores;
    struct histogram write_runs;
    uint64_t interval_bits;
    uint64_t timeline[TIMELINE_INTERVALS][SERIES];
};

struct seen_word {
    uint64_t key;
    uint64_t bits;
};

void profile_restart(struct profile *profile)
{
    ledger_restart(&profile->ledger);
    for (struct core_profile *core = profile->cores; core < profile->cores + profile->core_count;
         core++) {
        for (size_t i = 0; i < core->blocks.capacity; i++) {
            struct block_cost *cost = core->blocks.entries[i].value;
            if (cost != NULL) {
                *cost = (struct block_cost){.pc = cost->pc};
            }
        }
        core->tallies = (struct tallies){.seen = core->tallies.seen};
        core->timeline = (struct timeline){0};
        ledger_view_restart(&core->view);
    }
}

static void add_counts(uint64_t *sums, const uint64_t *counts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        sums[i] += counts[i];
    }
}

static void put_head(const struct profile *profile, struct bytes *out)
{
    const struct core_profile *end = profile->cores + profile->core_count;
    struct profile_head head = {0};
    for (const struct core_profile *core = profile->cores; core < end; core++) {
        head.interval_bits = max_u64(head.interval_bits, core->timeline.interval_bits);
    }
    for (const struct core_profile *core = profile->cores; core < end; core++) {
        add_counts(head.misses, core->tallies.misses, MISS_TALLIES);
        add_counts(head.copies_reached.counts, core->tallies.copies_reached.counts, HISTOGRAM_BINS);
        add_counts(head.merged_stores.counts, core->tallies.merged_stores.counts, HISTOGRAM_BINS);
        add_counts(head.write_runs.counts, core->view.write_runs.counts, HISTOGRAM_BINS);
        for (uint64_t i = 0; i < TIMELINE_INTERVALS; i++) {
            add_counts(head.timeline[i << core->timeline.interval_bits >> head.interval_bits],
                       core->timeline.counts[i], SERIES);
        }
    }
    bytes_put(out, &head, sizeof head);
}

static void put_values(const struct map *map, size_t value_bytes, struct bytes *out)
{
    bytes_put_count(out, map->count);
    for (size_t i = 0; i < map->capacity; i++) {
        bytes_put(out, map->entries[i].value, map->entries[i].value != NULL ? value_bytes : 0);
    }
}

static void put_core(const struct core_profile *core, struct bytes *out)
{
    put_values(&core->blocks, sizeof(struct block_cost), out);
    put_values(&core->stacks, sizeof(struct stack_span), out);
    const struct map *seen = &core->tallies.seen;
    bytes_put_count(out, seen->count);
    for (size_t i = 0; i < seen->capacity; i++) {
        if (seen->entries[i].value != NULL) {
            bytes_put(
                out, &(struct seen_word){seen->entries[i].key, *(uint64_t *)seen->entries[i].value},
                sizeof(struct seen_word));
        }
    }
}

struct ranked_line {
    uint64_t cost;
    const struct ledger_entry *entry;
};

static int compare_costs(const void *left, const void *right)
{
    const struct ranked_line *a = left;
    const struct ranked_line *b = right;
    return a->cost != b->cost
               ? (a->cost < b->cost) - (a->cost > b->cost)
               : (a->entry->line > b->entry->line) - (a->entry->line < b->entry->line);
}

static void put_costliest(struct ranked_line *lines, size_t count, struct bytes *out)
{
    if (count > 0) {
        qsort(lines, count, sizeof *lines, compare_costs);
    }
    for (size_t i = 0; i < min_u64(count, KEPT_LINES) && lines[i].cost > 0; i++) {
        const struct line_statement statement = ledger_state(lines[i].entry);
        bytes_put(out, &statement, sizeof statement);
    }
}

static void put_lines(const struct ledger *ledger, struct bytes *out)
{
    struct bytes ranked = {0};
    for (size_t shard = 0; shard < LEDGER_SHARDS; shard++) {
        const struct ledger_entry *entries = ledger->shards[shard].accounts.entries;
        for (size_t i = 0; i < ledger->shards[shard].accounts.count; i++) {
            if (entries[i].account != NULL && entries[i].account->misses > 0) {
                bytes_put(&ranked,
                          &(struct ranked_line){entries[i].account->miss_cycles, &entries[i]},
                          sizeof(struct ranked_line));
            }
        }
    }
    struct ranked_line *lines = (struct ranked_line *)ranked.data;
    size_t count = ranked.size / sizeof *lines;
    put_costliest(lines, count, out);
    for (size_t i = KEPT_LINES; i < count; i++) {
        const struct line_fights *fights = line_fights_of(lines[i].entry->account);
        lines[i].cost =
            fights != NULL ? fights->sharing.true_count + fights->sharing.false_count : 0;
    }
    if (count > KEPT_LINES) {
        put_costliest(lines + KEPT_LINES, count - KEPT_LINES, out);
    }
    out->has_failed |= ranked.has_failed || atomic_load(&ledger->out_of_memory);
    bytes_release(&ranked);
}

void profile_write_piece(const struct profile *profile, struct bytes *out)
{
    put_head(profile, out);
    for (uint32_t i = 0; i < profile->core_count; i++) {
        put_core(&profile->cores[i], out);
    }
    put_lines(&profile->ledger, out);
}

/* Each interval goes where its middle falls, once the slice is stretched to its place. */
static void add_timeline(struct timeline *sum, const struct profile_head *head,
                         struct profile_place place)
{
    uint64_t last_cycle = max_u64(place.end_cycle, place.first_cycle + 1) - 1;
    double stretch =
        (double)(place.end_cycle - place.first_cycle) / (double)max_u64(place.cycles, 1);
    timeline_reach(sum, last_cycle);
    for (uint64_t i = 0; i < TIMELINE_INTERVALS; i++) {
        double middle = (double)((2 * i + 1) << head->interval_bits) / 2;
        uint64_t cycle = min_u64(place.first_cycle + (uint64_t)(middle * stretch), last_cycle);
        add_counts(sum->counts[cycle >> sum->interval_bits], head->timeline[i], SERIES);
    }
}

static bool add_blocks(struct map *sums, struct scanner *in)
{
    uint64_t count;
    const struct block_cost *blocks = scan_array(in, &count, sizeof *blocks);
    for (uint64_t i = 0; i < count; i++) {
        if (blocks[i].instructions == 0 && blocks[i].ticks == 0) {
            continue;
        }
        struct block_cost *sum = map_obtain(sums, blocks[i].pc, sizeof *sum);
        if (sum == NULL) {
            return false;
        }
        sum->pc = blocks[i].pc;
        block_cost_add(sum, &blocks[i]);
    }
    return true;
}

static bool add_stacks(struct map *sums, struct scanner *in)
{
    uint64_t count;
    const struct stack_span *spans = scan_array(in, &count, sizeof *spans);
    for (uint64_t i = 0; i < count; i++) {
        struct stack_span *sum = map_obtain(sums, spans[i].first_page, sizeof *sum);
        if (sum == NULL) {
            return false;
        }
        *sum =
            (struct stack_span){spans[i].first_page, max_u64(sum->last_page, spans[i].last_page)};
    }
    return true;
}

static bool add_seen(struct map *sums, struct scanner *in)
{
    uint64_t count;
    const struct seen_word *words = scan_array(in, &count, sizeof *words);
    for (uint64_t i = 0; i < count; i++) {
        uint64_t *bits = map_obtain(sums, words[i].key, sizeof *bits);
        if (bits == NULL) {
            return false;
        }
        *bits |= words[i].bits;
    }
    return true;
}

/* All but the lines that each core has seen go to the first core. */
bool profile_add_piece(struct profile *sum, struct scanner in, struct profile_place place)
{
    struct core_profile *first = sum->cores;
    const struct profile_head *head = scan_items(&in, 1, sizeof *head);
    if (head == NULL) {
        return false;
    }
    add_counts(first->tallies.misses, head->misses, MISS_TALLIES);
    add_counts(first->tallies.copies_reached.counts, head->copies_reached.counts, HISTOGRAM_BINS);
    add_counts(first->tallies.merged_stores.counts, head->merged_stores.counts, HISTOGRAM_BINS);
    add_counts(first->view.write_runs.counts, head->write_runs.counts, HISTOGRAM_BINS);
    add_timeline(&first->timeline, head, place);
    bool ok = true;
    for (uint32_t i = 0; ok && i < sum->core_count; i++) {
        ok = add_blocks(&first->blocks, &in) && add_stacks(&first->stacks, &in) &&
             add_seen(&sum->cores[i].tallies.seen, &in);
    }
    uint64_t count = in.left / sizeof(struct line_statement);
    const struct line_statement *lines = scan_items(&in, count, sizeof *lines);
    for (uint64_t i = 0; ok && lines != NULL && i < count; i++) {
        ok = ledger_absorb(&sum->ledger, &lines[i]);
    }
    return ok && !in.has_failed;
}

uint64_t profile_settle_misses(struct profile *sum)
{
    uint64_t cold = 0;
    for (uint32_t core = 0; core < sum->core_count; core++) {
        const struct map *seen = &sum->cores[core].tallies.seen;
        for (size_t i = 0; i < seen->capacity; i++) {
            const uint64_t *bits = seen->entries[i].value;
            cold += bits != NULL ? (uint64_t)__builtin_popcountll(*bits) : 0;
        }
    }
    uint64_t *misses = sum->cores->tallies.misses;
    uint64_t unknown = misses[MISSES_COLD] - min_u64(misses[MISSES_COLD], cold);
    misses[MISSES_COLD] -= unknown;
    misses[MISSES_REPLACEMENT] += unknown;
    return unknown;
}
