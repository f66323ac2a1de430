/* Turns a text trace into an ordinary trace file. */
#ifndef PHASIM_TRACE_TEXT_H
#define PHASIM_TRACE_TEXT_H

#include "trace/format.h"

/* `file` is a regular file. Returns a scratch file, which the caller closes; -1 on failure. */
int text_convert(const struct trace_file *file, struct phasim_error *error);

#endif
