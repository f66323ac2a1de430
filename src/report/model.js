/* Runs as a page compares them: their repetitions, what they vary, and how far to trust them. */
/* global Metrics, Widgets */
/* exported Model */
const Model = (() => {
    'use strict';

    const {ratio, amountOf} = Metrics;
    const vocabulary = Widgets.readData('data');
    const STACK_COLOURS = new Map([['issue', '#3a9b6c'], ['dependency', '#a5d0a0'],
        ['branch', '#e3b422'], ['fetch', '#e8833a'], ['memory', '#d1495b'], ['system', '#8262b8'],
        ['sync', '#5b93cf'], ['idle', '#d9dde2']]);

    const sum = numbers => numbers.reduce((a, b) => a + b, 0);
    const mean = numbers => ratio(sum(numbers), numbers.length);

    const stack = vocabulary.stack.map(counter => {
        const name = counter.replace(/_cycles$/, '');
        return {counter, name, colour: STACK_COLOURS.get(name)};
    });

    const parts = Object.entries(vocabulary.parts).map(([member, name]) => ({member, name}));

    const stackTotal = run => sum(stack.map(({counter}) => run.totals[counter] || 0));

    /* ---- Runs ---- */

    /* 'partial', 'failed', 'estimate' or ''. */
    function markOf({partial, sampling}, programs) {
        if (partial === true) {
            return 'partial';
        }
        if (programs.some(program => program.exit_status || program.signal)) {
            return 'failed';
        }
        return (sampling || {}).estimated === true ? 'estimate' : '';
    }

    /* Its configuration is flat, and holds only the changes to `common`. */
    function readRun(run, index, common) {
        const programs = (run.programs || []).filter(program => !Number.isInteger(program.parent));
        const mark = markOf(run, programs);
        return {
            ...run, index, programs, mark,
            label: `${run.label || `Run ${index + 1}`}${mark && ` (${mark})`}`,
            keys: new Map(Object.entries(run.keys || {}).map(([key, text]) => [key, String(text)])),
            host: run.host || {},
            energy: run.energy || {},
            config: new Map(Object.entries(run.config ? {...common, ...run.config} : {})
                .filter(([, value]) => value !== null)),
        };
    }

    /* ---- Groups of repetitions ---- */

    function groupBy(items, keyOf) {
        const lists = new Map();
        for (const item of items) {
            const key = JSON.stringify(keyOf(item));
            lists.set(key, lists.get(key) || []).get(key).push(item);
        }
        return [...lists.values()];
    }

    /* The one or two in the middle. */
    const middle = sorted => sorted.slice((sorted.length - 1) >> 1, (sorted.length >> 1) + 1);

    /* The range of a time takes in an estimate's interval. */
    function spread(group, {of, is_time}) {
        const values = group.runs.map(of).filter(Number.isFinite).sort((a, b) => a - b);
        const ends = group.runs.filter(run => is_time && run.mark === 'estimate').flatMap(run => {
            const {low, high} = (run.sampling.intervals || {}).cycles || {};
            return [low, high].map(cycles => of(run) * ratio(cycles, run.totals.cycles));
        }).filter(Number.isFinite).concat(values).sort((a, b) => a - b);
        return {median: mean(middle(values)), least: ends[0], most: ends[ends.length - 1]};
    }

    /* A counter's share of the median repetition's cycles. */
    function medianShare(group, counter) {
        const runs = middle([...group.runs].sort((a, b) => a.totals.cycles - b.totals.cycles));
        return ratio(sum(runs.map(run => ratio(run.totals[counter] || 0, stackTotal(run)) *
            run.totals.cycles)), sum(runs.map(run => run.totals.cycles)));
    }

    /* Of the median repetition, in joules. */
    function medianEnergy(group, member) {
        const sorted = group.runs.map(run => run.energy).filter(energy => energy.total_joules >= 0)
            .sort((a, b) => a.total_joules - b.total_joules);
        return mean(middle(sorted).map(energy => energy[member] || 0));
    }

    /* ---- The keys that tell the groups apart ---- */

    const programsBy = textOf => run => run.programs.map(textOf).join(' + ');
    const fileName = command => String(command || '').split(' ')[0].split('/').pop();
    const commandOf = programsBy(program => program.command || program.name);

    /*
     * A key that no sweep has named counts only if it tells more groups apart. One that changes
     * only along with others is a follower.
     */
    function findKeys(groups) {
        const [keys, followers] = [[], []];
        const countApart = extra => groupBy(groups, group => [[...group.keys.values()],
            extra(group.runs[0])]).length;
        const adopt = (name, valueOf) => {
            keys.push(name);
            groups.forEach(group => group.keys.set(name, valueOf(group.runs[0])));
        };
        const differs = ([, valueOf]) => groups.some(group => valueOf(group.runs[0]) !==
            valueOf(groups[0].runs[0]));
        const readers = member => [...new Set(groups.flatMap(({runs: [run]}) => [
            ...run[member].keys()]))].map(name => [name, run => run[member].get(name) || '–']);
        readers('keys').filter(differs).forEach(reader => adopt(...reader));
        const is_swept = groups.every(({runs: [run]}) => run.keys.size > 0);
        for (const [name, valueOf] of [
            ['program', programsBy(program => fileName(program.command || program.name) || '–')],
            ...readers('config'), ['command', commandOf],
        ].filter(differs).filter(([other]) => !keys.includes(other))) {
            if (countApart(valueOf) > countApart(() => 0)) {
                adopt(name, valueOf);
            } else if (!is_swept && !(name === 'command' && keys.includes('program'))) {
                followers.push({name, valueOf: group => valueOf(group.runs[0])});
            }
        }
        if (keys.length > 0 && countApart(run => run.mark) < groups.length) {
            adopt('run', run => run.label);
        }
        return {keys, followers};
    }

    /* In rising order, if all are amounts. */
    function valuesOf(key, groups) {
        const values = [...new Set(groups.map(group => group.keys.get(key)))];
        const is_numeric = values.every(value => Number.isFinite(amountOf(value)));
        return {is_numeric,
            values: is_numeric ? values.sort((a, b) => amountOf(a) - amountOf(b)) : values};
    }

    /* From {runs, config?, baseline?}, as report/digest.c writes it. */
    function create(data) {
        const runs = data.runs.map((run, index) => readRun(run, index, data.config));
        const simulated = runs.filter(run => run.totals);
        const groups = groupBy(simulated,
            run => (run.repeat === undefined ? run.index : [run.label, [...run.keys]]))
            .map(members => ({label: members[0].label, mark: members[0].mark, runs: members,
                is_sound: ['', 'estimate'].includes(members[0].mark), keys: new Map()}));
        const metrics = Metrics.forRuns(simulated);
        return {runs, groups, metrics, ...findKeys(groups), baseline: runs[data.baseline || 0],
            metric: name => metrics.find(candidate => candidate.name === name)};
    }

    /* For a saved chart to say what it is of. */
    function describe(runs) {
        const list = texts => {
            const distinct = [...new Set(texts.filter(Boolean))];
            return distinct.slice(0, 3).join('; ') +
                (distinct.length > 3 ? `; and ${distinct.length - 3} more` : '');
        };
        return [['Program', list(runs.map(commandOf))],
            [runs.length > 1 ? 'Runs' : 'Run', list(runs.map(run => run.label))]]
            .filter(([, text]) => text).map(pair => pair.join(': '));
    }

    return {stack, parts, sum, groupBy, spread, medianShare, medianEnergy, stackTotal, valuesOf,
        create, describe};
})();
