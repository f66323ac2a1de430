#include "net/routes.h"

#include <stdlib.h>

#include "base/pages.h"

/* Returns the end of what it wrote. */
static int32_t *write_route(int32_t *offsets, int32_t east, int32_t south, int32_t columns,
                            int32_t rows_per_tile)
{
    int32_t tile = 0;
    for (int32_t hop = 0; hop < abs(east); hop++, tile += east < 0 ? -1 : 1) {
        *offsets++ = tile * rows_per_tile + (east < 0 ? PORT_WEST : PORT_EAST);
    }
    for (int32_t hop = 0; hop < abs(south); hop++, tile += south < 0 ? -columns : columns) {
        *offsets++ = tile * rows_per_tile + (south < 0 ? PORT_NORTH : PORT_SOUTH);
    }
    *offsets++ = tile * rows_per_tile + PORT_LOCAL;
    return offsets;
}

bool routes_init(struct routes *routes, uint32_t columns, uint32_t rows, uint32_t rows_per_tile)
{
    uint32_t span = 2 * columns - 1;
    size_t count = (size_t)span * (2 * rows - 1);
    *routes = (struct routes){
        .keys = lines_allocate((size_t)columns * rows * sizeof *routes->keys),
        .starts = lines_allocate((count + 1) * sizeof *routes->starts),
        .offsets = lines_allocate(count * (columns + rows) * sizeof *routes->offsets),
        .centre = (uint32_t)(count / 2),
    };
    if (routes->keys == NULL || routes->starts == NULL || routes->offsets == NULL) {
        return false;
    }
    for (uint32_t tile = 0; tile < columns * rows; tile++) {
        routes->keys[tile] = tile / columns * span + tile % columns;
    }
    int32_t *end = routes->offsets;
    for (size_t route = 0; route < count; route++) {
        end = write_route(end, (int32_t)(route % span) - (int32_t)(columns - 1),
                          (int32_t)(route / span) - (int32_t)(rows - 1), (int32_t)columns,
                          (int32_t)rows_per_tile);
        routes->starts[route + 1] = (uint32_t)(end - routes->offsets);
    }
    return true;
}

void routes_destroy(struct routes *routes)
{
    free(routes->keys);
    free(routes->starts);
    free(routes->offsets);
}
