#include "stats/host_rows.h"

#include <inttypes.h>
#include <string.h>

#include "base/units.h"

static const char *cpus_noun(const char *list)
{
    return strpbrk(list, ",-") == NULL ? "CPU" : "CPUs";
}

static void add_placement(struct sheet *sheet, const struct phasim_result *result)
{
    const char *producers = result->host.producer_cpus != NULL ? result->host.producer_cpus : "";
    const char *consumers = result->host.consumer_cpus != NULL ? result->host.consumer_cpus : "";

    if (result->host.producer != PRODUCER_AUTO) {
        sheet_row(sheet, "Producer", "%s",
                  result->host.producer == PRODUCER_QEMU ? "QEMU" : "Valgrind");
    }
    if (result->config.engine.pin == 0 || (producers[0] == '\0' && consumers[0] == '\0')) {
        sheet_row(sheet, "Placement", "not pinned");
    } else if (producers[0] == '\0') {
        sheet_row(sheet, "Placement", "phasim on %s %s", cpus_noun(consumers), consumers);
    } else if (consumers[0] == '\0') {
        sheet_row(sheet, "Placement", "the program on %s %s", cpus_noun(producers), producers);
    } else {
        sheet_row(sheet, "Placement", "the program on %s %s, phasim on %s %s", cpus_noun(producers),
                  producers, cpus_noun(consumers), consumers);
    }
}

static void add_host_time(struct sheet *sheet, const struct phasim_result *result)
{
    double seconds[HOST_SHARES] = {0};
    double all = 0;
    for (uint32_t i = 0; i < result->host.threads; i++) {
        for (size_t share = 0; share < HOST_SHARES; share++) {
            seconds[share] += result->host.workers[i].seconds[share];
            all += result->host.workers[i].seconds[share];
        }
    }
    char shares[HOST_SHARES * 24] = "";
    for (size_t share = 0; share < HOST_SHARES; share++) {
        size_t used = strlen(shares);
        snprintf(shares + used, sizeof shares - used, "%s%s %.0f%%", used == 0 ? "" : ", ",
                 host_share_names[share], all > 0 ? 100 * seconds[share] / all : 0);
    }
    sheet_row(sheet, "Host time", "%s", shares);
}

static void add_slices(struct sheet *sheet, const struct slices_effort *effort)
{
    char reused[64] = "";
    if (effort->reused > 0) {
        snprintf(reused, sizeof reused, "; %" PRIu64 " came from other processes", effort->reused);
    }
    sheet_row(sheet, "Host slices", "%s of CPU time, the longest %s; the cuts were %s in %s%s",
              units_seconds(effort->cpu_seconds).text, units_seconds(effort->longest_seconds).text,
              effort->has_reused_cuts ? "checked" : "found",
              units_seconds(effort->cuts_seconds).text, reused);
}

void host_rows_add(struct sheet *sheet, const struct phasim_result *result)
{
    struct units_text wall = units_seconds(result->host.wall_seconds);
    struct units_text memory = units_bytes(result->host.peak_rss_bytes);

    if (result->simulated) {
        sheet_row(sheet, "Host", "%.1f MIPS on %" PRIu32 " thread%s, %s, peak memory %s",
                  result_mips(result), result->host.threads, result->host.threads == 1 ? "" : "s",
                  wall.text, memory.text);
    } else {
        sheet_row(sheet, "Host", "recorded in %s, peak memory %s", wall.text, memory.text);
    }
    if (result->host.workers != NULL) {
        add_host_time(sheet, result);
    }
    if (result->slices.count > 0) {
        add_slices(sheet, &result->host.slices);
    }
    add_placement(sheet, result);
}
