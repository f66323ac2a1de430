#include "report/hotspots.h"

#include <math.h>
#include <string.h>

#include "base/bits.h"
#include "report/html.h"
#include "report/members.h"
#include "stats/counters.h"

/* False sharing is a finding if a line has so many such misses, and all of them take so much. */
#define LEAST_FALSE_MISSES 10
#define LEAST_SHARE_OF_SHARING 0.1
#define LEAST_SHARE_OF_CYCLES 0.02

#define LINES_IN_FINDING 3
#define FUNCTIONS_OF_LINE 3
#define USERS_OF_LINE 8

static const json_t *profile_list(const json_t *result, const char *name)
{
    return json_object_get(json_object_get(result, "profile"), name);
}

static double false_misses(const json_t *spot)
{
    return number_of(spot, "false_sharing_misses");
}

static double true_misses(const json_t *spot)
{
    return number_of(spot, "true_sharing_misses");
}

static double sum_of(const json_t *list, double (*measure)(const json_t *spot))
{
    double sum = 0;
    for (size_t i = 0; i < json_array_size(list); i++) {
        sum += measure(json_array_get(list, i));
    }
    return sum;
}

/* ---- Parts of a line ---- */

static void write_functions(FILE *out, const json_t *line, const char *separator)
{
    const json_t *names = json_object_get(line, "functions");

    for (size_t i = 0; i < min_u64(json_array_size(names), FUNCTIONS_OF_LINE); i++) {
        fputs(i == 0 ? "" : separator, out);
        html_element(out, "code", json_string_value(json_array_get(names, i)));
    }
    if (json_array_size(names) > FUNCTIONS_OF_LINE) {
        fputs(" <small>and others</small>", out);
    }
}

/* What is in the line. A result from before `variables` has only its `symbol`. */
static void write_contents(FILE *out, const json_t *line, const char *before, const char *after)
{
    const json_t *names = json_object_get(line, "variables");
    const char *storage = text_of(line, "storage") != NULL ? text_of(line, "storage") : "";
    const char *place = strcmp(storage, "heap") == 0    ? "on the heap"
                        : strcmp(storage, "stack") == 0 ? "on a thread's stack"
                                                        : NULL;
    if (text_of(line, "symbol") == NULL && place == NULL) {
        return;
    }
    fputs(before, out);
    html_element(out, "code", text_of(line, "symbol"));
    for (size_t i = 1; i < json_array_size(names); i++) {
        fputs(", ", out);
        html_element(out, "code", json_string_value(json_array_get(names, i)));
    }
    fprintf(out, "%s%s", place != NULL ? place : "", after);
}

static void write_users(FILE *out, const json_t *line)
{
    const json_t *users = json_object_get(line, "users");

    for (size_t i = 0; i < min_u64(json_array_size(users), USERS_OF_LINE); i++) {
        const json_t *user = json_array_get(users, i);
        fprintf(out, "%s<span class=\"user\">%.0f&ndash;%.0f: ", i == 0 ? "" : ", ",
                number_of(user, "first_byte"), number_of(user, "last_byte"));
        if (json_is_number(json_object_get(user, "core"))) {
            fprintf(out, "core %.0f</span>", number_of(user, "core"));
        } else {
            fputs("several</span>", out);
        }
    }
    if (json_array_size(users) > USERS_OF_LINE) {
        fprintf(out, ", and %zu more", json_array_size(users) - USERS_OF_LINE);
    }
}

/* Programs side by side have an address space each. */
static void write_program(FILE *out, const json_t *result, const json_t *spot)
{
    const json_t *programs = json_object_get(result, "programs");
    size_t index = (size_t)json_integer_value(json_object_get(spot, "program"));

    if (json_array_size(programs) > 1) {
        fputc(' ', out);
        html_element(out, "small", text_of(json_array_get(programs, index), "name"));
    }
}

/* ---- The finding ---- */

/* Each miss of a line is taken to last as long as the others. */
static double false_cycles(const json_t *line)
{
    double misses = fmax(number_of(line, "misses"), false_misses(line));
    return misses > 0 ? number_of(line, "miss_cycles") * false_misses(line) / misses : 0;
}

/* Padding would do little for a line that is mostly shared in earnest. */
static bool is_falsely_shared(const json_t *line)
{
    return false_misses(line) >= LEAST_FALSE_MISSES &&
           false_misses(line) >= LEAST_SHARE_OF_SHARING * (false_misses(line) + true_misses(line));
}

