/* The rules between keys, for the designer's page. */
#ifndef PHASIM_REPORT_DESIGNER_RULES_H
#define PHASIM_REPORT_DESIGNER_RULES_H

#include <stdio.h>

/*
 * Writes config/rules.inc as two functions, chipRules(c) and kindRules(c, own, named_cores). Each
 * gives [is broken, message, values] for every rule. A key is given as its member's name.
 */
void designer_write_rules(FILE *out);

#endif
