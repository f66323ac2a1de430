#include "stats/reference.h"

#include "config/value.h"
#include "config/vocabulary.h"
#include "stats/counters.h"
#include "stats/sheet.h"

static void write_keys(FILE *out, const struct phasim_config *config)
{
    struct parameters table = config_parameters(config);
    for (const struct parameter *row = table.rows; row < table.rows + table.count; row++) {
        size_t section = parameter_section_length(row);
        if (row == table.rows || strncmp(row->key, row[-1].key, section + 1) != 0) {
            fprintf(out,
                    "\n### %.*s\n\n| key | value | takes | meaning |\n| --- | --- | --- | --- |\n",
                    (int)section, row->key);
        }
        fprintf(out, "| `%s` | %s | %s | %s |\n", row->key, value_show(row, config).text,
                value_range(row).text, row->help);
    }
}

static void write_counters(FILE *out, enum counter first, enum counter end)
{
    fputs("| counter | meaning |\n| --- | --- |\n", out);
    for (enum counter i = first; i < end; i++) {
        fprintf(out, "| `%s` | %s |\n", counter_table[i].name, counter_table[i].description);
    }
}

char *reference_format(const struct phasim_config *config, struct phasim_error *error)
{
    struct sheet sheet;
    if (!sheet_open(&sheet, error)) {
        return NULL;
    }
    fputs("\n## Keys\n\nWithout further options, the values are the defaults.\n", sheet.stream);
    write_keys(sheet.stream, config);
    fputs("\n## Counters\n\nEach is in a result's `totals`, and in each of its `cores`.\n\n",
          sheet.stream);
    write_counters(sheet.stream, 0, FIRST_STACK_COUNTER);
    const struct module_counter *own;
    for (size_t i = 0; (own = config_module_counter(config, i)) != NULL; i++) {
        fprintf(sheet.stream, "| `%s` | %s |\n", own->name, own->help);
    }
    fputs("\n### The cycle stack\n\nFor each core, these sum to `totals.cycles`.\n\n",
          sheet.stream);
    write_counters(sheet.stream, FIRST_STACK_COUNTER, COUNTERS);
    return sheet_finish(&sheet, error);
}