/* The costliest falsely shared line after `previous`, which may be NULL. */
static const json_t *next_worst(const json_t *lines, const json_t *previous)
{
    const json_t *worst = NULL;
    bool is_past = false;

    for (size_t i = 0; i < json_array_size(lines); i++) {
        const json_t *line = json_array_get(lines, i);
        double cycles = false_cycles(line);
        bool is_after = previous == NULL || cycles < false_cycles(previous) ||
                        (is_past && cycles == false_cycles(previous));
        if (is_after && is_falsely_shared(line) &&
            (worst == NULL || cycles > false_cycles(worst))) {
            worst = line;
        }
        is_past = is_past || line == previous;
    }
    return worst;
}

/* The functions also count the misses of lines that did not make the list. */
static double all_false_misses(const json_t *result)
{
    return fmax(sum_of(profile_list(result, "lines"), false_misses),
                sum_of(profile_list(result, "functions"), false_misses));
}

/* The latency of false-sharing misses over the cycles of cores with a thread; 0 if negligible. */
static double severity(const json_t *run)
{
    const json_t *result = json_object_get(run, "result");
    const json_t *lines = profile_list(result, "lines");
    double occupied = 0;

    if (next_worst(lines, NULL) == NULL) {
        return 0;
    }
    for (size_t i = FIRST_STACK_COUNTER; i < COUNT_IDLE_CYCLES; i++) {
        occupied += number_of(json_object_get(result, "totals"), counter_table[i].name);
    }
    double latency = sum_of(lines, false_cycles) / sum_of(lines, false_misses);
    double share = latency * all_false_misses(result) / fmax(occupied, 1);
    return share >= LEAST_SHARE_OF_CYCLES ? share : 0;
}

static void write_culprit(FILE *out, const json_t *result, const json_t *line)
{
    fputs("<li>", out);
    if (json_array_size(json_object_get(line, "functions")) > 0) {
        fputs("In ", out);
        write_functions(out, line, ", ");
        fputs(", the cache line at ", out);
    } else {
        fputs("The cache line at ", out);
    }
    html_element(out, "code", text_of(line, "address"));
    write_contents(out, line, " (", ")");
    write_program(out, result, line);
    fputs(" had ", out);
    html_number(out, false_misses(line));
    fputs(" false-sharing misses, which took about ", out);
    html_number(out, round(false_cycles(line)));
    fputs(" cycles.", out);
    if (json_array_size(json_object_get(line, "users")) > 0) {
        fputs("<br><small>Bytes ", out);
        write_users(out, line);
        fputs("</small>", out);
    }
    fputs("</li>\n", out);
}

static void write_spread(FILE *out, const json_t *result)
{
    const json_t *functions = profile_list(result, "functions");
    const json_t *worst = NULL;

    for (size_t i = 0; i < json_array_size(functions); i++) {
        const json_t *function = json_array_get(functions, i);
        worst = false_misses(function) > false_misses(worst) ? function : worst;
    }
    fputs("It is spread over more lines: ", out);
    html_number(out, all_false_misses(result));
    fputs(" such misses in all", out);
    if (worst != NULL) {
        fputs(", and ", out);
        html_number(out, false_misses(worst));
        fputs(" in ", out);
        html_element(out, "code", text_of(worst, "name"));
    }
    fputs(". ", out);
}

void hotspots_write_finding(FILE *out, const json_t *runs)
{
    const json_t *worst = NULL;
    size_t affected = 0;

    for (size_t i = 0; i < json_array_size(runs); i++) {
        const json_t *run = json_array_get(runs, i);
        affected += severity(run) > 0;
        worst = severity(run) > severity(worst) ? run : worst;
    }
    if (worst == NULL) {
        return;
    }
    const json_t *result = json_object_get(worst, "result");
    const json_t *lines = profile_list(result, "lines");
    const json_t *line = next_worst(lines, NULL);
    double least_cycles = false_cycles(line) / 10;
    double named_misses = 0;
    fputs("<aside id=\"finding\"><h2>False sharing</h2>\n<ul>", out);
    for (size_t i = 0; i < LINES_IN_FINDING && line != NULL && false_cycles(line) >= least_cycles;
         i++, line = next_worst(lines, line)) {
        write_culprit(out, result, line);
        named_misses += false_misses(line);
    }
    fputs("</ul><p>", out);
    if (all_false_misses(result) > 2 * named_misses) {
        write_spread(out, result);
    }
    if (json_array_size(runs) > 1) {
        fprintf(out, "Seen in %zu of %zu runs, and worst in ", affected, json_array_size(runs));
        html_element(out, "b", text_of(worst, "label"));
        fputs(". ", out);
    }
    fputs("Cores take a line from each other although they use different bytes of it. Give each "
          "thread's data a line of its own, by padding or alignment.</p></aside>\n",
          out);
}

