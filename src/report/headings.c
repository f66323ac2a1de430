#include "report/headings.h"

#include <ctype.h>
#include <string.h>

#include "base/bits.h"
#include "report/html.h"

/* Whole names, and then words. */
static const char *const spellings[][2] = {
    {"within", "within the tolerance"},
    {"speed_to_strict", "speed (strict = 1)"},
    {"worst_percent", "worst deviation (%)"},
    {"mips", "speed (MIPS)"},
    {"percent", "(%)"},
    {"ms", "(ms)"},
    {"l2", "L2"},
};

/* NULL if it has none of its own. */
static const char *spelling_of(const char *word, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        if (strlen(spellings[i][0]) == length && strncmp(spellings[i][0], word, length) == 0) {
            return spellings[i][1];
        }
    }
    return NULL;
}

void heading_write(FILE *out, const char *name)
{
    char text[256] = "";
    if (name == NULL || strlen(name) > sizeof text / 4 ||
        name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")] != '\0') {
        html_element(out, "th", name);
        return;
    }
    for (const char *word = name; *word != '\0';) {
        size_t length = spelling_of(word, strlen(word)) != NULL ? strlen(word) : strcspn(word, "_");
        const char *spelling = spelling_of(word, length);
        snprintf(text + strlen(text), sizeof text - strlen(text), "%s%.*s", word == name ? "" : " ",
                 (int)(spelling != NULL ? strlen(spelling) : length),
                 spelling != NULL ? spelling : word);
        word += length + (word[length] == '_');
    }
    text[0] = (char)toupper((unsigned char)text[0]);
    html_element(out, "th", text);
}
