#include "net/fabric.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/pages.h"

/* How far past the end of an epoch its misses usually reserve. */
#define MISS_REACH_CYCLES 2048

static void lay_out_tile(struct fabric *fabric, const struct phasim_config *config)
{
    uint32_t row = 0;
    for (uint32_t port = 0; port < TILE_PORTS; port++) {
        uint64_t capacity = port == PORT_SLICE       ? config_last_level(config).ports
                            : port == PORT_DIRECTORY ? config->directory.ports
                                                     : 1;
        fabric->layout[port] = (struct port){row, (uint32_t)capacity};
        row += (uint32_t)capacity;
    }
    fabric->rows_per_tile = row;
}

bool fabric_init(struct fabric *fabric, const struct phasim_config *config, uint32_t host_threads)
{
    uint32_t clusters = (uint32_t)divide_up(config->chip.cores, config->chip.cores_per_cluster);
    *fabric = (struct fabric){
        .columns = 1,
        .router_cycles = (uint32_t)config->network.router_cycles,
        .hop_cycles = (uint32_t)(config->network.router_cycles + config->network.link_cycles),
    };
    while (fabric->columns * fabric->columns < clusters) {
        fabric->columns++;
    }
    fabric->tile_count = fabric->columns * (uint32_t)divide_up(clusters, fabric->columns);
    lay_out_tile(fabric, config);
    for (uint32_t kind = 0; kind < MESSAGE_KINDS; kind++) {
        uint64_t bytes =
            config->network.header_bytes + (kind == MESSAGE_DATA ? config->cache.line_bytes : 0);
        fabric->message_bits[kind] = (uint32_t)(8 * bytes);
        fabric->message_flits[kind] = (uint32_t)divide_up(bytes, config->network.link_bytes);
    }
    fabric->positions = calloc(fabric->tile_count, sizeof *fabric->positions);
    for (uint32_t tile = 0; fabric->positions != NULL && tile < fabric->tile_count; tile++) {
        fabric->positions[tile] = (struct tile_position){(uint16_t)(tile % fabric->columns),
                                                         (uint16_t)(tile / fabric->columns)};
    }
    if (fabric->positions == NULL ||
        !port_set_init(&fabric->ports, fabric->tile_count * fabric->rows_per_tile,
                       config->engine.phaser_points * config->engine.epoch_cycles +
                           MISS_REACH_CYCLES)) {
        return false;
    }
    if (config->engine.port != PORT_LOCKFREE) {
        fabric->arbiter =
            arbiter_create(config->engine.port == PORT_LOCKED ? ARBITER_LOCKED : ARBITER_WAITFREE,
                           &fabric->ports, host_threads);
    }
    return config->engine.port == PORT_LOCKFREE || fabric->arbiter != NULL;
}

void fabric_destroy(struct fabric *fabric)
{
    arbiter_destroy(fabric->arbiter);
    port_set_destroy(&fabric->ports);
    free(fabric->positions);
}

struct fabric_host *fabric_host_create(const struct fabric *fabric, uint32_t number)
{
    struct fabric_host *host =
        lines_allocate(sizeof *host + fabric_port_count(fabric) * sizeof host->usage[0]);
    if (host != NULL) {
        host->number = number;
    }
    return host;
}

static ALWAYS_INLINE uint64_t occupy(struct fabric *fabric, struct fabric_host *host, uint32_t tile,
                                     uint32_t index, struct port port, uint64_t earliest,
                                     uint32_t length)
{
    port.first_row += tile * fabric->rows_per_tile;
    uint64_t granted = LIKELY(fabric->arbiter == NULL)
                           ? port_reserve(&fabric->ports, port, earliest, length)
                           : arbiter_reserve(fabric->arbiter, host->number, port, earliest, length);
    host->usage[tile * TILE_PORTS + index].busy_cycles += length;
    host->usage[tile * TILE_PORTS + index].wait_cycles += granted - earliest;
    return granted;
}

static ALWAYS_INLINE void count_wait(struct fabric_user user, uint64_t cycles)
{
    user.counters->of[COUNT_PORT_WAIT_CYCLES] += cycles;
    user.host->pressure.wait_cycles += cycles;
}

uint64_t fabric_reserve(struct fabric *fabric, struct fabric_user user, uint32_t tile,
                        enum tile_port port, uint64_t earliest, uint32_t length)
{
    uint64_t granted =
        occupy(fabric, user.host, tile, port, fabric->layout[port], earliest, length);
    count_wait(user, granted - earliest);
    return granted;
}

/* Cut-through: the head goes on as soon as an output is granted, and the other flits follow. */
static ALWAYS_INLINE uint64_t route(struct fabric *fabric, struct fabric_user user, uint32_t from,
                                    uint32_t to, uint32_t flits, uint64_t sent)
{
    int32_t east = fabric->positions[to].x - fabric->positions[from].x;
    int32_t south = fabric->positions[to].y - fabric->positions[from].y;
    uint32_t x_hops = (uint32_t)abs(east);
    uint32_t hops = x_hops + (uint32_t)abs(south);
    uint32_t x_output = (uint32_t)(east < 0 ? PORT_WEST : PORT_EAST);
    uint32_t y_output = south < 0 ? PORT_NORTH : PORT_SOUTH;
    uint32_t x_step = east < 0 ? UINT32_MAX : 1;
    uint32_t y_step = south < 0 ? -fabric->columns : fabric->columns;

    uint64_t cycle = sent;
    uint32_t tile = from;
    for (uint32_t hop = 0; hop < hops; hop++) {
        uint32_t along_x = -(uint32_t)(hop < x_hops);
        uint32_t output = (x_output & along_x) | (y_output & ~along_x);
        cycle = occupy(fabric, user.host, tile, output, (struct port){output, 1}, cycle, flits) +
                fabric->hop_cycles;
        tile += (x_step & along_x) | (y_step & ~along_x);
    }
    cycle = occupy(fabric, user.host, to, PORT_LOCAL, (struct port){PORT_LOCAL, 1}, cycle, flits);
    count_wait(user, cycle - sent - (uint64_t)hops * fabric->hop_cycles);
    return cycle + fabric->router_cycles + flits - 1;
}

uint64_t fabric_send(struct fabric *fabric, struct fabric_user user, uint32_t from, uint32_t to,
                     enum message_kind kind, uint64_t cycle)
{
    user.counters->of[COUNT_NETWORK_MESSAGES]++;
    user.counters->of[COUNT_NETWORK_BITS] += fabric->message_bits[kind];
    uint32_t flits = fabric->message_flits[kind];
    /* Most messages are one flit, and get code of their own. */
    return flits == 1 ? route(fabric, user, from, to, 1, cycle)
                      : route(fabric, user, from, to, flits, cycle);
}

void fabric_describe_port(const struct fabric *fabric, uint32_t index, struct port_result *port)
{
    static const char *const names[TILE_PORTS] = {
        [PORT_EAST] = "east link",      [PORT_WEST] = "west link",
        [PORT_SOUTH] = "south link",    [PORT_NORTH] = "north link",
        [PORT_LOCAL] = "router exit",   [PORT_SLICE] = "cache slice",
        [PORT_DIRECTORY] = "directory", [PORT_MEMORY] = "memory controller",
    };
    struct tile_position position = fabric->positions[index / TILE_PORTS];
    snprintf(port->name, sizeof port->name, "%s at %u,%u", names[index % TILE_PORTS], position.x,
             position.y);
    port->capacity = fabric->layout[index % TILE_PORTS].capacity;
}
