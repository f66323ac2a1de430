/* The functions in a program's symbol table. */
#ifndef PHASIM_CAPTURE_PLUGIN_SYMBOLS_H
#define PHASIM_CAPTURE_PLUGIN_SYMBOLS_H

#include <stdint.h>

typedef void symbol_visitor(const char *name, uint64_t address);

/* Visits none if the file is stripped or damaged. Its lowest code was loaded at `code_start`. */
void symbols_visit(const char *path, uint64_t code_start, symbol_visitor *visit);

#endif
