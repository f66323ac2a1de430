/* A short run of four threads that use each kind of synchronisation. */
#include <semaphore.h>

#include "team.h"

#define THREADS 4

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static sem_t done;
static unsigned turn = THREADS - 1;

static void take_part(unsigned id)
{
    work(1000);
    pthread_barrier_wait(&barrier);
    pthread_mutex_lock(&mutex);
    while (turn != id) {
        pthread_cond_wait(&changed, &mutex);
    }
    turn--;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&mutex);
    sem_post(&done);
    for (unsigned i = 0; id == 0 && i < THREADS; i++) {
        sem_wait(&done);
    }
}

int main(void)
{
    pthread_barrier_init(&barrier, NULL, THREADS);
    sem_init(&done, 0, 0);
    run_team(THREADS, take_part);
    return 0;
}
