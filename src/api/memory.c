/*
 * The memory system behind someone else's front end. Each core is one of phasim's own that never
 * runs a stream: its accesses take the same path as those of the core models, from the TLB on.
 */
#include <phasim/memory.h>

#include <inttypes.h>
#include <stdlib.h>

#include "api/reading.h"
#include "base/error.h"
#include "base/pages.h"
#include "config/kinds.h"
#include "core/access/prefetch.h"
#include "engine/footprint.h"

/* A way's time of use must fit in its word, with room for a backlog. */
#define LAST_CYCLE (UINT64_C(1) << 45)

/* Looking for ports whose backlog has passed costs a visit to each. */
#define RECOVERY_CYCLES 32768

struct agent {
    struct core core;
    struct prepared *instruction; /* stands for the block that a core would be in */
    uint64_t last_done_cycle;
};

struct phasim_memory {
    struct phasim_config config;
    struct memory *memory;
    struct agent *agents;
    struct fabric_host **hosts;
    uint32_t agent_count;
    uint32_t host_count;
    uint64_t floor_cycle;
    uint64_t last_cycle;
    uint64_t recovered_cycle;
};

static bool agent_init(struct agent *agent, const struct phasim_config *config,
                       struct memory *memory, uint32_t number)
{
    const struct phasim_config own = config_of_core(config, number);
    if (!core_init(&agent->core, &own, memory, number) ||
        (agent->instruction = lines_allocate(sizeof *agent->instruction)) == NULL ||
        (agent->instruction->block = lines_allocate(sizeof(struct block))) == NULL) {
        return false;
    }
    agent->core.limits = (struct run_limits){
        .horizon_cycle = NEVER >> TICK_BITS, .shared_before = NEVER, .contested_before = NEVER};
    agent->core.block = agent->instruction;
    agent->core.site = agent->instruction->block->uops;
    return true;
}

static bool build(struct phasim_memory *memory, const struct phasim_config *config,
                  uint32_t host_threads)
{
    memory->config = *config;
    vocabulary_retain(config->vocabulary);
    memory->memory = memory_create(config, host_threads);
    memory->agents = lines_allocate(config->chip.cores * sizeof *memory->agents);
    memory->hosts = calloc(host_threads, sizeof(struct fabric_host *));
    if (memory->memory == NULL || memory->agents == NULL || memory->hosts == NULL) {
        return false;
    }
    memory->last_cycle = min_u64(port_set_last_cycle(&memory->memory->fabric.ports),
                                 config_on_all_clocks(config, LAST_CYCLE));
    bool ok = true;
    while (ok && memory->host_count < host_threads) {
        uint32_t number = memory->host_count++;
        memory->hosts[number] = fabric_host_create(&memory->memory->fabric, number);
        ok = memory->hosts[number] != NULL;
    }
    while (ok && memory->agent_count < config->chip.cores) {
        uint32_t number = memory->agent_count++;
        ok = agent_init(&memory->agents[number], config, memory->memory, number);
    }
    return ok;
}

static bool check_request(const struct phasim_config *config, uint32_t host_threads,
                          struct phasim_error *error)
{
    if (host_threads == 0 || host_threads > PHASIM_MEMORY_MAX_HOST_THREADS) {
        return error_usage(error, "a memory system takes 1 to %d host threads, not %" PRIu32,
                           PHASIM_MEMORY_MAX_HOST_THREADS, host_threads);
    }
    if (config_keeps_record(config) || config_switches_bridge(config)) {
        return error_usage(
            error, "a memory system without phasim's cores cannot sample, warm or switch bridges: "
                   "leave out sample.enabled, region.warm, bridge.roi, bridge.after "
                   "and bridge.kind = record");
    }
    return phasim_config_check(config, error) && footprint_check(config, host_threads, error);
}

struct phasim_memory *phasim_memory_create(const struct phasim_config *config,
                                           uint32_t host_threads, struct phasim_error *error)
{
    if (!check_request(config, host_threads, error)) {
        return NULL;
    }
    struct phasim_memory *memory = lines_allocate(sizeof *memory);
    if (!((memory != NULL && build(memory, config, host_threads)) || error_no_memory(error)) ||
        !memory_check(memory->memory, error)) {
        phasim_memory_destroy(memory);
        return NULL;
    }
    return memory;
}

void phasim_memory_destroy(struct phasim_memory *memory)
{
    if (memory == NULL) {
        return;
    }
    for (struct agent *agent = memory->agents; memory->agent_count-- > 0; agent++) {
        core_destroy(&agent->core);
        free(agent->instruction != NULL ? agent->instruction->block : NULL);
        free(agent->instruction);
    }
    for (uint32_t i = 0; i < memory->host_count; i++) {
        free(memory->hosts[i]);
    }
    free(memory->agents);
    free(memory->hosts);
    memory_destroy(memory->memory);
    vocabulary_release(memory->config.vocabulary);
    free(memory);
}

static bool is_within(const char *member, uint64_t value, uint64_t least, uint64_t most,
                      struct phasim_error *error)
{
    return LIKELY(least <= value && value <= most) ||
           error_usage(error, "an access's %s must be %" PRIu64 " to %" PRIu64 ", not %" PRIu64,
                       member, least, most, value);
}

