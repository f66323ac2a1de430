#include "stats/sheet.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#define LABEL_COLUMNS 16
#define VALUE_COLUMNS (SHEET_COLUMNS - LABEL_COLUMNS)

bool sheet_open(struct sheet *sheet, struct phasim_error *error)
{
    *sheet = (struct sheet){0};
    sheet->stream = open_memstream(&sheet->text, &sheet->size);
    return sheet->stream != NULL || error_no_memory(error);
}

/* How much goes on one line. A break after a clause is best; a word is never split. */
static size_t line_length(const char *text)
{
    size_t length = strlen(text);
    size_t word = 0;
    size_t clause = 0;

    if (length <= VALUE_COLUMNS) {
        return length;
    }
    for (size_t i = 1; i <= VALUE_COLUMNS; i++) {
        if (text[i] == ' ') {
            word = i;
            clause = text[i - 1] == ',' || text[i - 1] == ';' ? i : clause;
        }
    }
    if (clause > VALUE_COLUMNS / 2) {
        return clause;
    }
    return word > 0 ? word : VALUE_COLUMNS + strcspn(text + VALUE_COLUMNS, " ");
}

void sheet_row(struct sheet *sheet, const char *label, const char *format, ...)
{
    char *value;
    va_list arguments;

    va_start(arguments, format);
    int length = vasprintf(&value, format, arguments);
    va_end(arguments);
    if (length < 0) {
        sheet->failed = true;
        return;
    }
    for (char *c = value; *c != '\0'; c++) {
        if ((unsigned char)*c < ' ') {
            *c = '?';
        }
    }
    for (const char *rest = value; *rest != '\0'; label = "") {
        size_t taken = line_length(rest);
        fprintf(sheet->stream, "%-*s%.*s\n", LABEL_COLUMNS, label, (int)taken, rest);
        rest += taken + strspn(rest + taken, " ");
    }
    free(value);
}

char *sheet_finish(struct sheet *sheet, struct phasim_error *error)
{
    bool failed = sheet->failed || ferror(sheet->stream) != 0;

    if (fclose(sheet->stream) != 0 || failed || sheet->text == NULL) {
        free(sheet->text);
        error_no_memory(error);
        return NULL;
    }
    return sheet->text;
}
