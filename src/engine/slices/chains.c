#include "engine/slices/chains.h"

#include <stdlib.h>

static struct chain *create_empty(struct chains *chains)
{
    struct chain *chain = calloc(1, sizeof *chain + chains->column_count * sizeof *chain->from);
    chains->out_of_memory |= chain == NULL;
    for (uint32_t i = 0; chain != NULL && i < chains->column_count; i++) {
        chain->from[i] = NO_CHAIN;
    }
    return chain;
}

struct chain *chain_create(struct chains *chains, uint32_t column)
{
    struct chain *chain = create_empty(chains);
    if (chain != NULL) {
        chain->born = NEVER;
        chain->from[column] = 0;
    }
    return chain;
}

/* A column that `from` lacks stays as it is, so that equal chains compress to nothing. */
static void lengthen(const struct chains *chains, int64_t *to, const int64_t *from, int64_t by)
{
    for (uint32_t i = 0; i < chains->column_count; i++) {
        to[i] = from[i] != NO_CHAIN && from[i] + by > to[i] ? from[i] + by : to[i];
    }
}

static void add_at(struct chains *chains, struct chain **point, const struct chain *chain,
                   uint64_t time)
{
    if (*point != NULL || (*point = create_empty(chains)) != NULL) {
        lengthen(chains, (*point)->from, chain->from, (int64_t)(time - chain->waited));
    }
}

void chain_add_arrival(const struct engine *engine, const struct thread *thread,
                       struct chain **point, uint64_t cycle)
{
    add_at(engine->chains, point, thread->chain, region_clock(engine, cycle));
}

void chain_add_wait(const struct engine *engine, struct thread *thread, const struct chain *other,
                    bool is_point, uint64_t cycle)
{
    struct chain *chain = thread->chain;
    uint64_t time = region_clock(engine, cycle);
    int64_t others_work = is_point ? 0 : (int64_t)(time - other->waited);
    lengthen(engine->chains, chain->from, other->from,
             others_work - (int64_t)(chain->arrived - chain->waited));
    chain->waited += time - min_u64(time, chain->arrived);
    chain->arrived = max_u64(chain->arrived, time);
}

void chain_join(const struct engine *engine, struct thread *thread, const struct thread *ended)
{
    struct chain *chain = thread->chain;
    if (chain == NULL) {
        return;
    }
    if (ended->chain != NULL) {
        int64_t lead = (int64_t)(ended->chain->arrived - ended->chain->waited) -
                       (int64_t)(chain->arrived - chain->waited);
        lengthen(engine->chains, chain->from, ended->chain->from, lead);
        chain->waited += ended->chain->arrived - min_u64(ended->chain->arrived, chain->arrived);
        return;
    }
    int64_t *past = &chain->from[engine->chains->column_count - 1];
    *past = *past != NO_CHAIN ? *past : -(int64_t)(chain->arrived - chain->waited);
    bytes_put_count(&engine->chains->past_joins, ended->number);
}

void chain_inherit(const struct engine *engine, struct thread *thread, const struct thread *creator,
                   uint64_t cycle)
{
    if (engine->chains == NULL || (thread->chain = create_empty(engine->chains)) == NULL) {
        return;
    }
    thread->chain->born = thread->chain->arrived = region_clock(engine, cycle);
    if (creator != NULL && creator->chain != NULL) {
        lengthen(engine->chains, thread->chain->from, creator->chain->from, 0);
        thread->chain->waited = creator->chain->waited;
    } else if (engine->chains->ended != NULL) {
        lengthen(engine->chains, thread->chain->from, engine->chains->ended->from, 0);
        thread->chain->waited = thread->chain->arrived;
    }
}

void chains_merge(const struct engine *engine, uint64_t cycle)
{
    struct chains *chains = engine->chains;
    const struct scheduler *scheduler = &engine->scheduler;
    struct chain *all = chains != NULL ? create_empty(chains) : NULL;
    if (all == NULL) {
        return;
    }
    uint64_t time = region_clock(engine, cycle);
    if (chains->ended != NULL) {
        lengthen(chains, all->from, chains->ended->from, 0);
    }
    for (size_t i = 0; i < scheduler->live_count; i++) {
        const struct thread *thread = scheduler->live[i];
        if (thread->chain != NULL) {
            add_at(chains, &all, thread->chain,
                   thread->state == THREAD_BLOCKED ? thread->chain->arrived : time);
        }
    }
    for (size_t i = 0; i < scheduler->live_count; i++) {
        struct chain *chain = scheduler->live[i]->chain;
        if (chain != NULL) {
            chain->arrived = chain->waited = time;
            memcpy(chain->from, all->from, chains->column_count * sizeof *all->from);
        }
    }
    free(all);
}
