/* Puts a report together. */
/* global Compare, Memory, Model, Run, Tables, Widgets */
(() => {
    'use strict';

    const {element, remembered, menu, controls} = Widgets;
    const data = Widgets.readData('data');
    const model = Model.create(data);
    const {runs, groups} = model;

    /* A cycle stack has the same colours wherever it is on the page. */
    function coloured(chart) {
        const shareOf = ({name}) => Model.stack.find(share => share.name === name);
        return chart.kind !== 'stacked' || !chart.series.every(shareOf) ? chart : {...chart,
            series: chart.series.map(series => ({...series, colour: shareOf(series).colour}))};
    }

    function fillSections() {
        const source = Model.describe(runs);
        const charts = data.charts.map(chart => ({...coloured(chart), source}));
        for (const place of document.querySelectorAll('[data-charts]')) {
            const own = charts.splice(0, Number(place.dataset.charts));
            const last = own[own.length - 1];
            if (own.length % 2 === 1 && last.kind !== 'addresses') {
                last.width = Widgets.WIDE;
            }
            place.append(...own.map(Widgets.figure));
        }
        document.querySelectorAll('table.sortable').forEach(Tables.enliven);
    }

    function nameOf(run) {
        const is_repeated = run.repeat !== undefined &&
            runs.some(other => other.repeat !== run.repeat);
        return `${run.label}${is_repeated ? `, repetition ${run.repeat}` : ''}${
            run.failure === undefined ? '' : ' (failed)'}`;
    }

    const choices = runs.map(run => [run, nameOf(run)]);
    const view = {run: remembered('chosen', choices, model.baseline), baseline: model.baseline};

    function showRun(run) {
        view.run = run;
        Run.show(run, view.baseline);
    }

    function onChoose(run) {
        document.getElementById('chosen').selectedIndex = run.index;
        Memory.keep('chosen', [run.index, nameOf(run)]);
        showRun(run);
    }

    function onBaseline(run) {
        view.baseline = run;
        showRun(view.run);
    }

    fillSections();
    if (groups.length > 1 || groups.some(group => group.runs.length > 1)) {
        const section = document.getElementById('compare');
        section.append(element('h2', {}, 'Comparison'));
        view.baseline = Compare.show(model, section, {onChoose, onBaseline});
    }
    if (runs.length > 1) {
        document.getElementById('run').prepend(element('h2', {}, 'One run in detail'), controls(
            menu('chosen', 'Run', choices, view.run, showRun)));
    }
    if (runs.length > 0) {
        showRun(view.run);
    }
})();
