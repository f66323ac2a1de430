/*
 * A random coherence tester. Host threads drive cores through their real access paths, on a few
 * lines whose words they share falsely.
 *
 * The simulator holds no data, so the tester keeps each cache's copy of each line, and moves it
 * when the memory system says that the data moves. A load must find in its core's copy what was
 * last stored. A line's mutex is held over a hit and its load or store, and over a move. A copy
 * loses its rights before its data moves and gains them after, so the mutex hides no fault and
 * causes none.
 *
 * It also checks that an Exclusive or Modified copy is the only one, and that the directory names
 * just the caches that hold a line. It does not follow values that wait in a store buffer or a
 * write cache, instruction fetches, or accesses that span two lines. The seed fixes each thread's
 * accesses, but not how the host interleaves them.
 */
#ifndef PHASIM_TESTS_MEM_TESTER_H
#define PHASIM_TESTS_MEM_TESTER_H

#include <sched.h>

#include "core/access/buffered.h"
#include "core/access/prefetch.h"
#include "support/chip.h"
#include "support/race.h"
#include "support/random.h"

#define TESTER_MAX_CORES 130
#define TESTER_LINES 24
#define TESTER_REACH 32 /* with the lines that only prefetchers ask for */
#define TESTER_HOT_LINES 3
#define TESTER_WORDS 8
#define TESTER_ROUNDS 6
#define TESTER_ACCESSES 500 /* by each host thread in a round */

#define TESTER_CACHES                                                                              \
    "l1d.size=128 l1d.ways=2 l2.size=256 l2.ways=4 l3.size=128 l3.ways=2 "                         \
    "directory.ways=4 directory.coverage=25 "

enum check {
    CHECK_SINGLE_WRITER, /* a copy that may be written is the only one */
    CHECK_DIRECTORY,     /* it lists just the caches that hold a line, and knows the owner */
    CHECK_VALUE,         /* a load sees the last store */
    CHECKS,
};

struct line_data {
    uint32_t words[TESTER_WORDS];
};

struct shadow {
    pthread_mutex_t mutex;
    struct line_data latest;
    struct line_data last_level;
    struct line_data copies[TESTER_MAX_CORES];
    uint32_t stores;
    uint32_t moves;
    bool is_updated[TESTER_MAX_CORES]; /* by the update that is under way */
    bool has_reached_memory;
};

static struct {
    struct memory_observer observer;
    struct shadow lines[TESTER_REACH];
    uint32_t host_threads;
    uint64_t seed;
    uint32_t round;
    bool flushes;
    _Atomic uint64_t loads; /* whose values were checked */
    _Atomic uint64_t violations[CHECKS];
} tester;

/* An update is a store, which takes effect in all the copies that it reached at once. */
static inline void tester_update(struct shadow *shadow, uint32_t to)
{
    if (to == LAST_LEVEL) {
        shadow->has_reached_memory = true;
        return;
    }
    shadow->is_updated[to] = true;
    if (shadow->has_reached_memory) {
        uint32_t word = ++shadow->stores % TESTER_WORDS;
        shadow->latest.words[word] = shadow->last_level.words[word] = shadow->stores;
        for (uint32_t core = 0; core < TESTER_MAX_CORES; core++) {
            if (shadow->is_updated[core]) {
                shadow->copies[core].words[word] = shadow->stores;
            }
            shadow->is_updated[core] = false;
        }
        shadow->has_reached_memory = false;
    }
}

static inline void tester_move(void *context, uint64_t line, uint32_t from, uint32_t to)
{
    (void)context;
    struct shadow *shadow = &tester.lines[line];
    pthread_mutex_lock(&shadow->mutex);
    if (from == UPDATED_WORD) {
        tester_update(shadow, to);
    } else {
        *(to == LAST_LEVEL ? &shadow->last_level : &shadow->copies[to]) =
            from == LAST_LEVEL ? shadow->last_level : shadow->copies[from];
    }
    bool pauses = ++shadow->moves % 512 == 0 && tester.host_threads > 1;
    pthread_mutex_unlock(&shadow->mutex);
    if (pauses) {
        /* Others meet a transaction half done, however few CPUs the host has. */
        sched_yield();
    }
}

