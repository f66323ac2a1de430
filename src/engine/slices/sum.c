#include "engine/slices/sum.h"

#include <math.h>
#include <stdlib.h>

#include "engine/slices/checkpoint.h"
#include "engine/warnings.h"

/* Of the cores' busy time. */
#define DOUBTFUL_QUEUED_SHARE 0.02

bool slice_sum_init(struct slice_sum *sum, const struct slice_setting *setting,
                    struct phasim_result *result)
{
    const struct index *index = setting->index;
    *sum = (struct slice_sum){setting, result,
                              .program = {.source = setting->source,
                                          .config = setting->config,
                                          .region = index->summary.region,
                                          .unsimulated_places = index->summary.unsimulated_places}};
    result->cores = calloc(config_contexts(setting->config), sizeof *result->cores);
    return result->cores != NULL &&
           checkpoint_adopt_processes(&sum->program, index->processes, index->process_count);
}

void slice_sum_destroy(struct slice_sum *sum)
{
    map_clear(&sum->program.processes, free);
    map_clear(&sum->ports, free);
}

static uint64_t weighted(uint64_t count, double weight)
{
    return weight == 1 ? count : (uint64_t)llround((double)count * weight);
}

static uint64_t busy_cycles_of(const struct counters *counters)
{
    uint64_t cycles = 0;
    for (uint32_t share = FIRST_STACK_COUNTER; share < COUNT_SYNC_CYCLES; share++) {
        cycles += counters->of[share];
    }
    return cycles;
}

bool slice_sum_add(struct slice_sum *sum, const struct piece *piece, double weight, double cycles)
{
    const struct piece_head *head = &piece->head;
    double stretch = cycles / (double)max_u64(head->cycles, 1);
    for (uint64_t i = 0; i < config_contexts(sum->setting->config); i++) {
        uint64_t *of = sum->result->cores[i].counters.of;
        for (uint32_t counter = 0; counter < COUNTER_SLOTS; counter++) {
            of[counter] += weighted(piece->cores[i].counters.of[counter],
                                    counter == COUNT_THREADS       ? 0
                                    : counter == COUNT_IDLE_CYCLES ? stretch
                                                                   : weight);
        }
    }
    for (const struct port_result *port = piece->ports; port < piece->ports + piece->port_count;
         port++) {
        struct port_result *total = map_obtain(&sum->ports, port->row, sizeof *total);
        if (total == NULL) {
            return false;
        }
        struct port_result before = *total;
        *total = *port;
        total->name[sizeof total->name - 1] = '\0';
        total->busy_cycles = before.busy_cycles + weighted(port->busy_cycles, weight);
        total->wait_cycles = before.wait_cycles + weighted(port->wait_cycles, weight);
    }
    sum->cycles += weight * (double)head->cycles;
    sum->busy_cycles += weight * (double)busy_cycles_of(&head->totals);
    sum->queued_cycles += weight * (double)head->queued_cycles;
    sum->loose_step_cycles += weight * (double)head->loose_step_cycles;
    sum->doubtful_cycles += weight * (double)head->cycles * head->doubt_share;
    sum->result->host.tightened_cycles += head->tightened_cycles;
    return true;
}

/* A slice's waits include those at its cuts, so a core is taken to have waited when it was not
 * busy.
 */
static void fit_stack(struct counters *counters, uint64_t cycles)
{
    uint64_t *of = counters->of;
    uint64_t busy = busy_cycles_of(counters);
    uint64_t rest = cycles;
    for (uint32_t share = FIRST_STACK_COUNTER; share < COUNT_SYNC_CYCLES; share++) {
        of[share] =
            min_u64(weighted(of[share], busy > cycles ? (double)cycles / (double)busy : 1), rest);
        rest -= of[share];
    }
    of[COUNT_IDLE_CYCLES] =
        of[COUNT_SYNC_CYCLES] == 0 ? rest : min_u64(of[COUNT_IDLE_CYCLES], rest);
    of[COUNT_SYNC_CYCLES] = rest - of[COUNT_IDLE_CYCLES];
    of[COUNT_MISS_STALLS] = miss_stall_cycles(of);
}

static int compare_rows(const void *left, const void *right)
{
    uint32_t a = ((const struct port_result *)left)->row;
    uint32_t b = ((const struct port_result *)right)->row;
    return (a > b) - (a < b);
}

bool slice_sum_settle(struct slice_sum *sum)
{
    struct phasim_result *result = sum->result;
    for (uint64_t i = 0; i < config_contexts(&result->config); i++) {
        fit_stack(&result->cores[i].counters, result->cycles);
    }
    result_add_up(result);
    result->ports = calloc(sum->ports.count + 1, sizeof *result->ports);
    if (result->ports == NULL) {
        return false;
    }
    for (size_t i = 0; i < sum->ports.capacity; i++) {
        if (sum->ports.entries[i].value != NULL) {
            result->ports[result->port_count++] =
                *(struct port_result *)sum->ports.entries[i].value;
        }
    }
    qsort(result->ports, result->port_count, sizeof *result->ports, compare_rows);
    return true;
}

static bool warn_of_queues(const struct slice_sum *sum)
{
    return sum->result->slices.count < 2 ||
           sum->queued_cycles <= DOUBTFUL_QUEUED_SHARE * sum->busy_cycles ||
           result_warn(sum->result,
                       "The result is in doubt: threads queued for cores, and each slice starts "
                       "such a queue afresh. Give each thread a core, or leave out --slices.");
}

bool slice_sum_report(struct slice_sum *sum)
{
    struct phasim_result *result = sum->result;
    double cycles = fmax(sum->cycles, 1);
    sum->program.region.cycles = result->cycles;
    sum->program.region.simulated = result->totals.of[COUNT_INSTRUCTIONS];
    sum->program.doubt_share = sum->doubtful_cycles / cycles;
    const struct run_facts facts = {
        .programs = &sum->program,
        .program_count = 1,
        .worker_count = 1,
        .loose_step_cycles = weighted(result->cycles, sum->loose_step_cycles / cycles),
        .used_bridge = true,
        .lost_order = sum->setting->index->summary.lost_order != 0,
    };
    result->simulated = true;
    return processes_report(&sum->program, 1, result) && warnings_add(&facts, result) &&
           warn_of_queues(sum);
}
