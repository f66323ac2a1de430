#include "par/ring.h"
#include "base/pages.h"
#include "micro.h"
#include "par/wait.h"

#define WORDS (UINT32_C(1) << 26)
#define BATCH_WORDS 2048

struct pipe {
    struct ring ring;
    uint32_t taken[RING_WORDS];
};

static void produce(struct ring *ring)
{
    for (uint32_t position = 0; position < WORDS; position += BATCH_WORDS) {
        ring_await_room(ring, position, BATCH_WORDS);
        for (uint32_t i = position; i < position + BATCH_WORDS; i++) {
            ring->words[i % RING_WORDS] = i;
        }
        ring_publish(ring, position + BATCH_WORDS);
    }
}

static void consume(struct pipe *pipe)
{
    for (uint32_t position = 0; position < WORDS;) {
        uint32_t count = ring_piece(&pipe->ring, ring_available(&pipe->ring));
        if (count == 0) {
            spin_pause();
            continue;
        }
        ring_take(&pipe->ring, pipe->taken, count);
        position += count;
        if (pipe->taken[count - 1] != position - 1) {
            fail("the ring lost a word");
        }
    }
}

static void move_words(void *shared, uint32_t thread)
{
    struct pipe *pipe = shared;
    if (thread == 0) {
        produce(&pipe->ring);
    } else {
        consume(pipe);
    }
}

double time_ring(void)
{
    struct pipe *pipe = pages_allocate(sizeof *pipe);
    if (pipe == NULL) {
        fail("out of memory");
    }
    double ns = run_threads(2, move_words, pipe);
    pages_free(pipe, sizeof *pipe);
    return ns / WORDS;
}
