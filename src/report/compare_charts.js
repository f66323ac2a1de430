/*
 * The charts that compare runs. Each takes a view of a model:
 *   {model, shown: [group], best: [group], baseline: group, metric, only: Map of key to value,
 *    scale: true for relative to the baseline, false for absolute, or a key for a baseline each}
 */
/* global Metrics, Model, Widgets */
/* exported CompareCharts */
const CompareCharts = (() => {
    'use strict';

    const {WIDE} = Widgets;
    const {ratio, amountOf} = Metrics;
    const MOST_CURVES = 12;

    const othersOf = ({model}, group, key) => model.keys.filter(other => other !== key)
        .map(other => [other, group.keys.get(other)]);

    /* Gives the function that finds a group's baseline. */
    function baselines(view) {
        const {model, baseline, scale} = view;
        if (typeof scale !== 'string') {
            return () => baseline;
        }
        const settings = group => JSON.stringify(othersOf(view, group, scale));
        const byValue = new Map(model.groups.filter(group => (group.is_sound ||
            view.shown.includes(group)) && settings(group) === settings(baseline))
            .map(group => [group.keys.get(scale), group]));
        return group => byValue.get(group.keys.get(scale));
    }

    /* Whether a baseline has none of the metric, so that nothing can be divided by it. */
    function lacksUnit(view, metric) {
        return view.shown.map(baselines(view)).some(baseline => baseline &&
            !(Model.spread(baseline, metric).median > 0));
    }

    const isRelative = (view, metric) => Boolean(metric.is_inverse) ||
        (view.scale !== false && !lacksUnit(view, metric));

    /* Gives the function that turns a group into [median, least, most]. */
    function measurer(view, metric, is_relative = isRelative(view, metric)) {
        const baselineOf = baselines(view);
        return group => {
            const {median, least, most} = Model.spread(group, metric);
            const baseline = baselineOf(group);
            const unit = baseline ? Model.spread(baseline, metric).median : NaN;
            if (metric.is_inverse) {
                return [median, most, least].map(value => ratio(unit, value));
            }
            return [median, least, most].map(value => (is_relative ? ratio(value, unit) : value));
        };
    }

    function frame(view, metric) {
        const baseline = typeof view.scale !== 'string' ? `Baseline: ${view.baseline.label}` :
            `Baseline for each ${view.scale}: ${othersOf(view, view.baseline, view.scale)
                .map(pair => pair.join('=')).join(', ')}`;
        const parts = [...view.only].map(([key, value]) => `${key} = ${value}`);
        if (!isRelative(view, metric)) {
            return {y: {label: `${metric.name} (${metric.unit})`}, subtitle: parts.join('; ')};
        }
        return {
            y: {label: `${metric.name} (baseline = 1)`},
            subtitle: [baseline, ...parts].join('; '),
            limit: {value: 1, label: 'baseline'},
        };
    }

    const rangeOf = ([, least, most]) => (least < most ? [least, most] : null);

    function bars(view, metric) {
        const measures = view.shown.map(measurer(view, metric));
        return {
            ...frame(view, metric), kind: 'bars', title: `${metric.name} by run`, width: WIDE,
            x: {label: 'Run'}, categories: view.shown.map(group => group.label),
            best: view.shown.flatMap((group, i) => (view.best.includes(group) ? [i] : [])),
            series: [{name: metric.name, values: measures.map(([median]) => median),
                ranges: measures.map(rangeOf)}],
        };
    }

    /* Each bar of the metric, divided among the parts by shareOf(group, part). */
    function divided(view, metric, title, parts, shareOf) {
        const whole = bars(view, metric);
        const [{values: totals, ranges}] = whole.series;
        return {...whole, kind: 'stacked', title, ranges, series: parts.map(part => ({...part,
            values: view.shown.map((group, i) => totals[i] * shareOf(group, part))}))};
    }

    function stacks(view) {
        const time = view.model.metric('Simulated time');
        return view.shown.some(group => Model.stackTotal(group.runs[0]) > 0) ?
            divided(view, time, 'Cycle stacks', Model.stack,
                (group, {counter}) => Model.medianShare(group, counter)) : bars(view, time);
    }

    /* Null if no run has energy. */
    function energy(view) {
        const metric = view.model.metric('Energy');
        const chart = divided(view, metric, 'Energy by part', Model.parts, (group, {member}) => (
            ratio(Model.medianEnergy(group, member), Model.spread(group, metric).median)));
        const series = chart.series.filter(({values}) => values.some(value => value > 0));
        return series.length > 0 ? {...chart, series} : null;
    }

    /* The runs of a family differ in the key alone, and are equally to be trusted. */
    function familiesAlong(view, key) {
        const followers = view.model.followers.filter(({name}) => name !== 'command');
        const namesOf = group => [
            ...othersOf(view, group, key).filter(([other]) => !view.only.has(other)),
            ...followers.map(({name, valueOf}) => [name, valueOf(group)]),
        ].map(pair => pair.join('='));
        return Model.groupBy(view.shown, group => [namesOf(group), group.mark]).map(members => {
            const [{mark}] = members;
            return {members, dashed: mark !== '', name: `${
                namesOf(members[0]).join(', ') || view.metric.name}${mark && ` (${mark})`}`};
        });
    }

    /* A curve for each setting of the other keys. Null if that leaves nothing to join. */
    function againstKey(view, key) {
        const {metric} = view;
        const measure = measurer(view, metric);
        const {values, is_numeric} = Model.valuesOf(key, view.shown);
        const all = familiesAlong(view, key);
        const families = all.slice(0, MOST_CURVES);
        if (all.every(({members}) => members.length < 2)) {
            return null;
        }
        const part = all.length > MOST_CURVES ? ` (${MOST_CURVES} of ${all.length} series)` : '';
        const chart = {...frame(view, metric), title: `${metric.name} against ${key}${part}`};
        if (!is_numeric) {
            return {...chart, kind: 'bars', x: {label: key}, categories: values,
                series: families.map(({name, members}) => {
                    const byValue = new Map(members.map(group => [group.keys.get(key), group]));
                    const measures = values.map(value => (byValue.has(value) ?
                        measure(byValue.get(value)) : []));
                    return {name, values: measures.map(([median]) => median),
                        ranges: measures.map(rangeOf)};
                })};
        }
        const ticks = values.map(value => [amountOf(value), value]);
        const log = ticks[0][0] > 0 && ticks[ticks.length - 1][0] >= 8 * ticks[0][0];
        return {...chart, kind: 'lines', x: {label: key, ticks, log},
            series: families.map(({name, dashed, members}) => ({
                name, dashed,
                points: members.map(group => {
                    const measures = measure(group);
                    return [amountOf(group.keys.get(key)), measures[0], ...rangeOf(measures) || []];
                }).sort((a, b) => a[0] - b[0]),
            }))};
    }

    const programKey = ({keys}) => ['trace', 'program'].find(name => keys.includes(name));

    /*
     * A group of bars for each program, against that program on the baseline's machine, and their
     * geometric mean. Null unless the runs vary both the program and the machine.
     */
    function byProgram(given) {
        const {model, shown} = given;
        const key = programKey(model);
        const view = {...given, scale: key};
        const programs = key ? Model.valuesOf(key, shown).values : [];
        const machines = Model.groupBy(shown, group => othersOf(view, group, key));
        const metric = view.metric === model.metric('Simulated time') ? model.metric('Speedup') :
            view.metric;
        if (programs.length < 2 || machines.length < 2 || machines.length > MOST_CURVES ||
            lacksUnit(view, metric)) {
            return null;
        }
        const measure = measurer(view, metric);
        const nameOf = group => othersOf(view, group, key).map(pair => pair.join('=')).join(', ');
        return {
            kind: 'bars', title: `${metric.name} by program`, width: WIDE,
            subtitle: `Baseline: ${nameOf(view.baseline)}`, limit: {value: 1, label: 'baseline'},
            x: {label: 'Program'}, y: {label: `${metric.name} (baseline = 1)`},
            categories: [...programs, 'geometric mean'],
            series: machines.map(machine => {
                const measures = programs.map(program => machine.find(group => (
                    group.keys.get(key) === program))).map(group => (group ? measure(group) : []));
                const values = measures.map(([median]) => median);
                const mean = Math.exp(Model.sum(values.map(Math.log)) / values.length);
                const marks = [...new Set(machine.map(({mark}) => mark && ` (${mark})`))].join('');
                return {name: nameOf(machine[0]) + marks, values: [...values, mean],
                    ranges: [...measures.map(rangeOf), null]};
            }),
        };
    }

    return {measurer, lacksUnit, programKey, bars, stacks, energy, againstKey, byProgram};
})();
