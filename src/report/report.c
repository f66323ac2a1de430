/*
 * The text of a page is written here, so that it can be read and searched without scripts. The
 * scripts add the charts, from JSON in the page.
 */
#include "report/report.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/output.h"
#include "base/units.h"
#include "report/assets.h"
#include "report/brief.h"
#include "report/details.h"
#include "report/digest.h"
#include "report/headings.h"
#include "report/hotspots.h"
#include "report/html.h"
#include "report/members.h"

/* Past this size, further runs get only their totals. */
#define DETAILS_BYTES ((long)(6 * MIB))
#define PROBLEMS_UNFOLDED 5
#define LABELS_SHOWN 8

static const json_t *result_of(const json_t *run)
{
    return json_object_get(run, "result");
}

static bool is_simulated(const json_t *run)
{
    return json_is_object(json_object_get(result_of(run), "totals"));
}

/* The first simulated run stands in for a baseline that is not one. */
static size_t find_baseline(const json_t *document)
{
    const json_t *runs = json_object_get(document, "runs");
    size_t baseline = (size_t)json_integer_value(json_object_get(document, "baseline"));

    if (is_simulated(json_array_get(runs, baseline))) {
        return baseline;
    }
    for (size_t i = 0; i < json_array_size(runs); i++) {
        if (is_simulated(json_array_get(runs, i))) {
            return i;
        }
    }
    return 0;
}

static void write_head(FILE *out, const char *title)
{
    fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
          "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
          "script-src 'unsafe-inline'; style-src 'unsafe-inline'; base-uri 'none'; "
          "form-action 'none'\">\n"
          "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
          "<meta name=\"generator\" content=\"phasim " PACKAGE_VERSION "\">\n",
          out);
    html_element(out, "title", title);
    fprintf(out, "\n<style>\n%s</style>\n</head>\n<body>\n", (const char *)report_style);
    html_element(out, "h1", title);
    fputc('\n', out);
}

static void write_notes(FILE *out, const json_t *document)
{
    const json_t *notes = json_object_get(document, "notes");

    html_element(out, "p id=\"conclusion\"", text_of(document, "conclusion"));
    for (size_t i = 0; i < json_array_size(notes); i++) {
        html_element(out, "p class=\"note\"", json_string_value(json_array_get(notes, i)));
    }
    fputs("\n<noscript><p class=\"hint\">The charts need JavaScript.</p></noscript>\n", out);
}

/* ---- Failures and warnings, each as {text: {label of a run that has it: true}} ---- */

static bool add_problem(json_t *problems, const char *text, const json_t *run)
{
    const char *label = text_of(run, "label");
    return text == NULL ||
           ((json_object_get(problems, text) != NULL || json_put(problems, text, json_object())) &&
            json_put(json_object_get(problems, text), label != NULL ? label : "", json_true()));
}

static bool add_ending(json_t *warnings, const json_t *program, const json_t *run)
{
    const char *name = text_of(program, "name");
    double signal = number_of(program, "signal");
    double status = number_of(program, "exit_status");

    if (signal == 0 && status == 0) {
        return true;
    }
    json_t *text = json_sprintf("%s %s %.0f.", name != NULL ? name : "The program",
                                signal != 0 ? "was ended by signal" : "exited with status",
                                signal != 0 ? signal : status);
    bool ok = text != NULL && add_problem(warnings, json_string_value(text), run);
    json_decref(text);
    return ok;
}

static bool add_warnings(json_t *warnings, const json_t *run)
{
    const json_t *texts = json_object_get(result_of(run), "warnings");
    const json_t *programs = json_object_get(result_of(run), "programs");
    bool ok = true;

    for (size_t i = 0; ok && i < json_array_size(programs); i++) {
        ok = add_ending(warnings, json_array_get(programs, i), run);
    }
    for (size_t i = 0; ok && i < json_array_size(texts); i++) {
        ok = add_problem(warnings, json_string_value(json_array_get(texts, i)), run);
    }
    return ok;
}

static void write_labels(FILE *out, json_t *labels)
{
    void *label = json_object_iter(labels);

    fputs(" <small>", out);
    for (size_t i = 0; label != NULL && i < LABELS_SHOWN; i++) {
        fputs(i == 0 ? "" : "; ", out);
        html_text(out, json_object_iter_key(label));
        label = json_object_iter_next(labels, label);
    }
    if (label != NULL) {
        fprintf(out, "; and %zu more", json_object_size(labels) - LABELS_SHOWN);
    }
    fputs("</small>", out);
}

static void write_problem_list(FILE *out, const char *id, const char *title, json_t *problems,
                               bool with_labels)
{
    const char *text;
    json_t *labels;

    if (json_object_size(problems) == 0) {
        return;
    }
    fprintf(out, "<details id=\"%s\"%s><summary>%s</summary><ul>\n", id,
            json_object_size(problems) <= PROBLEMS_UNFOLDED ? " open" : "", title);
    json_object_foreach(problems, text, labels)
    {
        fputs("<li>", out);
        html_text(out, text);
        if (with_labels) {
            write_labels(out, labels);
        }
        fputs("</li>\n", out);
    }
    fputs("</ul></details>\n", out);
}

/* Apart from the warnings, which may be folded away. */
static bool write_partial_runs(FILE *out, const json_t *runs)
{
    json_t *labels = json_object();
    bool ok = labels != NULL;

    for (size_t i = 0; ok && i < json_array_size(runs); i++) {
        const json_t *run = json_array_get(runs, i);
        const char *label = text_of(run, "label");
        ok = !json_is_true(json_object_get(result_of(run), "partial")) ||
             json_put(labels, label != NULL ? label : "", json_true());
    }
    if (json_object_size(labels) > 0) {
        fputs("<p id=\"partial\"><strong>Partial results, which cover only a part of the "
              "program:</strong>",
              out);
        write_labels(out, labels);
        fputs("</p>\n", out);
    }
    json_decref(labels);
    return ok;
}

