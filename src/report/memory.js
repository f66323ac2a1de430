/*
 * What the reader has chosen or edited, kept for as long as the tab is open, so that it survives a
 * reload and the Back button. Each page has its own, even if it replaces another at the same path.
 */
/* exported Memory */
const Memory = (() => {
    'use strict';

    let hash = 0;
    const data = document.getElementById('data').textContent;
    for (let i = 0; i < data.length; i++) {
        hash = (Math.imul(hash, 31) + data.charCodeAt(i)) | 0;
    }
    const nameOf = name => `phasim ${location.pathname} ${hash} ${name}`;

    /* A browser may forbid storage, or have no more room. The page then only forgets. */
    function recall(name, otherwise) {
        try {
            const text = sessionStorage.getItem(nameOf(name));
            return text === null ? otherwise : JSON.parse(text);
        } catch (error) {
            return otherwise;
        }
    }

    function keep(name, value) {
        try {
            sessionStorage.removeItem(nameOf(name));
            sessionStorage.setItem(nameOf(name), JSON.stringify(value));
            return true;
        } catch (error) {
            return false;
        }
    }

    return {recall, keep};
})();
