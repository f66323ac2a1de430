/* The designer's page: the machine being edited, and what changes it. */
/* global Check, Drawing, Ini, Keys, Kinds, Memory, Results, Widgets */
(() => {
    'use strict';

    const {element, hint} = Widgets;
    const {presets} = Keys.data;
    const MOST_REFUSALS = 20;
    const MOST_FILE_BYTES = 256 * 2 ** 20;
    const byId = id => document.getElementById(id);

    const as_written = {preset: Keys.data.preset, values: Keys.data.values};
    let machine = Memory.recall('machine', as_written);
    const earlier = machine === as_written ? [] : [as_written];
    /* What was typed and refused, as {text, cause} by key, until it is mended or dropped. */
    const refused = new Map(Memory.recall('refused', []));
    let problems = [];
    let parts = [];
    let open_id = 'chip';

    const isChanged = ({key}) => machine.values[key] !== presets[machine.preset][key];
    const parametersOf = ({sections}) => sections.flatMap(section => (
        Kinds.isKinds(section) ? Kinds.parametersOf(machine.values, section) :
            Keys.all.filter(parameter => parameter.section === section)));

    function change(next) {
        earlier.push(machine);
        machine = {...machine, ...next};
        byId('messages').replaceChildren();
        redraw();
    }

    function replaceMachine(next) {
        refused.clear();
        change(next);
        showEditor();
    }

    function failure(heading, lines) {
        const more = lines.length - MOST_REFUSALS;
        const shown = [...lines.slice(0, MOST_REFUSALS), ...more > 0 ? [`and ${more} more`] : []];
        return lines.length === 0 ? '' : element('div', {className: 'failure'}, heading,
            element('ul', {}, ...shown.map(line => element('li', {}, line))));
    }

    /* ---- The editor ---- */

    /* A kind of core leaves a key to the chip if its field is empty. */
    function controlOf({choices, stands_for}) {
        const placeholder = stands_for ? `chip: ${Keys.textOf(machine.values, stands_for)}` : '';
        return choices.length > 0 ?
            element('select', {}, ...stands_for ? [new Option(placeholder, '')] : [],
                ...choices.map(choice => new Option(choice))) :
            element('input', {type: 'text', spellcheck: false, autocomplete: 'off', placeholder});
    }

    function unset(keys) {
        change({values: Kinds.without(machine.values, keys, presets[machine.preset])});
    }

    /* Gives the cause if the text is refused. */
    function assign(parameter, text) {
        const {key, stands_for} = parameter;
        if (stands_for && text.trim() === '') {
            unset([key]);
            return undefined;
        }
        const {value, refusal} = Keys.parse(parameter, Ini.plain(text), machine.values);
        if (!refusal && value !== machine.values[key]) {
            change({values: {...machine.values, [key]: value}});
        }
        return refusal;
    }

    function refusalOf(key) {
        const kept = Keys.textOf(machine.values, key) || 'as the chip has it';
        return refused.has(key) ? `${refused.get(key).cause}. It stays ${kept}.` : '';
    }

    /* Says beside each field what is wrong with it. */
    function markFields() {
        for (const made of byId('editor').querySelectorAll('.field')) {
            const control = made.querySelector('input, select');
            const conflicts = problems.filter(({keys}) => keys.includes(control.id))
                .map(({text}) => `${text}.`).join(' ');
            made.querySelector('.refusal').textContent = refusalOf(control.id);
            made.querySelector('.conflict').textContent = conflicts;
            made.classList.toggle('changed', isChanged({key: control.id}));
            control.setAttribute('aria-invalid', refused.has(control.id) || conflicts !== '');
        }
    }

    function field(parameter) {
        const {key, choices, help, range} = parameter;
        const control = controlOf(parameter);
        const made = element('div', {className: 'field'},
            element('label', {}, element('code', {}, Kinds.isKinds(key) ? parameter.name : key),
                control),
            element('small', {className: 'refusal', role: 'alert'}),
            element('small', {className: 'conflict'}),
            element('small', {id: `help-${key}`}, choices.length ? help : `${help} (${range})`));
        const shownText = () => (refused.get(key) || {text: Keys.textOf(machine.values, key)}).text;
        const settle = cause => {
            refused.delete(key);
            if (cause) {
                refused.set(key, {text: control.value, cause});
            }
            control.value = shownText();
            showProblems();
        };
        control.id = key;
        control.value = shownText();
        control.setAttribute('aria-describedby', `help-${key}`);
        control.addEventListener('change', () => {
            settle(assign(parameter, control.value));
            /* A choice may give the part another name, or other keys. */
            if (choices.length > 0) {
                const {scrollTop} = byId('editor');
                showEditor();
                byId('editor').scrollTop = scrollTop;
                (byId(key) || byId('search')).focus();
            }
        });
        control.addEventListener('keydown', event => {
            if (event.key === 'Escape') {
                settle();
                openPart().element.focus();
            }
        });
        return made;
    }

    const openPart = () => parts.find(({id}) => id === open_id) ||
        parts.find(({sections}) => sections.includes(open_id)) || parts[0];

    function kindRemover(section) {
        const onclick = () => {
            unset(Kinds.parametersOf(machine.values, section).map(({key}) => key));
            edit('chip');
        };
        return element('button', {type: 'button', id: 'remove-kind', onclick}, 'Remove this kind');
    }

    function showEditor() {
        const words = byId('search').value.toLowerCase().split(/\s+/).filter(Boolean);
        const matches = ({key, help, choices}) => words.every(word => (
            `${key} ${help} ${choices.join(' ')}`.toLowerCase().includes(word)));
        const shown = words.length > 0 ? Keys.all.filter(matches) : parametersOf(openPart());
        const title = words.length > 0 ? 'Keys found' : openPart().heading;
        byId('editor').replaceChildren(element('h3', {}, title),
            words.length === 0 && Kinds.isKinds(openPart().id) ? kindRemover(openPart().id) : '',
            ...shown.map(field), shown.length === 0 ? hint('No key has those words.') : '');
        byId('editor').scrollTop = 0;
        markFields();
    }

    function markOpen() {
        parts.forEach(part => part.element.classList.toggle('open', part === openPart()));
    }

    function edit(id) {
        /* What was being typed takes effect first. */
        document.activeElement.blur();
        open_id = id;
        byId('search').value = '';
        byId('tip').hidden = true;
        markOpen();
        showEditor();
        byId('editor').querySelector('input, select').focus();
    }

    function addKind() {
        const {section, refusal} = Kinds.sectionFor(byId('kind-name').value.trim(), machine.values);
        if (refusal) {
            byId('messages').replaceChildren(failure('No kind was added:', [refusal]));
            byId('messages').scrollIntoView({block: 'nearest'});
            return;
        }
        const cores = Kinds.coresOf(machine.values, section) ||
            Math.max(0, Math.ceil(Kinds.unnamedCores(machine.values) / 2));
        change({values: {...machine.values, [`${section}.cores`]: cores}});
        byId('kind-name').value = '';
        edit(section);
    }

    /* ---- The drawing ---- */

    function showTip(part, x, y) {
        const tip = byId('tip');
        const shown = parametersOf(part).filter(({key}) => key in machine.values);
        tip.replaceChildren(...shown.map(parameter => element('div',
            {className: isChanged(parameter) ? 'changed' : ''},
            Keys.cite(machine.values, parameter.key))));
        tip.hidden = false;
        const {clientWidth, clientHeight} = document.documentElement;
        tip.style.left = `${Math.max(0, Math.min(x + 14, clientWidth - tip.offsetWidth))}px`;
        tip.style.top = `${Math.max(0, Math.min(y + 14, clientHeight - tip.offsetHeight))}px`;
    }

    function listen(part) {
        const on = (type, listener) => part.element.addEventListener(type, listener);
        const choose = event => {
            event.preventDefault();
            edit(part.id);
        };
        on('mousemove', event => showTip(part, event.clientX, event.clientY));
        on('focus', () => {
            const {right, top} = part.element.getBoundingClientRect();
            showTip(part, right - 8, top - 14);
        });
        ['mouseleave', 'blur'].forEach(type => on(type, () => {
            byId('tip').hidden = true;
        }));
        /* Leaving a field redraws the part, which would lose a click that waits for the release. */
        on('mousedown', event => event.button === 0 && choose(event));
        on('click', choose);
        on('keydown', event => ['Enter', ' '].includes(event.key) && choose(event));
    }

    function commandWords() {
        const changed = Object.keys(machine.values).map(Keys.find).filter(isChanged);
        return [`phasim run --preset ${machine.preset}`, ...changed.map(
            ({key}) => `--set ${key}=${Keys.textOf(machine.values, key)}`), '-- PROGRAM'];
    }

    function showProblems() {
        const forget = () => {
            refused.clear();
            showProblems();
            showEditor();
        };
        const notice = failure('Not taken:', [...refused.keys()].map(refusalOf));
        if (notice) {
            notice.append(element('button', {type: 'button', onclick: forget}, 'Dismiss'));
        }
        byId('problems').replaceChildren(
            failure('phasim will refuse this machine:', problems.map(({text}) => text)), notice);
        markFields();
        Memory.keep('machine', machine);
        Memory.keep('refused', [...refused]);
    }

    function redraw() {
        const {svg, parts: drawn} = Drawing.draw(machine.values);
        const others = Keys.sections
            .filter(section => !drawn.some(({sections}) => sections.includes(section)))
            .map(id => ({id, heading: `[${id}]`, sections: [id],
                element: element('button', {type: 'button', id: `part-${id}`}, id)}));
        problems = Check.problemsOf(machine.values);
        parts = [...drawn, ...others];
        for (const part of parts) {
            listen(part);
            part.element.classList.toggle('wrong', problems.some(({keys: [key]}) => key &&
                part.sections.includes((Keys.find(key) || {}).section)));
        }
        markOpen();
        byId('tip').hidden = true;
        byId('machine').replaceChildren(svg);
        byId('sections').replaceChildren(...others.map(part => part.element));
        showProblems();
        byId('command').replaceChildren(...commandWords()
            .flatMap(word => [' ', element('span', {}, word)]).slice(1));
        byId('copied').textContent = '';
        byId('preset').value = machine.preset;
        byId('undo').disabled = earlier.length === 0;
    }

    /* ---- Files ---- */

    function download() {
        const href = URL.createObjectURL(new Blob([Ini.write(machine.values)]));
        element('a', {href, download: 'machine.ini'}).click();
        setTimeout(() => URL.revokeObjectURL(href), 60000);
        byId('messages').replaceChildren();
    }

    function save() {
        const notice = failure(problems.length > 0 ? 'Not saved, as phasim would refuse it:' :
            'Not saved, as it lacks what was typed:',
        [...problems.map(({text}) => text), ...[...refused.keys()].map(refusalOf)]);
        if (notice) {
            notice.append(element('button', {type: 'button', id: 'save-anyway', onclick: download},
                'Save it anyway'));
            byId('messages').replaceChildren(notice);
        } else {
            download();
        }
    }

    function copy() {
        getSelection().selectAllChildren(byId('command'));
        byId('copied').textContent = document.execCommand('copy') ? 'Copied' :
            'Press Ctrl+C to copy';
    }

    /* Leaving a field can move a button from under the pointer, so it is left after the click. */
    function offer(id, action) {
        byId(id).addEventListener('mousedown', event => event.preventDefault());
        byId(id).addEventListener('click', () => {
            byId(id).focus();
            action();
        });
    }

    /* Gives {name, text} or {name, refusal}. */
    async function readFile(file) {
        const {name} = file;
        if (file.size > MOST_FILE_BYTES) {
            return {name, refusal: `${name} is too large for a machine or a result`};
        }
        try {
            return {name, text: Ini.decode(await file.arrayBuffer())};
        } catch (error) {
            return {name, refusal: `cannot read ${name}: ${error.message}`};
        }
    }

    /* Each over the one before, and the first over the preset, as --config does. */
    function loadMachine(files) {
        const values = {...presets[machine.preset]};
        const refusals = files.flatMap(({name, text, refusal}) => {
            const read = refusal ? {refusals: [refusal]} : Ini.read(text, name, values);
            Object.assign(values, read.values);
            return read.refusals;
        });
        if (refusals.length === 0) {
            replaceMachine({values});
        }
        byId('messages').replaceChildren(failure('Nothing was loaded:', refusals) ||
            element('p', {className: 'done'},
                `Loaded ${files.map(({name}) => name).join(', ')} over preset ${machine.preset}.`));
        byId('messages').scrollIntoView({block: 'nearest'});
    }

    function loadResults(files) {
        const refusals = files.map(({name, text, refusal}) => refusal || Results.add(name, text));
        byId('refused').replaceChildren(failure('Left out:', refusals.filter(Boolean)));
        Results.show(byId('results'));
        byId('drop').scrollIntoView();
    }

    async function take(list, isResult) {
        const files = await Promise.all([...list].sort((a, b) => (
            a.name.localeCompare(b.name, 'en', {numeric: true}))).map(readFile));
        const machines = files.filter(file => !isResult(file));
        if (machines.length < files.length) {
            loadResults(files.filter(isResult));
        }
        if (machines.length > 0) {
            loadMachine(machines);
        }
    }

    function offerPicker(button, input, is_result) {
        button.addEventListener('click', () => input.click());
        input.addEventListener('change', () => {
            take(input.files, () => is_result);
            input.value = '';
        });
    }

    function acceptDrops() {
        const looksLikeResult = ({name, text = ''}) => /\.json$/i.test(name) || /^\s*\{/.test(text);
        for (const type of ['dragover', 'dragleave', 'drop']) {
            document.addEventListener(type, event => {
                if (event.dataTransfer.types.includes('Files')) {
                    event.preventDefault();
                    document.body.classList.toggle('dragging', type === 'dragover');
                }
            });
        }
        document.addEventListener('drop', event => take(event.dataTransfer.files, looksLikeResult));
    }

    byId('preset').append(...Object.keys(presets).map(name => new Option(name)));
    byId('preset').addEventListener('change', ({target: {value: preset}}) => {
        replaceMachine({preset, values: presets[preset]});
    });
    offer('undo', () => {
        machine = earlier.pop();
        refused.clear();
        byId('messages').replaceChildren();
        redraw();
        showEditor();
    });
    offer('copy', copy);
    byId('search').addEventListener('input', showEditor);
    offer('add-kind', addKind);
    byId('kind-name').addEventListener('keydown', ({key}) => key === 'Enter' && addKind());
    offer('save', save);
    offerPicker(byId('load'), byId('ini-file'), false);
    offerPicker(byId('pick'), byId('result-files'), true);
    acceptDrops();
    redraw();
    showEditor();
    Results.show(byId('results'));
    if (JSON.stringify(machine) !== JSON.stringify(as_written)) {
        byId('messages').append(element('p', {className: 'done'},
            'Your edits are back. Undo returns to the machine that the page was made for.'));
    } else {
        earlier.pop();
        byId('undo').disabled = true;
    }
})();