static bool write_problems(FILE *out, const json_t *runs)
{
    json_t *failures = json_object();
    json_t *warnings = json_object();
    size_t count = json_array_size(runs);
    size_t failed = 0;
    bool ok = true;

    for (size_t i = 0; ok && i < count; i++) {
        const json_t *run = json_array_get(runs, i);
        failed += text_of(run, "failure") != NULL;
        ok = add_problem(failures, text_of(run, "failure"), run) && add_warnings(warnings, run);
    }
    char title[64];
    snprintf(title, sizeof title, "Failed runs: %zu of %zu", failed, count);
    write_problem_list(out, "failures", title, failures, true);
    write_problem_list(out, "warnings", "Warnings", warnings, count > 1);
    json_decref(failures);
    json_decref(warnings);
    return ok;
}

/* ---- Sections ---- */

static void write_table(FILE *out, const json_t *table)
{
    const json_t *columns = json_object_get(table, "columns");
    const json_t *rows = json_object_get(table, "rows");

    fputs("<div class=\"scroll\"><table class=\"sortable\"><thead><tr>", out);
    for (size_t i = 0; i < json_array_size(columns); i++) {
        heading_write(out, json_string_value(json_array_get(columns, i)));
    }
    fputs("</tr></thead><tbody>\n", out);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        fputs("<tr>", out);
        for (size_t column = 0; column < json_array_size(row); column++) {
            html_cell(out, json_array_get(row, column));
        }
        fputs("</tr>\n", out);
    }
    fputs("</tbody></table></div>\n", out);
}

static void write_section(FILE *out, const json_t *section)
{
    fputs("<section>", out);
    html_element(out, "h2", text_of(section, "title"));
    html_element(out, "p", text_of(section, "text"));
    fprintf(out, "<div class=\"charts\" data-charts=\"%zu\"></div>\n",
            json_array_size(json_object_get(section, "charts")));
    if (json_is_object(json_object_get(section, "table"))) {
        write_table(out, json_object_get(section, "table"));
    }
    fputs("</section>\n", out);
}

/* ---- Runs ---- */

static bool write_details(FILE *out, const json_t *runs, size_t index, bool is_shown,
                          struct phasim_error *error)
{
    const json_t *run = json_array_get(runs, index);
    char id[32];

    if (!is_simulated(run)) {
        return true;
    }
    json_t *result = brief_whole(json_object_get(run, "result"), error);
    if (result == NULL) {
        return false;
    }
    fprintf(out, "<div class=\"hotspots\" id=\"hotspots-%zu\"%s>", index,
            is_shown ? "" : " hidden");
    hotspots_write_tables(out, result);
    fputs("</div>\n", out);
    snprintf(id, sizeof id, "details-%zu", index);
    bool ok = html_data(out, id, details_digest(result)) || error_no_memory(error);
    json_decref(result);
    return ok;
}

/* The baseline comes first, and the second repetitions only after all the first. */
static bool write_all_details(FILE *out, const json_t *runs, size_t baseline,
                              struct phasim_error *error)
{
    const json_t *first_repeat = json_object_get(json_array_get(runs, 0), "repeat");
    long end = ftell(out) + DETAILS_BYTES;
    bool ok = write_details(out, runs, baseline, true, error);

    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; ok && i < json_array_size(runs) && ftell(out) < end; i++) {
            bool is_again =
                number_of(json_array_get(runs, i), "repeat") > json_number_value(first_repeat);
            ok = i == baseline || is_again != (pass == 1) ||
                 write_details(out, runs, i, false, error);
        }
    }
    return ok;
}

static bool write_page(FILE *out, json_t *document, struct phasim_error *error)
{
    const json_t *runs = json_object_get(document, "runs");
    const json_t *sections = json_object_get(document, "sections");
    const char *title = text_of(document, "title");
    size_t baseline = find_baseline(document);

    write_head(out, title != NULL ? title : "phasim report");
    hotspots_write_finding(out, runs);
    write_notes(out, document);
    bool ok =
        (write_partial_runs(out, runs) && write_problems(out, runs)) || error_no_memory(error);
    for (size_t i = 0; i < json_array_size(sections); i++) {
        write_section(out, json_array_get(sections, i));
    }
    fputs("<section id=\"compare\"></section>\n<section id=\"run\"><div id=\"run-charts\"></div>\n",
          out);
    ok = ok && write_all_details(out, runs, baseline, error);
    fputs("<div id=\"run-setup\"></div></section>\n", out);
    ok = ok &&
         (html_data(out, "data", digest_document(document, baseline)) || error_no_memory(error));
    fprintf(out, "<script>\n%s</script>\n<script>\n%s</script>\n</body>\n</html>\n",
            (const char *)report_charts_script, (const char *)report_page_script);
    return ok;
}

bool report_write(const char *path, json_t *document, struct phasim_error *error)
{
    char *page = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&page, &size);

    if (out == NULL) {
        return error_no_memory(error);
    }
    bool ok = write_page(out, document, error) && (ferror(out) == 0 || error_no_memory(error));
    bool is_closed = fclose(out) == 0;
    ok = ok && (is_closed || error_no_memory(error)) && output_save(path, page, size, error);
    free(page);
    return ok;
}
