/* Programs of known parallelism on C11's <threads.h>. */
#include <threads.h>

#include "team.h"

#define SLICES 100

static unsigned threads;
static unsigned counter;
static mtx_t mutex;
static cnd_t changed;

static uint64_t share(unsigned parts)
{
    return TOTAL_STEPS / threads / parts;
}

static void check(int result)
{
    if (result != thrd_success) {
        abort();
    }
}

LOCKED(brief_lock, one_mutex, check(mtx_lock(&mutex)), check(mtx_unlock(&mutex)))

static void cond_relay(unsigned id)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        check(mtx_lock(&mutex));
        while (counter != id) {
            check(cnd_wait(&changed, &mutex));
        }
        check(mtx_unlock(&mutex));
        work(share(ROUNDS));
        check(mtx_lock(&mutex));
        counter = (id + 1) % threads;
        check(cnd_broadcast(&changed));
        check(mtx_unlock(&mutex));
    }
}

static const struct pattern patterns[] = {
    {"brief-lock", brief_lock},
    {"one-mutex", one_mutex},
    {"cond-relay", cond_relay},
    {NULL, NULL},
};

static int start(void *member)
{
    member_main(member);
    return 0;
}

int main(int argc, char **argv)
{
    static struct member members[MAX_THREADS];
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    check(mtx_init(&mutex, mtx_plain));
    check(cnd_init(&changed));
    for (unsigned id = 1; id < threads; id++) {
        members[id] = (struct member){.body = pattern->body, .id = id};
        check(thrd_create(&members[id].handle, start, &members[id]));
    }
    pattern->body(0);
    for (unsigned id = 1; id < threads; id++) {
        check(thrd_join(members[id].handle, NULL));
    }
    return 0;
}
