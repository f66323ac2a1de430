#include "capture/tracer/tracer.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "capture/tracer/watch.h"

_Static_assert(sizeof(struct commons) <= COMMONS_SHARED_OBJECTS, "it fits in its place");
_Static_assert(COMMONS_SITES + sizeof(struct site_tables) <= COMMONS_BYTES, "likewise");

struct tracer tracer;
struct site_tables *site_tables;
_Thread_local struct traced_thread self = {.emitter.block = NO_BLOCK};

void tracer_fail(enum producer_failure failure)
{
    atomic_store(&tracer.segment->failure, failure);
    atomic_store(&tracer.segment->owes_ending, false);
    _exit(EXIT_FAILURE);
}

void *tracer_obtain(struct map *map, uint64_t key, size_t value_bytes)
{
    void *value = map_obtain(map, key, value_bytes);
    if (value == NULL) {
        tracer_fail(PRODUCER_NO_MEMORY);
    }
    return value;
}

void tracer_note(enum program_note note)
{
    if ((atomic_load(&tracer.segment->notes) & note) == 0) {
        atomic_fetch_or(&tracer.segment->notes, note);
    }
}

void job_lock(_Atomic uint32_t *lock)
{
    /* After a sleep, others may be asleep too. */
    uint32_t mine = tracer.pid;
    for (uint32_t seen = 0; !atomic_compare_exchange_strong(lock, &seen, mine); seen = 0) {
        if (atomic_compare_exchange_strong(lock, &seen, seen | JOB_LOCK_WANTED)) {
            futex_sleep(lock, seen | JOB_LOCK_WANTED, NULL);
            mine |= JOB_LOCK_WANTED;
        }
    }
}

void job_unlock(_Atomic uint32_t *lock)
{
    if ((atomic_exchange(lock, 0) & JOB_LOCK_WANTED) != 0) {
        KERNEL(SYS_futex, (uintptr_t)lock, FUTEX_WAKE, 1);
    }
}

/* An exec ends the other threads, and one of them may have had the lock. */
static void take_back(_Atomic uint32_t *lock)
{
    if ((atomic_load(lock) & ~JOB_LOCK_WANTED) == tracer.pid) {
        job_unlock(lock);
    }
}

bool tracer_open(int segment_fd)
{
    struct segment *segment =
        mmap(NULL, sizeof *segment, PROT_READ | PROT_WRITE, MAP_SHARED, segment_fd, 0);
    close(segment_fd);
    if (segment == MAP_FAILED) {
        return false;
    }
    madvise(segment, sizeof *segment, MADV_DONTDUMP);
    tracer.segment = segment;
    tracer.job = &segment->job;
    tracer.commons = (void *)segment->commons;
    tracer.pid = (uint32_t)getpid();
    site_tables = (void *)(segment->commons + COMMONS_SITES);
    watch_open();
    struct job_process *process = job_find_process(tracer.job, tracer.pid);
    if (process == NULL) {
        return false;
    }
    take_back(&tracer.job->state_lock);
    take_back(&tracer.job->translation_lock);
    tracer.is_static = process->is_static;
    tracer.code_space = space_begin(process);
    return true;
}
