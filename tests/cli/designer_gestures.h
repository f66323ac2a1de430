/* What a user does to the designer's page. */
#ifndef PHASIM_TESTS_CLI_DESIGNER_GESTURES_H
#define PHASIM_TESTS_CLI_DESIGNER_GESTURES_H

#include <unistd.h>

#include "cli/browser.h"

#define POLL_MICROSECONDS 20000
#define MOST_POLLS 5000

/* point() aims at the screen, so a part that is covered or out of sight is missed. */
static const char gestures[] =
    "window.byId = id => document.getElementById(id),"
    "window.point = (id, type) => {"
    "  const target = byId('part-' + id).querySelector('.name') || byId('part-' + id);"
    "  target.scrollIntoView({block: 'center'});"
    "  const box = target.getBoundingClientRect();"
    "  const [clientX, clientY] = [box.x + box.width / 2, box.y + box.height / 2];"
    "  document.elementFromPoint(clientX, clientY)"
    "    .dispatchEvent(new MouseEvent(type, {bubbles: true, clientX, clientY}));},"
    "window.enter = (id, text, type = 'change') => {"
    "  byId(id).value = text; byId(id).dispatchEvent(new Event(type));},"
    "window.press = (id, key) => {byId(id).dispatchEvent(new KeyboardEvent('keydown', {key}));},"
    "window.give = (picker, ...files) => {"
    "  const dataTransfer = new DataTransfer();"
    "  files.forEach(([name, data]) => dataTransfer.items.add(new File([data], name)));"
    "  ['messages', 'refused', 'results'].forEach(id => byId(id).replaceChildren());"
    "  if (picker) {"
    "    byId(picker).files = dataTransfer.files; byId(picker).dispatchEvent(new Event('change'));"
    "  } else {"
    "    document.body.dispatchEvent(new DragEvent('drop', {bubbles: true, dataTransfer}));}}";

static inline void open_designer(const char *options)
{
    succeed("phasim designer %s", options);
    browser_open("designer.html");
    browser_ask("%s", gestures);
}

static inline void edit(const char *part, const char *key, const char *text)
{
    browser_ask("point('%s', 'click'), enter('%s', `%s`)", part, key, text);
}

/* Through the picker of that id, or by a drop if it is "". Each file is [name, content]. */
static inline void give(const char *picker, const char *files)
{
    browser_ask("give('%s', %s)", picker, files);
    for (int i = 0; *browser_ask("texts('#messages > *, #refused > *, #metric')") == '\0'; i++) {
        cr_assert_lt(i, MOST_POLLS, "the page does not read its files");
        usleep(POLL_MICROSECONDS);
    }
}

static inline void save(void)
{
    browser_ask("byId('save').click()");
    browser_download("machine.ini");
}

static inline void expect_command(const char *options)
{
    expect_page("texts('#command')", format_text("phasim run %s -- PROGRAM", options));
}

#endif
