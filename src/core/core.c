#include "core/core.h"

#include <stdlib.h>

#include "base/pages.h"
#include "core/access/access.h"
#include "core/access/ordering.h"
#include "core/access/posted.h"
#include "core/access/prefetch.h"
#include "core/calendar.h"
#include "core/pipeline/models.h"
#include "core/warming/tap.h"
#include "core/warming/warming.h"

#define SYNC_VARIABLE_BYTES 4

void reader_init(struct reader *reader, uint64_t address_space)
{
    reader->cursor = NULL;
    reader->end = NULL;
    reader->address_space = address_space;
    reader->branching = NULL;
    reader->scout = NULL;
    for (uint32_t i = 0; i < HISTORY_SIZE; i++) {
        reader->history[i] = address_space;
    }
}

static bool init_private_l2(struct core *core, const struct phasim_config *config)
{
    core->l2_mshr_count = (uint32_t)config_l2_mshrs(config);
    core->l2_mshr_free_cycles = lines_allocate(core->l2_mshr_count * sizeof(uint64_t));
    if (config->l2_millibytes_per_cycle > 0) {
        core->l2_fills = lines_allocate(sizeof *core->l2_fills);
        if (core->l2_fills == NULL) {
            return false;
        }
        core->l2_fills->capacity_ticks = TICKS_PER_CYCLE;
        core->l2_fill_ticks =
            config->cache.line_bytes * MILLI * TICKS_PER_CYCLE / config->l2_millibytes_per_cycle;
    }
    return core->l2_mshr_free_cycles != NULL;
}

static bool init_options(struct core *core, const struct phasim_config *config)
{
    core->tracks_mshrs = config->l1d_mshr_tracking != 0;
    core->consistency = (enum consistency)config->core.consistency;
    core->blocks_on_loads = config->l1d_blocking != 0 || core->consistency == CONSISTENCY_SC;
    core->watches_fills = core->tracks_mshrs || core->blocks_on_loads || config->core.threads > 1 ||
                          core->consistency >= CONSISTENCY_RC;
    core->writes_through = config->l1d_write == WRITE_THROUGH;
    core->prefetches_in_hardware = config_prefetches(config);
    core->tells_pc = core->prefetches_in_hardware || replacement_is_needed(&config->l1d) ||
                     replacement_is_needed(&config->l2) || replacement_is_needed(&config->l3);
    core->watches_l2 = core->client.l2.policy != NULL ||
                       watchers_want_hits(config, PREFETCH_TO_L2) ||
                       watchers_want_hits(config, PREFETCH_TO_L1D);
    core->fault_cycles = (uint32_t)config->memory.fault_cycles;
    core->is_plain = config->tlb.data_entries == 0 && !config->l2_private && !core->watches_fills &&
                     core->consistency == CONSISTENCY_AUTO &&
                     !core->memory->protocol->updates_memory && core->fault_cycles == 0 &&
                     config->bridge.kind == BRIDGE_DETAILED && !config_switches_bridge(config);
    /* Each hardware thread has to follow the marks that the others leave. */
    if (config->core.threads > 1) {
        if (!prefetcher_attach(core)) {
            return false;
        }
        core->prefetcher->has_marked_l2 = config->l2_private != 0;
    }
    return (!config->l2_private || init_private_l2(core, config)) &&
           (!config_merges_writes(config) || (core->merger = merger_create(config)) != NULL) &&
           (!core->prefetches_in_hardware ||
            ((core->client.watchers = watchers_create(config, core->client.core, &core->counters,
                                                      &core->memory->fault)) != NULL &&
             (core->prefetcher != NULL || prefetcher_attach(core)))) &&
           (!config_buffers_stores(config) ||
            (core->store_buffer = store_buffer_create(config)) != NULL);
}

uint64_t core_bytes(const struct phasim_config *config)
{
    return (config->core.model == CORE_OOO ? backend_bytes(config) : 0) +
           translation_bytes(config) + merger_bytes(config) +
           (config_prefetches(config) ? prefetcher_bytes(config) + watchers_bytes(config) : 0);
}

