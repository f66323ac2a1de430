/*
 * A measured time is that of a whole loop, of which the model charges some parts by itself. Each
 * key is therefore the time less those parts, so that the loop, if simulated, takes what it took.
 */
#include "study/host/calibrate.h"

#include <math.h>
#include <stdlib.h>

#include "base/bits.h"
#include "base/error.h"
#include "base/units.h"
#include "study/host/calibration_file.h"

#define CONTENDED_FAULTS 0.6
#define SLEEP_FACTOR 1.5 /* by which waking must slow down for it to be more than noise */
#define ARCHITECTURAL_REGISTERS 16
#define MOST_CORES 64 /* of one cluster */
#define MESSAGES 3    /* of a miss, at one cycle each: to the directory, to the holder, and back */
#define TLB_WAYS 8
#define USUAL_L2_BYTES (512 * KIB)
#define LEAST_TLB_STEP_CYCLES 2

/* Loops never quite reach a core's width, so a rate this far above a whole number is the next. */
#define WIDTH_SLACK 0.25

#define ASSUMED "Not measured: usual in present-day cores"

struct calibration {
    struct calibration_file file;
    const struct host_topology *topology;
    const struct host_times *times;
    double cycle_ns;
};

#define PUT(key, ...) calibration_put(&self->file, key, __VA_ARGS__)

static double cycles(const struct calibration *self, enum probe probe)
{
    return self->times->of[probe] / self->cycle_ns;
}

static double put_latency(struct calibration *self, const char *key, enum probe probe,
                          const char *what)
{
    return PUT(key, cycles(self, probe), "%s: %.1f cycles each", what, cycles(self, probe));
}

static double put_rate(struct calibration *self, const char *key, double rate, const char *what)
{
    return PUT(key, ceil(rate - WIDTH_SLACK), "%s: %.1f a cycle", what, rate);
}

static double put_width(struct calibration *self, const char *key, enum probe probe,
                        const char *what)
{
    return put_rate(self, key, 1 / cycles(self, probe), what);
}

/* Two misses that overlap take half the time each. */
static void put_capacity(struct calibration *self, const char *key, enum filler filler,
                         double extra, const char *what)
{
    const double *times = self->times->filled[filler];
    size_t last = FILLER_POINTS - 1;
    while (last > 0 && times[last] > 1.5 * times[0]) {
        last--;
    }
    PUT(key, (double)((last + 1) * FILLER_STEP) + extra, "Two misses overlap with %zu %s between",
        last * FILLER_STEP, what);
}

static void put_widths(struct calibration *self)
{
    /* Some cores take fewer no-ops a cycle than ordinary instructions. */
    double nops = 1 / cycles(self, PROBE_NOPS);
    double uops = 1 / cycles(self, PROBE_MIXED_UOPS);
    double instructions = fmax(nops, uops * MIXED_INSTRUCTIONS / MIXED_UOPS);
    put_rate(self, "ooo.fetch_width", instructions, "No-ops or mixed instructions");
    put_rate(self, "ooo.decode_width", instructions, "No-ops or mixed instructions");
    double width =
        put_rate(self, "ooo.rename_width", fmax(nops, uops), "No-ops or mixed micro-ops");
    PUT("ooo.retire_width", width, "As rename_width");
    double ports = put_width(self, "ooo.alu_ports", PROBE_ADDS, "Additions");
    put_width(self, "ooo.mul_ports", PROBE_MULS, "Multiplications");
    ports += put_width(self, "ooo.fp_ports", PROBE_FP_OPERATIONS, "Additions and multiplications");
    ports += put_width(self, "ooo.load_ports", PROBE_LOADS, "Loads");
    ports += put_width(self, "ooo.store_ports", PROBE_STORES, "Stores");

    PUT("core.model", CORE_OOO, "What these keys are for");
    PUT("core.issue_width", fmax(width, ports), "One for each port but the multipliers'");
    double string_bytes = 1 / cycles(self, PROBE_STRING_BYTES);
    PUT("core.string", string_bytes, "rep movsb in the L1: %.1f bytes a cycle", string_bytes);
}

