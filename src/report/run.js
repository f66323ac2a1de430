/* One run in detail. */
/* global Charts, Metrics, Model, Tables, Widgets */
/* exported Run */
const Run = (() => {
    'use strict';

    const {WIDE, element, hint, remembered, menu, controls, numberText} = Widgets;
    const {ratio, prefixOf} = Metrics;
    const {sum} = Model;
    const MEASURES = [['busy', 'time busy'], ['wait', 'cycles of queueing']];
    const MAX_PORT_BARS = 20;
    const view = {measure: remembered('measure', MEASURES, 'busy'), source: []};
    const counter_help = new Map(Object.entries(Widgets.readData('data').counters));

    const figures = charts => Widgets.figures(charts, view.source);
    const threadsOf = run => Number(run.config.get('core.threads') || 1);

    const heading = text => element('h3', {}, text);
    const capital = text => text[0].toUpperCase() + text.slice(1);
    const code = text => element('code', {}, text);

    const textIn = unit => amount => {
        const [size, prefix] = prefixOf(amount);
        return `${Charts.format(amount / size)} ${prefix}${unit}`;
    };
    const secondsText = textIn('s');

    function headlines(run) {
        const metrics = Metrics.forRuns([run]);
        const value = name => metrics.find(metric => metric.name === name).of(run);
        const percentText = number => `${Charts.format(number)}%`;
        const cards = [
            ['Cycles', run.totals.cycles, numberText],
            ['Simulated time', Metrics.secondsOf(run), secondsText],
            ['Instructions', run.totals.instructions, numberText],
            ['IPC of the chip', value('IPC of the chip'), Charts.format],
            ['L1D miss rate', value('L1D miss rate'), percentText],
            ['L2 miss rate', value('L2 miss rate'), percentText],
            ['DRAM row-hit rate', value('DRAM row-hit rate'), percentText],
            ['Energy', value('Energy'), textIn('J')],
            ['Power', value('Power'), textIn('W')],
            ['Cores', Number(run.config.get('chip.cores')), numberText],
            ['Threads', run.totals.threads, numberText],
        ];
        return element('dl', {id: 'headlines'}, ...cards.filter(card => Number.isFinite(card[1]))
            .map(([name, number, textOf]) => element('div', {}, element('dt', {}, name),
                element('dd', {}, textOf(number)))));
    }

    /* ---- Cycles ---- */

    function wholeStack(run) {
        const total = Model.stackTotal(run);
        const busy = total - (run.totals.idle_cycles || 0);
        const share = (counter, whole) => 100 * ratio(run.totals[counter], whole);
        return {
            kind: 'stacked', title: 'Cycle stack', width: WIDE, is_lying: true, x: {label: 'Cores'},
            y: {label: 'Share of cycles (%)'}, categories: ['all', 'with a thread'],
            series: Model.stack.map(part => ({...part,
                values: [share(part.counter, total),
                    part.name === 'idle' ? 0 : share(part.counter, busy)]})),
        };
    }

    function coreStacks(run, {count, group, stacks}) {
        const series = Model.stack.map(part => ({...part, values: stacks[part.counter]}));
        const has_threads = threadsOf(run) > 1;
        const noun = has_threads ? 'hardware thread' : 'core';
        return {
            kind: 'stacked', title: `Cycle stack of each ${noun}`, width: WIDE, height: 200, series,
            subtitle: [group > 1 && `Each bar is the mean of ${group} ${noun}s`,
                has_threads && `Thread n is on core n modulo ${run.config.get('chip.cores')}`]
                .filter(Boolean).join('. '),
            x: {label: capital(noun)}, y: {label: 'Time (cycles)'},
            categories: Array.from({length: Math.ceil(count / group)}, (_, i) => String(i * group)),
        };
    }

    function cycles(run, details) {
        const cores = details && details.cores.count > 0 ? [coreStacks(run, details.cores)] : [];
        return Model.stackTotal(run) > 0 ?
            [heading('Where the cycles go'), figures([wholeStack(run), ...cores])] : [];
    }

    function overTime(run, timeline) {
        const interval = timeline.interval_cycles;
        const counts = timeline.instructions || [];
        /* The last interval ends with the run. */
        const lengths = counts.map((_, i) => Math.min(interval, run.totals.cycles - i * interval));
        const curve = (name, parts, wholes, factor) => ({
            name,
            points: lengths.map((length, i) => [i * interval + length / 2,
                factor * ratio((parts || [])[i], (wholes || [])[i])])
                .filter((_, i) => lengths[i] > 0),
        });
        const chart = (title, label, series) => ({kind: 'lines', title, series, height: 190,
            subtitle: `In intervals of ${numberText(interval)} cycles`,
            x: {label: 'Simulated time (cycles)', is_continuous: true}, y: {label}});
        return [heading('Over time'), figures([
            {...chart('IPC over time', 'IPC (instructions a cycle)',
                [curve('IPC of the chip', counts, lengths, 1)]), width: WIDE},
            chart('L1D miss rate over time', 'Misses (% of accesses)', [
                curve('L1D misses', timeline.l1d_misses, timeline.accesses, 100),
                curve('sharing misses and upgrades', timeline.coherence_misses, timeline.accesses,
                    100)]),
            chart('L2 miss rate over time', 'Misses (% of L2 accesses)',
                [curve('L2 misses', timeline.l2_misses, timeline.l2_accesses, 100)]),
        ])];
    }

    /* ---- Energy ---- */

    function energyByPart({energy}) {
        const parts = Model.parts.filter(({member}) => energy[member] > 0);
        const [size, prefix] = prefixOf(Math.max(...parts.map(({member}) => energy[member])));
        const series = (name, joules) => (
            {name, values: parts.map(({member}) => joules[member] / size)});
        return parts.length === 0 ? [] : [heading('Where the energy goes'), figures([{
            kind: 'stacked', title: 'Energy of each part', width: WIDE, is_lying: true,
            x: {label: 'Part'}, y: {label: `Energy (${prefix}J)`},
            categories: parts.map(({name}) => name),
            series: energy.dynamic && energy.static ?
                [series('dynamic', energy.dynamic), series('static', energy.static)] :
                [series('energy', energy)],
        }])];
    }

    /* ---- Links and banks ---- */

    const portScale = () => (
        {label: view.measure === 'busy' ? 'Busy (% of cycles)' : 'Queueing (cycles)'});

    /* Only a mesh of two dimensions has all its links between neighbours in a grid. */
    const isGrid = (run, {ports}) => Object.keys(ports).length > 0 &&
        (run.config.get('network.topology') || 'mesh') === 'mesh' &&
        run.config.get('coherence.directory') !== 'snoop';

    function listPorts({columns, ports, others}) {
        const placed = Object.entries(ports).flatMap(([kind, {capacity, busy, wait}]) => busy.map(
            (busy_cycles, tile) => ({capacity, busy_cycles, wait_cycles: wait[tile],
                name: `${kind} at ${tile % columns},${Math.floor(tile / columns)}`})));
        return [...placed, ...others || []].filter(port => port.busy_cycles > 0);
    }

    function busiestChart(run, layout) {
        const is_busy = view.measure === 'busy';
        const valueOf = port => (is_busy ?
            100 * ratio(port.busy_cycles, (port.capacity || 1) * run.totals.cycles) :
            port.wait_cycles) || 0;
        const ports = listPorts(layout).sort((a, b) => valueOf(b) - valueOf(a))
            .slice(0, MAX_PORT_BARS);
        return {kind: 'bars', title: is_busy ? 'Busiest ports' : 'Ports with the most queueing',
            width: WIDE, is_lying: true, x: {label: 'Port'}, y: portScale(),
            categories: ports.map(port => port.name),
            series: [{name: portScale().label, values: ports.map(valueOf)}]};
    }

    function meshCharts(run, {columns, rows, ports}) {
        const is_busy = view.measure === 'busy';
        const valuesOf = kind => {
            const port = ports[kind] || {busy: []};
            return port.busy.map((busy, tile) => {
                const share = 100 * ratio(busy, (port.capacity || 1) * run.totals.cycles);
                const value = is_busy ? share : port.wait[tile];
                return busy > 0 ? value : null;
            });
        };
        const peak = (kinds, noun) => {
            let best = {value: 0};
            kinds.forEach(kind => valuesOf(kind).forEach((value, tile) => {
                best = value > best.value ? {value, kind, tile} : best;
            }));
            return best.kind ? `Most: ${best.kind} at ${best.tile % columns},${
                Math.floor(best.tile / columns)}, ${Charts.format(best.value)}${noun}` : 'None';
        };
        const noun = is_busy ? '% busy' : ' cycles';
        const headings = ['east', 'west', 'south', 'north'];
        const common = {columns, rows, width: columns > 20 ? WIDE : undefined,
            scale: portScale()};
        if (columns * rows === 1) {
            const kinds = Object.keys(ports);
            return [{kind: 'bars', title: 'Ports of the only tile', width: WIDE, is_lying: true,
                x: {label: 'Port'}, y: common.scale, categories: kinds,
                series: [{name: common.scale.label, values: kinds.flatMap(valuesOf)}]}];
        }
        const links = {...common, kind: 'links', title: 'Links of the mesh',
            subtitle: peak(headings.map(name => `${name} link`), noun),
            values: Object.fromEntries(headings.map(name => [name, valuesOf(`${name} link`)]))};
        const banks = {...common, kind: 'tiles', title: `${capital(view.bank)} of each tile`,
            subtitle: peak([view.bank], noun), values: valuesOf(view.bank)};
        return [links, banks];
    }

    function mesh(run, layout) {
        const banks = Object.keys(layout.ports).filter(kind => kind && !kind.endsWith(' link'));
        const body = element('div');
        const is_grid = isGrid(run, layout);
        const has_bars = !is_grid || (layout.others || []).length > 0;
        const redraw = () => body.replaceChildren(figures([
            ...is_grid ? meshCharts(run, layout) : [],
            ...has_bars ? [busiestChart(run, layout)] : []]));
        const setter = name => value => {
            view[name] = value;
            redraw();
        };
        if (!is_grid && listPorts(layout).length === 0) {
            return [];
        }
        view.bank = remembered('bank', banks.map(kind => [kind, kind]),
            banks.includes('cache slice') ? 'cache slice' : banks[0] || 'cache slice');
        redraw();
        return [heading('Links and banks'), controls(
            menu('measure', 'Show', MEASURES, view.measure, setter('measure')),
            !is_grid || layout.columns * layout.rows === 1 ? '' :
                menu('bank', 'Bank', banks.map(kind => [kind, kind]), view.bank, setter('bank'))),
        body];
    }

    function diagrams(run, list) {
        return [heading('Address diagrams'), figures(list.map(diagram => ({
            kind: 'addresses', diagram,
            cores: Number(run.config.get('chip.cores')) * threadsOf(run),
            noun: threadsOf(run) > 1 ? 'thread' : 'core',
            title: `Accesses in ${numberText(diagram.epoch_cycles)} cycles`,
            subtitle: `From cycle ${numberText(diagram.start_cycle)}`,
        })))];
    }

    /* ---- The host and the configuration ---- */

    function hostTime(workers) {
        const shares = Object.keys(workers[0]).filter(name => name.endsWith('_seconds'));
        return {
            kind: 'stacked', title: 'Host time of each worker', width: WIDE, height: 160,
            is_lying: workers.length <= 8, x: {label: 'Worker'}, y: {label: 'Host time (s)'},
            categories: workers.map((_, i) => String(i)),
            series: shares.map(name => ({name: name.replace(/_seconds$/, ''),
                values: workers.map(worker => worker[name])})),
        };
    }

    function host(run, workers) {
        const {threads, wall_seconds, mips, peak_rss_bytes} = run.host;
        const facts = [
            [wall_seconds, secondsText],
            [mips, () => `${Charts.format(mips)} MIPS`],
            [threads, () => `${threads} host thread${threads === 1 ? '' : 's'}`],
            [peak_rss_bytes, () => `peak memory ${Charts.format(peak_rss_bytes / 2 ** 20)} MiB`],
        ].filter(([number]) => number > 0).map(([number, textOf]) => textOf(number));
        const is_timed = sum(workers.flatMap(Object.values).filter(Number.isFinite)) > 0;
        return facts.length === 0 ? [] : [heading('The host'), element('p', {}, facts.join(', ')),
            figures(is_timed ? [hostTime(workers)] : [])];
    }

    const sectionOf = key => key.split('.', key.startsWith('kind.') ? 2 : 1).join('.');

    function configuration(run, baseline) {
        const settings = [...run.config];
        const changed = baseline.config.size === 0 ? [] :
            settings.filter(([key, value]) => baseline.config.get(key) !== value);
        const sections = Model.groupBy(settings, ([key]) => sectionOf(key)).map(list => (
            element('pre', {}, element('b', {}, `[${sectionOf(list[0][0])}]`), ...list.map(
                ([key, value]) => `\n${key.slice(sectionOf(key).length + 1)} = ${value}`))));
        return settings.length === 0 ? [] : [
            heading('Configuration'),
            changed.length === 0 ? '' : Tables.create('changes',
                ['Key', 'This run', 'The baseline'],
                changed.map(([key, value]) => [key, value, baseline.config.get(key) || '–'])),
            element('details', {}, element('summary', {}, 'Every key'),
                element('div', {id: 'config'}, ...sections)),
        ];
    }

    function counters(run) {
        return element('details', {}, element('summary', {}, 'Every counter'),
            Tables.create('counters', ['Counter', 'Total', 'Meaning'], Object.entries(run.totals)
                .map(([name, total]) => [name, total, counter_help.get(name) || ''])));
    }

    /* ---- The whole ---- */

    function findings(run, details) {
        if (!run.totals) {
            return run.failure !== undefined ?
                [element('p', {className: 'failure'}, `This run failed: ${run.failure}`)] :
                [hint('This run was recorded and not simulated, so it has no figures. Give its ' +
                    'trace to ', code('phasim report'), ' to simulate it.')];
        }
        if (!details) {
            return [headlines(run), ...cycles(run, null), ...energyByPart(run), hint(
                'To keep this page small, it holds only the totals of this run. Give its result ',
                'alone to ', code('phasim report'), ' for the rest.')];
        }
        return [headlines(run), ...cycles(run, details), ...energyByPart(run),
            ...details.timeline ? overTime(run, details.timeline) : [], ...mesh(run, details.mesh),
            ...(details.diagrams || []).length > 0 ? diagrams(run, details.diagrams) : []];
    }

    /* The tables of costly functions and lines are in the page already, between the two parts. */
    function show(run, baseline) {
        const details = Widgets.readData(`details-${run.index}`);
        view.source = Model.describe([run]);
        const commands = run.programs.map(program => program.command || program.name || '');
        document.getElementById('run-charts').replaceChildren(
            ...[...new Set(commands)].slice(0, 8).map(command => element('p', {}, code(command))),
            ...findings(run, details));
        for (const tables of document.querySelectorAll('.hotspots')) {
            tables.hidden = tables.id !== `hotspots-${run.index}`;
        }
        document.getElementById('run-setup').replaceChildren(
            ...host(run, (details && details.workers) || []), ...configuration(run, baseline),
            run.totals ? counters(run) : '');
    }

    return {show};
})();
