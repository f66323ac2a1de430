#include "micro.h"
#include "par/arbiter.h"
#include "par/phaser.h"

#define PORTS 128
#define EPOCHS 100
#define EPOCH_CYCLES 1000
#define REQUESTS_PER_EPOCH 16000

struct chip {
    struct port_set ports;
    struct arbiter *arbiter;
    uint32_t threads;
    struct phaser phaser;
};

static void reserve(void *shared, uint32_t thread)
{
    struct chip *chip = shared;
    uint64_t requests = REQUESTS_PER_EPOCH / chip->threads;
    uint64_t random = thread + 1;
    for (uint32_t epoch = 0; epoch < EPOCHS; epoch++) {
        for (uint64_t i = 0; i < requests; i++) {
            random = hash_u64(random) + 1;
            struct port port = {(uint32_t)(random >> 32) % PORTS, 1};
            uint64_t cycle = (uint64_t)epoch * EPOCH_CYCLES + i * EPOCH_CYCLES / requests;
            if (chip->arbiter == NULL) {
                port_reserve(&chip->ports, port, cycle, 1);
            } else {
                arbiter_reserve(chip->arbiter, thread, port, cycle, 1);
            }
        }
        if (phaser_arrive(&chip->phaser)) {
            port_set_advance(&chip->ports, (uint64_t)(epoch + 1) * EPOCH_CYCLES);
            phaser_release(&chip->phaser);
        }
        phaser_await(&chip->phaser, epoch);
    }
}

double time_ports(enum port_kind kind, uint32_t threads)
{
    struct chip chip = {.threads = threads};
    phaser_init(&chip.phaser, threads, false);
    if (!port_set_init(&chip.ports, PORTS, UINT64_C(4) * EPOCH_CYCLES) ||
        (kind != PORT_LOCKFREE &&
         (chip.arbiter = arbiter_create(kind == PORT_LOCKED ? ARBITER_LOCKED : ARBITER_WAITFREE,
                                        &chip.ports, threads)) == NULL)) {
        fail("out of memory");
    }
    double ns = run_threads(threads, reserve, &chip);
    arbiter_destroy(chip.arbiter);
    port_set_destroy(&chip.ports);
    return ns / (EPOCHS * REQUESTS_PER_EPOCH);
}
