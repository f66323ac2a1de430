/* Each core model, compiled twice: the strict one also stops before accesses that hit. */
#ifndef PHASIM_CORE_MODELS_H
#define PHASIM_CORE_MODELS_H

#include "core/core.h"

core_runner simple_run;
core_runner simple_run_strictly;
core_runner inorder_run;
core_runner inorder_run_strictly;
core_runner ooo_run;
core_runner ooo_run_strictly;
core_runner skip_run;

#endif
