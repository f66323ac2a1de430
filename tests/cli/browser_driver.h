/* What browser.c needs of each browser. Each test is a process of its own, with one browser. */
#ifndef PHASIM_TESTS_CLI_BROWSER_DRIVER_H
#define PHASIM_TESTS_CLI_BROWSER_DRIVER_H

#include "cli/browser.h"

#define PATIENCE_MS 180000
#define LOG_FILE ".browser.log"
#define WINDOW_HEIGHT 900

enum journey {
    JOURNEY_OPEN,
    JOURNEY_BACK,
    JOURNEY_RELOAD
};

/* Each waits until it is done. */
struct browser_driver {
    void (*start)(const char *folder); /* which takes the downloads */
    void (*stop)(void);
    void (*go)(enum journey journey, const char *url);
    const char *(*evaluate)(const char *script); /* which gives a text, or a promise of one */
    void (*resize)(int width);
    void (*move_button)(int x, int y, bool is_down);
    void (*type)(const char *text);
};

static inline const char *text_in(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));
    return text != NULL ? text : "";
}

/* The next byte from a browser. */
char browser_read_byte(int fd);

#endif
