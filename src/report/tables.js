/* Tables that sort, and that hide no column however narrow the page is. */
/* global Widgets */
/* exported Tables */
const Tables = (() => {
    'use strict';

    const {element, numberText} = Widgets;

    /* A cell is a number, a text or an element. */
    function create(id, columns, rows) {
        const cell = value => (typeof value === 'number' ?
            element('td', {className: 'number'}, numberText(value)) : element('td', {}, value));
        const body = element('tbody');
        rows.forEach(row => body.append(element('tr', {}, ...row.map(cell))));
        const head = element('tr', {}, ...columns.map(name => element('th', {}, name)));
        const made = element('table', {id}, element('thead', {}, head), body);
        const frame = element('div', {className: 'scroll'}, made);
        enliven(made);
        return frame;
    }

    /* Numbers sort largest first, and a second click reverses the order. */
    function sortBy(sorted, heading) {
        const cellOf = row => row.cells[heading.cellIndex] || element('td');
        const numberOf = row => Number(cellOf(row).textContent.replace(/,/g, '')) || 0;
        const is_numeric = heading.classList.contains('number');
        const before = heading.getAttribute('aria-sort');
        const is_falling = before === null ? is_numeric : before === 'ascending';
        const compare = is_numeric ? (a, b) => numberOf(a) - numberOf(b) :
            (a, b) => cellOf(a).textContent.localeCompare(cellOf(b).textContent, 'en',
                {numeric: true});
        const [body] = sorted.tBodies;
        [...body.rows].sort((a, b) => (is_falling ? compare(b, a) : compare(a, b)))
            .forEach(row => body.append(row));
        sorted.querySelectorAll('th').forEach(other => other.removeAttribute('aria-sort'));
        heading.setAttribute('aria-sort', is_falling ? 'descending' : 'ascending');
    }

    /* A table that is too wide for the page shows each row as a card of names and values. */
    const fitter = new ResizeObserver(entries => requestAnimationFrame(() => entries.forEach(
        ({target: frame}) => {
            frame.classList.remove('cards');
            frame.classList.toggle('cards', frame.scrollWidth > frame.clientWidth);
        })));

    /* Makes it sort and fit. It must be in its frame. */
    function enliven(sorted) {
        const names = [...sorted.querySelectorAll('th')].map(heading => heading.textContent);
        for (const cell of sorted.querySelectorAll('td')) {
            cell.dataset.name = names[cell.cellIndex] || '';
        }
        fitter.observe(sorted.parentNode);
        for (const heading of sorted.querySelectorAll('th')) {
            const numbers = `td.number:nth-child(${heading.cellIndex + 1})`;
            heading.classList.toggle('number', sorted.querySelector(numbers) !== null);
            heading.tabIndex = 0;
            heading.addEventListener('click', () => sortBy(sorted, heading));
            heading.addEventListener('keydown', event => event.key === 'Enter' && heading.click());
        }
    }

    return {create, enliven};
})();