/* The state of the copy that the directory tracks. */
static inline enum line_state tester_state(uint32_t core, uint32_t line)
{
    const struct way *way = private_cache_find(client_outermost(&chip.memory->clients[core]), line);
    uint64_t tag = way == NULL ? TAG_EMPTY : way_tag(way);
    /* Its core may have just given the way to another line. */
    return tag >> TAG_STATE_BITS == line ? tag_state(tag) : STATE_INVALID;
}

static inline void tester_check_alone(uint32_t writer, uint32_t line)
{
    for (uint32_t core = 0; core < chip.memory->client_count; core++) {
        if (core != writer && tester_state(core, line) != STATE_INVALID) {
            tester.violations[CHECK_SINGLE_WRITER]++;
        }
    }
}

/* In the L1D; or in the prefetch cache, or in the L2 behind a write-through L1D. */
static inline bool tester_may_use(uint32_t number, uint32_t line, uint32_t word, bool is_write)
{
    struct core *core = &chip.cores[number];
    const struct way *way =
        core->client.l1d.hint_way_mask == 0 ? private_cache_find(&core->client.l1d, line) : NULL;
    if (access_quickly(core, 64 * line + 8 * word, 8, is_write) != NULL ||
        (way != NULL && (!is_write || tag_state(way_tag(way)) == STATE_MODIFIED))) {
        return true;
    }
    return is_write ? core->writes_through && tester_state(number, line) == STATE_MODIFIED
                    : core->prefetcher != NULL && prefetch_cache_find(core, line) != NULL;
}

/* By way of the store buffer and the prefetchers, if the core has them. */
static inline void tester_miss(uint32_t number, enum request request, uint32_t line, uint64_t cycle)
{
    static const struct block block = {0};
    static const struct prepared prepared = {.block = (struct block *)&block};
    struct core *core = &chip.cores[number];
    core->block = &prepared;
    core->site = block.uops;
    if (core->prefetcher != NULL && cycle % 1000 == 0) {
        static const enum access_kind kinds[] = {ACCESS_PREFETCH, ACCESS_PREFETCH,
                                                 ACCESS_PREFETCH_L2, ACCESS_PREFETCH_EXCLUSIVE};
        const struct uop uop = {.kind = UOP_PREFETCH,
                                .size_bytes =
                                    (uint16_t)(kinds[cycle / 1000 % 4] - ACCESS_PREFETCH + 1)};
        prefetch_in_software(core, &uop, UINT64_C(64) * line, cycle);
    } else if (core->store_buffer != NULL && request == REQUEST_WRITE) {
        core->block = NULL;
        buffer_store(core, &(struct uop){.kind = UOP_STORE, .size_bytes = 8}, UINT64_C(64) * line,
                     cycle);
        core->site = NULL;
        if (cycle % 400 == 0) {
            ordering_flush(core, ORDERING_FULL, cycle, true);
        }
    } else {
        chip_access_at(number, request, line, cycle);
    }
}

/* Carries out a load or store, unless it misses. */
static inline bool tester_hit(uint32_t core, uint32_t line, uint32_t word, bool is_write)
{
    struct shadow *shadow = &tester.lines[line];
    pthread_mutex_lock(&shadow->mutex);
    bool hits = tester_may_use(core, line, word, is_write);
    if (hits && is_write) {
        tester_check_alone(core, line);
        shadow->latest.words[word] = shadow->copies[core].words[word] = ++shadow->stores;
    } else if (hits) {
        /* Relaxed, so that counting does not order the host threads. */
        atomic_fetch_add_explicit(&tester.loads, 1, memory_order_relaxed);
        if (shadow->copies[core].words[word] != shadow->latest.words[word]) {
            tester.violations[CHECK_VALUE]++;
        }
    }
    pthread_mutex_unlock(&shadow->mutex);
    return hits;
}