bool core_init(struct core *core, const struct phasim_config *config, struct memory *memory,
               uint32_t number)
{
    static core_runner *const runners[][2][2] = {
        [CORE_SIMPLE] = {{simple_run, simple_run_in_full},
                         {simple_run_buffered, simple_run_buffered_in_full}},
        [CORE_INORDER] = {{inorder_run, inorder_run_in_full},
                          {inorder_run_buffered, inorder_run_buffered_in_full}},
        [CORE_OOO] = {{ooo_run, ooo_run}, {ooo_run_buffered, ooo_run_buffered}},
    };
    core_runner *const *model = runners[config->core.model][config_buffers_stores(config)];
    bool has_tlbs = config->tlb.data_entries + config->tlb.code_entries > 0;
    bool is_ooo = config->core.model == CORE_OOO;
    *core = (struct core){
        .runners = {[PACE_LOOSE] = model[has_tlbs],
                    [PACE_STRICT] = model[1],
                    [PACE_SKIP] = skip_run,
                    [PACE_WARM] = warming_run},
        .issue_width = (uint32_t)config->core.issue_width,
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
        .predicts = config_predicts(config),
        .backend = is_ooo ? backend_create(config) : NULL,
        .chip_cycles_per_tick =
            clock_to_chip(memory->clients[number].clock, UINT64_C(1) << (64 - TICK_BITS)),
        .prefetching = config->prefetch,
        .mshr_count = (uint32_t)config->l1d_mshrs,
    };
    core->issue_step_bits = log2_up(core->issue_step);
    core->memory_step_bits = log2_up(core->memory_step);
    uop_latencies(config, core->latencies);
    return init_options(core, config) && (!is_ooo || core->backend != NULL) &&
           (!core->predicts ||
            predictor_init(&core->predictor, config, number, &core->counters, &memory->fault)) &&
           translation_init(core, config);
}

void core_destroy(struct core *core)
{
    predictor_destroy(&core->predictor);
    backend_destroy(core->backend);
    prefetcher_destroy(core->prefetcher);
    watchers_destroy(core->client.watchers);
    merger_destroy(core->merger);
    free(core->l2_mshr_free_cycles);
    free(core->l2_fills);
    store_buffer_destroy(core->store_buffer);
    translation_destroy(core);
}

bool core_must_give_way(struct core *core, uint64_t line, uint64_t turn)
{
    const struct run_limits *limits = &core->limits;
    bool must = turn >= limits->contested_before ||
                (limits->rivals != NULL && limits->contested_before != NEVER &&
                 contested_is_early(&core->memory->contested, limits->rivals, line,
                                    clock_to_chip(core->client.clock, turn), limits->slack_cycles));
    core->wanted_cycle = must ? turn : core->wanted_cycle;
    return must;
}

void core_wait(struct core *core, uint64_t cycle, enum counter reason)
{
    core->now = stall(core, core->now, cycle << TICK_BITS, reason);
}

uint64_t core_done_cycle(const struct core *core)
{
    uint64_t cycle = max_u64(core_cycle(core), core->drained_cycle);
    return core->backend != NULL ? max_u64(cycle, backend_drained_tick(core->backend) >> TICK_BITS)
                                 : cycle;
}

void core_drain(struct core *core)
{
    posted_close(core);
    core_wait(core, core_cycle(core), COUNT_ISSUE_CYCLES);
    core_wait(core, core->drained_cycle, COUNT_MEMORY_CYCLES);
    if (core->backend != NULL) {
        core_wait(core, backend_drained_tick(core->backend) >> TICK_BITS, COUNT_DEPENDENCY_CYCLES);
    }
}

void core_synchronise(struct core *core, uint64_t address, enum request request)
{
    core->limits.shared_before = NEVER;
    core->limits.contested_before = NEVER;
    core->uses = uses_at(core, core->uses, core->now);
    bool is_atomic = request == REQUEST_ATOMIC;
    core->counters.of[is_atomic ? COUNT_ATOMICS : COUNT_LOADS]++;
    address &= -(uint64_t)SYNC_VARIABLE_BYTES;
    uint64_t done =
        core->profile != NULL
            ? profile_synchronise(core, address, SYNC_VARIABLE_BYTES, request)
            : access_slowly(core, address, SYNC_VARIABLE_BYTES, request, core_cycle(core))
                  .done_cycle;
    if (UNLIKELY(core->tap != NULL)) {
        tap_line(core, address >> core->line_bits, is_atomic);
    }
    core_wait(core, done + (is_atomic ? core->client.atomic_cycles : 0), COUNT_SYNC_CYCLES);
}

struct counters counters_in_cycles(struct counters counters, uint64_t cycles)
{
    uint64_t rest = cycles;
    for (uint32_t share = FIRST_STACK_COUNTER; share < COUNTERS; share++) {
        counters.of[share] = min_u64(counters.of[share] >> TICK_BITS, rest);
        rest -= counters.of[share];
    }
    counters.of[COUNT_DEPENDENCY_CYCLES] += rest;
    counters.of[COUNT_CONTENTION] >>= TICK_BITS;
    counters.of[COUNT_MISS_STALLS] = miss_stall_cycles(counters.of);
    return counters;
}
