/* Pieces of the page. Text only ever enters it as text nodes. */
/* global Charts, Memory */
/* exported Widgets */
const Widgets = (() => {
    'use strict';

    const WIDE = 1136;

    function element(tag, properties, ...children) {
        const made = Object.assign(document.createElement(tag), properties);
        made.append(...children);
        return made;
    }

    const hint = (...children) => element('p', {className: 'hint'}, ...children);

    function readData(id) {
        const script = document.getElementById(id);
        return script && JSON.parse(script.textContent);
    }

    /* A chart of damaged data does not take the page with it. */
    function figure(chart) {
        try {
            const made = Charts.figure(chart);
            made.classList.toggle('wide', chart.width === WIDE);
            return made;
        } catch (error) {
            console.error(error);
            return hint(`The chart “${chart.title}” cannot be drawn from its data.`);
        }
    }

    /* `source` is the lines that say what the charts are of, once they are saved. */
    const figures = (charts, source) => element('div', {className: 'charts'},
        ...charts.map(chart => figure({...chart, source})));

    /* Of a menu's choices, the value that the reader has picked before, if any. */
    function remembered(id, choices, otherwise) {
        const [place, text] = Memory.recall(id, []);
        const matches = choices.filter(choice => choice[1] === text);
        return (matches.includes(choices[place]) ? choices[place] : matches[0] || [otherwise])[0];
    }

    /* A menu of [value, text], which starts at `chosen`. The browser is not to restore it. */
    function menu(id, label, choices, chosen, onChange) {
        const select = element('select', {id});
        select.setAttribute('autocomplete', 'off');
        choices.forEach(([value, text]) => select.add(new Option(text, text, false,
            value === chosen)));
        select.addEventListener('change', () => {
            const [value, text] = choices[select.selectedIndex];
            Memory.keep(id, [select.selectedIndex, text]);
            onChange(value);
        });
        return element('label', {}, `${label} `, select);
    }

    const controls = (...menus) => element('div', {className: 'controls'}, ...menus);

    function numberText(number) {
        if (!Number.isFinite(number)) {
            return '–';
        }
        if (number !== 0 && Math.abs(number) < 1e-6) {
            return number.toExponential(3);
        }
        return number.toLocaleString('en-US', Math.abs(number) >= 1000 ?
            {maximumFractionDigits: 0} : {maximumSignificantDigits: 4});
    }

    return {WIDE, element, hint, readData, figure, figures, remembered, menu, controls, numberText};
})();
