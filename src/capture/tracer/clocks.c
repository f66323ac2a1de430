/*
 * The program's clocks. Each is its core's cycle count, added to what the host's clock of that name
 * read when the job started. CPU time is the time for which threads have run or spun.
 */
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/times.h>

#include "capture/tracer/answers.h"
#include "capture/tracer/spins.h"

#define NS_PER_CLOCK_TICK (NS_PER_SECOND / 100)

/* The id of another thread's or process's CPU clock has that one's id inverted, above these bits.
 */
#define CPU_CLOCK_KIND_BITS 3
#define CPU_CLOCK_IS_THREADS 4

/* The host is far slower than the chip, but not by this much. */
#define FILE_TIME_DIVISOR 65536

static uint64_t in_ns(uint64_t cycles)
{
    return cycles_to_ns(cycles, tracer.job->machine.mhz);
}

/* What has passed since the simulation ended, and the program began to run freely. */
static uint64_t free_ns(void)
{
    return gate_is_closed() ? 0 : job_open_ns(tracer.job) - atomic_load(&tracer.job->opened_ns);
}

uint64_t clocks_now_ns(void)
{
    uint64_t ns = in_ns(max_u64(self.cycle, self.gate.grant.cycle));
    return gate_is_closed() ? ns : max_u64(ns, job_open_ns(tracer.job));
}

static uint64_t process_ns(void)
{
    return in_ns(atomic_load(&tracer.process->busy_cycles)) + free_ns();
}

uint64_t clocks_read_counter(void)
{
    uint64_t cycle = !gate_is_closed() ? ns_to_cycles(clocks_now_ns(), tracer.job->machine.mhz)
                     : self.spin_phase == SPIN_RESTING
                         ? max_u64(rest_cycle(), self.gate.grant.cycle)
                         : self.gate.grant.cycle;
    if (self.spin_phase != SPIN_RESTING) {
        spin_note_kernel_poll();
    }
    self.cycle = max_u64(cycle, self.cycle + 1);
    return self.cycle;
}

void clocks_note_grant(void)
{
    /* Relaxed: other threads are told no exact time by these anyway. */
    _Atomic uint64_t *told = &self.slot->turns.busy_cycles;
    uint64_t cycles = self.gate.grant.busy_cycles;
    atomic_fetch_add_explicit(&tracer.process->busy_cycles, cycles - HINT_GET(*told),
                              memory_order_relaxed);
    HINT_SET(*told, cycles);
    if (HINT_GET(tracer.own.has_cpu_timers)) {
        timers_check_cpu_time();
    }
}

bool clock_counts_cpu_time(int clock)
{
    return clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
}

uint64_t clock_origin_ns(int clock)
{
    bool is_real = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE ||
                   clock == CLOCK_REALTIME_ALARM || clock == CLOCK_TAI;
    return clock_counts_cpu_time(clock) ? 0
           : is_real                    ? tracer.job->start_realtime_ns
                                        : tracer.job->start_monotonic_ns;
}

static uint64_t thread_cycles(uint32_t tid)
{
    for (uint32_t i = 0; tid != 0 && i < segment_slots_in_use(tracer.segment); i++) {
        struct slot *slot = &tracer.segment->slots[i];
        if (atomic_load(&slot->state) == SLOT_LIVE && atomic_load(&slot->turns.tid) == tid) {
            return atomic_load(&slot->turns.busy_cycles);
        }
    }
    return self.gate.grant.busy_cycles;
}

int clock_with_owner(int clock)
{
    bool is_own_thread =
        clock == CLOCK_THREAD_CPUTIME_ID ||
        (clock < 0 && clock >= -(1 << CPU_CLOCK_KIND_BITS) && (clock & CPU_CLOCK_IS_THREADS) != 0);
    return is_own_thread ? (int)(~atomic_load(&self.slot->turns.tid) << CPU_CLOCK_KIND_BITS |
                                 CPU_CLOCK_IS_THREADS)
                         : clock;
}

