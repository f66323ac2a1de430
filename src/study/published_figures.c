/*
 * A transfer is the mean over such pairs in the results of Nicolas Viennot's core-to-core-latency,
 * without pairs of threads on one core. The EPYC's file does not say where its line was; the faster
 * socket is taken to be its home.
 *
 * The curves are from the Mess results of the Barcelona Supercomputing Center: each has four points
 * near 25, 50, 75 and 90% of its highest bandwidth.
 *
 * - server: folder CTE-AMD. Reading is from the raw files for 100% loads, since the processed
 *   curves end at 94%. Copying and the idle latency are curve 50, which is named by its share of
 *   loads.
 * - sockets: folder MN5/MN5-GPP/regular/AVX2. Reading is curve 100, and copying is curve 67, which
 *   is named by its share of reads.
 */
#include "study/published_figures.h"

#include <strings.h>

#include "base/bits.h"

#define FITTED true
#define HELD_OUT false

#define TRANSFER(name, pairs, ns, fit)                                                             \
    {                                                                                              \
        .product = (name), .kind = FIGURE_TRANSFER, .pairing = (pairs), .value = (ns),             \
        .is_fitted = (fit)                                                                         \
    }
#define LATENCY(name, mix, load, ns, fit)                                                          \
    {                                                                                              \
        .product = (name), .kind = FIGURE_LATENCY, .traffic = (mix),                               \
        .gigabytes_per_second = (load), .value = (ns), .is_fitted = (fit)                          \
    }
#define BANDWIDTH(name, mix, most, fit)                                                            \
    {                                                                                              \
        .product = (name), .kind = FIGURE_BANDWIDTH, .traffic = (mix), .value = (most),            \
        .is_fitted = (fit)                                                                         \
    }

#define ROME "EPYC 7742"
#define SAPPHIRE_RAPIDS "Xeon 8480+"
#define ICE_LAKE "Xeon 8375C" /* the generation before, in its place */
#define ALDER_LAKE "Core i9-12900K"

static const struct figure server[] = {
    TRANSFER(ROME, PAIR_SAME_DIE, 25.5, FITTED),
    TRANSFER(ROME, PAIR_OTHER_DIE, 128.3, FITTED),
    TRANSFER(ROME, PAIR_OTHER_SOCKET, 265.3, FITTED),
    TRANSFER(ROME, PAIR_OTHER_DIE_FAR, 265.3, HELD_OUT),
    LATENCY(ROME, TRAFFIC_READS, 0, 120.2, FITTED),
    LATENCY(ROME, TRAFFIC_READS, 35.9, 130.7, HELD_OUT),
    LATENCY(ROME, TRAFFIC_READS, 77.1, 127.8, HELD_OUT),
    LATENCY(ROME, TRAFFIC_READS, 105.9, 134.6, HELD_OUT),
    LATENCY(ROME, TRAFFIC_READS, 131.0, 145.7, HELD_OUT),
    BANDWIDTH(ROME, TRAFFIC_READS, 149.5, FITTED),
    LATENCY(ROME, TRAFFIC_COPY, 48.2, 133.2, HELD_OUT),
    LATENCY(ROME, TRAFFIC_COPY, 98.0, 142.4, HELD_OUT),
    LATENCY(ROME, TRAFFIC_COPY, 113.6, 154.5, HELD_OUT),
    LATENCY(ROME, TRAFFIC_COPY, 124.9, 166.7, HELD_OUT),
    BANDWIDTH(ROME, TRAFFIC_COPY, 138.2, FITTED),
};

static const struct figure sockets[] = {
    TRANSFER(ICE_LAKE, PAIR_SAME_DIE, 51.2, FITTED),
    TRANSFER(ICE_LAKE, PAIR_OTHER_SOCKET, 107.7, FITTED),
    LATENCY(SAPPHIRE_RAPIDS, TRAFFIC_READS, 0, 116.3, FITTED),
    LATENCY(SAPPHIRE_RAPIDS, TRAFFIC_READS, 73.5, 123.5, HELD_OUT),
    LATENCY(SAPPHIRE_RAPIDS, TRAFFIC_READS, 116.6, 130.4, HELD_OUT),
    LATENCY(SAPPHIRE_RAPIDS, TRAFFIC_READS, 197.8, 166.3, HELD_OUT),
    LATENCY(SAPPHIRE_RAPIDS, TRAFFIC_READS, 212.5, 178.0, FITTED),
    BANDWIDTH(SAPPHIRE_RAPIDS, TRAFFIC_READS, 233.5, FITTED),
    LATENCY(SAPPHIRE_RAPIDS, TRAFFIC_COPY, 58.0, 127.3, HELD_OUT),
    LATENCY(SAPPHIRE_RAPIDS, TRAFFIC_COPY, 99.7, 142.3, HELD_OUT),
    LATENCY(SAPPHIRE_RAPIDS, TRAFFIC_COPY, 145.8, 180.5, HELD_OUT),
    LATENCY(SAPPHIRE_RAPIDS, TRAFFIC_COPY, 178.9, 251.6, FITTED),
    BANDWIDTH(SAPPHIRE_RAPIDS, TRAFFIC_COPY, 194.3, FITTED),
};

static const struct figure hybrid[] = {
    TRANSFER(ALDER_LAKE, PAIR_BIG_BIG, 33.9, FITTED),
    TRANSFER(ALDER_LAKE, PAIR_LITTLE_LITTLE, 46.8, FITTED),
    TRANSFER(ALDER_LAKE, PAIR_BIG_LITTLE, 37.9, HELD_OUT),
};

struct figures published_figures(const char *preset)
{
    static const struct {
        const char *preset;
        struct figures figures;
    } machines[] = {
        {"server", {server, COUNT_OF(server)}},
        {"sockets", {sockets, COUNT_OF(sockets)}},
        {"hybrid", {hybrid, COUNT_OF(hybrid)}},
    };
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        if (strcasecmp(preset, machines[i].preset) == 0) {
            return machines[i].figures;
        }
    }
    return (struct figures){0};
}