/* ---- The tables ---- */

static void write_cells(FILE *out, const json_t *spot, const char *const *names)
{
    for (; *names != NULL; names++) {
        html_cell(out, json_object_get(spot, *names));
    }
}

static void write_verdict(FILE *out, const json_t *spot)
{
    html_cell(out, json_object_get(spot, "true_sharing_misses"));
    html_cell(out, json_object_get(spot, "false_sharing_misses"));
    if (false_misses(spot) > true_misses(spot)) {
        fputs("<td><span class=\"false\">false sharing</span></td>", out);
    } else {
        fputs(true_misses(spot) > 0 ? "<td><span class=\"true\">true sharing</span></td>"
                                    : "<td></td>",
              out);
    }
}

static void open_table(FILE *out, const char *name, const char *const *columns)
{
    fprintf(out, "<div class=\"scroll\"><table class=\"sortable %s\"><thead><tr>", name);
    for (; *columns != NULL; columns++) {
        html_element(out, "th", *columns);
    }
    fputs("</tr></thead><tbody>\n", out);
}

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

static void write_function_table(FILE *out, const json_t *result)
{
    const json_t *functions = profile_list(result, "functions");

    open_table(out, "functions",
               LIST("Function", "Stall cycles", "Memory cycles", "Cycles", "Instructions",
                    "L1D misses", "True-sharing misses", "False-sharing misses", "Mostly"));
    for (size_t i = 0; i < json_array_size(functions); i++) {
        const json_t *function = json_array_get(functions, i);
        fputs("<tr><td>", out);
        html_element(out, "code", text_of(function, "name"));
        fputc(' ', out);
        html_element(out, "small", text_of(function, "module"));
        write_program(out, result, function);
        fputs("</td>", out);
        write_cells(out, function,
                    LIST("stall_cycles", "memory_cycles", "cycles", "instructions", "l1d_misses"));
        write_verdict(out, function);
        fputs("</tr>\n", out);
    }
    fputs("</tbody></table></div>\n", out);
}

static void write_line_table(FILE *out, const json_t *result)
{
    const json_t *lines = profile_list(result, "lines");

    open_table(out, "lines",
               LIST("Line", "Miss cycles", "Misses", "True-sharing misses", "False-sharing misses",
                    "Mostly", "Functions", "Bytes and their users"));
    for (size_t i = 0; i < json_array_size(lines); i++) {
        const json_t *line = json_array_get(lines, i);
        fputs("<tr><td>", out);
        html_element(out, "code class=\"address\"", text_of(line, "address"));
        write_contents(out, line, " <small>", "</small>");
        write_program(out, result, line);
        fputs("</td>", out);
        write_cells(out, line, LIST("miss_cycles", "misses"));
        write_verdict(out, line);
        fputs("<td>", out);
        write_functions(out, line, "<br>");
        fputs("</td><td><small>", out);
        write_users(out, line);
        fputs("</small></td></tr>\n", out);
    }
    fputs("</tbody></table></div>\n", out);
}

void hotspots_write_tables(FILE *out, const json_t *result)
{
    if (!json_is_object(json_object_get(result, "profile"))) {
        fputs("<h3>Profile</h3><p class=\"hint\">This run has no profile. Simulate it with "
              "<code>--profile</code> to see IPC and miss rates over time, and the costly "
              "functions and cache lines.</p>\n",
              out);
        return;
    }
    fputs("<h3>Costly functions</h3><p class=\"hint\">A sharing miss finds that another core has "
          "taken the line. The sharing is true if the cores use the same bytes, and false if not. "
          "Click a heading to sort by it.</p>\n",
          out);
    write_function_table(out, result);
    fputs("<h3>Costly cache lines</h3>\n", out);
    write_line_table(out, result);
}
