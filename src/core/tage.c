#include "core/tage.h"

#include "base/bits.h"
#include "base/pages.h"

#define TABLES 5
#define TAG_BITS 11
#define HISTORY_RING 256
#define COUNTER_MAX 3 /* three bits, signed: taken from 0 up */
#define USEFUL_MAX 3
#define TRUST_MAX 7
#define AGEING_PERIOD (UINT64_C(1) << 18)

static const uint32_t history_lengths[TABLES] = {5, 11, 25, 57, 130};

struct entry {
    uint16_t tag; /* zero if it was never allocated */
    int8_t counter;
    uint8_t useful;
};

/* A table's history, XOR-folded to the width of its index and, in two ways, of its tag. */
struct folds {
    uint32_t index;
    uint32_t tag;
    uint32_t shifted_tag;
};

struct tage {
    uint32_t index_bits;
    int8_t distrust_of_new; /* from 0 up, an entry that has just been made is passed over */
    uint64_t branches;
    struct folds folds[TABLES];
    bool history[HISTORY_RING];
    struct entry entries[];
};

struct tage *tage_create(uint64_t base_entries)
{
    uint64_t entries = base_entries / 4;
    struct tage *tage = lines_allocate(sizeof *tage + TABLES * entries * sizeof(struct entry));
    if (tage != NULL) {
        tage->index_bits = log2_up(entries);
    }
    return tage;
}

static int8_t saturate(int8_t counter, bool up, int8_t max)
{
    return (int8_t)(up ? counter + (counter < max) : counter - (counter > -max - 1));
}

static uint32_t fold_in(uint32_t fold, uint32_t bits, uint32_t length, bool newest, bool oldest)
{
    fold = (fold << 1 | newest) ^ (uint32_t)oldest << length % bits;
    return (fold ^ fold >> bits) & ((UINT32_C(1) << bits) - 1);
}

static void record_outcome(struct tage *tage, bool taken)
{
    for (uint32_t table = 0; table < TABLES; table++) {
        uint32_t length = history_lengths[table];
        bool oldest = tage->history[(tage->branches - length) % HISTORY_RING];
        struct folds *folds = &tage->folds[table];
        folds->index = fold_in(folds->index, tage->index_bits, length, taken, oldest);
        folds->tag = fold_in(folds->tag, TAG_BITS, length, taken, oldest);
        folds->shifted_tag = fold_in(folds->shifted_tag, TAG_BITS - 1, length, taken, oldest);
    }
    tage->history[tage->branches++ % HISTORY_RING] = taken;
    if (tage->branches % AGEING_PERIOD == 0) {
        for (uint64_t i = 0; i < (uint64_t)TABLES << tage->index_bits; i++) {
            tage->entries[i].useful /= 2;
        }
    }
}

/* After a misprediction: takes an entry with a longer history, or makes that easier next time. */
static void allocate(struct entry *const entries[TABLES], const uint16_t tags[TABLES],
                     uint32_t first, bool taken)
{
    for (uint32_t table = first; table < TABLES; table++) {
        if (entries[table]->useful == 0) {
            *entries[table] = (struct entry){tags[table], taken ? 0 : -1, 0};
            return;
        }
    }
    for (uint32_t table = first; table < TABLES; table++) {
        entries[table]->useful--;
    }
}

struct tage_verdict tage_predict(struct tage *tage, uint64_t pc, bool base_prediction, bool taken)
{
    struct entry *entries[TABLES];
    uint16_t tags[TABLES];
    struct entry *provider = NULL;
    uint32_t longer = 0; /* the first table after the provider's */
    bool longest = base_prediction;
    bool alternative = base_prediction;
    for (uint32_t table = 0; table < TABLES; table++) {
        const struct folds *folds = &tage->folds[table];
        uint64_t index = (pc ^ pc >> (tage->index_bits + table) ^ folds->index) &
                         ((UINT64_C(1) << tage->index_bits) - 1);
        entries[table] = &tage->entries[((uint64_t)table << tage->index_bits) + index];
        tags[table] =
            (uint16_t)((pc ^ folds->tag ^ folds->shifted_tag << 1) % (1U << TAG_BITS) + 1);
        if (entries[table]->tag == tags[table]) {
            provider = entries[table];
            longer = table + 1;
            alternative = longest;
            longest = provider->counter >= 0;
        }
    }

    struct tage_verdict verdict = {longest, provider == NULL};
    if (provider != NULL) {
        bool is_new = provider->useful == 0 && (provider->counter == 0 || provider->counter == -1);
        verdict.predicted = is_new && tage->distrust_of_new >= 0 ? alternative : longest;
        if (longest != alternative) {
            if (is_new) {
                tage->distrust_of_new =
                    saturate(tage->distrust_of_new, longest != taken, TRUST_MAX);
            }
            provider->useful =
                (uint8_t)(longest == taken ? min_u64(provider->useful + 1U, USEFUL_MAX)
                                           : max_u64(provider->useful, 1) - 1);
        }
        provider->counter = saturate(provider->counter, taken, COUNTER_MAX);
    }
    if (longest != taken) {
        allocate(entries, tags, longer, taken);
    }
    record_outcome(tage, taken);
    return verdict;
}
