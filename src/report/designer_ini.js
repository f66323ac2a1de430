/* INI files, read as config/load.c reads them. A test gives both the same files. */
/* global Keys, Kinds */
/* exported Ini */
const Ini = (() => {
    'use strict';

    /* Each is [bytes of a unit, is little-endian]. It shows in a mark, or in Latin characters. */
    const WIDE_ENCODINGS = [[4, true], [4, false], [2, true], [2, false]];
    /* A character of UTF-8, in a text that has a character for each byte. */
    const SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

    function unitsOf(view, [size, is_little], count) {
        return Array.from({length: Math.min(count, Math.floor(view.byteLength / size))}, (_, i) => (
            size === 4 ? view.getUint32(4 * i, is_little) : view.getUint16(2 * i, is_little)));
    }

    /* A byte that is not UTF-8 stands for itself, so that Windows-1252's quotes get through. */
    function decode(buffer) {
        const view = new DataView(buffer);
        const wide = WIDE_ENCODINGS.find(encoding => {
            const head = unitsOf(view, encoding, 4 / encoding[0]);
            return head[0] === 0xfeff ||
                (view.byteLength >= 4 && head.every(unit => unit > 0 && unit <= 0xff));
        });
        if (wide) {
            return unitsOf(view, wide, Infinity).map(unit => String.fromCodePoint(
                unit <= 0x10ffff ? unit : 0xfffd)).join('').replace(/^\ufeff/, '');
        }
        try {
            return new TextDecoder('utf-8', {fatal: true}).decode(buffer);
        } catch (error) {
            return Array.from(new Uint8Array(buffer), byte => String.fromCharCode(byte)).join('')
                .replace(SEQUENCE, bytes => new TextDecoder().decode(
                    Uint8Array.from(bytes, byte => byte.charCodeAt(0))));
        }
    }

    const NOT_PLAIN = /[^ -~\t-\r]/gu;

    function plainOf(character) {
        const code = character.codePointAt(0);
        return (Keys.data.lookalikes.find(([first, last]) => code >= first && code <= last) ||
            [0, 0, character])[2];
    }

    const tidy = line => line.split(/[;#]|\/\//, 1)[0].replace(NOT_PLAIN, plainOf)
        .replace(/[ \t-\r]+/g, ' ').replace(/^ | $/g, '');

    /* Gives the cause if the line is refused. */
    function readLine(line, state) {
        const [stray] = line.match(NOT_PLAIN) || [];
        if (stray) {
            return `the character U+${stray.codePointAt(0).toString(16).toUpperCase()
                .padStart(4, '0')} is not plain ASCII`;
        }
        if (line.length > Keys.data.line_length) {
            return `the line is longer than ${Keys.data.line_length} bytes without its comment`;
        }
        if (line.startsWith('[') && line.endsWith(']')) {
            state.section = Keys.unquote(line.slice(1, -1));
            return Keys.sections.includes(state.section.toLowerCase()) ||
                Kinds.isKinds(state.section) ? undefined :
                `unknown section [${state.section.slice(0, 80)}]`;
        }
        const split = line.search(/[=:]/);
        if (line.startsWith('[') || split < 0) {
            return `${Keys.quoted(line)} is neither [SECTION] nor KEY = VALUE`;
        }
        const name = Keys.unquote(line.slice(0, split));
        const is_whole = state.section === '' || Kinds.isKinds(name) ||
            (name.includes('.') && !Kinds.isKinds(state.section));
        const key = is_whole ? name : `${state.section}.${name}`;
        const {parameter, refusal: unknown} = Kinds.isKinds(key) ?
            Kinds.find(key, {...state.base, ...state.values}) :
            {parameter: Keys.byKey.get(key.toLowerCase())};
        if (!parameter) {
            return unknown || `unknown key ${Keys.quoted(key)}`;
        }
        const {value, refusal} = Keys.parse(parameter, line.slice(split + 1), state.clock);
        state.values[parameter.key] = value;
        return refusal;
    }

    function readAtClock(text, name, base, clock) {
        const state = {section: '', values: {}, base, clock};
        const refusals = text.split(/\r\n|\r|\n/).map(tidy).flatMap((line, index) => {
            const cause = line && readLine(line, state);
            return cause ? [`${name}:${index + 1}: ${cause}`] : [];
        });
        return {values: state.values, refusals};
    }

    /* The values are of use only if there are no refusals. The file may set the clock last. */
    function read(text, name, base) {
        if (text.includes('\0')) {
            return {values: {}, refusals: [`${name}: expected UTF-8 or UTF-16 text`]};
        }
        const {values} = readAtClock(text, name, base, base);
        return readAtClock(text, name, base, {...base, ...values});
    }

    /* Every key, so that the file means the same over any preset. */
    function write(values) {
        const entry = ({key, name, help, range}) => (
            `# ${help} (${range})\n${name} = ${Keys.textOf(values, key)}\n`);
        const parameters = Object.keys(values).map(Keys.find);
        const block = section => `\n[${section}]\n${
            parameters.filter(parameter => parameter.section === section).map(entry).join('')}`;
        return `# A machine for phasim's --config.\n${
            [...Keys.sections, ...Kinds.sections(values)].map(block).join('')}`;
    }

    return {decode, plain: text => text.replace(NOT_PLAIN, plainOf), read, write};
})();