static void put_back_end(struct calibration *self)
{
    put_capacity(self, "ooo.rob", FILLER_ROB, 0, "no-ops");
    put_capacity(self, "ooo.window", FILLER_WINDOW, 0, "users of the first");
    put_capacity(self, "ooo.int_registers", FILLER_INT_REGISTERS, ARCHITECTURAL_REGISTERS,
                 "integer results");
    put_capacity(self, "ooo.fp_registers", FILLER_FP_REGISTERS, ARCHITECTURAL_REGISTERS,
                 "vector results");
    put_capacity(self, "ooo.load_queue", FILLER_LOAD_QUEUE, 0, "loads");
    put_capacity(self, "ooo.store_queue", FILLER_STORE_QUEUE, 0, "stores");

    /* Half of the branches are mispredicted. After each come an increment, a load and a compare. */
    double lost = 2 * cycles(self, PROBE_RANDOM_BRANCH) - cycles(self, PROBE_STEADY_BRANCH);
    PUT("ooo.depth", lost - cycles(self, PROBE_L1) - 2,
        "A turn of a loop with a misprediction takes %.1f cycles, less the work of the turn", lost);
    PUT("ooo.forward_latency", (cycles(self, PROBE_FORWARD) + cycles(self, PROBE_FP_FORWARD)) / 2,
        "The mean of %.1f cycles for an integer, and %.1f for a real", cycles(self, PROBE_FORWARD),
        cycles(self, PROBE_FP_FORWARD));
    PUT("ooo.replay_latency", 0, "The caches' measured latencies include it");
    PUT("ooo.alias_wait", 15, ASSUMED);
    put_latency(self, "ooo.div_interval", PROBE_DIVS, "Independent divisions");
    put_latency(self, "ooo.fp_div_interval", PROBE_FP_DIVS, "Independent divisions of reals");
}

static void put_units(struct calibration *self)
{
    put_latency(self, "latency.mul", PROBE_MUL, "A chain of multiplications");
    put_latency(self, "latency.div", PROBE_DIV, "A chain of divisions");
    put_latency(self, "latency.vector", PROBE_VECTOR, "A chain of moves, logic and shuffles");
    put_latency(self, "latency.fp_add", PROBE_FP_ADD, "A chain of additions");
    put_latency(self, "latency.fp_mul", PROBE_FP_MUL, "A chain of multiplications");
    put_latency(self, "latency.fp_div", PROBE_FP_DIV, "A chain of divisions and square roots");
    put_latency(self, "latency.convert", PROBE_CONVERT, "A chain of conversions, there and back");
    put_latency(self, "latency.syscall", PROBE_SYSCALL, "Calls of getppid");
    PUT("latency.atomic", cycles(self, PROBE_ATOMIC) - cycles(self, PROBE_L1),
        "A chain of atomic additions: %.1f cycles each, less the read", cycles(self, PROBE_ATOMIC));

    PUT("branch.predictor", PREDICTOR_TAGE, ASSUMED);
    PUT("branch.entries", 16384, ASSUMED);
    PUT("branch.btb_entries", 8192, ASSUMED);
    PUT("branch.return_stack", 32, ASSUMED);
}

static void put_geometry(struct calibration *self, const char *name, struct host_cache cache,
                         const char *source)
{
    uint64_t lines = max_u64(cache.size_bytes / PROBE_LINE_BYTES, 1);
    uint64_t ways = min_u64(cache.ways > 0 ? cache.ways : 8, min_u64(lines, 32));
    uint64_t sets = lines / ways;
    char key[32];
    snprintf(key, sizeof key, "%s.size", name);
    PUT(key, (double)(sets * ways * PROBE_LINE_BYTES), "%s", source);
    snprintf(key, sizeof key, "%s.ways", name);
    PUT(key, (double)ways, "%s",
        ways == cache.ways ? "From hwloc" : "Chosen, as hwloc gives none or too many");
}

