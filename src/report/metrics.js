/* The figures that a page can show of a run. */
/* exported Metrics */
const Metrics = (() => {
    'use strict';

    const ratio = (part, whole) => (whole > 0 ? part / whole : NaN);
    const percent = (part, whole) => 100 * ratio(part, whole);

    /* 32768, 32K and 32KiB are one number, as are 2000 and 2GHz. NaN for other text. */
    function amountOf(text) {
        const [, digits, unit] = /^\s*(\d[\d,]*\.?\d*)\s*([a-z%]*)\s*$/i.exec(text) || [];
        if (digits === undefined) {
            return NaN;
        }
        const [, prefix] = /^([kmg])(i?b)?$/i.exec(unit) || [];
        const factor = prefix ? 1024 ** ('kmg'.indexOf(prefix.toLowerCase()) + 1) : 1;
        const is_known = prefix || /^(|b|bytes?|cycles?|bits?|%|[mg]hz)$/i.test(unit);
        return is_known ? digits.replace(/,/g, '') * (/^ghz$/i.test(unit) ? 1000 : factor) : NaN;
    }

    /* As [size, prefix]. */
    const prefixOf = amount => [[1, ''], [1e-3, 'm'], [1e-6, 'µ']].find(([least]) => (
        amount >= least)) || [1e-9, 'n'];

    const secondsOf = run => ratio(run.totals.cycles,
        1e6 * amountOf(run.config.get('chip.frequency')));

    const metric = (name, unit, of) => ({name, unit, of: run => of(run.totals, run)});

    /* Machines with different clocks compare only in seconds. A result by hand may have none. */
    function timeOf(runs) {
        const seconds = runs.map(secondsOf);
        const [size, prefix] = prefixOf(seconds.reduce((a, b) => Math.max(a, b), 0));
        return {is_time: true, ...seconds.every(Number.isFinite) ?
            metric('Simulated time', `${prefix}s`, (_, run) => secondsOf(run) / size) :
            metric('Simulated time', 'cycles', totals => totals.cycles)};
    }

    const FIXED = [
        {...metric('Simulated cycles', 'cycles', totals => totals.cycles), is_time: true},
        metric('IPC of the chip', 'instructions a cycle', t => ratio(t.instructions, t.cycles)),
        metric('L1D miss rate', '%', t => percent(t.l1d_misses,
            t.loads + t.stores + (t.atomics || 0))),
        metric('L1I miss rate', '%', t => percent(t.l1i_misses, t.l1i_accesses)),
        metric('L2 miss rate', '%', t => percent(t.l2_misses, t.l2_accesses)),
        metric('L3 miss rate', '%', t => percent(t.l3_misses, t.l3_accesses)),
        metric('DRAM row-hit rate', '%', t => percent(t.dram_row_hits,
            t.dram_row_hits + t.dram_row_misses)),
        metric('Energy', 'J', (_, run) => run.energy.total_joules),
        metric('Power', 'W', (_, run) => run.energy.average_watts),
        metric('Energy-delay product', 'J s', (_, run) => run.energy.edp_joule_seconds),
        metric('Misprediction rate', '%', t => percent(t.mispredictions, t.branches)),
        ...['L1D', 'L2', 'L3'].flatMap(cache => ['accuracy', 'coverage', 'lateness'].map(share => (
            metric(`${cache} prefetch ${share}`, '%', (_, run) => 100 *
                ((run.prefetching || {})[cache.toLowerCase()] || {})[share])))),
        metric('Host time', 's', (_, run) => run.host.wall_seconds),
        metric('Host speed', 'MIPS', (_, run) => run.host.mips),
        metric('Host memory', 'MiB', (_, run) => run.host.peak_rss_bytes / 2 ** 20),
    ];

    /* Each is {name, unit, of(run)}. The runs are those that were simulated. */
    function forRuns(runs) {
        const time = timeOf(runs);
        return [time, {...time, name: 'Speedup', unit: 'times', is_inverse: true}, ...FIXED,
            ...[...new Set(runs.flatMap(run => Object.keys(run.totals)))]
                .filter(name => name !== 'cycles' && name !== 'seconds')
                .map(name => metric(name, (/_(cycles|bits|bytes)$/.exec(name) || [0, 'count'])[1],
                    totals => totals[name]))];
    }

    return {ratio, amountOf, prefixOf, secondsOf, forRuns};
})();
