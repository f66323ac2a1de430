#include "capture/tracer/translation.h"

#include "capture/hook.h"
#include "capture/tracer/answers.h"
#include "isa/accesses.h"

_Static_assert(DEFINITION_MAX_WORDS <= RING_SLACK_WORDS, "a definition fits in the slack");

/* A block with an atomic takes this many turns before it may be found to need none. */
#define FIRST_TURNS 4

/* Guarded by the translation lock. */
static struct {
    struct map encoded; /* by id: the definitions that this process and its forebears have made */
    struct translation translation;
} blocks;

struct translation *translation_begin(uint64_t pc)
{
    struct translation *translation = &blocks.translation;
    job_lock(&tracer.job->translation_lock);
    translation->id = tracer.commons->block_count;
    translation->code_bytes = 0;
    translation->definition = (struct definition){
        .kind = DEFINITION_X86,
        .pc = pc + tracer.code_space,
        .history_base = tracer.commons->history_base,
        .accesses = translation->accesses,
        .lengths = translation->lengths,
        .code = translation->code,
    };
    return translation;
}

struct access_data translation_add(struct translation *translation, const uint8_t *code,
                                   size_t length)
{
    struct definition *definition = &translation->definition;
    struct access_data data = {translation->id, (uint16_t)definition->access_count, 0, 0};
    if (length == 0) {
        return data;
    }
    struct access found[INSTRUCTION_MAX_ACCESSES];
    uint64_t count = min_u64(instruction_accesses(code, length, found),
                             BLOCK_MAX_ACCESSES - definition->access_count);
    for (uint64_t i = 0; i < count; i++) {
        found[i].instruction = (uint16_t)definition->instruction_count;
        translation->accesses[definition->access_count++] = found[i];
        (*(found[i].kind == ACCESS_LOAD ? &data.loads : &data.stores))++;
        if (found[i].kind == ACCESS_ATOMIC) {
            site_heat(translation->id, FIRST_TURNS);
        }
    }
    if (length == 2 && memcmp(code, (const uint8_t[]){0xf3, 0x90}, 2) == 0) {
        site_mark(translation->id, SITE_PAUSES);
    }
    if (query_of(code, length) >= QUERY_RDTSC) {
        site_mark(translation->id, SITE_TELLS_TIME);
    }
    memcpy(translation->code + translation->code_bytes, code, length);
    translation->code_bytes += length;
    translation->lengths[definition->instruction_count++] = (uint8_t)length;
    return data;
}

static void send_definition(const struct definition *definition)
{
    struct ring *ring = &tracer.segment->definitions;
    uint32_t position = atomic_load_explicit(&ring->published, memory_order_relaxed);
    ring_await_room(ring, position, DEFINITION_MAX_WORDS);
    uint32_t count = (uint32_t)definition_encode(definition, ring->words + position % RING_WORDS);
    uint32_t *kept =
        tracer_obtain(&blocks.encoded, tracer.commons->block_count, (count + 1) * sizeof *kept);
    kept[0] = count;
    memcpy(kept + 1, ring->words + position % RING_WORDS, count * sizeof *kept);
    ring_wrap(ring, position, count);
    tracer.commons->block_count++;
    ring_publish(ring, position + count);
}

bool translation_find(uint32_t block, struct definition *definition)
{
    /* Under Valgrind, no other thread runs. One that took the lock here could lose its turn with
     * it. */
    if (!tracer.is_valgrind) {
        job_lock(&tracer.job->translation_lock);
    }
    const uint32_t *kept = map_get(&blocks.encoded, block);
    if (!tracer.is_valgrind) {
        job_unlock(&tracer.job->translation_lock);
    }
    return kept != NULL && definition_decode(kept + 1, kept[0], definition) > 0;
}

static void note_test(const struct translation *translation)
{
    const struct definition *definition = &translation->definition;
    uint8_t length = translation->lengths[definition->instruction_count - 1];
    const uint8_t *last = translation->code + translation->code_bytes - length;
    bool is_conditional = (length == 2 && last[0] >> 4 == 0x7) ||
                          (length == 6 && last[0] == 0x0f && last[1] >> 4 == 0x8);
    for (uint32_t i = 0; is_conditional && i < definition->access_count; i++) {
        if (translation->accesses[i].kind == ACCESS_LOAD) {
            HINT_SET(site_at(translation->id)->test_access, (uint16_t)(i + 1));
        }
    }
}

void translation_end(const struct translation *translation)
{
    const struct definition *definition = &translation->definition;
    if (definition->instruction_count > 0) {
        note_test(translation);
        tracer.commons->history_base =
            (definition->history_base + definition->access_count) % HISTORY_SIZE;
        send_definition(definition);
    }
    job_unlock(&tracer.job->translation_lock);
}

static bool ends_with(const uint8_t *code, size_t code_bytes, const uint8_t *bytes, size_t count)
{
    return code_bytes >= count && memcmp(code + code_bytes - count, bytes, count) == 0;
}

struct ending translation_ending(const uint8_t *code, size_t code_bytes, size_t last_length)
{
    static const uint8_t hook[] = {0xb8, HOOK_SYSCALL & 0xff, HOOK_SYSCALL >> 8, 0, 0, 0x0f, 0x05};
    if (last_length != 2) {
        return (struct ending){0};
    }
    struct ending ending = {.is_syscall = ends_with(code, code_bytes, hook + sizeof hook - 2, 2),
                            .is_hook = ends_with(code, code_bytes, hook, sizeof hook)};
    for (uint8_t begins = 0; begins <= 1; begins++) {
        const uint8_t marker[] = {0x0f, 0x1f, 0x80, begins, 0x68, 0x70, 0, 0xeb, 0};
        if (ends_with(code, code_bytes, marker, sizeof marker)) {
            ending.marker = begins + 1U;
        }
    }
    return ending;
}
