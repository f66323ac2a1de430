#include "trace/symbols.h"

#include <stdlib.h>
#include <string.h>

#include "base/bits.h"
#include "base/error.h"

struct span {
    uint64_t address;
    uint64_t size_bytes;
    char *name;
};

struct span_list {
    struct span *spans;
    size_t count;
    size_t capacity;
};

struct symbols {
    struct span_list lists[SPAN_KINDS];
};

/* The name follows, and then one to four zeros up to a whole word. */
struct stored_span {
    uint64_t address;
    uint64_t size_bytes;
    uint32_t kind;
    uint32_t name_bytes;
};

_Static_assert(sizeof(struct stored_span) == 24, "stored structs have no padding");

#define HEAD_WORDS (sizeof(struct stored_span) / sizeof(uint32_t))

struct symbols *symbols_create(void)
{
    return calloc(1, sizeof(struct symbols));
}

void symbols_destroy(struct symbols *symbols)
{
    for (size_t kind = 0; symbols != NULL && kind < SPAN_KINDS; kind++) {
        for (size_t i = 0; i < symbols->lists[kind].count; i++) {
            free(symbols->lists[kind].spans[i].name);
        }
        free(symbols->lists[kind].spans);
    }
    free(symbols);
}

size_t symbols_count(const struct symbols *symbols, enum span_kind kind)
{
    return symbols == NULL ? 0 : symbols->lists[kind].count;
}

static int compare_with_span(const void *key, const void *element)
{
    uint64_t address = *(const uint64_t *)key;
    const struct span *span = element;
    return address < span->address ? -1 : address - span->address >= span->size_bytes;
}

static const struct span *span_at(const struct span_list *list, uint64_t address)
{
    return list->count == 0 ? NULL
                            : bsearch(&address, list->spans, list->count, sizeof *list->spans,
                                      compare_with_span);
}

bool symbols_find(const struct symbols *symbols, uint64_t address, struct symbol *symbol)
{
    const struct span *module =
        symbols == NULL ? NULL : span_at(&symbols->lists[SPAN_MODULE], address);
    if (module == NULL) {
        return false;
    }
    const struct span *named = span_at(&symbols->lists[SPAN_NAME], address);
    *symbol = named != NULL ? (struct symbol){named->name, module->name, named->address}
                            : (struct symbol){NULL, module->name, module->address};
    return true;
}

/* An empty span at 0 if there is none. */
static struct span latest(const struct span_list *list)
{
    return list->count == 0 ? (struct span){0} : list->spans[list->count - 1];
}

static bool is_in_place(const struct symbols *symbols, enum span_kind kind, uint64_t address,
                        uint64_t size_bytes)
{
    struct span previous = latest(&symbols->lists[kind]);
    struct span module = latest(&symbols->lists[SPAN_MODULE]);
    uint64_t end = address + size_bytes;
    return end > address && address >= previous.address + previous.size_bytes &&
           (kind == SPAN_MODULE ||
            (address >= module.address && end <= module.address + module.size_bytes));
}

static bool grow(struct span_list *list)
{
    size_t capacity = max_u64(16, 2 * list->capacity);
    struct span *larger = reallocarray(list->spans, capacity, sizeof *larger);
    if (larger == NULL) {
        return false;
    }
    list->spans = larger;
    list->capacity = capacity;
    return true;
}

bool symbols_add(struct symbols *symbols, enum span_kind kind, const char *name, uint64_t address,
                 uint64_t size_bytes, struct phasim_error *error)
{
    struct span_list *list = &symbols->lists[kind];
    if (!is_in_place(symbols, kind, address, size_bytes)) {
        return error_fail(error, "a symbol is out of place");
    }
    if (list->count == list->capacity && !grow(list)) {
        return error_no_memory(error);
    }
    char *copy = strndup(name, SYMBOL_NAME_MAX_BYTES);
    if (copy == NULL) {
        return error_no_memory(error);
    }
    list->spans[list->count++] = (struct span){address, size_bytes, copy};
    return true;
}

static size_t stored_words(size_t name_bytes)
{
    return HEAD_WORDS + name_bytes / sizeof(uint32_t) + 1;
}

static uint32_t *encode_span(uint32_t *words, enum span_kind kind, const struct span *span)
{
    struct stored_span head = {span->address, span->size_bytes, kind, (uint32_t)strlen(span->name)};
    memcpy(mempcpy(words, &head, sizeof head), span->name, head.name_bytes);
    return words + stored_words(head.name_bytes);
}

uint32_t *symbols_encode(const struct symbols *symbols, size_t *word_count)
{
    *word_count = 0;
    for (size_t kind = 0; kind < SPAN_KINDS; kind++) {
        for (size_t i = 0; i < symbols->lists[kind].count; i++) {
            *word_count += stored_words(strlen(symbols->lists[kind].spans[i].name));
        }
    }
    const struct span_list *modules = &symbols->lists[SPAN_MODULE];
    const struct span_list *names = &symbols->lists[SPAN_NAME];
    uint32_t *words = calloc(max_u64(*word_count, 1), sizeof *words);
    uint32_t *end = words;
    size_t next = 0;
    for (size_t i = 0; words != NULL && i < modules->count; i++) {
        const struct span *module = &modules->spans[i];
        end = encode_span(end, SPAN_MODULE, module);
        while (next < names->count && compare_with_span(&names->spans[next].address, module) == 0) {
            end = encode_span(end, SPAN_NAME, &names->spans[next++]);
        }
    }
    return words;
}

/* The name of the span that `words` starts with; NULL if it is malformed or cut short. */
static const char *decode_span(const uint32_t *words, size_t count, struct stored_span *head)
{
    if (count < HEAD_WORDS) {
        return NULL;
    }
    memcpy(head, words, sizeof *head);
    const char *name = (const char *)(words + HEAD_WORDS);
    bool is_whole = head->kind < SPAN_KINDS && head->name_bytes <= SYMBOL_NAME_MAX_BYTES &&
                    stored_words(head->name_bytes) <= count &&
                    strnlen(name, head->name_bytes + 1) == head->name_bytes;
    return is_whole ? name : NULL;
}

bool symbols_decode(struct symbols *symbols, const uint32_t *words, size_t word_count,
                    struct phasim_error *error)
{
    struct stored_span head = {0};
    for (size_t done = 0; done < word_count; done += stored_words(head.name_bytes)) {
        const char *name = decode_span(words + done, word_count - done, &head);
        if (name == NULL) {
            return error_fail(error, "a symbol is malformed");
        }
        if (!symbols_add(symbols, head.kind, name, head.address, head.size_bytes, error)) {
            return false;
        }
    }
    return true;
}

bool symbol_is_named(const char *symbol, const char *name)
{
    /* A template's name is preceded by its result's type. */
    const char *start = strstr(symbol, name);
    if (start == NULL ||
        (start != symbol && (start[-1] != ' ' || start > strchrnul(symbol, '(')))) {
        return false;
    }
    const char *rest = start + strlen(name);
    return *rest == '\0' || (strchr("(<.@", *rest) != NULL && strstr(rest, ".cold") == NULL &&
                             strstr(rest, "._omp_fn") == NULL && strstr(rest, ")::") == NULL);
}
