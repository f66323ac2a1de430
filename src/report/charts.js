/*
 * Charts as SVG that stands alone: no style sheet, font or other script is needed.
 *
 * Charts.figure(chart)  a <figure> with the drawing, which follows its width, and a button to save
 * Charts.draw(chart)    only the <svg>
 * Charts.format(number) a number in about three digits, as the charts show it
 *
 * A chart is one of those in report.h, with these additions:
 *   any      width, height: in pixels; subtitle; source: lines that a saved chart ends with
 *   axis     ticks: [[value, text]]; is_continuous: ticks at round values, however few the points
 *   series   colour; for bars, ranges: [[least, most] or null]
 *   bars     limit, as for lines; is_lying; best: the categories to mark, by index
 *   stacked  the same, and ranges of the totals
 *   {kind: "tiles", title, columns, rows, scale: {label}, values: [by tile, or null]}
 *   {kind: "links", title, columns, rows, scale: {label}, values: {east, west, south, north}}
 * Every mark has a <title> that gives its value. A point whose y is no number leaves a gap.
 */
/* exported Charts */
const Charts = (() => {
    'use strict';

    const NAMESPACE = 'http://www.w3.org/2000/svg';
    const FONT = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
    const INK = '#1f2933';
    const MUTED = '#5f6b7a';
    const GRID = '#e4e7eb';
    const UNUSED = '#eef0f3';
    const ALARM = '#d1342f';
    const COLOURS = ['#2f6fb7', '#e8833a', '#3a9b6c', '#d1495b', '#8262b8', '#28a9c0', '#a07850',
        '#d977b5', '#8c9a2b', '#5f6b7a', '#e3b422', '#173f6b'];
    const HEAT = [[255, 246, 200], [253, 196, 100], [240, 120, 52], [196, 38, 48], [92, 10, 50]];
    const HALO = {stroke: '#fff', 'stroke-width': 3, 'paint-order': 'stroke'};
    const MARGIN = 14;
    const LINE = 18;
    const USUAL_WIDTH = 560;

    /* ---- Text ---- */

    function format(number, least_shortened = 1e4) {
        if (!Number.isFinite(number)) {
            return '–';
        }
        const rounded = Number(number.toPrecision(3));
        for (const [size, suffix] of [[1e12, 'T'], [1e9, 'G'], [1e6, 'M'], [1e3, 'k']]) {
            if (Math.abs(rounded) >= Math.max(size, least_shortened)) {
                return Number((rounded / size).toPrecision(3)) + suffix;
            }
        }
        return String(Math.abs(number) >= 1000 ? Math.round(number) : rounded);
    }

    function exact(number) {
        if (number !== 0 && Math.abs(number) < 1e-6) {
            return number.toExponential(3);
        }
        return number.toLocaleString('en-US', Math.abs(number) >= 1000 ?
            {maximumFractionDigits: 0} : {maximumSignificantDigits: 4});
    }

    /* XML cannot hold these characters, even escaped. */
    function printable(text) {
        return String(text).replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '\ufffd');
    }

    const ruler = document.createElement('canvas').getContext('2d');

    function widthOf(text, size = 12) {
        ruler.font = `${size}px ${FONT}`;
        return ruler.measureText(text).width;
    }

    function widest(texts) {
        return texts.reduce((most, text) => Math.max(most, widthOf(text)), 0);
    }

    /* Cuts the middle, as names tend to differ at their ends. */
    function fit(text, width, size = 12) {
        const letters = Array.from(String(text));
        let shown = letters.join('');
        for (let kept = Math.min(letters.length - 1, 200) >> 1;
            kept > 0 && widthOf(shown, size) > width; kept--) {
            shown = `${letters.slice(0, kept).join('')}…${letters.slice(-kept).join('')}`;
        }
        return shown;
    }

    /* ---- Elements ---- */

    const tidy = number => Math.round(number * 100) / 100;
    const largest = numbers => numbers.reduce((a, b) => (b > a ? b : a), -Infinity);
    const smallest = numbers => numbers.reduce((a, b) => (b < a ? b : a), Infinity);
    const stride = least => 2 ** Math.ceil(Math.log2(Math.max(1, least)));
    const colourOf = (series, index) => series.colour || COLOURS[index % COLOURS.length];
    const pathOf = points => `M${points.map(point => point.map(tidy).join(' ')).join('L')}`;

    function add(parent, name, attributes = {}, tip = null) {
        const element = parent.appendChild(document.createElementNS(NAMESPACE, name));
        for (const [key, value] of Object.entries(attributes)) {
            element.setAttribute(key, typeof value === 'number' ? tidy(value) : value);
        }
        if (tip !== null) {
            add(element, 'title').textContent = printable(tip);
        }
        return element;
    }

    function write(parent, text, x, y, anchor = 'start', attributes = {}) {
        add(parent, 'text', {x, y, 'text-anchor': anchor, ...attributes}).textContent =
            printable(text);
    }

    function writeUpright(parent, text, x, y, attributes) {
        write(parent, text, 0, 0, 'middle',
            {transform: `translate(${tidy(x)} ${tidy(y)}) rotate(-90)`, ...attributes});
    }

    function stroke(parent, points, colour, attributes = {}, tip = null) {
        return add(parent, 'path', {d: pathOf(points), fill: 'none', stroke: colour, ...attributes},
            tip);
    }

    /* ---- The sheet: a drawing that is filled from the top ---- */

    /* Writes as many lines as the text needs. */
    function writeWrapped(sheet, text, size, attributes) {
        const room = (sheet.width - 2 * MARGIN) * (attributes['font-weight'] ? 0.86 : 1);
        const lines = [];
        for (const word of String(text).split(' ').slice(0, 60)) {
            const longer = `${lines[lines.length - 1]} ${word}`;
            if (lines.length > 0 && widthOf(longer, size) <= room) {
                lines[lines.length - 1] = longer;
            } else {
                lines.push(fit(word, room, size));
            }
        }
        for (const line of lines) {
            sheet.top += LINE;
            write(sheet.svg, line, MARGIN, sheet.top, 'start', {'font-size': size, ...attributes});
        }
    }

    function openSheet(chart) {
        const svg = document.createElementNS(NAMESPACE, 'svg');
        const sheet = {svg, width: chart.width || USUAL_WIDTH, top: 8};
        add(svg, 'title').textContent = printable(chart.title);
        add(svg, 'rect', {width: '100%', height: '100%', fill: '#fff'});
        writeWrapped(sheet, chart.title, 14, {'font-weight': 600});
        if (chart.subtitle) {
            writeWrapped(sheet, chart.subtitle, 12, {fill: MUTED});
        }
        sheet.top += 6;
        return sheet;
    }

    function closeSheet({svg, width, top}, chart) {
        const height = Math.ceil(top + 8);
        const attributes = {width, height, viewBox: `0 0 ${width} ${height}`, role: 'img',
            fill: INK, 'font-family': FONT, 'font-size': 12, 'data-kind': chart.kind};
        Object.entries(attributes).forEach(([key, value]) => svg.setAttribute(key, value));
        return svg;
    }

    /* An entry is {name, colour, shape: 'box', 'line', 'dashes', 'star' or 'dot', radius}. */
    function drawLegend(sheet, entries) {
        const legend = add(sheet.svg, 'g', {class: 'legend'});
        let x = Infinity;
        for (const {name, colour, shape, radius} of entries) {
            const text = fit(name, sheet.width - 2 * MARGIN - 24);
            if (x + 24 + widthOf(text) > sheet.width - MARGIN) {
                x = MARGIN;
                sheet.top += LINE;
            }
            const y = sheet.top - 4;
            if (shape === 'box') {
                add(legend, 'rect', {x: x + 5, y: y - 6, width: 12, height: 12, fill: colour});
            } else if (shape === 'star') {
                write(legend, '★', x + 5, sheet.top);
            } else if (shape === 'dot') {
                add(legend, 'circle', {cx: x + 9, cy: y, r: radius, fill: colour});
            } else {
                stroke(legend, [[x, y], [x + 17, y]], colour,
                    {'stroke-width': 2, 'stroke-dasharray': shape === 'dashes' ? '5 3' : 'none'});
            }
            write(legend, text, x + 22, sheet.top);
            x += 22 + widthOf(text) + 12;
        }
        sheet.top += 16;
    }

    /* ---- Scales: {ticks: [[value, text]], share(value) from 0 to 1} ---- */

    function roundStep(least) {
        const power = 10 ** Math.floor(Math.log10(least));
        return power * [1, 2, 5, 10].find(factor => factor * power >= least * 0.999);
    }

    function linearScale(low, high, is_tight) {
        const step = roundStep((high - low || 1) / (is_tight ? 8 : 6));
        const first = Math.floor(low / step + 1e-9);
        const last = Math.max(Math.ceil(high / step - 1e-6), first + 1);
        const end = is_tight && high > low ? high : last * step;
        const values = Array.from({length: last - first + 1}, (_, i) => (first + i) * step);
        return {
            ticks: values.filter(value => value <= end + step / 1e6)
                .map(value => [value, format(value, end >= 1e4 ? 1e3 : 1e4)]),
            share: value => (value - first * step) / (end - first * step),
        };
    }

    function logScale(low, high, base) {
        const exponent = value => Math.log(value) / Math.log(base);
        const first = Math.floor(exponent(low) + 1e-9);
        const last = Math.max(Math.ceil(exponent(high) - 1e-9), first + 1);
        const values = Array.from({length: last - first + 1}, (_, i) => base ** (first + i));
        return {
            ticks: values.map(value => [value, format(value)]),
            share: value => (exponent(value) - first) / (last - first),
        };
    }

    const isPlottable = (axis, value) => Number.isFinite(value) && (!axis.log || value > 0);

    function valueScale(axis, numbers, is_tight = false) {
        const values = numbers.filter(value => isPlottable(axis, value));
        if (axis.log && values.length > 0) {
            const [low, high] = [smallest(values), largest(values)];
            const powers = values.filter(value => Number.isInteger(Math.log2(value)));
            const is_binary = high / low < 50 || powers.length > values.length / 2;
            return logScale(low, high, is_binary ? 2 : 10);
        }
        return linearScale(Math.min(0, smallest(values)),
            Math.max(0, largest(values)), is_tight);
    }

    /* A few settings get a tick each. */
    function settingScale(axis, numbers) {
        const values = [...new Set(numbers)].sort((a, b) => a - b);
        if (values.length === 0 || axis.is_continuous || (!axis.ticks && values.length > 16)) {
            return valueScale(axis, values, true);
        }
        const warp = axis.log ? Math.log : Number;
        const [low, high] = [warp(values[0]), warp(values[values.length - 1])];
        return {
            ticks: axis.ticks || values.map(value => [value, format(value)]),
            share: value => (high > low ? 0.03 + 0.94 * (warp(value) - low) / (high - low) : 0.5),
        };
    }

    function bandScale(names, width) {
        return {
            ticks: names.map((name, i) => [i, fit(name, width)]),
            share: index => (index + 0.5) / names.length,
            is_band: true,
        };
    }

    /* ---- Axes ---- */

    /* Leaves out the ticks whose labels would collide. */
    function spaced(scale, length, sizeOf) {
        if (scale.is_band) {
            const size = largest(scale.ticks.map(([, text]) => sizeOf(text)));
            const every = stride(size * scale.ticks.length / length);
            return scale.ticks.filter((_, i) => i % every === 0);
        }
        let end = -Infinity;
        return scale.ticks.filter(([value, text]) => {
            const middle = scale.share(value) * length;
            const fits = middle - sizeOf(text) / 2 >= end;
            end = fits ? middle + sizeOf(text) / 2 : end;
            return fits;
        });
    }

    /* Leaves `room` to the right of the plot. Returns the functions that place a value. */
    function drawAxes(sheet, across, up, height, room = 2 * MARGIN) {
        const {svg, top} = sheet;
        const left = MARGIN + 26 + widest(up.scale.ticks.map(([, text]) => text));
        const width = sheet.width - left - room;
        const x = value => left + across.scale.share(value) * width;
        const y = value => top + height *
            (up.scale.is_band ? up.scale.share(value) : 1 - up.scale.share(value));
        const bottom = top + height;
        const [x_axis, y_axis] = ['x', 'y'].map(name => add(svg, 'g', {class: `${name}-axis`}));
        for (const [value, text] of spaced(across.scale, width, label => widthOf(label) + 8)) {
            const end = across.scale.is_band ? bottom : top;
            stroke(x_axis, [[x(value), end], [x(value), bottom + 4]], GRID);
            const middle = Math.min(x(value), sheet.width - 2 - widthOf(text) / 2);
            write(x_axis, text, middle, bottom + 17, 'middle', {fill: MUTED});
        }
        for (const [value, text] of spaced(up.scale, height, () => 15)) {
            const end = up.scale.is_band ? left : left + width;
            stroke(y_axis, [[left - 4, y(value)], [end, y(value)]], GRID);
            write(y_axis, text, left - 7, y(value) + 4, 'end', {fill: MUTED});
        }
        stroke(svg, [[left, top], [left, bottom], [left + width, bottom]], MUTED);
        const caption = ({axis}) => `${axis.label}${axis.log ? ', log scale' : ''}`;
        const across_text = fit(caption(across), sheet.width - 2 * MARGIN);
        write(x_axis, across_text, Math.min(left + width / 2,
            sheet.width - MARGIN - widthOf(across_text) / 2), bottom + 36, 'middle');
        writeUpright(y_axis, fit(caption(up), height + 60), MARGIN + 10, top + height / 2 + 10);
        sheet.top = bottom + 40;
        return {x, y, left, top, width, height};
    }

    function drawRange(parent, from, to) {
        const [dx, dy] = from[0] === to[0] ? [4, 0] : [0, 4];
        const cap = ([x, y]) => pathOf([[x - dx, y - dy], [x + dx, y + dy]]);
        add(parent, 'path', {class: 'range', d: pathOf([from, to]) + cap(from) + cap(to),
            stroke: INK, fill: 'none', 'pointer-events': 'none'});
    }

    const rangeText = range => (range ? ` (${exact(range[0])} to ${exact(range[1])})` : '');
    const RANGE_ENTRY = {name: 'least to most', colour: INK, shape: 'line'};

    function limitEntries({limit}) {
        return limit ? [{name: limit.label, colour: MUTED, shape: 'dashes'}] : [];
    }

    function drawLimit(sheet, from, to) {
        stroke(sheet.svg, [from, to], MUTED, {class: 'limit', 'stroke-dasharray': '5 3'});
    }

    /* ---- Curves ---- */

    function drawCurve(sheet, plot, curve, chart) {
        const group = add(sheet.svg, 'g', {class: 'series'});
        const places = curve.points.map(([x, y]) => [plot.x(x), plot.y(y)]);
        const is_dense = places.length > 40;
        const names = new Map(chart.x.ticks || []);
        /* The first place is given twice, so that one between two gaps shows as a dot. */
        const d = places.map((place, i) => (i > 0 && !curve.gaps.has(curve.points[i]) ?
            `L${place.map(tidy).join(' ')}` : pathOf([place, place]))).join('');
        add(group, 'path', {d, fill: 'none', stroke: curve.colour, 'stroke-linecap': 'round',
            'stroke-width': is_dense ? 1.5 : 2, 'stroke-linejoin': 'round',
            'stroke-dasharray': curve.dashed ? '4 5' : 'none'});
        curve.points.forEach(([x, y, ...ends], i) => {
            const range = ends.length === 2 && ends.every(end => isPlottable(chart.y, end)) && ends;
            const [cx, cy] = places[i];
            if (range && range[0] < range[1]) {
                drawRange(group, [cx, plot.y(range[0])], [cx, plot.y(range[1])]);
            }
            add(group, 'circle', {class: 'point', cx, cy, r: 3.2, opacity: is_dense ? 0 : 1,
                fill: curve.dashed ? '#fff' : curve.colour, stroke: curve.colour},
            `${curve.name} at ${names.get(x) || exact(x)}: ${exact(y)}${rangeText(range)}`);
        });
    }

    function drawLines(sheet, chart) {
        const curves = chart.series.map((series, i) => ({
            ...series,
            colour: colourOf(series, i),
            points: series.points.filter(([x, y]) => isPlottable(chart.x, x) &&
                isPlottable(chart.y, y)),
            gaps: new Set(series.points.slice(1).filter((_, before) => (
                !Number.isFinite(series.points[before][1])))),
        }));
        const points = curves.flatMap(curve => curve.points);
        const limits = chart.limit ? [chart.limit.value] : [];
        drawLegend(sheet, [
            ...curves.map(curve => ({...curve, shape: curve.dashed ? 'dashes' : 'line'})),
            ...limitEntries(chart),
            ...points.some(point => point[2] < point[3]) ? [RANGE_ENTRY] : [],
        ]);
        const heights = points.flatMap(point => point.slice(1)).concat(limits);
        const plot = drawAxes(sheet,
            {axis: chart.x, scale: settingScale(chart.x, points.map(([x]) => x))},
            {axis: chart.y, scale: valueScale(chart.y, heights)}, chart.height || 240);
        for (const y of limits.filter(value => isPlottable(chart.y, value)).map(plot.y)) {
            drawLimit(sheet, [plot.left, y], [plot.left + plot.width, y]);
        }
        curves.forEach(curve => drawCurve(sheet, plot, curve, chart));
    }

    /* ---- Bars ---- */

    /* Each is {category, lane, from, to, colour, tip}, with the range of its top if it has one. */
    function layBars(chart) {
        const is_stacked = chart.kind === 'stacked';
        return chart.categories.flatMap((name, category) => {
            let top = 0;
            const bars = chart.series.flatMap((series, i) => {
                const value = series.values[category];
                if (!isPlottable(chart.y, value) || (is_stacked && value <= 0)) {
                    return [];
                }
                const range = series.ranges && series.ranges[category];
                const from = is_stacked ? top : 0;
                top = from + value;
                return [{category, lane: is_stacked ? 0 : i, from, to: top, range,
                    colour: colourOf(series, i), is_outer: !is_stacked,
                    tip: `${name}, ${series.name}: ${exact(value)}${rangeText(range)}`}];
            });
            if (is_stacked && bars.length > 0) {
                Object.assign(bars[bars.length - 1],
                    {is_outer: true, range: chart.ranges && chart.ranges[category]});
            }
            return bars;
        });
    }

    /* `place` turns a distance along the categories, and a value, into a point. */
    function drawBar(parent, bar, {place, start, thickness, is_lying, is_labelled}) {
        const [x0, y0] = place(start, bar.from);
        const [x1, y1] = place(start + thickness, bar.to);
        add(parent, 'rect', {class: 'bar', x: Math.min(x0, x1), y: Math.min(y0, y1),
            width: Math.abs(x1 - x0), height: Math.abs(y1 - y0), fill: bar.colour}, bar.tip);
        const middle = start + thickness / 2;
        if (bar.range && bar.range[0] < bar.range[1]) {
            drawRange(parent, place(middle, bar.range[0]), place(middle, bar.range[1]));
        }
        if (bar.is_outer && is_labelled) {
            const [x, y] = place(middle, Math.max(0, bar.to, bar.range ? bar.range[1] : 0));
            write(parent, format(bar.to), is_lying ? x + 4 : x, is_lying ? y + 4 : y - 4,
                is_lying ? 'start' : 'middle', {'font-size': 10, fill: MUTED, ...HALO});
        }
    }

    /* Bars lie down if their names are too long to stand under them. */
    function drawBars(sheet, chart) {
        const count = chart.categories.length;
        const lanes = chart.kind === 'stacked' ? 1 : chart.series.length;
        const categories = chart.categories.map((name, i) => (
            (chart.best || []).includes(i) ? `★ ${name}` : name));
        const name_width = widest(categories);
        const is_lying = chart.is_lying ||
            (name_width > 44 && (name_width + 8) * count > sheet.width - 110);
        const bars = layBars(chart);
        const limits = chart.limit ? [chart.limit.value] : [];
        const ends = bars.flatMap(bar => [bar.to, ...bar.range || []]).concat(limits);
        drawLegend(sheet, [
            ...chart.series.map((series, i) => ({...series, colour: colourOf(series, i),
                shape: 'box'})),
            ...limitEntries(chart),
            ...(chart.best || []).length > 0 ? [{name: 'fastest', shape: 'star'}] : [],
            ...bars.some(({range}) => range && range[0] < range[1]) ? [RANGE_ENTRY] : [],
        ]);
        const names = {axis: {label: chart.x.label},
            scale: bandScale(categories, 0.42 * sheet.width)};
        const values = {axis: chart.y, scale: valueScale(chart.y, ends, count > 32 && !is_lying)};
        const tops = new Set(bars.filter(bar => bar.is_outer).map(bar => format(bar.to)));
        const plot = is_lying ?
            drawAxes(sheet, values, names, Math.max(60, count * Math.max(20, 12 * lanes + 8)),
                Math.max(3 * MARGIN, widest([...tops]) + 4)) :
            drawAxes(sheet, names, values, chart.height || 240);
        const length = is_lying ? plot.height : plot.width;
        const floor = value => (chart.y.log && value <= 0 ? values.scale.ticks[0][0] : value);
        const place = (along, value) => (is_lying ? [plot.x(floor(value)), plot.top + along] :
            [plot.left + along, plot.y(floor(value))]);
        const band = length / count;
        /* Thin bars overlap a little, or rounding leaves seams between them. */
        const thickness = Math.min(64, (band < 6 ? band + 0.3 : 0.78 * band) / lanes);
        const is_labelled = (is_lying || thickness >= 33) && (tops.size > 1 || count === 1);
        limits.forEach(value => drawLimit(sheet, place(0, value), place(length, value)));
        const group = add(sheet.svg, 'g', {'shape-rendering': 'crispEdges'});
        for (const bar of bars) {
            const start = (bar.category + 0.5) * band + (bar.lane - lanes / 2) * thickness;
            drawBar(group, bar, {place, start, thickness, is_lying, is_labelled});
        }
    }

    /* ---- Heat maps ---- */

    function heat(share) {
        const position = Math.min(1, Math.max(0, share)) * (HEAT.length - 1);
        const low = Math.min(Math.floor(position), HEAT.length - 2);
        const mix = (channel, i) => channel + (HEAT[low + 1][i] - channel) * (position - low);
        return `rgb(${HEAT[low].map(mix).map(Math.round)})`;
    }

    function drawHeatLegend(sheet, label, most) {
        const legend = add(sheet.svg, 'g', {class: 'legend', 'shape-rendering': 'crispEdges'});
        const [steps, step, y] = [40, 5, sheet.top + 6];
        for (let i = 0; i < steps; i++) {
            add(legend, 'rect', {x: MARGIN + i * step, y, width: step, height: 11,
                fill: heat(i / (steps - 1))});
        }
        [['start', 0], ['middle', 0.5], ['end', 1]].forEach(([anchor, share]) => write(legend,
            format(share * most), MARGIN + share * steps * step, y + 25, anchor, {fill: MUTED}));
        const is_beside = MARGIN + steps * step + widthOf(label) + 110 < sheet.width;
        const [x, top] = is_beside ? [MARGIN + steps * step + 10, y] : [MARGIN, y + 34];
        write(legend, label, x, top + 10);
        add(legend, 'rect', {x: x + widthOf(label) + 18, y: top, width: 11, height: 11,
            fill: UNUSED});
        write(legend, 'unused', x + widthOf(label) + 34, top + 10);
        sheet.top += is_beside ? 44 : 62;
    }

    /* Returns the tiles as {x, y: of the centre, column, row, index}, and their pitch. */
    function drawGrid(sheet, {columns, rows}) {
        const pitch = Math.min(110, (sheet.width - 100) / Math.max(columns, rows));
        const left = Math.max(62, (sheet.width - pitch * columns) / 2);
        const {top} = sheet;
        const every = stride(24 / pitch);
        const [x_axis, y_axis] = ['x', 'y'].map(name => add(sheet.svg, 'g',
            {class: `${name}-axis`}));
        const bottom = top + rows * pitch;
        for (let i = 0; i < columns; i += every) {
            write(x_axis, i, left + (i + 0.5) * pitch, bottom + 15, 'middle', {fill: MUTED});
        }
        for (let i = 0; i < rows; i += every) {
            write(y_axis, i, left - 7, top + (i + 0.5) * pitch + 4, 'end', {fill: MUTED});
        }
        write(x_axis, 'X (tiles)', left + columns * pitch / 2, bottom + 33, 'middle');
        writeUpright(y_axis, 'Y (tiles)', left - 32, top + rows * pitch / 2);
        sheet.top = bottom + 38;
        const tiles = Array.from({length: columns * rows}, (_, index) => {
            const [column, row] = [index % columns, Math.floor(index / columns)];
            return {index, column, row, x: left + (column + 0.5) * pitch,
                y: top + (row + 0.5) * pitch};
        });
        return {tiles, pitch};
    }

    /* Gives the attributes and the tip of a mark. */
    function startHeatMap(sheet, chart, values) {
        const most = Math.max(0, largest(values.filter(Number.isFinite))) || 1;
        drawHeatLegend(sheet, chart.scale.label, most);
        return (name, value) => (Number.isFinite(value) ?
            {fill: heat(value / most), tip: `${name}: ${exact(value)}`, is_dark: value > most / 2} :
            {fill: UNUSED, tip: `${name}: unused`});
    }

    function drawTiles(sheet, chart) {
        const paint = startHeatMap(sheet, chart, chart.values);
        const {tiles, pitch} = drawGrid(sheet, chart);
        const side = pitch > 24 ? pitch - 2 : pitch + 0.3;
        const group = add(sheet.svg, 'g', {'shape-rendering': 'crispEdges'});
        for (const {x, y, column, row, index} of tiles) {
            const value = chart.values[index];
            const {fill, tip, is_dark} = paint(`${column},${row}`, value);
            add(group, 'rect', {class: 'tile', x: x - side / 2, y: y - side / 2, width: side,
                height: side, fill}, tip);
            if (pitch >= 44 && Number.isFinite(value)) {
                write(group, format(value), x, y + 4, 'middle', {fill: is_dark ? '#fff' : INK,
                    'font-size': pitch >= 60 ? 12 : 10, 'pointer-events': 'none'});
            }
        }
    }

    /* Outlines of an eastward link, in pitches from its tile's centre. Traffic keeps right. */
    const ARROW = [[0.2, 0.035], [0.62, 0.035], [0.62, 0.005], [0.8, 0.105], [0.62, 0.205],
        [0.62, 0.175], [0.2, 0.175]];
    const STRIP = [[0.19, 0], [0.88, 0], [0.72, 0.19], [0.19, 0.19]];
    const HEADINGS = {east: [1, 0], west: [-1, 0], south: [0, 1], north: [0, -1]};

    function drawLinks(sheet, chart) {
        const paint = startHeatMap(sheet, chart, Object.values(chart.values).flat());
        const {tiles, pitch} = drawGrid(sheet, chart);
        const outline = pitch >= 40 ? ARROW : STRIP;
        const group = add(sheet.svg, 'g', {stroke: '#0003', 'stroke-width': 0.4});
        for (const {x, y, column, row, index} of tiles) {
            for (const [heading, [dx, dy]] of Object.entries(HEADINGS)) {
                if (column + dx < 0 || column + dx >= chart.columns || row + dy < 0 ||
                    row + dy >= chart.rows) {
                    continue;
                }
                const {fill, tip} = paint(`${heading} from ${column},${row}`,
                    (chart.values[heading] || [])[index]);
                const points = outline.map(([ahead, right]) => [
                    x + pitch * (ahead * dx - right * dy), y + pitch * (ahead * dy + right * dx)]);
                add(group, 'path', {class: 'link', d: `${pathOf(points)}Z`, fill}, tip);
            }
        }
        const routers = add(sheet.svg, 'g', {fill: '#b4bdc7'});
        tiles.forEach(({x, y}) => add(routers, 'circle', {cx: x, cy: y, r: 0.13 * pitch}));
    }

    /* ---- Address diagrams ---- */

    function drawRings(sheet, {cores, noun}, polar, radiusOf) {
        const axis = add(sheet.svg, 'g', {class: 'y-axis'});
        const every = stride(cores / 64);
        const labelled = stride(cores / 8);
        const [cx, cy] = polar(0, 0);
        for (let core = 0; core < cores; core += every) {
            const is_labelled = core % labelled === 0;
            add(axis, 'circle', {cx, cy, r: radiusOf(core), fill: 'none',
                stroke: is_labelled ? '#cbd2d9' : '#f0f2f4'});
        }
        for (let core = 0; core < cores; core += labelled) {
            write(axis, core, cx, cy - radiusOf(core) + 3, 'middle',
                {'font-size': 10, fill: MUTED});
        }
        write(axis, noun, cx, cy + 4, 'middle', {fill: MUTED});
    }

    /* Lines are evenly spaced in order of address, as an address space is almost all gaps. */
    function drawAddresses(sheet, chart) {
        const {lines, marks, every} = chart.diagram;
        const cores = Math.max(chart.cores || 1, largest(marks.map(([core]) => core + 1)));
        const {noun = 'core'} = chart;
        const users = lines.map(() => new Set());
        marks.forEach(([core, line]) => users[line].add(core));
        const shared = lines.flatMap((_, line) => (users[line].size > 1 ? [line] : []));
        const most = Math.max(1, largest(marks.map(mark => mark[2])));
        const room = Math.max(0.5, Math.min(1, 30 / Math.sqrt(marks.length)));
        const sizeOf = accesses => room * (1.3 + 5.2 * Math.sqrt(accesses / Math.max(most, 16)));
        drawLegend(sheet, [
            {name: `lines of one ${noun}: ${exact(lines.length - shared.length)}`,
                colour: COLOURS[0], shape: 'box'},
            {name: `of several: ${exact(shared.length)}`, colour: ALARM, shape: 'box'},
            ...[...new Set([1, most])].map(count => ({colour: MUTED, shape: 'dot',
                name: `${exact(count)} access${count > 1 ? 'es' : ''}`, radius: sizeOf(count)})),
        ]);
        const outer = Math.max(40, sheet.width / 2 - 106);
        const centre = [sheet.width / 2, sheet.top + outer + 18];
        const radiusOf = core => outer * (0.18 + 0.82 * (core + 1) / cores);
        /* A gap at the top holds the cores' numbers. */
        const angleOf = line => 0.2 + (2 * Math.PI - 0.4) * (line + 0.5) / lines.length;
        const polar = (angle, r) => [centre[0] + r * Math.sin(angle),
            centre[1] - r * Math.cos(angle)];
        drawRings(sheet, {cores, noun}, polar, radiusOf);
        const axis = add(sheet.svg, 'g', {class: 'x-axis', 'font-size': 10, fill: MUTED});
        const labelled = [0, 0.1, 0.4, 0.6, 0.9, 1].map(at => Math.round(at * (lines.length - 1)));
        for (const line of lines.length > 0 ? new Set(labelled) : []) {
            const angle = angleOf(line);
            const [x, y] = polar(angle, outer + 14);
            stroke(axis, [polar(angle, outer), polar(angle, outer + 9)], MUTED);
            write(axis, lines[line], x, y + 3, angle < Math.PI ? 'start' : 'end');
        }
        for (const line of shared) {
            stroke(sheet.svg, [0.18 * outer, outer].map(r => polar(angleOf(line), r)), ALARM,
                {class: 'shared', opacity: Math.min(0.4, 2 / Math.sqrt(shared.length))},
                `${lines[line]}: ${users[line].size} ${noun}s`);
        }
        const layers = [COLOURS[0], ALARM].map((fill, i) => add(sheet.svg, 'g',
            {fill, 'fill-opacity': i === 0 ? 0.45 : 0.8}));
        for (const [core, line, accesses] of marks) {
            const [cx, cy] = polar(angleOf(line), radiusOf(core));
            add(layers[Number(users[line].size > 1)], 'circle',
                {class: 'mark', cx, cy, r: sizeOf(accesses)},
                `${noun} ${core}, ${lines[line]}: ${exact(accesses)}`);
        }
        sheet.top = centre[1] + outer + 42;
        const which = every ? `One cache line in ${every}` : 'Cache lines';
        write(axis, `${which}, clockwise by address`, centre[0], sheet.top, 'middle',
            {'font-size': 12, fill: INK});
        sheet.top += 4;
    }

    /* ---- The interface ---- */

    const KINDS = new Map([['lines', drawLines], ['bars', drawBars], ['stacked', drawBars],
        ['tiles', drawTiles], ['links', drawLinks], ['addresses', drawAddresses]]);

    function draw(chart, footer = []) {
        const sheet = openSheet(chart);
        KINDS.get(chart.kind)(sheet, chart);
        footer.forEach(line => writeWrapped(sheet, line, 11, {class: 'source', fill: MUTED}));
        return closeSheet(sheet, chart);
    }

    function save(chart) {
        const source = chart.source || [];
        const text = `<?xml version="1.0" encoding="UTF-8"?>\n${
            new XMLSerializer().serializeToString(draw(chart, source))}\n`;
        const words = [chart.title, ...source.map(line => line.replace(/^\w+: |[^ ]*\//g, ''))]
            .join(' ').toLowerCase().match(/[a-z0-9]+/g) || ['chart'];
        const link = document.createElement('a');
        link.href = URL.createObjectURL(new Blob([text], {type: 'image/svg+xml'}));
        link.download = `${words.join('-').slice(0, 80)}.svg`;
        link.click();
        setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    }

    /* Where a drawing would have to shrink much, it is drawn again, to keep its text large. */
    function follow(element, chart) {
        const widest_width = chart.width || USUAL_WIDTH;
        new ResizeObserver(() => requestAnimationFrame(() => {
            const room = element.clientWidth;
            const width = room > 0.85 * widest_width ? widest_width : Math.max(room, 300);
            if (room > 0 && width !== Number(element.firstChild.getAttribute('width'))) {
                element.firstChild.replaceWith(draw({...chart, width}));
            }
        })).observe(element);
    }

    function figure(chart) {
        const element = document.createElement('figure');
        element.appendChild(draw(chart));
        const button = element.appendChild(document.createElement('button'));
        button.type = 'button';
        button.textContent = 'Save as SVG';
        button.addEventListener('click', () => save(chart));
        follow(element, chart);
        return element;
    }

    return {figure, draw, format};
})();
