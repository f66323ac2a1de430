/*
 * How tightly the cores' clocks are held together in the next phase.
 *
 * Adaptive clocks climb a ladder while transactions are inverted or the ports are crowded. The top
 * rung is strict, where nothing is ever inverted, so the way down is judged by conflicts: the
 * transactions that came close enough to another core's use of a line to have been inverted.
 */
#include "engine/engine.h"

/* Rates are for each thousand cycles of a running core. */
#define SEVERE_INVERSION_RATE 0.25
#define CALM_CONFLICT_RATE 0.1
#define CROWDED_WAIT_RATE 4000.0

#define SAMPLE_EPOCHS 8
#define SAMPLE_CORE_CYCLES 100000

enum rung {
    RUNG_PHASER,
    RUNG_BARRIER,
    RUNG_FINE,       /* short epochs, and each worker orders its own cores' hits too */
    RUNG_SEQUENTIAL, /* one worker runs all the cores */
};

static enum rung next_rung(enum rung rung, struct pressure pressure, uint64_t core_cycles)
{
    double thousands = (double)core_cycles / 1000;
    double inversions = (double)pressure.inversions / thousands;
    bool is_crowded = (double)pressure.wait_cycles / thousands > CROWDED_WAIT_RATE;
    if (inversions > SEVERE_INVERSION_RATE) {
        return RUNG_SEQUENTIAL;
    }
    if (inversions > DOUBTFUL_INVERSION_RATE || (is_crowded && rung == RUNG_PHASER)) {
        return rung == RUNG_SEQUENTIAL ? rung : rung + 1;
    }
    bool is_calm = (double)pressure.conflicts / thousands < CALM_CONFLICT_RATE;
    return is_calm && rung > (is_crowded ? RUNG_BARRIER : RUNG_PHASER) ? rung - 1 : rung;
}

static enum rung adapt(struct engine *engine, uint64_t floor_cycle)
{
    struct adaptation *state = &engine->adaptation;
    uint64_t cycles = min_u64(floor_cycle - min_u64(floor_cycle, engine->plan.floor_cycle),
                              engine->config.engine.epoch_cycles);
    state->cycles += cycles;
    for (uint32_t i = 0; i < engine->worker_count; i++) {
        const struct worker_report *report = &engine->workers[i].report;
        state->core_cycles += cycles * report->core_count;
        state->pressure.inversions += report->pressure.inversions;
        state->pressure.conflicts += report->pressure.conflicts;
        state->pressure.wait_cycles += report->pressure.wait_cycles;
    }
    engine->tightened_cycles += state->rung != RUNG_PHASER ? cycles : 0;
    if (state->cycles >= SAMPLE_EPOCHS * engine->config.engine.epoch_cycles &&
        state->core_cycles >= SAMPLE_CORE_CYCLES) {
        *state = (struct adaptation){
            .rung = next_rung(state->rung, state->pressure, state->core_cycles)};
    }
    return state->rung;
}

struct clocks clocks_choose(struct engine *engine, uint64_t floor_cycle)
{
    const struct phasim_config *config = &engine->config;
    uint64_t epoch = config->engine.epoch_cycles;
    uint64_t interleave = config->engine.interleave_cycles;
    enum rung rung = config->engine.clocks == CLOCKS_ADAPTIVE ? adapt(engine, floor_cycle)
                     : config->engine.clocks == CLOCKS_STRICT ? RUNG_SEQUENTIAL
                     : config->engine.clocks == CLOCKS_PHASER ? RUNG_PHASER
                                                              : RUNG_BARRIER;
    switch (rung) {
    case RUNG_PHASER:
        return (struct clocks){
            .epoch_cycles = epoch,
            .interleave_cycles = interleave,
            .stagger_cycles =
                engine->worker_count > 1 ? epoch * config->engine.stagger_percent / 100 : 0,
            .run_ahead_cycles = epoch * (config->engine.phaser_points - 1),
        };
    case RUNG_BARRIER:
        return (struct clocks){.epoch_cycles = epoch, .interleave_cycles = interleave};
    case RUNG_FINE:
        return (struct clocks){.epoch_cycles = divide_up(epoch, 8), .pace = PACE_STRICT};
    default:
        return (struct clocks){.epoch_cycles = epoch, .pace = PACE_STRICT, .is_sequential = true};
    }
}