uint64_t clocks_read(int clock)
{
    if (!clock_counts_cpu_time(clock)) {
        return clock_origin_ns(clock) + clocks_now_ns();
    }
    uint32_t id = clock < 0 ? ~(uint32_t)clock >> CPU_CLOCK_KIND_BITS : 0;
    if (clock < 0 ? (clock & CPU_CLOCK_IS_THREADS) != 0 : clock == CLOCK_THREAD_CPUTIME_ID) {
        return in_ns(thread_cycles(id)) + free_ns();
    }
    struct job_process *other = id != 0 ? job_find_process(tracer.job, id) : NULL;
    return other != NULL ? in_ns(atomic_load(&other->busy_cycles)) + free_ns() : process_ns();
}

static struct timeval timeval_of(uint64_t ns)
{
    return (struct timeval){(time_t)(ns / NS_PER_SECOND), (long)(ns % NS_PER_SECOND / 1000)};
}

int64_t answer_clock_gettime(const uint64_t *arguments, int64_t result)
{
    if (result == 0) {
        struct timespec time = timespec_of(clocks_read((int)arguments[0]));
        guest_write(arguments[1], &time, sizeof time);
    }
    return result;
}

int64_t answer_clock_getres(const uint64_t *arguments, int64_t result)
{
    if (result == 0) {
        guest_write(arguments[1], &(struct timespec){.tv_nsec = 1}, sizeof(struct timespec));
    }
    return result;
}

int64_t answer_gettimeofday(const uint64_t *arguments, int64_t result)
{
    if (result == 0) {
        struct timeval time = timeval_of(clocks_read(CLOCK_REALTIME));
        guest_write(arguments[0], &time, sizeof time);
    }
    return result;
}

int64_t answer_time(const uint64_t *arguments, int64_t result)
{
    if (result >= 0) {
        result = (int64_t)(clocks_read(CLOCK_REALTIME) / NS_PER_SECOND);
        guest_write(arguments[0], &result, sizeof result);
    }
    return result;
}

int64_t answer_times(const uint64_t *arguments, int64_t result)
{
    if (result < 0) {
        return result;
    }
    uint64_t children_ns = in_ns(atomic_load(&tracer.process->children_cycles));
    struct tms times = {.tms_utime = (clock_t)(process_ns() / NS_PER_CLOCK_TICK),
                        .tms_cutime = (clock_t)(children_ns / NS_PER_CLOCK_TICK)};
    guest_write(arguments[0], &times, sizeof times);
    return (int64_t)(clocks_read(CLOCK_MONOTONIC) / NS_PER_CLOCK_TICK);
}

/* A struct rusage starts with the user time and the system time. */
static void write_usage(uint64_t address, uint64_t ns)
{
    const struct timeval times[2] = {timeval_of(ns)};
    guest_write(address, times, sizeof times);
}

void clocks_amend_usage(uint64_t address, uint64_t cycles)
{
    if (gate_keeps_time()) {
        write_usage(address, in_ns(cycles));
    }
}

int64_t answer_getrusage(const uint64_t *arguments, int64_t result)
{
    int who = (int)arguments[0];
    if (result == 0 && who == RUSAGE_CHILDREN) {
        clocks_amend_usage(arguments[1], atomic_load(&tracer.process->children_cycles));
    } else if (result == 0) {
        write_usage(arguments[1], clocks_read(who == RUSAGE_THREAD ? CLOCK_THREAD_CPUTIME_ID
                                                                   : CLOCK_PROCESS_CPUTIME_ID));
    }
    return result;
}

/*
 * The host stamps files, so one that the job has written would seem to come from the future, which
 * upsets make. Such stamps are drawn in towards the job's start, and keep their order.
 */
bool clocks_amend_file_time(int64_t *seconds, uint32_t *ns)
{
    uint64_t start_ns = tracer.job->start_realtime_ns;
    uint64_t stamp_ns = timespec_ns(&(struct timespec){*seconds, *ns});
    uint64_t now_ns = max_u64(clock_ns(CLOCK_REALTIME), start_ns);
    /* One that has been drawn in already may have been copied to another file. */
    if (!gate_keeps_time() || stamp_ns <= start_ns + (now_ns - start_ns) / FILE_TIME_DIVISOR ||
        stamp_ns > now_ns) {
        return false;
    }
    struct timespec time = timespec_of(start_ns + (stamp_ns - start_ns) / FILE_TIME_DIVISOR);
    *seconds = time.tv_sec;
    *ns = (uint32_t)time.tv_nsec;
    return true;
}
