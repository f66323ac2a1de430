/* A table's headings for readers, from the names that its CSV has. */
#ifndef PHASIM_REPORT_HEADINGS_H
#define PHASIM_REPORT_HEADINGS_H

#include <stdio.h>

/* Writes a <th>, with "Efficiency (%)" for efficiency_percent. Any other kind of name stays. */
void heading_write(FILE *out, const char *name);

#endif
