/*
 * Uses a port and a phaser alone. Four threads each want a bus for 30 cycles at the start of each
 * epoch. Whatever their order, they wait 0, 30, 60 and 90 cycles.
 *
 * It prints:
 * > 18000 cycles of waiting
 */
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>

#include <phasim/phaser.h>
#include <phasim/port.h>

#define THREADS 4
#define EPOCHS 100
#define EPOCH_CYCLES UINT64_C(1000)

static struct phasim_port *bus;
static struct phasim_phaser *phaser;

static void end_epoch(void *port, uint32_t epoch)
{
    phasim_port_advance(port, (epoch + 1) * EPOCH_CYCLES);
}

static void *agent(void *waited)
{
    for (uint64_t now = 0; now < EPOCHS * EPOCH_CYCLES; now += EPOCH_CYCLES) {
        struct phasim_error error;
        uint64_t granted;
        bool ok = phasim_port_reserve(bus, now, 30, &granted, &error);
        uint32_t epoch = phasim_phaser_arrive(phaser);
        *(uint64_t *)waited += ok ? granted - now : 0; /* private work, while others finish */
        phasim_phaser_await(phaser, epoch);
    }
    return NULL;
}

int main(void)
{
    struct phasim_error error;
    bus = phasim_port_create(1, 2 * EPOCH_CYCLES, &error);
    phaser = bus != NULL ? phasim_phaser_create(THREADS, end_epoch, bus, &error) : NULL;
    if (phaser == NULL) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    pthread_t threads[THREADS];
    uint64_t waited[THREADS] = {0};
    uint64_t total = 0;
    for (int i = 0; i < THREADS; i++) {
        pthread_create(&threads[i], NULL, agent, &waited[i]);
    }
    for (int i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
        total += waited[i];
    }
    printf("%" PRIu64 " cycles of waiting\n", total);
    phasim_phaser_destroy(phaser);
    phasim_port_destroy(bus);
    return 0;
}