static void put_private(struct calibration *self, const char *name, struct host_cache cache,
                        uint64_t usual_bytes)
{
    const char *source = cache.size_bytes > 0 ? "From hwloc" : "Assumed, as hwloc reports none";
    cache.size_bytes = cache.size_bytes > 0 ? cache.size_bytes : usual_bytes;
    put_geometry(self, name, cache, source);
}

struct last_level {
    struct host_cache cache;
    const char *source;
    double hit_cycles;
};

/*
 * A virtual machine reports a size that it may not have, so the size is at most the largest
 * footprint that is nearer to the L3's latency than to memory's.
 */
static struct last_level find_l3(const struct calibration *self)
{
    const double *times = self->times->footprint;
    uint64_t beyond_l2 = 4 * max_u64(self->topology->l2.size_bytes, USUAL_L2_BYTES);
    size_t last = 0;
    while (last + 1 < FOOTPRINT_POINTS && FIRST_FOOTPRINT_BYTES << last < beyond_l2) {
        last++;
    }
    double hit_ns = times[last];
    for (size_t i = last; i < FOOTPRINT_POINTS; i++) {
        hit_ns = fmin(hit_ns, times[i]);
    }
    while (last + 1 < FOOTPRINT_POINTS &&
           times[last + 1] < (hit_ns + self->times->of[PROBE_MEMORY]) / 2) {
        last++;
    }
    struct last_level l3 = {self->topology->l3, "The L3 from hwloc", hit_ns / self->cycle_ns};
    if (l3.cache.size_bytes == 0 || l3.cache.size_bytes >= FIRST_FOOTPRINT_BYTES << (last + 1)) {
        l3.cache.size_bytes = FIRST_FOOTPRINT_BYTES << last;
        l3.source = "The largest footprint that mostly hits in the L3";
    }
    return l3;
}

/* Under one L3, no transfer can be much slower than a hit in it. */
static bool are_cores_apart(const struct calibration *self)
{
    return cycles(self, PROBE_TRANSFER) > 2 * find_l3(self).hit_cycles;
}

static void put_memory(struct calibration *self, double on_chip)
{
    PUT("memory.latency", cycles(self, PROBE_MEMORY) - on_chip,
        "A chain of loads from memory: %.1f cycles each, less the way there and back",
        cycles(self, PROBE_MEMORY));
    bool has_pair = self->times->of[PROBE_TWO_STREAMS] > 0;
    double one = PROBE_LINE_BYTES / cycles(self, PROBE_STREAM);
    double most = has_pair ? fmax(one, PROBE_LINE_BYTES / cycles(self, PROBE_TWO_STREAMS)) : one;
    PUT("memory.bandwidth", most, "Reading in order: %.1f bytes a cycle on one CPU, %.1f at best",
        one, most);
    put_latency(self, "memory.fault_latency", PROBE_FAULT, "First writes to fresh pages");
    /* If two threads get through them nearly twice as fast, no limit has shown itself. */
    if (cycles(self, PROBE_TWO_FAULTS) > CONTENDED_FAULTS * cycles(self, PROBE_FAULT)) {
        PUT("memory.fault_occupancy",
            fmin(cycles(self, PROBE_TWO_FAULTS), cycles(self, PROBE_FAULT)),
            "The same on two threads at once");
    }
}

/* The next level is reached by way of the directory too, so its time bounds the directory's. */
static double put_directory(struct calibration *self, double fixed, double l2, double next_level)
{
    double transfer = cycles(self, PROBE_TRANSFER);
    double directory = round(fmax(1, fmin(transfer - l2, next_level - 1) - fixed));
    if (transfer == 0) {
        return PUT("directory.latency", directory, "Not measured, for want of a second core");
    }
    return PUT("directory.latency", directory,
               "A load of a line that another core wrote takes %.1f cycles, and %.0f in the model",
               transfer, fixed + directory + l2);
}

