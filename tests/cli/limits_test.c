/* What is past a limit, or does not fit in memory, is refused at once and with its size. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include "cli/fixture.h"

#define TRACE "\"$DATA/text-1.trace\""
#define LIMITED "ulimit -v 200000 && "

COMMAND_SUITE(limits);

Test(limits, a_huge_machine_is_refused_with_its_largest_part)
{
    /* 4096 x (2^20 lines of 32 bytes, and 128 KiB of hints) is 128.5 GiB. */
    struct outcome outcome =
        shell("ulimit -v 8000000 && phasim replay --cores 4096 --set l2.private=on "
              "--set l2.size=256M --set cache.line=256 --set directory.coverage=1 " TRACE);
    expect_refusal(outcome, 1, "this machine of 4096 cores needs about");
    expect_contains(outcome.err, "GiB, is for private caches");
    expect_contains(outcome.err, "the most, 129 GiB");
}

Test(limits, a_program_is_not_started_on_a_machine_that_does_not_fit)
{
    /* 1024 slices of 2 MiB, with 8 bytes for each line of 64. */
    expect_refusal(shell(LIMITED "phasim run --cores 4096 -- touch started"), 125,
                   "the most, 256 MiB, is for the shared cache");
    cr_expect_str_empty(succeed("ls").out);
}

Test(limits, a_producer_is_not_started_without_room_beside_the_rings)
{
    struct outcome refusal = shell(LIMITED "phasim record -o trace -- true");
    const char *amount = strstr(refusal.err, "cannot map ");
    cr_assert_not_null(amount, "%s", refusal.err);
    long rings_mib = strtol(amount + strlen("cannot map "), NULL, 10);
    expect_refusal(
        shell("ulimit -v %ld && phasim record -o trace -- true", (rings_mib + 128) * 1024), 125,
        "the producer needs about 256 MiB of memory, but ulimit -v leaves only");
    succeed("ulimit -v 3145728 && phasim record -o trace -- true");
}

Test(limits, the_memory_that_a_refusal_asks_for_is_enough)
{
    static const char *const machines[] = {
        "--cores 1024",
        "--cores 256 --core ooo --set branch.predictor=tage --set branch.entries=65536",
        "--cores 128 --set l2.private=on --set l2.size=512K --set coherence.protocol=msi",
        "--cores 256 --sample --set l1d.size=128K --set tlb.data_entries=4096",
    };
    for (size_t i = 0; i < sizeof machines / sizeof *machines; i++) {
        const char *command =
            format_text("phasim replay --quiet --threads 1 %s " TRACE, machines[i]);
        struct outcome refusal = shell("ulimit -v 60000 && %s", command);
        expect_refusal(refusal, 1, " MiB of memory, but ulimit -v leaves only");
        const char *amount = strstr(refusal.err, "about ");
        cr_assert_not_null(amount);
        long wanted_mib = strtol(amount + strlen("about "), NULL, 10);
        succeed("ulimit -v %ld && %s", (wanted_mib * 11 / 10 + 40) * 1024, command);
    }
}

Test(limits, a_large_directory_costs_only_what_is_used)
{
    /* 128 x 2^16 lines x 64, in entries of 32 bytes: 16 GiB. */
    json_t *result =
        phasim("replay", "--cores 128 --set l1d.size=4M --set directory.coverage=6400 " TRACE);
    cr_expect_lt(count_at(result, "host.peak_rss_bytes"), UINT64_C(1) << 30);
}

Test(limits, a_cache_that_does_not_fit_is_refused)
{
    /* 2^26 lines of 8 bytes. */
    expect_refusal(shell(LIMITED "phasim cache " TRACE " --size 4G --ways 8 --line 64"), 1,
                   "needs about 512 MiB of memory, but ulimit -v leaves only");
}

/* Copies the stored recording, with 1 GiB claimed by the entry at that offset in its footer. */
static void forge_claim(const char *path, size_t entry_offset)
{
    const uint32_t chunks = 2048;
    const uint64_t words = UINT64_C(1) << 28;
    uint8_t bytes[4096];
    uint64_t footer;

    succeed("cp \"$DATA/recorded-2.trace\" %s && chmod u+w %s", path, path);
    FILE *file = fopen(path, "r+b");
    cr_assert_not_null(file);
    size_t size = fread(bytes, 1, sizeof bytes, file);
    size_t trailer = size - 24;
    memcpy(&footer, bytes + trailer, sizeof footer);
    memcpy(bytes + footer + entry_offset + 4, &chunks, sizeof chunks);
    memcpy(bytes + footer + entry_offset + 16, &words, sizeof words);
    uint64_t hash = XXH3_64bits_withSeed(bytes + footer, trailer - footer, footer);
    memcpy(bytes + trailer + 8, &hash, sizeof hash);
    rewind(file);
    cr_assert_eq(fwrite(bytes, 1, size, file), size);
    cr_assert_eq(fclose(file), 0);
}

Test(limits, a_recording_that_claims_more_than_fits_is_refused)
{
    forge_claim("code", 0);
    expect_refusal(shell(LIMITED "phasim replay code"), 1,
                   "code: loading its definitions needs about");
    forge_claim("names", 48);
    expect_refusal(shell(LIMITED "phasim info names"), 1, "names: loading its symbols needs about");
}

Test(limits, a_window_that_is_too_large_is_refused)
{
    /* zstd frames whose windows are 2^(10 + 22) and 2^(10 + 20) bytes. */
    succeed("printf '\\50\\265\\57\\375\\0\\260\\11\\0\\0x' >huge && "
            "printf '\\50\\265\\57\\375\\0\\240\\10\\0\\0x' >large");
    expect_refusal(shell("phasim info huge"), 1,
                   "huge: the zstd data needs a window of 4 GiB: the limit is 2 GiB");
    expect_refusal(shell(LIMITED "phasim info large"), 1,
                   "large: the zstd data needs a window of 1 GiB: out of memory (ulimit -v is 195");
    succeed("xz --lzma2=dict=256MiB,mf=hc3 <" TRACE " >wide");
    expect_refusal(shell(LIMITED "phasim info wide"), 1, "the xz data needs a window of 256 MiB");
    succeed("phasim info wide");
}

Test(limits, an_endless_pipe_that_is_no_trace_is_not_copied)
{
    expect_refusal(shell("ulimit -f 1000 && yes 2>/dev/null | phasim info -"), 1,
                   "standard input:1: not a phasim trace");
}

Test(limits, json_that_is_too_large_is_refused_unread)
{
    succeed("printf '{\"totals\": {\"cycles\": 1}}' >big.json && truncate --size=1G big.json");
    expect_refusal(shell("phasim report big.json"), 1,
                   "big.json: 1 GiB of JSON is past the limit of 512 MiB");
}

Test(limits, report_tells_a_champsim_trace_from_json_by_more_than_its_first_byte)
{
    static const char *const starts[] = {"{", "[", "\\n{"};
    for (size_t i = 0; i < sizeof starts / sizeof *starts; i++) {
        succeed("printf '%s@' >trace && truncate --size=64 trace && "
                "phasim report --cores 1 trace -o page.html",
                starts[i]);
    }
}
