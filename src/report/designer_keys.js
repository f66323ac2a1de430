/* The parameter table, and its values to and from text, as config/value.c spells them. */
/* global Widgets */
/* exported Keys */
const Keys = (() => {
    'use strict';

    const data = Widgets.readData('data');
    const all = data.parameters.map(row => {
        const [, section, name] = /^([^.]*)\.(.*)$/.exec(row.key);
        return {...row, section, name};
    });
    const byKey = new Map(all.map(parameter => [parameter.key, parameter]));
    const sections = [...new Set(all.map(({section}) => section))];

    /* Those at odd places mean on. */
    const SWITCH_WORDS = ['off', 'on', 'false', 'true', 'no', 'yes', '0', '1'];
    const BYTE_UNITS = [['b', 1], ['byte', 1], ['bytes', 1], ...['k', 'm', 'g'].flatMap(
        (prefix, i) => ['', 'b', 'ib'].map(end => [prefix + end, 1024 ** (i + 1)]))];
    const NOTATIONS = {
        bytes: () => ({units: BYTE_UNITS, malformed: 'is not a size such as 64, 32K or 2M',
            fractional: 'is not a whole number of bytes'}),
        mhz: () => ({units: [['mhz', 1], ['ghz', 1000]],
            malformed: 'is not a frequency such as 3.6GHz or 3600MHz',
            fractional: 'is not a whole number of MHz'}),
        count: unit => ({units: [[unit, 1], [unit.replace(/s$/, ''), 1]],
            malformed: 'is not a whole number', fractional: 'is not a whole number'}),
    };
    const AMBIGUOUS = 'is ambiguous: write thousands with no separator, and decimals with a point';

    const isPowerOfTwo = number => number >= 1 && 2 ** Math.round(Math.log2(number)) === number;
    const unquote = text => text.trim().replace(/^(["'])(.*)\1$/, '$2').trim();
    const quoted = text => `'${text.slice(0, 80)}'`;

    function bytesText(bytes) {
        const step = [3, 2, 1].find(power => bytes > 0 && bytes % 1024 ** power === 0) || 0;
        return bytes / 1024 ** step + ['', 'K', 'M', 'G'][step];
    }

    function format({kind, choices, automatic}, value) {
        if (choices.length > 0) {
            return choices[value];
        }
        if (automatic && value === 0) {
            return 'auto';
        }
        if (kind === 'mhz') {
            return value >= 1000 && value % 100 === 0 ? `${value / 1000}GHz` : `${value}MHz`;
        }
        return kind === 'bytes' ? bytesText(value) : String(value);
    }

    /* The readers give a number, or the cause of the refusal. */
    function readNumber({kind, unit}, text) {
        const {units, malformed, fractional} = NOTATIONS[kind](unit.toLowerCase());
        const [, sign, whole, fraction, suffix] = /^([-+]?)(\d*)\.?(\d*)\s*([^]*)$/.exec(text);
        const scale = suffix === '' ? 1 : new Map(units).get(suffix);
        if (/^[-+]?\d+(\.\d*[,.'_ ]|[,'_ ])\d/.test(text)) {
            return AMBIGUOUS;
        }
        if (scale === undefined || whole + fraction === '') {
            return malformed;
        }
        if (sign === '-') {
            return 'is negative';
        }
        if (scale === 1 && fraction.length === 3) {
            return AMBIGUOUS;
        }
        const scaled = window.BigInt(whole + fraction) * window.BigInt(scale);
        const divisor = window.BigInt(`1${'0'.repeat(fraction.length)}`);
        return Number(scaled % divisor) === 0 ? Number(scaled / divisor) : fractional;
    }

    function readInRange(parameter, text) {
        const value = parameter.automatic && text === 'auto' ? 0 : readNumber(parameter, text);
        if (typeof value === 'string' || (parameter.automatic && value === 0)) {
            return value;
        }
        if (value < parameter.min || value > parameter.max) {
            return value < parameter.min ? 'is too small' : 'is too large';
        }
        return parameter.power_of_two && value !== 0 && !isPowerOfTwo(value) ?
            'is not a power of two' : value;
    }

    function readWord({kind, choices}, text) {
        const place = (kind === 'switch' ? SWITCH_WORDS : choices).indexOf(text);
        return place < 0 ? 'is unknown' : place % choices.length;
    }

    /* Gives {value} or {refusal}. */
    function parse(parameter, typed) {
        const {key, range, choices} = parameter;
        const text = unquote(typed);
        if (text === '') {
            return {refusal: `${key} has no value; it takes ${range}`};
        }
        if (parameter.kind === 'text') {
            return text.length <= parameter.max && !/[#;/]/.test(text) ? {value: text} :
                {refusal: `${key}: ${quoted(text)} is no name; it takes ${range}`};
        }
        const value = (choices.length > 0 ? readWord : readInRange)(parameter, text.toLowerCase());
        return typeof value === 'number' ? {value} :
            {refusal: `${key}: ${quoted(text)} ${value}; it takes ${range}`};
    }

    /* Empty for a key that the table lacks. */
    const textOf = (values, key) => (byKey.has(key) ? format(byKey.get(key), values[key]) : '');
    const cite = (values, key) => `${key} = ${textOf(values, key)}`;

    /* ---- Geometry: each check gives a list of {section, text} ---- */

    function checkCache(values, section) {
        const [size, ways, line] = [`${section}.size`, `${section}.ways`, 'cache.line'];
        const set_bytes = values[ways] * values[line];
        const sets = values[size] / set_bytes;
        if (isPowerOfTwo(sets) || values[size] === 0) {
            return [];
        }
        const below = set_bytes * 2 ** Math.floor(Math.log2(sets));
        const cause = sets < 1 ?
            `less than one set; the size must be at least ${bytesText(set_bytes)}` :
            `${Number(sets.toPrecision(10))} sets, which is not a power of two; ` +
                `the nearest sizes are ${bytesText(below)} and ${bytesText(2 * below)}`;
        return [{section, text: `${cite(values, size)}, ${cite(values, ways)} and ` +
            `${cite(values, line)} give ${cause}`}];
    }

    function checkTable(values, entries) {
        const {section} = byKey.get(entries);
        const ways = `${section}.ways`;
        return values[entries] === 0 || isPowerOfTwo(values[entries] / values[ways]) ? [] :
            [{section, text: `${cite(values, entries)} and ${cite(values, ways)} ` +
                'do not give a power of two of sets'}];
    }

    function checkGeometry(values) {
        return [
            ...['l1i', 'l1d', 'l2', ...values['l2.private'] ? ['l3'] : []]
                .flatMap(section => checkCache(values, section)),
            ...['tlb.data_entries', 'tlb.code_entries', 'write_cache.lines']
                .flatMap(entries => checkTable(values, entries)),
        ];
    }

    return {data, all, byKey, sections, format, parse, unquote, quoted, textOf, cite,
        checkGeometry};
})();
