#include "cachesim/bank.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/headroom.h"
#include "base/pages.h"

/* References pass through all the levels this many at a time, within the host's first cache. */
#define RUN_REFERENCES 512

struct bank *bank_create(const struct bank_shape *shape, bool is_known)
{
    struct bank *bank = lines_allocate(sizeof *bank + shape->level_count * sizeof *bank->levels);
    if (bank == NULL) {
        return NULL;
    }
    bank->shape = shape;
    bool ok = true;
    for (size_t i = 0; ok && i < shape->level_count; i++) {
        ok = level_init(&bank->levels[i], &shape->levels[i], is_known);
    }
    if (!ok) {
        bank_destroy(bank);
        return NULL;
    }
    return bank;
}

bool bank_check_room(const struct bank_shape *shape, uint64_t count, struct phasim_error *error)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < shape->level_count; i++) {
        bytes += stacks_bytes(shape->levels[i].set_count, shape->levels[i].ways);
    }
    struct memory_need need = {.bytes = (count + 1) * bytes, .held_bytes = count * bytes};
    return headroom_check(need,
                          count == 0 ? "simulating a cache of this size"
                                     : "simulating a cache of this size in parallel",
                          error);
}

void bank_destroy(struct bank *bank)
{
    if (bank != NULL) {
        for (size_t i = 0; i < bank->shape->level_count; i++) {
            level_release(&bank->levels[i]);
        }
        free(bank);
    }
}

/* Stops before an invalidation, and returns the number of spans. */
static ALWAYS_INLINE size_t make_spans(struct bank *bank, const struct reference *references,
                                       size_t count, struct span *spans)
{
    uint32_t line_bits = bank->shape->line_bits;
    size_t done = 0;
    for (; done < count && references[done].kind < COUNTED_KINDS; done++) {
        struct line_range lines = lines_of(references[done], line_bits);
        if (UNLIKELY(lines.last > LRU_LAST_LINE)) {
            bank->is_out_of_range = true;
            lines = (struct line_range){0, 0};
        }
        if (UNLIKELY(lines.last != lines.first)) {
            bank->tally.straddling++;
            bank->tally.further_lines += lines.last - lines.first;
        }
        spans[done] = (struct span){lines.first + LRU_FIRST_TAG,
                                    (uint32_t)(lines.last - lines.first), references[done].kind};
    }
    bank->tally.unfiltered += done;
    return done;
}

HOT size_t bank_run(struct bank *bank, const struct reference *references, size_t count)
{
    struct span spans[RUN_REFERENCES];
    size_t done = 0;
    for (size_t taken = RUN_REFERENCES; done < count && taken == RUN_REFERENCES; done += taken) {
        taken = make_spans(bank, references + done, min_u64(count - done, RUN_REFERENCES), spans);
        for (size_t i = 0; i < bank->shape->level_count; i++) {
            level_run(&bank->levels[i], spans, taken);
        }
    }
    return done;
}

void bank_invalidate(struct bank *bank, struct reference reference)
{
    struct line_range lines = lines_of(reference, bank->shape->line_bits);
    for (size_t i = 0; lines.first <= LRU_LAST_LINE && i < bank->shape->level_count; i++) {
        level_invalidate(&bank->levels[i], lines.first + LRU_FIRST_TAG,
                         add_saturating(lines.last, LRU_FIRST_TAG));
    }
    bank->tally.invalidations++;
}

void bank_resimulate(struct bank *bank, struct bank *known)
{
    for (size_t i = 0; i < bank->shape->level_count; i++) {
        bank->tally.resimulated += level_resimulate(&bank->levels[i], &known->levels[i]);
    }
}

void bank_bound(struct bank *bank, bool is_cold)
{
    for (size_t i = 0; i < bank->shape->level_count; i++) {
        level_bound(&bank->levels[i], is_cold);
    }
}

void bank_clear(struct bank *bank)
{
    for (size_t i = 0; i < bank->shape->level_count; i++) {
        level_clear(&bank->levels[i]);
    }
}

bool bank_check(const struct bank *bank, const char *name, struct phasim_error *error)
{
    for (size_t i = 0; i < bank->shape->level_count; i++) {
        if (level_has_failed(&bank->levels[i])) {
            return error_no_memory(error);
        }
    }
    return !bank->is_out_of_range || error_fail(error,
                                                "%s uses the last two addresses below 2^64, which "
                                                "need lines of two bytes or more; raise --line",
                                                name);
}

void bank_absorb(struct bank *bank, const struct bank *other)
{
    bank->tally.straddling += other->tally.straddling;
    bank->tally.further_lines += other->tally.further_lines;
    bank->tally.invalidations += other->tally.invalidations;
    bank->tally.unfiltered += other->tally.unfiltered;
    bank->tally.resimulated += other->tally.resimulated;
    for (size_t i = 0; i < bank->shape->level_count; i++) {
        size_t cells = level_row_start(&bank->shape->levels[i], DEPTH_TABLES, 0);
        for (size_t cell = 0; cell < cells; cell++) {
            bank->levels[i].counts[cell] += other->levels[i].counts[cell];
        }
    }
}