static inline void tester_drive(uint32_t host)
{
    uint64_t seed = hash_u64((tester.seed * TESTER_ROUNDS + tester.round) * MAX_RACERS + host);
    uint32_t own_cores = (uint32_t)divide_up(chip.memory->client_count - host, tester.host_threads);
    uint32_t core = host;
    for (uint64_t i = 0; i < TESTER_ACCESSES; i++) {
        if (tester.flushes && random_below(&seed, 50) == 0) {
            memory_flush(
                chip.memory, &chip.cores[core].client, chip.cores[core].user,
                random_below(&seed, TESTER_LINES), i % 2 == 0 ? FLUSH_INVALIDATE : FLUSH_CLEAN,
                (struct request_time){200 * ((uint64_t)tester.round * TESTER_ACCESSES + i), 0});
        }
        if (random_below(&seed, 3) == 0) {
            core = host + tester.host_threads * random_below(&seed, own_cores);
        }
        uint32_t line =
            random_below(&seed, random_below(&seed, 2) == 0 ? TESTER_HOT_LINES : TESTER_LINES);
        uint32_t word = random_below(&seed, TESTER_WORDS);
        enum request request =
            random_below(&seed, 3) > 0 ? REQUEST_READ : (enum request)(REQUEST_WRITE + i % 2);
        /* A miss is tried again, since another core may take the line before it is used. */
        for (uint32_t tries = 0;
             !tester_hit(core, line, word, request != REQUEST_READ) && tries < 4; tries++) {
            tester_miss(core, request, line,
                        200 * ((uint64_t)tester.round * TESTER_ACCESSES + i + tries));
        }
    }
}

/* While no access is under way. */
static inline void tester_check_other_dies(uint32_t writer, uint32_t line)
{
    const struct memory *memory = chip.memory;
    for (const struct client *other = memory->clients;
         other < memory->clients + memory->client_count; other++) {
        tester.violations[CHECK_SINGLE_WRITER] +=
            other->die != memory->clients[writer].die &&
            shared_cache_peek(&memory->last_level, memory_home(memory, other, line), true).key != 0;
    }
}

/* Likewise. */
static inline void tester_audit(uint32_t line)
{
    const struct directory *directory = &chip.memory->directory;
    const struct directory_entry *entry = directory_find(
        directory, directory_set(directory, home_of(line, chip.memory->slice_count)), line);
    bool is_held = false;
    bool agrees = true;
    for (uint32_t core = 0; core < chip.memory->client_count; core++) {
        enum line_state state = tester_state(core, line);
        bool is_valid = state != STATE_INVALID;
        is_held |= is_valid;
        agrees &= is_valid == (entry != NULL && sharers_next(directory, entry, core) == core);
        agrees &= (is_valid && state != STATE_SHARED) == (entry != NULL && entry->owner == core);
        agrees &= chip_state(core, line) == STATE_INVALID || chip_state(core, line) == state;
        if (state == STATE_EXCLUSIVE || state == STATE_MODIFIED || state == STATE_MIGRATED) {
            tester_check_alone(core, line);
            tester_check_other_dies(core, line);
        }
    }
    tester.violations[CHECK_DIRECTORY] += !agrees || is_held != (entry != NULL);
}

/* Replaces the last one. */
static inline void tester_create(const char *settings, uint32_t host_threads, uint64_t seed)
{
    chip_build(settings_apply(TESTER_CACHES, settings), host_threads);
    cr_assert(host_threads <= chip.memory->client_count &&
              chip.memory->client_count <= TESTER_MAX_CORES);
    memset(&tester, 0, sizeof tester);
    tester.host_threads = host_threads;
    tester.seed = seed;
    tester.flushes = true;
    tester.observer.data_moves = tester_move;
    chip.memory->observer = &tester.observer;
}

static inline void tester_run(void)
{
    for (uint32_t line = 0; line < TESTER_REACH; line++) {
        pthread_mutex_init(&tester.lines[line].mutex, NULL);
    }
    for (tester.round = 0; tester.round < TESTER_ROUNDS; tester.round++) {
        race(tester.host_threads, tester_drive);
        for (uint32_t line = 0; line < TESTER_REACH; line++) {
            tester_audit(line);
        }
    }
    for (uint32_t line = 0; line < TESTER_REACH; line++) {
        pthread_mutex_destroy(&tester.lines[line].mutex);
    }
    cr_expect(memory_check(chip.memory, &(struct phasim_error){0}));
}

#endif
