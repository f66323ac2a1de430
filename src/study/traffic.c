#include "study/traffic.h"

#include <stdlib.h>

#include "base/error.h"

#define WORDS_PER_ACCESS 4 /* the block, and a far address */
#define STORE_PERIOD 3

struct generator {
    struct source source; /* first, so that each converts to the other */
    struct traffic traffic;
    uint64_t line_bytes;
    uint32_t numbers[];
};

struct round {
    uint32_t left;
    uint32_t words[];
};

static void shuffle(uint32_t *order, uint32_t count, uint64_t random)
{
    for (uint32_t i = 0; i < count; i++) {
        random = hash_u64(random) + 1;
        uint32_t other = (uint32_t)(random >> 32) % (i + 1);
        order[i] = order[other];
        order[other] = i;
    }
}

static void *open_stream(struct source *source, uint32_t thread, struct phasim_error *error)
{
    const struct generator *generator = (const struct generator *)source;
    struct traffic traffic = generator->traffic;
    size_t words = (size_t)traffic.lines * WORDS_PER_ACCESS + RECORD_MAX_WORDS;
    struct round *round = calloc(1, sizeof *round + words * sizeof *round->words);
    uint32_t *order = calloc(traffic.lines, sizeof *order);
    if (round == NULL || order == NULL) {
        free(round);
        free(order);
        error_no_memory(error);
        return NULL;
    }
    shuffle(order, traffic.lines, thread + 1);
    round->left = traffic.rounds;
    for (size_t i = 0; i < traffic.lines; i++) {
        uint64_t line = (uint64_t)thread * traffic.lines + order[i];
        uint64_t address = line * generator->line_bytes;
        memcpy(&round->words[i * WORDS_PER_ACCESS],
               (uint32_t[]){i % STORE_PERIOD == 0, ADDRESS_FAR, (uint32_t)address,
                            (uint32_t)(address >> 32)},
               WORDS_PER_ACCESS * sizeof *round->words);
    }
    free(order);
    return round;
}

static enum stream_status next_batch(struct source *source, void *stream, bool wait,
                                     struct batch *batch, struct phasim_error *error)
{
    (void)wait;
    (void)error;
    struct round *round = stream;
    if (round->left == 0) {
        return STREAM_ENDED;
    }
    round->left--;
    size_t lines = ((const struct generator *)source)->traffic.lines;
    *batch = (struct batch){.words = round->words, .count = lines * WORDS_PER_ACCESS};
    return STREAM_READY;
}

static void close_stream(struct source *source, void *stream)
{
    (void)source;
    free(stream);
}

static double fraction_read(struct source *source)
{
    (void)source;
    return -1;
}

static void destroy(struct source *source)
{
    catalog_destroy(source->catalog);
    free(source);
}

static const struct source_operations operations = {
    .open = open_stream,
    .next = next_batch,
    .close = close_stream,
    .fraction = fraction_read,
    .destroy = destroy,
};

static bool define(struct catalog *catalog, uint32_t instructions, enum access_kind kind,
                   struct phasim_error *error)
{
    uint32_t words[DEFINITION_MAX_WORDS];
    const struct definition definition = {.kind = DEFINITION_PLAIN,
                                          .instruction_count = instructions,
                                          .access_count = 1,
                                          .accesses = &(struct access){0, 8, kind}};
    return catalog_add(catalog, words, definition_encode(&definition, words), error);
}

struct source *traffic_open(struct traffic traffic, uint64_t line_bytes, struct phasim_error *error)
{
    struct generator *generator =
        calloc(1, sizeof *generator + traffic.threads * sizeof *generator->numbers);
    if (generator == NULL) {
        error_no_memory(error);
        return NULL;
    }
    generator->source = (struct source){.operations = &operations,
                                        .name = "the sharing microbenchmark",
                                        .catalog = catalog_create(),
                                        .first_threads = generator->numbers,
                                        .first_thread_count = traffic.threads,
                                        .is_text = true};
    generator->traffic = traffic;
    generator->line_bytes = line_bytes;
    for (uint32_t i = 0; i < traffic.threads; i++) {
        generator->numbers[i] = i;
    }
    struct catalog *catalog = generator->source.catalog;
    if (!(catalog != NULL || error_no_memory(error)) ||
        !define(catalog, traffic.instructions, ACCESS_LOAD, error) ||
        !define(catalog, traffic.instructions, ACCESS_STORE, error)) {
        destroy(&generator->source);
        return NULL;
    }
    return &generator->source;
}
