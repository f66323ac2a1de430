/* Applies phasim's own rules between keys, which report/designer_rules.c writes into the page. */
/* global Keys, Kinds, chipRules, kindRules */
/* exported Check */
const Check = (() => {
    'use strict';

    const keyOf = new Map(Keys.all.map(({member, key}) => [member, key]));

    /* The values as struct phasim_config holds them. */
    function structOf(values) {
        const struct = {};
        for (const {key, member, kind} of Keys.all) {
            const path = member.split('.');
            const name = path.pop();
            path.reduce((outer, part) => (outer[part] = outer[part] || {}), struct)[name] =
                kind === 'text' && /^none$/i.test(values[key]) ? '' : values[key];
        }
        return struct;
    }

    /* Fills in a message as config/check.c does. */
    function problemOf([, message, list], values, kind_name) {
        const rest = [...list];
        const fillers = {
            k: () => Keys.cite(values, keyOf.get(rest.shift())),
            n: () => rest.shift(),
            b: () => Keys.bytesText(rest.shift()),
            r: () => Number((rest.shift() / rest.shift()).toPrecision(10)),
            s: () => kind_name,
        };
        return {text: message.replace(/%(.)/g, (_, letter) => fillers[letter]()),
            keys: list.filter(value => keyOf.has(value)).map(member => keyOf.get(member))};
    }

    const broken = (rules, values, kind_name) => rules.filter(([is_broken]) => is_broken)
        .map(rule => problemOf(rule, values, kind_name));

    /* What a kind of core adds to the chip's problems, which are `known`. */
    function problemsOfKind(values, section, named_cores, known) {
        const own = Kinds.view(values, section);
        const name = section.slice('kind.'.length);
        const own_keys = Object.keys(values).filter(key => key.startsWith(`${section}.`));
        const {most_keys} = Keys.data.kinds;
        return [
            ...own_keys.filter(key => key !== `${section}.cores`).length <= most_keys ? [] :
                [{text: `${section}: a kind of core has at most ${most_keys} keys`, keys: []}],
            ...broken(kindRules(structOf(values), structOf(own), named_cores), values, name)
                .map(({text, keys}) => ({text, keys: [...keys, `${section}.cores`]})),
            ...broken(chipRules(structOf(own)), own, name)
                .filter(({text}) => !known.some(other => other.text === text))
                .map(({text, keys}) => ({text: `${section}: ${text}`,
                    keys: keys.map(key => `${section}.${key}`)})),
        ];
    }

    /* Each is {text, keys}. The first is the one that phasim would report. */
    function problemsOf(values) {
        const known = broken(chipRules(structOf(values)), values, '');
        let named_cores = 0;
        return [...known, ...Kinds.sections(values).flatMap(section => {
            named_cores += Kinds.coresOf(values, section);
            return problemsOfKind(values, section, named_cores, known);
        })];
    }

    return {problemsOf};
})();
