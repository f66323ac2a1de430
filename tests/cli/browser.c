#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/browser_driver.h"

static const char helpers[] =
    "const all = (selector, root = document) => [...root.querySelectorAll(selector)];"
    "const texts = (selector, root) => all(selector, root).map(found => found.textContent);"
    "const chart = title => all('svg').find(svg => svg.firstChild.textContent === title);"
    "const tips = (title, selector) => texts(selector, chart(title));"
    "const boxes = (title, selector) => all(selector, chart(title)).map(mark => mark.getBBox());";

/* Whatever sticks out of the page, of a box that would hide it, or of its drawing, and small text.
 */
static const char find_clipped[] =
    "(() => {"
    "const page = document.documentElement;"
    "const outside = (inner, outer) => inner.width > 0 && (inner.left < outer.left - 1 ||"
    "  inner.right > outer.right + 1);"
    "const box = element => element.getBoundingClientRect();"
    "all('details').forEach(details => {details.open = true;});"
    "return [page.scrollWidth > page.clientWidth ? ['the page'] : [],"
    "  all('body *:not(svg *, input, select, option, #tip)').filter(element =>"
    "    outside(box(element), {left: 0, right: page.clientWidth}) ||"
    "    (element.clientWidth > 0 && element.scrollWidth > element.clientWidth + 1))"
    "    .map(element => `${element.localName}#${element.id}.${element.className}`),"
    "  all('figure text').filter(text => outside(box(text), box(text.ownerSVGElement)))"
    "    .map(text => text.textContent),"
    "  all('figure').filter(({firstChild: svg, lastChild: button}) => box(button).height > 0 &&"
    "    (box(button).top < box(svg).bottom - 1 || box(svg).width < 0.8 * "
    "svg.getAttribute('width')))"
    "    .map(figure => figure.querySelector('title').textContent)].flat().slice(0, 8);})()";

static struct {
    const struct browser_driver *driver;
    bool has_started;
    const char *url;
} browser = {.driver = &chromium};

char browser_read_byte(int fd)
{
    static char buffer[1 << 16];
    static ssize_t used;
    static ssize_t size;

    if (used == size) {
        struct pollfd readable = {.fd = fd, .events = POLLIN};
        cr_assert_eq(poll(&readable, 1, PATIENCE_MS), 1, "the browser does not answer");
        size = read(fd, buffer, sizeof buffer);
        used = 0;
        cr_assert_gt(size, 0, "the browser has ended:\n%s", read_file(LOG_FILE));
    }
    return buffer[used++];
}

void browser_use(const struct browser_driver *driver)
{
    browser.driver = driver;
}

void browser_leave(void)
{
    browser.driver->stop();
    fixture_leave();
}

void browser_open(const char *name)
{
    const char *folder = format_text("%s", getenv("TMPDIR"));

    if (!browser.has_started) {
        setenv("XDG_CONFIG_HOME", folder, 1);
        setenv("XDG_CACHE_HOME", folder, 1);
        setenv("HOME", folder, 1);
        browser.driver->start(folder);
        browser.driver->resize(1280);
        browser.has_started = true;
    }
    browser.url = format_text("file://%s/%s", folder, name);
    browser.driver->go(JOURNEY_OPEN, browser.url);
}

void browser_reload(void)
{
    browser.driver->go(JOURNEY_RELOAD, browser.url);
}

void browser_leave_and_come_back(void)
{
    const char *url = browser.url;
    write_file("elsewhere.html", "<!DOCTYPE html><meta charset=utf-8><title>Elsewhere</title>");
    browser_open("elsewhere.html");
    browser.url = url;
    browser.driver->go(JOURNEY_BACK, url);
}

const char *browser_ask(const char *format, ...)
{
    va_list arguments;
    char *expression;

    va_start(arguments, format);
    cr_assert_geq(vasprintf(&expression, format, arguments), 0);
    va_end(arguments);
    const char *script = format_text("{%s\n[%s].flat(9).join('|')}", helpers, expression);
    free(expression);
    return browser.driver->evaluate(script);
}

void expect_page(const char *expression, const char *expected)
{
    const char *found = browser_ask("%s", expression);
    cr_expect_str_eq(found, expected, "%s\n     is %s\n    not %s", expression, found, expected);
}

void browser_choose(const char *id, const char *text)
{
    browser_ask("all('#%s option').find(option => option.text === '%s').selected = true,"
                "all('#%s')[0].dispatchEvent(new Event('change'))",
                id, text, id);
}

static void wait_for_frames(void)
{
    browser.driver->evaluate("\n[1, 2, 3].reduce(frames => frames.then(() => new "
                             "Promise(requestAnimationFrame)), Promise.resolve()).then(String)");
}

void browser_click(const char *selector)
{
    char *end;
    /* Typing scrolls its field into view a frame later, which would move the target. */
    wait_for_frames();
    const char *place =
        browser_ask("(target => {target.scrollIntoView({block: 'center'});"
                    "const {x, y, width, height} = target.getBoundingClientRect();"
                    "return [x + width / 2, y + height / 2].map(Math.round);})(all('%s')[0])",
                    selector);
    int x = (int)strtol(place, &end, 10);
    int y = (int)strtol(end + 1, NULL, 10);
    wait_for_frames();
    browser.driver->move_button(x, y, true);
    browser.driver->move_button(x, y, false);
}

void browser_type(const char *id, const char *text)
{
    browser_ask("(field => [field.focus(), field.select()])(document.getElementById('%s'))", id);
    browser.driver->type(text);
}

/* A page takes a frame to notice its size, and another to redraw. */
static void resize(int width)
{
    browser.driver->resize(width);
    wait_for_frames();
}

static void expect_whole_at(int width, const char *how)
{
    browser_ask("%s", find_clipped);
    resize(width);
    const char *clipped = browser_ask("%s", find_clipped);
    cr_expect_str_eq(clipped, "", "%s %s at %d px: %s", browser.url, how, width, clipped);
}

void expect_nothing_clipped(void)
{
    const char *swap_media =
        "[...document.styleSheets[0].cssRules].filter(rule => rule.media).map(({media}) => "
        "media.mediaText = "
        "media.mediaText.replace(/print|screen/, was => was === 'print' ? 'screen' : 'print'))";
    expect_whole_at(390, "on a screen");
    browser_ask("%s", swap_media);
    expect_whole_at(700, "in print");
    browser_ask("%s", swap_media);
    expect_whole_at(1280, "on a screen");
}

const char *browser_download(const char *pattern)
{
    return succeed("until test -s %s && ! ls *.part *.crdownload 2>&1 | grep -qv 'No such'; do "
                   "sleep 0.02; done; printf %%s %s",
                   pattern, pattern)
        .out;
}

const char *browser_save(const char *title)
{
    succeed("rm -f *.svg");
    browser_ask("chart('%s').parentNode.querySelector('button').click()", title);
    return browser_download("*.svg");
}
