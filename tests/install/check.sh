#!/usr/bin/env bash
# Installs with DESTDIR, moves the prefix, and uses that copy as a user would: the command, the
# headers, and the examples. Run it from the build directory, through make.
set -euo pipefail
unset PHASIM_LIBDIR MAKEFLAGS

source_dir=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
read -ra cc <<<"${CC:-cc}"
read -ra cxx <<<"${CXX:-c++}"
warnings=(-Wall -Wextra -Wpedantic -Werror)

fail() {
    echo "FAIL: $*"
    exit 1
}

"${MAKE:-make}" --silent install DESTDIR="$scratch/staged here" >/dev/null
root="$scratch/moved here"
cp -a "$scratch/staged here" "$root"
"${MAKE:-make}" --silent uninstall DESTDIR="$scratch/staged here" >/dev/null
left=$(find "$scratch/staged here" ! -type d)
[[ -z $left ]] || fail "uninstall left $left"
cd "$scratch"

command=$(find "$root" -path '*bin/phasim')
report=$("$command" doctor) || fail "doctor says: $report"
grep -q "^ok *workloads *in $(realpath "$root")/" <<<"$report" || fail "no workloads: $report"
for file in man1/phasim.1 completions/phasim docs/library.md; do
    [[ -s $(find "$root" -path "*/$file") ]] || fail "$file is not installed"
done

leaked=$(find "$root" -name libphasim.a -exec nm -g --defined-only {} + |
    awk 'NF == 3 && $3 !~ /^(phasim_|__)/ { print $3 }')
[[ -z $leaked ]] || fail "the library defines $leaked"
leaked=$(find "$root" -name libphasim.so -exec nm -D --defined-only {} + |
    awk '$3 !~ /^(phasim_|_)/ { print $3 }')
[[ -z $leaked ]] || fail "the shared library defines $leaked"

PKG_CONFIG_PATH=$(find "$root" -name pkgconfig)${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}
export PKG_CONFIG_PATH

# Without -r, since pkg-config quotes a space with a backslash.
read_flags() {
    # shellcheck disable=SC2162
    read -a flags <<<"$(pkg-config "$@")"
}

read_flags --cflags phasim
for header in "$source_dir"/include/phasim/*.h; do
    echo "#include <phasim/${header##*/}>" >header.c
    "${cc[@]}" -std=c99 "${warnings[@]}" "${flags[@]}" -fsyntax-only header.c
    "${cxx[@]}" -std=c++11 "${warnings[@]}" "${flags[@]}" -fsyntax-only -x c++ header.c
done

# Each example says what it prints.
for example in "$(find "$root" -type d -name examples)"/*; do
    sed -n 's/^ \* > //p' "$example" >expected
    compiler=("${cc[@]}" -std=c11)
    [[ $example == *.c ]] || compiler=("${cxx[@]}" -std=c++11)
    package=phasim
    grep -qE 'phasim/(phasim|memory).h' "$example" || package=phasim-parallel
    read_flags --cflags --libs "$package"
    "${compiler[@]}" "${warnings[@]}" -o program "$example" "${flags[@]}"
    ./program >printed
    diff expected printed || fail "$example printed something else"
    if [[ $package == phasim ]]; then
        readelf --dynamic program | grep -q 'libphasim.so.0' || fail "$example is not linked dynamically"
        "${compiler[@]}" -o program "$example" "${flags[@]/#-lphasim/-l:libphasim.a}"
        ./program | diff expected - || fail "$example differs with the static library"
    fi
done

# The tutorial, as its reader would follow it: the commands in turn, and the policy where it comes.
mkdir tutorial
awk '/^```sh$/ { is_in = 1; next }
     /^```c$/ { print "cat >bip.c <<\\END"; is_in = is_policy = 1; next }
     /^```/ { if (is_policy) print "END"; is_in = is_policy = 0 }
     is_in' "$(find "$root" -name first-module.md)" >tutorial.sh
(cd tutorial && PATH=${command%/*}:$PATH bash -e ../tutorial.sh >printed 2>&1) ||
    fail "the tutorial says: $(cat tutorial/printed)"
(($(wc -l <tutorial/bip.c) < 60)) || fail "the tutorial's policy is too long"
[[ -s tutorial/policies/report.html ]] || fail "the tutorial gives no figure"
awk -F, '$1 == "l2.replacement=bip" && NF == 5 && $NF + 0 != 1 && $NF + 0 > 0 { found = 1 }
    END { exit !found }' tutorial/policies/speedups.csv || fail "the tutorial's policy has no mean"
