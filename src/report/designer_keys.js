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

    /* The keys of a kind of core, by their names within its section. */
    const inKind = new Map([
        ['cores', {...byKey.get('chip.cores'), min: 0, help: 'Cores of this kind',
            range: `0 to ${byKey.get('chip.cores').max}`}],
        ['frequency', {...byKey.get('chip.frequency'), help: 'Their clock frequency',
            stands_for: 'chip.frequency'}],
        ...all.filter(({is_for_kinds}) => is_for_kinds)
            .map(parameter => [parameter.key, {...parameter, stands_for: parameter.key}]),
    ]);

    /* A row of the table, or one made for a key such as kind.little.l1d.size. */
    function find(key) {
        const [, section, name] = /^(kind\.[^.]*)\.(.*)$/.exec(key) || [];
        return inKind.has(name) ?
            {...inKind.get(name), key, section, name, clock: `${section}.frequency`} :
            byKey.get(key);
    }

    /* Those at odd places mean on. */
    const SWITCH_WORDS = ['off', 'on', 'false', 'true', 'no', 'yes', '0', '1'];
    const BYTE_UNITS = [['b', 1], ['byte', 1], ['bytes', 1], ...['k', 'm', 'g'].flatMap(
        (prefix, i) => ['', 'b', 'ib'].map(end => [prefix + end, 1024 ** (i + 1)]))];
    /* A rate is held in thousandths of a byte a cycle. */
    const MILLI = 1000;
    /* What one of each is worth at 1 MHz, in cycles and in those thousandths. */
    const TIME_UNITS = new Map([['ps', 1e-6], ['ns', 1e-3], ['us', 1], ['ms', 1e3], ['s', 1e6]]);
    const BANDWIDTH_UNITS = new Map([['mb/s', 1e3], ['gb/s', 1e6], ['tb/s', 1e9],
        ['mib/s', 1024 ** 2 / 1e3], ['gib/s', 1024 ** 3 / 1e3]]);
    const NOTATIONS = {
        bytes: () => ({units: BYTE_UNITS, malformed: 'is not a size such as 64, 32K or 2M',
            fractional: 'is not a whole number of bytes'}),
        mhz: () => ({units: [['mhz', 1], ['ghz', 1000]],
            malformed: 'is not a frequency such as 3.6GHz or 3600MHz',
            fractional: 'is not a whole number of MHz'}),
        rate: () => ({units: BYTE_UNITS.map(([name, scale]) => [name, scale * MILLI]), plain: MILLI,
            malformed: 'is not a rate such as 8, 10.5 or 38.4GB/s',
            fractional: 'has more than three decimals'}),
        count: unit => ({units: [[unit, 1], [unit.replace(/s$/, ''), 1]],
            malformed: `is not a whole number${
                unit === 'cycles' ? ', or a time such as 90ns' : ''}`,
            fractional: 'is not a whole number'}),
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
        if (kind === 'rate') {
            return value % MILLI === 0 ? bytesText(value / MILLI) : String(value / MILLI);
        }
        return kind === 'bytes' ? bytesText(value) : String(value);
    }

    /* The readers give a number, or the cause of the refusal. */
    function readNumber({kind, unit}, text) {
        const {units, plain = 1, malformed, fractional} = NOTATIONS[kind](unit.toLowerCase());
        const [, sign, whole, fraction, suffix] = /^([-+]?)(\d*)\.?(\d*)\s*([^]*)$/.exec(text);
        const scale = suffix === '' ? plain : new Map(units).get(suffix);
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

    /* A time or a bandwidth becomes cycles of the clock as it is now. */
    function readAtClock(parameter, text, mhz) {
        const [, number, suffix] = /^(\d+\.?\d*|\.\d+)\s*(.*)$/.exec(text) || [];
        const value = parameter.kind === 'rate' ? number * BANDWIDTH_UNITS.get(suffix) / mhz :
            parameter.unit === 'cycles' ? number * TIME_UNITS.get(suffix) * mhz : NaN;
        return Number.isNaN(value) ? readNumber(parameter, text) :
            Math.max(Math.round(value), Math.sign(value));
    }

    function readInRange(parameter, text, mhz) {
        const value = parameter.automatic && text === 'auto' ? 0 :
            readAtClock(parameter, text, mhz);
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
    function parse(parameter, typed, values) {
        const {key, range, choices} = parameter;
        const text = unquote(typed);
        if (text === '') {
            return {refusal: `${key} has no value; it takes ${range}`};
        }
        if (parameter.kind === 'text') {
            return text.length <= parameter.max && !/[#;/]/.test(text) ? {value: text} :
                {refusal: `${key}: ${quoted(text)} is no name; it takes ${range}`};
        }
        const value = (choices.length > 0 ? readWord : readInRange)(
            parameter, text.toLowerCase(), values[parameter.clock] || values['chip.frequency']);
        return typeof value === 'number' ? {value} :
            {refusal: `${key}: ${quoted(text)} ${value}; it takes ${range}`};
    }

    /* Empty for a key that the table lacks, or that a kind of core leaves to the chip. */
    const textOf = (values, key) => (key in values ? format(find(key), values[key]) : '');
    const cite = (values, key) => `${key} = ${textOf(values, key)}`;

    return {data, all, byKey, find, sections, kindNames: [...inKind.keys()], format, parse, unquote,
        quoted, bytesText, textOf, cite};
})();
