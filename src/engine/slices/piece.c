#include "engine/slices/piece.h"

#include "base/bits.h"

void piece_write(const struct piece *piece, const struct phasim_config *config, struct bytes *out)
{
    bytes_put(out, &piece->head, sizeof piece->head);
    bytes_put(out, piece->cores, config_contexts(config) * sizeof *piece->cores);
    bytes_put_array(out, piece->ports, piece->port_count, sizeof *piece->ports);
    bytes_put_array(out, piece->processes, piece->process_count, sizeof *piece->processes);
    bytes_put_array(out, piece->starters, piece->starter_count, sizeof *piece->starters);
    bytes_put_array(out, piece->past_joins, piece->past_join_count, sizeof *piece->past_joins);
    bytes_put_array(out, piece->threads, piece->thread_count, sizeof *piece->threads);
    bytes_put_count(out, piece->column_count);
    bytes_put(out, piece->chains, piece->thread_count * piece->column_count * sizeof(int64_t));
}

bool piece_read(struct piece *piece, const struct bytes *packed, const struct phasim_config *config)
{
    *piece = (struct piece){0};
    if (!bytes_unpack(packed, &piece->plain)) {
        return false;
    }
    struct scanner in = bytes_scan(&piece->plain);
    scan_copy(&in, &piece->head, sizeof piece->head);
    piece->cores = scan_items(&in, config_contexts(config), sizeof *piece->cores);
    piece->ports = scan_array(&in, &piece->port_count, sizeof *piece->ports);
    piece->processes = scan_array(&in, &piece->process_count, sizeof *piece->processes);
    piece->starters = scan_array(&in, &piece->starter_count, sizeof *piece->starters);
    piece->past_joins = scan_array(&in, &piece->past_join_count, sizeof *piece->past_joins);
    piece->threads = scan_array(&in, &piece->thread_count, sizeof *piece->threads);
    piece->column_count = scan_count(&in);
    piece->chains = scan_items(&in, piece->thread_count * piece->column_count, sizeof(int64_t));
    piece->profile = in;
    return !in.has_failed && piece->column_count > 1;
}

void piece_release(struct piece *piece)
{
    bytes_release(&piece->plain);
}
