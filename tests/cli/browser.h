/*
 * Drives a headless browser. A script's error, a message on the console or a dialogue fails the
 * test, and in Chromium so does a request for anything but the page.
 */
#ifndef PHASIM_TESTS_CLI_BROWSER_H
#define PHASIM_TESTS_CLI_BROWSER_H

#include "cli/fixture.h"

#define BROWSER_SUITE(name)                                                                        \
    TestSuite(name, .init = fixture_enter, .fini = browser_leave, .timeout = 900)

/* A test that runs once in each browser. Any other has Chromium. */
#define BROWSER_TEST(suite, name)                                                                  \
    static void name(void);                                                                        \
    Test(suite, chromium_##name)                                                                   \
    {                                                                                              \
        name();                                                                                    \
    }                                                                                              \
    Test(suite, firefox_##name)                                                                    \
    {                                                                                              \
        browser_use(&firefox);                                                                     \
        name();                                                                                    \
    }                                                                                              \
    static void name(void)

extern const struct browser_driver chromium;
extern const struct browser_driver firefox;

void browser_use(const struct browser_driver *driver);
void browser_leave(void);

/* Loads a file of the test's folder, starting the browser if need be. */
void browser_open(const char *name);

void browser_reload(void);
void browser_leave_and_come_back(void);

/*
 * The value of a JavaScript expression as text, with '|' between an array's elements. It may use:
 *   all(selector, root?)    the elements, as an array
 *   texts(selector, root?)  their text
 *   chart(title)            the <svg> of that title
 *   tips(title, selector)   the values that a chart's marks show when pointed at
 *   boxes(title, selector)  their bounding boxes
 */
const char *browser_ask(const char *format, ...) PRINTF_LIKE(1);

void expect_page(const char *expression, const char *expected);

/* Picks the entry that shows this text, in the menu of that id. */
void browser_choose(const char *id, const char *text);

/* With the mouse and the keyboard themselves. The text replaces the field's, and is not entered. */
void browser_click(const char *selector);
void browser_type(const char *id, const char *text);

/* At 390 and 1280 pixels, and with the style for printing at the width of a sheet. */
void expect_nothing_clipped(void);

/* Waits for the one file that matches a pattern of the shell, and gives its name. */
const char *browser_download(const char *pattern);

/* Presses a chart's button, and gives the name of the file that arrives. */
const char *browser_save(const char *title);

#endif
