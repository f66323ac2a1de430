/* The README and the manual, followed as a reader would. */
#include "cli/browser.h"

BROWSER_SUITE(manual);

#define SOURCE "\"$DATA/../..\""

/* Runs a page's commands, but for those that build and test phasim. */
static struct outcome follow(const char *page)
{
    return succeed("awk '/^```/ { is_in = $0 == \"```sh\"; next } is_in && !/^scripts/' " SOURCE
                   "/%s >steps && sh -e steps",
                   page);
}

Test(manual, the_commands_of_the_readme_work)
{
    succeed("ln -s \"$BUILD\" build");
    struct outcome outcome = follow("README.md");
    expect_contains(outcome.err, "16 inorder cores at 3.6 GHz, L1I 16 KiB, L1D 16 KiB");
    expect_contains(outcome.out, "The best speedup over 1 core is");
    succeed("xz -dc numbers.txt.xz | cmp - numbers.txt && test -s l1d/report.html");
}

Test(manual, the_tutorial_ends_with_its_figure)
{
    follow("docs/tutorial.md");
    cr_expect_eq(count_at(read_json("large.json"), "config.l1d.size"), 65536);
    browser_open("l1d/report.html");
    browser_choose("metric", "Speedup");
    browser_choose("scale", "relative, for each core");
    browser_open(browser_save("Speedup against l1d.size"));
    /* Each curve rises from 1, and that of the in-order cores rises further. */
    expect_page("(([a, b, c, d, e, f]) => [a, d, a < b && b < c, d < e && e < f, c > f])("
                "texts('.point').map(tip => Number(tip.split(': ')[1])))",
                "1|1|true|true|true");
}

Test(manual, the_miss_takes_as_long_as_its_table_says)
{
    expect_contains(follow("docs/inside.md").err, "Simulated time  245 cycles");
    expect_contains(succeed("grep '^| 3 |' " SOURCE "/docs/inside.md").out, "| 245 |");
}

Test(manual, every_link_leads_somewhere_and_every_page_is_listed)
{
    write_file(
        "links",
        "for page in README.md docs/*.md; do\n"
        "  [ $page = docs/README.md ] || grep -q \"(${page#docs/})\" docs/README.md README.md ||\n"
        "    [ $page = README.md ] || echo \"$page is not listed\"\n"
        "  for link in $(grep -o '\\]([^): ]*)' $page | tr -d '])('); do\n"
        "    file=$(dirname $page)/${link%%#*}\n"
        "    [ -d $file ] && file=$page\n"
        "    case $link in\n"
        "    *#*) sed -n 's/^##* //p' $file | tr 'A-Z ' a-z- | tr -cd 'a-z0-9_\\n-' | grep -qx -- "
        "${link#*#};;\n"
        "    *) test -f $file;;\n"
        "    esac || echo \"$page: $link\"\n"
        "  done\n"
        "done\n");
    const char *faults = succeed("cd " SOURCE " && sh \"$TMPDIR/links\"").out;
    cr_expect_str_eq(faults, "", "%s", faults);
}
