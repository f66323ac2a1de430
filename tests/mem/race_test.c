/* Host threads race through tiny caches, and what they leave must obey the protocol. */
#include "support/chip.h"
#include "support/race.h"
#include "support/random.h"

#define RACERS 4
#define CORES 72
#define LINES 60
#define ROUNDS 10
#define ACCESSES 1000

static uint32_t round_number;

TestSuite(mem_race, .fini = chip_destroy, .timeout = 120);

static void access_at_random(uint32_t number)
{
    uint64_t seed = round_number * RACERS + number;
    for (uint64_t i = 0; i < ACCESSES; i++) {
        uint32_t core = RACERS * random_below(&seed, CORES / RACERS) + number;
        enum request request =
            random_below(&seed, 4) > 0 ? REQUEST_READ : (enum request)(REQUEST_WRITE + i % 2);
        chip_access_at(core, request, random_below(&seed, LINES),
                       100 * ((uint64_t)round_number * ACCESSES + i));
    }
}

static void expect_coherent(uint32_t line)
{
    const struct directory *directory = &chip.memory->directory;
    const struct directory_entry *entry = directory_find(
        directory, directory_set(directory, home_of(line, chip.memory->slice_count)), line);
    uint32_t copies[LINE_STATES] = {0};
    uint32_t misrecorded = 0;
    for (uint32_t core = 0; core < CORES; core++) {
        enum line_state state = chip_state(core, line);
        copies[state]++;
        misrecorded += (state != STATE_INVALID) !=
                       (entry != NULL && sharers_next(directory, entry, core) == core);
        misrecorded += (state != STATE_INVALID && state != STATE_SHARED) !=
                       (entry != NULL && entry->owner == core);
    }
    uint32_t valid = CORES - copies[STATE_INVALID];
    bool has_writer = copies[STATE_EXCLUSIVE] + copies[STATE_MODIFIED] > 0;
    cr_expect(misrecorded == 0 && (entry != NULL) == (valid > 0) && (!has_writer || valid == 1),
              "line %u has %u copies, and %u are misrecorded", line, valid, misrecorded);
}

Test(mem_race, a_writer_is_alone_and_the_directory_knows_every_copy)
{
    chip_create("chip.cores=72 l1d.size=128 l1d.ways=2 l2.size=128 l2.ways=2 directory.ways=3 "
                "directory.coverage=1");
    for (round_number = 0; round_number < ROUNDS; round_number++) {
        race(RACERS, access_at_random);
        for (uint32_t line = 0; line < LINES; line++) {
            expect_coherent(line);
        }
    }
    cr_expect_gt(chip_count(0, COUNT_DIRECTORY_EVICTIONS), 0);
    cr_expect_gt(chip_count(0, COUNT_MEMORY_WRITES), 0);
    cr_expect_not(memory_has_failed(chip.memory));
}
