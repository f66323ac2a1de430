/* Reads the results that are dropped on the designer, for the comparison that a report has. */
/* global Compare, Keys, Memory, Model */
/* exported Results */
const Results = (() => {
    'use strict';

    const isObject = value => typeof value === 'object' && value !== null;
    const runs = Memory.recall('results', []);

    /* Another version of phasim may have other keys and choices. */
    function settingText(key, value) {
        const parameter = Keys.find(key);
        if (typeof value === 'number') {
            return parameter && ['bytes', 'mhz'].includes(parameter.kind) ?
                Keys.format(parameter, value) : String(value);
        }
        if (typeof value === 'boolean') {
            return value ? 'on' : 'off';
        }
        return typeof value === 'string' ? value : null;
    }

    function flatConfig({kind, ...others}) {
        return Object.fromEntries([...Object.entries(others),
            ...Object.entries(kind || {}).map(([name, names]) => [`kind.${name}`, names])]
            .filter(([, names]) => isObject(names))
            .flatMap(([section, names]) => Object.entries(names).map(([name, value]) => (
                [`${section}.${name}`, settingText(`${section}.${name}`, value)]))));
    }

    const numbersOf = object => Object.fromEntries(Object.entries(object || {})
        .filter(([, value]) => Number.isFinite(value)));

    /* Gives the cause if the file is refused. */
    function add(name, text) {
        let result;
        try {
            result = JSON.parse(text);
        } catch (error) {
            return `${name} is not JSON: ${error.message}`;
        }
        if (!isObject(result) || !isObject(result.config) || result.schema !== 1) {
            return `${name} is not a result of phasim's --json, with schema 1`;
        }
        if (!isObject(result.totals) || !Number.isFinite(result.totals.cycles)) {
            return `${name} holds no simulated cycles`;
        }
        let label = name;
        for (let copy = 2; runs.map(run => run.label).includes(label); copy++) {
            label = `${name} (${copy})`;
        }
        const listOf = list => (Array.isArray(list) ? list : []);
        const {partial, sampling, prefetching} = result;
        runs.push({label, partial, sampling, prefetching, totals: numbersOf(result.totals),
            energy: numbersOf(result.energy), host: numbersOf(result.host),
            programs: listOf(result.programs).filter(isObject), config: flatConfig(result.config),
            warnings: listOf(result.warnings).map(String)});
        return undefined;
    }

    function show(section) {
        Memory.keep('results', runs);
        section.replaceChildren();
        const onRemove = ({index}) => {
            runs.splice(index, 1);
            show(section);
        };
        if (runs.length > 0) {
            Compare.show(Model.create({runs}), section, {onRemove, shows_warnings: true});
        }
    }

    return {add, show};
})();
