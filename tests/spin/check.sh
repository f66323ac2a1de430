#!/bin/sh
# Spin searches every state of each model and finds no error, and finds each planted bug.
#
# The models are small. The phaser has 3 parties and 3 phases, and the mail 2 workers and one phase.
# A port has 2 slots a word, up to 2 rows, and 3 to 5 requests from 2 or 3 threads. Its overflow
# rings exist from the start (tests/par/arbiter_test.c covers their allocation), and its recovery
# from a backlog, which runs alone, is left out.
#
# To see the steps that lead to one error, in a copy of this folder:
#     spin -DLAPS -DBUG_NO_LAP_CHECK -run port_waitfree.pml
#     spin -DLAPS -DBUG_NO_LAP_CHECK -t -p port_waitfree.pml
set -u

models=$(cd "${srcdir:-$(dirname "$0")/../..}/tests/spin" && pwd) || exit 1
if ! command -v spin >/dev/null; then
    echo "FAIL: spin is not installed (Debian and Ubuntu: apt install spin)"
    exit 1
fi
work=$(mktemp -d) || exit 1
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM

# search MODEL [SWITCH...]: leaves the verifier's report, or what prevented it, in the file `log`.
search() {
    model=$1
    shift
    # shellcheck disable=SC2086 # CC may hold options
    {
        spin "$@" -a "$model.pml" &&
            ${CC:-cc} -w -DSAFETY -DNOFAIR -DMEMLIM=1024 -o pan pan.c &&
            ./pan -n -w20
    } >log 2>&1
}

fail() {
    echo "FAIL: $*"
    cat log
    : >"$work/failed"
}

# holds MODEL [SWITCH...]
holds() {
    if search "$@" && grep -q 'errors: 0$' log &&
        ! grep -Eq 'not completed|too small|MEMLIM|out of memory' log; then
        echo "ok: $* holds in $(awk '/states, stored/ { print $1 }' log) states"
    else
        fail "$* is not verified"
    fi
}

# breaks ERROR MODEL SWITCH...: the error is a part of Spin's message.
breaks() {
    error=$1
    shift
    search "$@"
    if grep '^pan:1: ' log | grep -Fq "$error"; then
        echo "ok: $* is caught"
    else
        fail "$* does not give '$error'"
    fi
}

check_rounds() {
    holds port_waitfree -DRIVAL
    breaks rounds port_waitfree -DRIVAL -DBUG_NO_HELPING
}

check_phaser() {
    holds phaser
    breaks 'invalid end state' phaser -DBUG_LATE_RESET
    breaks 'invalid end state' phaser -DBUG_EARLY_CHECK
    breaks 'invalid end state' phaser -DBUG_BLIND_SLEEP
    breaks serial_section phaser -DBUG_NO_RECHECK
    breaks serial_section phaser -DBUG_SPLIT_ARRIVAL
    holds phaser -DTREE
    breaks sums phaser -DTREE -DBUG_EARLY_JOIN
}

check_mail() {
    holds mail
    breaks 'invalid end state' mail -DBUG_NO_CUT
    breaks 'invalid end state' mail -DBUG_SILENT_END
    breaks 'invalid end state' mail -DBUG_AWAIT_LAGGARD
    breaks is_reported mail -DBUG_BLIND_CLOSE
    breaks is_reported mail -DBUG_EARLY_LOOK
}

check_visits() {
    holds visits
    breaks inside visits -DBUG_LATE_FLAG
    breaks 'invalid end state' visits -DBUG_KEPT_FLAG
    breaks inside visits -DBUG_NO_WAIT
    breaks on_core visits -DBUG_PLAIN_TAKE
}

check_lockfree() {
    holds port_lockfree
    holds port_lockfree -DCLASH -DREQUESTS=2
    holds port_lockfree -DTWO_ROWS -DREQUESTS=2
    holds port_lockfree -DTHREE_THREADS
    breaks granted port_lockfree -DBUG_PLAIN_STORE
    breaks granted port_lockfree -DBUG_IGNORE_FLOOR
    breaks granted port_lockfree -DBUG_NO_GIVE_BACK
    breaks granted port_lockfree -DBUG_REUSE_LIVE_LAP
    breaks granted port_lockfree -DBUG_FORGET_OVERFLOW
}

check_waitfree() {
    holds port_waitfree -DCLASH
    holds port_waitfree -DLAPS
    holds port_waitfree -DTWO_PORTS
}

check_waitfree_bugs() {
    breaks assertion port_waitfree -DCLASH -DBUG_NO_FINISH
    breaks granted port_waitfree -DLAPS -DBUG_NO_LAP_CHECK
    breaks decided port_waitfree -DCLASH -DBUG_NO_SEQUENCE
    breaks awaited port_waitfree -DTWO_PORTS -DBUG_TORN_REQUEST
    breaks assertion port_waitfree -DCLASH -DBUG_TORN_PROPOSAL
}

for group in phaser mail visits lockfree waitfree waitfree_bugs rounds; do
    mkdir "$work/$group" && cp "$models"/*.pml "$work/$group" || exit 1
    (cd "$work/$group" && "check_$group") >"$work/$group.out" 2>&1 &
done
wait
cat "$work"/*.out
[ ! -e "$work/failed" ]
