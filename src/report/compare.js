/* The comparison of several runs, in a report and in the designer: its menus, notes and table. */
/* global CompareCharts, Model, Tables, Widgets */
/* exported Compare */
const Compare = (() => {
    'use strict';

    const {WIDE, element, hint, figures, remembered, menu, controls, numberText} = Widgets;
    const MOST_BARS = 64;
    const MOST_KEYS = 8;

    const caution = (id, ...children) => element('p', {id, className: 'caution'}, ...children);
    const isKnown = ({groups}, metric) => groups.some(group => (
        Number.isFinite(metric.of(group.runs[0]))));

    /* The fastest sound run of each program, where it has a slower one. */
    function findBest(model, groups) {
        const key = CompareCharts.programKey(model);
        const timeOf = group => Model.spread(group, model.metric('Simulated time')).median;
        return Model.groupBy(groups.filter(group => group.is_sound), group => group.keys.get(key))
            .flatMap(rivals => {
                const times = rivals.map(timeOf);
                const least = times.reduce((a, b) => Math.min(a, b));
                return times.some(time => time > least) ?
                    rivals.filter((_, i) => times[i] === least) : [];
            });
    }

    /* ---- The table ---- */

    function runTable(view, groups, {onChoose, onRemove}) {
        const {model} = view;
        const metrics = [...new Set([
            ...['Simulated time', 'Speedup', 'IPC of the chip', 'L1D miss rate', 'L2 miss rate',
                'DRAM row-hit rate', 'Energy', 'Power', 'Energy-delay product', 'Host time']
                .map(model.metric).filter(metric => isKnown(model, metric)), view.metric])];
        /* A run that did less work has no speedup. */
        const cellsOf = metrics.map(metric => {
            const measure = CompareCharts.measurer(view, metric, false);
            return group => (metric.is_inverse && !view.shown.includes(group) ? NaN :
                measure(group)[0]);
        });
        const settings = [
            ...model.keys.filter(key => key !== 'run' &&
                !model.groups.every(group => group.runs[0].keys.has(key)))
                .map(name => ({name, valueOf: group => group.keys.get(name)})),
            ...model.followers].slice(0, MOST_KEYS);
        const repeats = model.groups.some(group => group.runs.length > 1);
        const nameOf = group => element('span', {}, view.best.includes(group) ? '★ ' : '',
            onChoose ? element('a', {href: '#run', onclick: () => onChoose(group.runs[0])},
                group.label) : group.label);
        const remover = group => element('button',
            {type: 'button', onclick: () => onRemove(group.runs[0])}, 'Remove');
        const frame = Tables.create('runs', [
            'Run', ...settings.map(({name}) => name), ...repeats ? ['Repetitions'] : [],
            ...metrics.map(metric => `${metric.name} (${metric.unit})`), ...onRemove ? [''] : [],
        ], groups.map(group => [
            nameOf(group), ...settings.map(({valueOf}) => valueOf(group)),
            ...repeats ? [group.runs.length] : [], ...cellsOf.map(cellOf => cellOf(group)),
            ...onRemove ? [remover(group)] : []]));
        frame.querySelectorAll('tbody tr').forEach((row, i) => {
            row.classList.toggle('best', view.best.includes(groups[i]));
            row.classList.toggle('unsound', !groups[i].is_sound);
        });
        return frame;
    }

    /* ---- What the reader must know before the charts ---- */

    const listOf = names => names.slice(0, MOST_KEYS).join(', ') +
        (names.length > MOST_KEYS ? ` and ${names.length - MOST_KEYS} more` : '');

    function verdict(view) {
        const [best] = view.best;
        if (view.best.length !== 1 || CompareCharts.programKey(view.model)) {
            return '';
        }
        const [speedup] = CompareCharts.measurer({...view, scale: true},
            view.model.metric('Speedup'))(best);
        return element('p', {id: 'fastest'}, `★ The fastest run is ${best.label}`,
            best === view.baseline ? ', the baseline.' :
                `, with a speedup of ${numberText(speedup)} over ${view.baseline.label}.`);
    }

    function cautions(view, left_out, has_values) {
        const {metric, model, baseline} = view;
        const followers = model.followers.map(({name}) => name);
        const is_absolute = has_values && view.scale !== false && !metric.is_inverse &&
            CompareCharts.lacksUnit(view, metric);
        return [
            left_out.length > 0 && caution('left-out', 'The charts leave out runs that may not ',
                `have done all of the work: ${listOf(left_out.map(group => group.label))}.`),
            !baseline.is_sound && caution('unsound-baseline', `The baseline, ${baseline.label}, `,
                'may not have done all of the work, so ratios to it can mislead.'),
            followers.length > 0 && caution('followers', 'More than one thing changes at a time. ',
                `These runs also differ in ${listOf(followers)}.`),
            is_absolute && caution('absolute', `${metric.name} is 0 or unknown in the baseline, `,
                'so nothing can be divided by it. Its charts show absolute values.'),
            !has_values && caution('absolute',
                `${metric.name} is 0 or unknown in all of these runs, so it has no chart.`),
        ].filter(Boolean);
    }

    function warnings(groups) {
        const texts = groups.flatMap(({label, runs: [run]}) => (run.warnings || []).map(text => (
            element('li', {}, text, ' ', element('small', {}, label)))));
        return texts.length === 0 ? '' : element('details', {id: 'warnings', open: true},
            element('summary', {}, 'Warnings'), element('ul', {}, ...texts));
    }

    /* ---- The whole ---- */

    function metricCharts(view, first) {
        const curves = view.model.keys.slice(0, MOST_KEYS)
            .map(key => CompareCharts.againstKey(view, key)).filter(Boolean);
        const charts = curves.length > 0 || view.metric === view.model.metric('Simulated time') ?
            curves : [CompareCharts.bars(first, view.metric)];
        if (charts.length % 2 === 1) {
            charts[charts.length - 1].width = WIDE;
        }
        return [CompareCharts.byProgram(view), ...charts];
    }

    function contents(choices, options) {
        const {model, only, metric} = choices;
        const groups = model.groups.filter(group => [...only].every(([key, value]) => (
            group.keys.get(key) === value)));
        if (groups.length === 0) {
            return [hint('No run has these settings.')];
        }
        const sound = groups.filter(group => group.is_sound);
        const shown = choices.shows_unsound || sound.length === 0 ? groups : sound;
        const view = {...choices, shown, best: findBest(model, groups)};
        const first = {...view, shown: shown.slice(0, MOST_BARS)};
        const has_values = shown.some(group => Math.abs(Model.spread(group, metric).median) > 0);
        return [
            options.shows_warnings ? warnings(groups) : '',
            ...cautions(view, groups.filter(group => !shown.includes(group)), has_values),
            verdict(view),
            figures([...has_values ? metricCharts(view, first) : [], CompareCharts.stacks(first),
                CompareCharts.energy(first)].filter(Boolean),
            Model.describe(shown.map(group => group.runs[0]))),
            shown.length > MOST_BARS ? hint(`The bars show the first ${MOST_BARS} of ${
                shown.length} runs. Fix a key above to see others.`) : '',
            shown.some(group => group.runs.length > 1) ?
                hint('Repetitions are shown as their median, with whiskers for their range.') : '',
            shown.some(group => group.mark === 'estimate') ?
                hint('The time of an estimate has whiskers for its 95% interval.') : '',
            runTable(view, groups, options),
        ];
    }

    /*
     * Appends it to the section, and returns the baseline's run. The options, each of which may be
     * absent, are shows_warnings, and functions that take a run: onChoose for one that the reader
     * asks to see, onBaseline for a new baseline, and onRemove.
     */
    function show(model, section, options) {
        const {groups, keys} = model;
        const body = element('div');
        const choices = {model, only: new Map()};
        const redraw = () => body.replaceChildren(...contents(choices, options));
        const offer = (id, label, entries, usual, take) => {
            const chosen = remembered(id, entries, usual);
            take(chosen);
            return menu(id, label, entries, chosen, value => {
                take(value);
                redraw();
                if (id === 'baseline' && options.onBaseline) {
                    options.onBaseline(value.runs[0]);
                }
            });
        };
        const setter = name => value => {
            choices[name] = value;
        };
        const filters = keys.length < 2 ? [] : keys.slice(0, MOST_KEYS);
        const filter = (key, i) => offer(`only-${i}`, key,
            [[null, 'all'], ...Model.valuesOf(key, groups).values.map(value => [value, value])],
            null, value => (value === null ? choices.only.delete(key) :
                choices.only.set(key, value)));
        const given = groups.find(group => group.runs.includes(model.baseline));
        const usual = given.is_sound ? given : groups.find(group => group.is_sound) || given;
        const metrics = model.metrics.filter(metric => isKnown(model, metric));
        section.append(controls(
            offer('metric', 'Metric', metrics.map(metric => [metric, metric.name]), metrics[0],
                setter('metric')),
            offer('baseline', 'Baseline', groups.map(group => [group, group.label]), usual,
                setter('baseline')),
            offer('scale', 'Scale', [[true, 'relative to the baseline'],
                ...filters.map(key => [key, `relative, for each ${key}`]), [false, 'absolute']],
            true, setter('scale')),
            groups.every(group => group.is_sound) ? '' : offer('unsound', 'Partial and failed runs',
                [[false, 'left out'], [true, 'charted']], false, setter('shows_unsound'))),
        controls(...filters.map(filter)), body);
        redraw();
        return choices.baseline.runs[0];
    }

    return {show};
})();
