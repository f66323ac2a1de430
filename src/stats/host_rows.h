/* The summary's rows on what the run cost the host. */
#ifndef PHASIM_STATS_HOST_ROWS_H
#define PHASIM_STATS_HOST_ROWS_H

#include "stats/result.h"
#include "stats/sheet.h"

void host_rows_add(struct sheet *sheet, const struct phasim_result *result);

#endif