/* A transfer takes four links, and a miss two and one more exit. Returns what they add to that. */
static double put_dies(struct calibration *self, double transfer_without_links, double l3_hit)
{
    double transfer = cycles(self, PROBE_TRANSFER);
    PUT("chip.cores_per_die", 1, "A transfer takes over twice an L3 hit, so no L3 is shared");
    PUT("memory.controllers", 1, "With the hub");
    PUT("die.read_bandwidth", 2 * PROBE_LINE_BYTES, "Not measured: memory.bandwidth is the limit");
    PUT("die.write_bandwidth", 2 * PROBE_LINE_BYTES, "Likewise");
    return 1 + 2 * PUT("die.link_latency",
                       fmin((transfer - transfer_without_links) / 4,
                            (cycles(self, PROBE_MEMORY) - l3_hit - 2) / 2),
                       "A load of a line that another core wrote takes %.1f cycles, and four links",
                       transfer);
}

static void put_caches(struct calibration *self)
{
    const struct host_topology *topology = self->topology;
    PUT("cache.line", PROBE_LINE_BYTES, "That of every x86-64");
    put_private(self, "l1i", topology->l1i, 32 * KIB);
    put_private(self, "l1d", topology->l1d, 32 * KIB);
    double l1 = put_latency(self, "l1d.latency", PROBE_L1, "A chain of loads");
    double overlap = cycles(self, PROBE_MEMORY) / cycles(self, PROBE_MISSES);
    PUT("l1d.mshrs", overlap, "Independent misses are %.1f times as fast as a chain", overlap);

    put_private(self, "l2", topology->l2, USUAL_L2_BYTES);
    PUT("l2.private", 1, ASSUMED);
    double l2 = PUT("l2.latency", cycles(self, PROBE_L2) - l1,
                    "A chain of loads: %.1f cycles each, less the L1's", cycles(self, PROBE_L2));
    PUT("network.router_latency", 1, "With link_width, makes each message one cycle");
    PUT("network.link_width", 2 * PROBE_LINE_BYTES, "Holds a line and its header");

    struct last_level l3 = find_l3(self);
    bool is_apart = are_cores_apart(self);
    double fixed = l1 + l2 + MESSAGES;
    double directory = is_apart
                           ? PUT("directory.latency", 1, "Not measured: the links take the time")
                           : put_directory(self, fixed, l2, l3.hit_cycles);
    put_geometry(self, "l3", l3.cache, l3.source);
    double hit =
        fixed + directory +
        PUT("l3.latency", l3.hit_cycles - fixed - directory,
            "A chain of loads: %.1f cycles each, less the way there and back", l3.hit_cycles);
    put_memory(self, hit + (is_apart ? put_dies(self, fixed + 2 * directory + l2, hit) : 0));
}

static void put_prefetcher(struct calibration *self)
{
    double latency = cycles(self, PROBE_MEMORY);
    double in_order = cycles(self, PROBE_MEMORY_IN_ORDER);
    double strided = cycles(self, PROBE_MEMORY_STRIDED);
    PUT("prefetch.hardware",
        in_order > latency / 2  ? PREFETCHER_NONE
        : strided > latency / 2 ? PREFETCHER_NEXT_LINE
                                : PREFETCHER_STRIDE,
        "A chain from memory: %.1f cycles a line in order, %.1f at a stride, %.1f at random",
        in_order, strided, latency);
    PUT("prefetch.distance", latency / in_order, "The lines that pass in one memory latency");
    PUT("prefetch.degree", 4, ASSUMED);
    double near = cycles(self, PROBE_L2_IN_ORDER);
    PUT("prefetch.level",
        near < (cycles(self, PROBE_L1) + cycles(self, PROBE_L2)) / 2 ? PREFETCH_TO_L1D
                                                                     : PREFETCH_TO_L2,
        "A chain from the L2 in order: %.1f cycles a line", near);
}

static double paging_cycles(const struct calibration *self, size_t point)
{
    return (self->times->paged[point] - self->times->packed[point]) / self->cycle_ns;
}

