/* Each part reports its tables that can be large. A test holds the sum against a real machine. */
#include "engine/footprint.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/error.h"
#include "base/headroom.h"
#include "base/units.h"
#include "config/kinds.h"
#include "engine/engine.h"
#include "mem/warming/address_record.h"

struct part {
    const char *name;
    uint64_t bytes;
    bool is_filled;
};

enum {
    PARTS = 7
};

struct parts {
    struct part of[PARTS];
};

static struct parts parts_of(const struct phasim_config *config, uint32_t workers)
{
    uint64_t contexts = config_contexts(config);
    uint64_t record_bytes =
        config_keeps_record(config) ? config_sum_over_cores(config, address_record_bytes) : 0;

    return (struct parts){{
        {"private caches (l1i.size, l1d.size, and l2.size if private)",
         config_sum_over_cores(config, client_bytes) + record_bytes, true},
        {"branch predictors (branch.entries, branch.btb_entries)",
         config->core.threads * config_sum_over_cores(config, predictor_bytes), true},
        {"pipelines, TLBs and prefetchers",
         contexts * (sizeof(struct cpu) + sizeof(struct counters)) +
             config->core.threads * config_sum_over_cores(config, core_bytes),
         true},
        {"host threads (engine.threads)",
         workers * (fabric_host_bytes(config) + contexts * sizeof(uint64_t)), true},
        {"the directory (directory.coverage of the private caches)", memory_directory_bytes(config),
         false},
        {"the DRAM", config->memory.model == MEMORY_DRAM ? dram_bytes(config) : 0, true},
        {"the shared cache (l2.size or l3.size)", memory_shared_cache_bytes(config), false},
    }};
}

static bool check_parts(const struct parts *parts, bool is_sparse, const char *what,
                        struct phasim_error *error)
{
    struct memory_need need = {.is_sparse = is_sparse};
    struct part largest = {0};

    for (const struct part *part = parts->of; part < parts->of + PARTS; part++) {
        if (is_sparse || part->is_filled) {
            need.bytes += part->bytes;
            largest = part->bytes >= largest.bytes ? *part : largest;
        }
    }
    return headroom_check(need, what, error) ||
           error_fail(error, "%s; the most, %s, is for %s", error->message,
                      units_bytes(largest.bytes).text, largest.name);
}

bool footprint_check(const struct phasim_config *config, uint32_t workers,
                     struct phasim_error *error)
{
    struct parts parts = parts_of(config, workers);
    char what[64];

    snprintf(what, sizeof what, "this machine of %" PRIu64 " core%s", config->chip.cores,
             config->chip.cores == 1 ? "" : "s");
    /* All parts must have addresses, and those that are filled at once must have memory. */
    return check_parts(&parts, true, what, error) && check_parts(&parts, false, what, error);
}

uint64_t footprint_copies(const struct phasim_config *config)
{
    struct parts parts = parts_of(config, 1);
    struct headroom room = headroom_read("");
    uint64_t bytes = 1;
    for (size_t i = 0; i < PARTS; i++) {
        bytes += parts.of[i].bytes;
    }
    uint64_t room_bytes = min_u64(min_u64(room.address_bytes, room.data_bytes),
                                  min_u64(room.group_bytes, room.free_bytes));
    /* As much again is for the threads' streams and the address record. */
    return max_u64(room_bytes / (2 * bytes), 1);
}
