#include "config/rules.h"

#include "base/bits.h"
#include "base/invariant.h"
#include "config/dram.h"
#include "config/layout.h"

#define KEY(member) offsetof(struct phasim_config, member)

struct verdict {
    bool is_broken;
    bool is_conflict;
    struct breach breach;
};

static uint64_t divide_down(uint64_t amount, uint64_t unit)
{
    return amount / unit;
}

static struct breach first_of(const struct verdict *verdicts, size_t count, bool only_conflicts)
{
    for (size_t i = 0; i < count; i++) {
        if (verdicts[i].is_broken && (verdicts[i].is_conflict || !only_conflicts)) {
            return verdicts[i].breach;
        }
    }
    return (struct breach){0};
}

static struct breach apply_rules(const struct phasim_config *c, bool only_conflicts)
{
#define TERM(name, value) const uint64_t name = (value);
#include "config/rules.inc"
#undef TERM
    INVARIANT(dies == layout_of(c).dies && clusters_per_die == layout_of(c).clusters_per_die);
    const struct verdict verdicts[] = {
#define RULE(is_broken, message, ...) {is_broken, false, {message, {__VA_ARGS__}}},
#define CONFLICT(is_broken, first, second, cause)                                                  \
    {is_broken, true, {CONFLICT_MESSAGE(cause), {first, second}}},
#include "config/rules.inc"
#undef RULE
#undef CONFLICT
    };
    return first_of(verdicts, COUNT_OF(verdicts), only_conflicts);
}

struct breach rules_find_breach(const struct phasim_config *c)
{
    return apply_rules(c, false);
}

struct breach rules_find_conflict(const struct phasim_config *c)
{
    return apply_rules(c, true);
}

struct breach rules_find_breach_of_kind(const struct phasim_config *c,
                                        const struct phasim_config *own, uint64_t named_cores)
{
    const struct verdict verdicts[] = {
#define KIND_RULE(is_broken, message, ...) {is_broken, false, {message, {__VA_ARGS__}}},
#include "config/rules.inc"
#undef KIND_RULE
    };
    return first_of(verdicts, COUNT_OF(verdicts), false);
}