/* Each level ends where more pages start to cost more. */
static void put_tlbs(struct calibration *self)
{
    /* Walks grow dearer as the page tables leave the caches, which must not hide the first step. */
    double seldom = fmin(paging_cycles(self, PAGE_POINTS - 1) / 4, 4 * cycles(self, PROBE_L2));
    size_t last = PAGE_POINTS - 2;
    while (last > 0 && paging_cycles(self, last) > seldom) {
        last--;
    }
    size_t first = last;
    while (first > 0 && paging_cycles(self, first) > LEAST_TLB_STEP_CYCLES) {
        first--;
    }
    double second = 0;
    PUT("tlb.data_entries", (double)(FIRST_PAGE_COUNT << first),
        "The most pages that cost a load nothing");
    PUT("tlb.ways", TLB_WAYS, ASSUMED);
    if (first < last) {
        PUT("tlb.l2_entries", (double)(FIRST_PAGE_COUNT << last),
            "The most pages among which a load seldom needs a walk");
        second = PUT("tlb.l2_latency", paging_cycles(self, (first + last + 1) / 2),
                     "What fewer pages add to each load of a chain");
    }
    PUT("tlb.walk_latency", paging_cycles(self, last + 1) - second,
        "What twice as many pages add to that");
    PUT("tlb.huge_pages", self->topology->has_huge_pages ? HUGE_ADVISED : HUGE_NEVER,
        "Whether the kernel has transparent huge pages");
}

/* A waiter counts as asleep once waking it is nearer to the slowest time than to the fastest. */
static void put_waking(struct calibration *self)
{
    const double *woken = self->times->woken;
    size_t asleep = 0;
    while (asleep + 1 < WAIT_POINTS && woken[asleep] < (woken[0] + woken[WAIT_POINTS - 1]) / 2) {
        asleep++;
    }
    PUT("sync.wake_latency", woken[WAIT_POINTS - 1] / self->cycle_ns,
        "Waking a thread that is asleep");
    /* A real lock is not kept for a sleeper. Most waiters find it free again in the kernel. */
    PUT("sync.lock_latency",
        fmin(cycles(self, PROBE_HAND_OFF),
             cycles(self, PROBE_SYSCALL) + cycles(self, PROBE_TRANSFER)),
        "A system call and a transfer, or less if two threads take turns faster than that");
    if (asleep > 0 && woken[WAIT_POINTS - 1] > SLEEP_FACTOR * woken[0]) {
        PUT("sync.awake_for", (double)(FIRST_WAIT_NS << asleep) / M_SQRT2 / self->cycle_ns,
            "Waking is slow after a wait of %.0f ns, and not after half of that",
            (double)(FIRST_WAIT_NS << asleep));
        PUT("sync.awake_latency", woken[asleep / 2] / self->cycle_ns,
            "Waking after a shorter wait");
    }
}

static void put_all(struct calibration *self)
{
    int most = are_cores_apart(self) ? MAX_DIES : MOST_CORES;
    double cores = (double)min_u64(max_u64(self->topology->cores, 2), (uint64_t)most);
    PUT("chip.cores", cores, "The cores that phasim could use, from 2 to %d", most);
    PUT("chip.cores_per_cluster", cores, "Each die is one tile");
    PUT("chip.frequency", 1000 / self->cycle_ns, "A chain of additions: %.4f ns each",
        self->cycle_ns);
    put_widths(self);
    put_back_end(self);
    put_units(self);
    put_caches(self);
    put_prefetcher(self);
    put_tlbs(self);
    if (self->times->of[PROBE_HAND_OFF] > 0) {
        put_waking(self);
    }
}

char *calibrate(const struct host_topology *topology, const struct host_times *times,
                struct phasim_config *config, struct phasim_error *error)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (out == NULL) {
        error_no_memory(error);
        return NULL;
    }
    struct calibration self = {
        {.config = config, .out = out, .error = error}, topology, times, times->of[PROBE_ADD]};
    fprintf(out,
            "# A machine for phasim's --config, from 'phasim validate --host' on %s.\n"
            "# Each measurement is the fastest of several trials, spread over time and CPUs.\n",
            topology->model);
    put_all(&self);
    bool is_whole = ferror(out) == 0;
    is_whole = (fclose(out) == 0 && is_whole) || error_no_memory(error);
    if (!is_whole || self.file.has_failed || !phasim_config_check(config, error)) {
        free(text);
        return NULL;
    }
    return text;
}
