#include "report/designer_rules.h"

#include <string.h>

#include "base/bits.h"
#include "config/dram.h"
#include "config/rules.h"

#define QUOTED(...) #__VA_ARGS__
#define EXPANDED(...) QUOTED(__VA_ARGS__)
#define KEY(member) #member
#define AS_SCRIPT(is_broken, message, ...)                                                         \
    "[" EXPANDED(is_broken) ", `" message "`, [" EXPANDED(__VA_ARGS__) "]],\n",

static const struct {
    const char *name;
    int value;
} constants[] = {
#define CONSTANT(name) {#name, name},
#include "config/rules.inc"
#undef CONSTANT
};

static const char *const script[] = {
    "const {min: min_u64, max: max_u64} = Math;\n",
    "const divide_up = (amount, unit) => Math.ceil(amount / unit);\n",
    "const divide_down = (amount, unit) => Math.floor(amount / unit);\n",
    "function chipRules(c) {\n",
#define TERM(name, value) "const " #name " = " EXPANDED(value) ";\n",
#include "config/rules.inc"
#undef TERM
    "return [\n",
#define RULE AS_SCRIPT
#define CONFLICT(is_broken, first, second, cause)                                                  \
    AS_SCRIPT(is_broken, CONFLICT_MESSAGE(cause), first, second)
#include "config/rules.inc"
#undef RULE
#undef CONFLICT
    "];}\n",
    "const kindRules = (c, own, named_cores) => [\n",
#define KIND_RULE AS_SCRIPT
#include "config/rules.inc"
#undef KIND_RULE
    "];\n",
};

void designer_write_rules(FILE *out)
{
    for (size_t i = 0; i < COUNT_OF(constants); i++) {
        fprintf(out, "const %s = %d;\n", constants[i].name, constants[i].value);
    }
    for (size_t i = 0; i < COUNT_OF(script); i++) {
        const char *rest = script[i];
        for (const char *arrow; (arrow = strstr(rest, "->")) != NULL; rest = arrow + 2) {
            fprintf(out, "%.*s.", (int)(arrow - rest), rest);
        }
        fputs(rest, out);
    }
}
