#include "base/plain.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "base/bits.h"
#include "base/error.h"

#define DOS_END_OF_FILE 0x1a
#define GROUP_DIGITS 3

/* A code point, or a single byte that is not UTF-8. */
struct character {
    uint32_t code;
    size_t bytes;
};

const struct lookalike plain_lookalikes[] = {
    {DOS_END_OF_FILE, DOS_END_OF_FILE, ""},
    /* The first three are Windows-1252's quotes and dash. */
    {0x91, 0x92, "'"},
    {0x93, 0x94, "\""},
    {0x96, 0x96, "-"},
    {0xa0, 0xa0, " "},
    {0xad, 0xad, ""},
    {0x2000, 0x200a, " "},
    {0x200b, 0x200f, ""},
    {0x2010, 0x2013, "-"},
    {0x2018, 0x2019, "'"},
    {0x201c, 0x201e, "\""},
    {0x202f, 0x202f, " "},
    {0x2060, 0x2060, ""},
    {0x2212, 0x2212, "-"},
    {0x3000, 0x3000, " "},
    {0xfeff, 0xfeff, ""},
};

const size_t plain_lookalike_count = COUNT_OF(plain_lookalikes);

void plain_drop_comment(char *line, const char *marks)
{
    line[strcspn(line, marks)] = '\0';
    char *slashes = strstr(line, "//");
    if (slashes != NULL) {
        *slashes = '\0';
    }
}

static bool is_plain(char c)
{
    return (c >= ' ' && c <= '~') || (c >= '\t' && c <= '\r');
}

static struct character character_at(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    const struct character single = {bytes[0], 1};
    if (bytes[0] < 0xc2 || bytes[0] > 0xf4) {
        return single;
    }
    size_t count = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t code = bytes[0] & (0x7fU >> count);
    for (size_t i = 1; i < count; i++) {
        if ((bytes[i] & 0xc0) != 0x80) {
            return single;
        }
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    return (struct character){code, count};
}

/* NULL if there is none. */
static const char *plain_form(uint32_t code)
{
    for (size_t i = 0; i < plain_lookalike_count; i++) {
        if (code >= plain_lookalikes[i].first && code <= plain_lookalikes[i].last) {
            return plain_lookalikes[i].plain;
        }
    }
    return NULL;
}

/* Whether the line up to `end`, and `rest`, could be one number with its thousands set apart. */
static bool splits_thousands(const char *line, const char *end, const char *rest)
{
    const char *start = end;
    while (start > line && isdigit((unsigned char)start[-1])) {
        start--;
    }
    return start < end && end - start <= GROUP_DIGITS && *start != '0' &&
           (start == line || !isalpha((unsigned char)start[-1])) &&
           strspn(rest, "0123456789") == GROUP_DIGITS;
}

/* Quotes what stands before the character, since it may not show, or not be fit to print. */
static bool refuse(const char *line, const char *end, struct character character, const char *cause,
                   struct phasim_error *error)
{
    int length = (int)min_u64((uint64_t)(end - line), 40);
    return error_fail(
        error, "the %s%0*" PRIX32 " %s%.*s%s %s", character.bytes == 1 ? "byte 0x" : "character U+",
        character.bytes == 1 ? 2 : 4, character.code, length == 0 ? "at the start" : "after '",
        length, end - length, length == 0 ? "" : "'", cause);
}

bool plain_convert(char *line, struct phasim_error *error)
{
    char *end = line;
    while (*end != '\0' && is_plain(*end)) {
        end++;
    }
    for (const char *next = end; *next != '\0';) {
        if (is_plain(*next)) {
            *end++ = *next++;
            continue;
        }
        struct character character = character_at(next);
        const char *plain = plain_form(character.code);
        next += character.bytes;
        if (plain == NULL) {
            return refuse(line, end, character,
                          character.code < 0x80 ? "is a control character" : "is not ASCII", error);
        }
        if (*plain == ' ' && splits_thousands(line, end, next)) {
            return refuse(line, end, character,
                          "is ambiguous: write thousands with no separator, and a plain space "
                          "between numbers",
                          error);
        }
        if (*plain != '\0') {
            *end++ = *plain;
        }
    }
    *end = '\0';
    return true;
}