static bool check_access(const struct phasim_memory *memory, const struct phasim_access *access,
                         struct phasim_error *error)
{
    return is_within("core", access->core, 0, memory->agent_count - 1, error) &&
           is_within("host_thread", access->host_thread, 0, memory->host_count - 1, error) &&
           is_within("kind", access->kind, PHASIM_LOAD, PHASIM_FETCH, error) &&
           is_within("size", access->size, 1, PHASIM_ACCESS_MAX_BYTES, error) &&
           is_within("address", access->address, 0,
                     (UINT64_C(1) << PHASIM_ADDRESS_BITS) - access->size, error) &&
           is_within("cycle", access->cycle, memory->floor_cycle, memory->last_cycle, error);
}

static struct completion fetch(struct agent *agent, const struct phasim_access *access)
{
    struct core *core = &agent->core;
    uint64_t first = access->address >> core->line_bits;
    uint64_t last = (access->address + access->size - 1) >> core->line_bits;
    agent->instruction->first_line = first;
    agent->instruction->line_count = (uint16_t)(last - first + 1);
    core->counters.of[COUNT_L1I_ACCESSES] += last - first + 1;
    core->fetched_lines = 0;
    fetch_slowly(core);
    return (struct completion){core_cycle(core),
                               core_cycle(core) + core->client.l1i.latency_cycles};
}

static struct completion use_data(struct core *core, const struct phasim_access *access,
                                  enum request request, enum counter counter)
{
    core->counters.of[counter]++;
    struct completion completion =
        access_slowly(core, access->address, access->size, request, access->cycle);
    completion.done_cycle += request == REQUEST_ATOMIC ? core->client.atomic_cycles : 0;
    return completion;
}

static struct completion perform(struct agent *agent, const struct phasim_access *access)
{
    static const struct uop prefetch = {.kind = UOP_PREFETCH, .size_bytes = 1};
    switch (access->kind) {
    case PHASIM_LOAD:
        return use_data(&agent->core, access, REQUEST_READ, COUNT_LOADS);
    case PHASIM_STORE:
        return use_data(&agent->core, access, REQUEST_WRITE, COUNT_STORES);
    case PHASIM_ATOMIC:
        return use_data(&agent->core, access, REQUEST_ATOMIC, COUNT_ATOMICS);
    case PHASIM_PREFETCH:
        prefetch_in_software(&agent->core, &prefetch, access->address, access->cycle);
        return (struct completion){access->cycle, access->cycle};
    default:
        return fetch(agent, access);
    }
}

bool phasim_memory_access(struct phasim_memory *memory, const struct phasim_access *access,
                          struct phasim_completion *completion, struct phasim_error *error)
{
    if (!check_access(memory, access, error)) {
        return false;
    }
    struct agent *agent = &memory->agents[access->core];
    agent->core.user.host = memory->hosts[access->host_thread];
    const struct clock_ratio clock = agent->core.client.clock;
    struct phasim_access own = *access;
    own.cycle = clock_to_own(clock, access->cycle);
    agent->core.now = own.cycle << TICK_BITS;
    agent->core.uses = uses_at(&agent->core, agent->core.uses, agent->core.now);
    agent->instruction->pc = agent->instruction->block->pc = access->pc;
    struct completion made = perform(agent, &own);
    made = (struct completion){clock_to_chip(clock, made.issue_cycle),
                               clock_to_chip(clock, made.done_cycle)};
    agent->last_done_cycle = max_u64(agent->last_done_cycle, made.done_cycle);
    *completion = (struct phasim_completion){made.issue_cycle, made.done_cycle};
    return memory_check(memory->memory, error);
}

void phasim_memory_advance(struct phasim_memory *memory, uint64_t floor_cycle)
{
    struct port_set *ports = &memory->memory->fabric.ports;
    memory->floor_cycle = max_u64(memory->floor_cycle, min_u64(floor_cycle, memory->last_cycle));
    port_set_advance(ports, memory->floor_cycle);
    if (memory->floor_cycle >= memory->recovered_cycle + RECOVERY_CYCLES) {
        memory->recovered_cycle = memory->floor_cycle;
        port_set_recover(ports);
    }
}

static void add_core(const struct phasim_memory *memory, size_t core, struct core_result *sum)
{
    const struct agent *agent = &memory->agents[core];
    sum->cycles = max_u64(sum->cycles, agent->last_done_cycle);
    for (size_t counter = 0; counter < COUNTER_SLOTS; counter++) {
        bool is_in_stack = FIRST_STACK_COUNTER <= counter && counter < COUNTERS;
        sum->counters.of[counter] += is_in_stack ? 0 : agent->core.counters.of[counter];
    }
    for (uint32_t i = 0; i < memory->host_count; i++) {
        const struct snooped *snooped = &memory->hosts[i]->snooped[core];
        sum->counters.of[COUNT_SNOOP_COPYBACKS] += snooped->copybacks;
        sum->counters.of[COUNT_SNOOP_INVALIDATIONS] += snooped->invalidations;
    }
}

bool phasim_memory_total(const struct phasim_memory *memory, const char *name, uint64_t *value)
{
    struct core_result sum = {0};
    for (size_t core = 0; core < memory->agent_count; core++) {
        add_core(memory, core, &sum);
    }
    return read_counter(&memory->config, &sum, name, value);
}

bool phasim_memory_core(const struct phasim_memory *memory, size_t core, const char *name,
                        uint64_t *value)
{
    if (core >= memory->agent_count) {
        return false;
    }
    struct core_result sum = {0};
    add_core(memory, core, &sum);
    return read_counter(&memory->config, &sum, name, value);
}
