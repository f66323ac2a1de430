/*
 * Black-Scholes prices for a book of European options, under several moves of the spot price. Each
 * thread prices its own part of the book: floating-point arithmetic, with next to no sharing.
 *
 * Checks: put-call parity for every price, and one option whose price is known.
 */
#include <stdlib.h>

#include "harness.h"

enum {
    SCENARIOS = 7,
    UNMOVED = SCENARIOS / 2
};

static const double SPOT_MOVE = 0.05; /* from one scenario to the next */
static const double TOLERANCE = 1e-9;

static const struct workload OPTIONS = {.name = "options",
                                        .unit = "contracts",
                                        .default_size = 65536,
                                        .min_size = 1,
                                        .max_size = 1 << 26};

struct option {
    double spot;
    double strike;
    double rate;
    double volatility;
    double years;
};

struct price {
    double call;
    double put;
};

struct book {
    size_t count;
    struct option *options;
    struct price *prices; /* `SCENARIOS` by `count` */
};

static const struct option KNOWN_OPTION = {
    .spot = 42, .strike = 40, .rate = 0.1, .volatility = 0.2, .years = 0.5};
static const struct price KNOWN_PRICE = {.call = 4.7594223929, .put = 0.8085993729};

static struct option random_option(uint64_t *random)
{
    struct option option;
    option.spot = random_between(random, 20, 200);
    option.strike = option.spot * random_between(random, 0.7, 1.3);
    option.rate = random_between(random, 0.01, 0.1);
    option.volatility = random_between(random, 0.1, 0.6);
    option.years = random_between(random, 0.1, 2);
    return option;
}

static double moved_spot(const struct option *option, size_t scenario)
{
    return option->spot * (1 + SPOT_MOVE * ((double)scenario - UNMOVED));
}

static double normal_cdf(double x)
{
    return 0.5 * erfc(-x * M_SQRT1_2);
}

static struct price black_scholes(const struct option *option, double spot)
{
    double deviation = option->volatility * sqrt(option->years);
    double growth = option->rate * option->years;
    double d1 = (log(spot / option->strike) + growth) / deviation + deviation / 2;
    double d2 = d1 - deviation;
    double present_strike = option->strike * exp(-growth);
    return (struct price){.call = spot * normal_cdf(d1) - present_strike * normal_cdf(d2),
                          .put = present_strike * normal_cdf(-d2) - spot * normal_cdf(-d1)};
}

static bool parity_holds(const struct book *book, struct range own)
{
    double error = 0;
    for (size_t i = own.begin; i < own.end; i++) {
        const struct option *option = &book->options[i];
        double present_strike = option->strike / exp(option->rate * option->years);
        for (size_t scenario = 0; scenario < SCENARIOS; scenario++) {
            struct price price = book->prices[scenario * book->count + i];
            double forward = moved_spot(option, scenario) - present_strike;
            error = larger(error, fabs(price.call - price.put - forward));
        }
    }
    return error < TOLERANCE;
}

static bool known_price_holds(const struct book *book)
{
    struct price price = book->prices[UNMOVED * book->count];
    return fabs(price.call - KNOWN_PRICE.call) + fabs(price.put - KNOWN_PRICE.put) < TOLERANCE;
}

static bool work(struct worker *self, void *shared)
{
    const struct book *book = shared;
    struct range own = worker_share(self, book->count);
    for (size_t i = own.begin; i < own.end; i++) {
        book->options[i] = i == 0 ? KNOWN_OPTION : random_option(&self->random);
    }
    for (size_t scenario = 0; scenario < SCENARIOS; scenario++) {
        for (size_t i = own.begin; i < own.end; i++) {
            const struct option *option = &book->options[i];
            book->prices[scenario * book->count + i] =
                black_scholes(option, moved_spot(option, scenario));
        }
    }
    return parity_holds(book, own);
}

int main(int argc, char **argv)
{
    struct job job = job_parse(&OPTIONS, argc, argv);
    struct book book = {.count = job.size};
    book.options = allocate(book.count, sizeof *book.options);
    book.prices = allocate(SCENARIOS * book.count, sizeof *book.prices);
    bool correct = team_run(job.threads, work, &book) && known_price_holds(&book);
    free(book.options);
    free(book.prices);
    return job_report(&job, correct);
}
