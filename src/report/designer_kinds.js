/*
 * Kinds of core, as config/kinds.c has them. A machine's values hold only the keys that a kind
 * sets, such as kind.little.cores. The kinds are in the order of their first keys.
 */
/* global Keys */
/* exported Kinds */
const Kinds = (() => {
    'use strict';

    const {most, name_length} = Keys.data.kinds;
    const isKinds = key => /^kind\./i.test(key);
    const sectionOf = key => key.split('.', 2).join('.');

    /* Such as kind.little. */
    const sections = values => [...new Set(Object.keys(values).filter(isKinds).map(sectionOf))];

    /* Gives {section}, spelt as the machine has it already, or {refusal}. */
    function sectionFor(name, values) {
        const known = sections(values);
        const section = known.find(other => other.toLowerCase() === `kind.${name}`.toLowerCase());
        if (!/^[\w-]+$/.test(name) || name.length > name_length || /^default$/i.test(name)) {
            return {refusal: `${Keys.quoted(name)} is no name for a kind. A name has up to ${
                name_length} letters, digits, - and _, and is not 'default'`};
        }
        return section || known.length < most ? {section: section || `kind.${name}`} :
            {refusal: `a chip has at most ${most} named kinds of core`};
    }

    /* Gives {parameter} or {refusal}. */
    function find(key, values) {
        const [, name, ...rest] = key.split('.');
        const {section, refusal} = sectionFor(name, values);
        const parameter = section && Keys.find(`${section}.${rest.join('.').toLowerCase()}`);
        return parameter ? {parameter} :
            {refusal: refusal || `${Keys.quoted(key)} is not a key that a kind of core can have`};
    }

    /* Those that it sets come first. */
    function parametersOf(values, section) {
        const own = Object.keys(values).filter(key => sectionOf(key) === section);
        const possible = Keys.kindNames.map(name => `${section}.${name}`);
        return [...new Set([...possible.slice(0, 2), ...own, ...possible])].map(Keys.find);
    }

    const coresOf = (values, section) => values[`${section}.cores`] || 0;

    /* The machine as that kind sees it. */
    const view = (values, section) => ({...values, ...Object.fromEntries(
        parametersOf(values, section).filter(({key, stands_for}) => stands_for && key in values)
            .map(({key, stands_for}) => [stands_for, values[key]]))});

    const unnamedCores = values => sections(values).reduce((rest, section) => (
        rest - coresOf(values, section)), values['chip.cores']);

    /* No option unsets a key of the preset, so such a key gets the chip's value, or no cores. */
    function without(values, keys, preset) {
        return Object.fromEntries(Object.entries(values)
            .filter(([key]) => !keys.includes(key) || key in preset)
            .map(([key, value]) => [key,
                keys.includes(key) ? values[Keys.find(key).stands_for] || 0 : value]));
    }

    return {isKinds, sections, sectionFor, find, parametersOf, coresOf, view, unnamedCores,
        without};
})();
