#include "core/core.h"

#include "core/access.h"
#include "core/models.h"

#define SYNC_VARIABLE_BYTES 4

static void set_latencies(struct core *core, const struct phasim_config *config)
{
    const uint64_t cycles[UOP_KINDS] = {
        [UOP_ALU] = config->latency.alu,         [UOP_BRANCH] = 1,
        [UOP_MUL] = config->latency.mul,         [UOP_DIV] = config->latency.div,
        [UOP_VECTOR] = config->latency.vector,   [UOP_FP_ADD] = config->latency.fp_add,
        [UOP_FP_MUL] = config->latency.fp_mul,   [UOP_FP_DIV] = config->latency.fp_div,
        [UOP_COMPLEX] = config->latency.complex, [UOP_UNKNOWN] = config->latency.unknown,
        [UOP_SYSCALL] = config->latency.syscall, [UOP_LOAD] = config->l1d.latency_cycles,
    };
    for (uint32_t kind = 0; kind < UOP_KINDS; kind++) {
        core->latencies[kind] = cycles[kind] << TICK_BITS;
    }
}

static bool init_tlb(struct private_cache *tlb, uint64_t entries, uint64_t ways)
{
    return entries == 0 ||
           private_cache_init(tlb, &(struct cache_config){.size_bytes = entries, .ways = ways}, 1);
}

bool core_init(struct core *core, const struct phasim_config *config, struct memory *memory,
               uint32_t number)
{
    static core_runner *const runners[][PACES] = {
        [CORE_SIMPLE] = {simple_run, simple_run_strictly, skip_run},
        [CORE_INORDER] = {inorder_run, inorder_run_strictly, skip_run},
        [CORE_OOO] = {ooo_run, ooo_run_strictly, skip_run},
    };
    bool is_ooo = config->core.model == CORE_OOO;
    *core = (struct core){
        .runners = runners[config->core.model],
        .line_bits = memory->line_bits,
        .uses = FIRST_USE,
        .client = memory->clients[number],
        .memory = memory,
        .user.counters = &core->counters,
        .issue_step = step_of(is_ooo ? config->ooo.rename_width : config->core.issue_width),
        .memory_step = step_of(config->core.memory_width),
        .penalty = (is_ooo ? config->ooo.depth_cycles : config->branch.penalty_cycles) << TICK_BITS,
        .string_bits = log2_up(config->core.string_bytes),
        .redirect_penalty = config->branch.btb_penalty_cycles << TICK_BITS,
        .bypass = config->ooo.bypass_cycles << TICK_BITS,
        .predicts = config->core.model != CORE_SIMPLE || config->branch.on_simple,
        .backend = is_ooo ? backend_create(config) : NULL,
        .page_bits = log2_up(config->tlb.page_bytes),
        .walk_cycles = config->tlb.walk_cycles,
        .mshr_count = (uint32_t)config->l1d_mshrs,
    };
    set_latencies(core, config);
    return (!is_ooo || core->backend != NULL) &&
           (!core->predicts || predictor_init(&core->predictor, config)) &&
           init_tlb(&core->dtlb, config->tlb.data_entries, config->tlb.ways) &&
           init_tlb(&core->itlb, config->tlb.code_entries, config->tlb.ways);
}

void core_destroy(struct core *core)
{
    predictor_destroy(&core->predictor);
    backend_destroy(core->backend);
    private_cache_destroy(&core->dtlb);
    private_cache_destroy(&core->itlb);
}

void core_wait(struct core *core, uint64_t cycle, enum counter reason)
{
    core->now = stall(core, core->now, cycle << TICK_BITS, reason);
}

void core_drain(struct core *core)
{
    core_wait(core, core_cycle(core), COUNT_ISSUE_CYCLES);
    core_wait(core, core->drained_cycle, COUNT_MEMORY_CYCLES);
    if (core->backend != NULL) {
        core_wait(core, backend_drained_tick(core->backend) >> TICK_BITS, COUNT_DEPENDENCY_CYCLES);
    }
}

void core_synchronise(struct core *core, uint64_t address, enum request request)
{
    core->limits.shared_before = NEVER;
    note_time(core, core->now);
    struct completion completion = access_slowly(core, address & -(uint64_t)SYNC_VARIABLE_BYTES,
                                                 SYNC_VARIABLE_BYTES, request, core_cycle(core));
    bool is_atomic = request == REQUEST_ATOMIC;
    core->counters.of[is_atomic ? COUNT_ATOMICS : COUNT_LOADS]++;
    core_wait(core, completion.done_cycle + (is_atomic ? core->client.l1d.latency_cycles : 0),
              COUNT_SYNC_CYCLES);
}

struct counters core_counters(const struct core *core, uint64_t cycles)
{
    struct counters counters = core->counters;
    uint64_t rest = cycles;
    for (uint32_t share = FIRST_STACK_COUNTER; share < COUNTERS; share++) {
        counters.of[share] = min_u64(counters.of[share] >> TICK_BITS, rest);
        rest -= counters.of[share];
    }
    counters.of[COUNT_DEPENDENCY_CYCLES] += rest;
    return counters;
}
