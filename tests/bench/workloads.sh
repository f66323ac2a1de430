#!/bin/sh
# Each workload gets the right answer natively, and refuses bad arguments.
# Run it from the build directory.
set -u

failures=0

# expect STATUS PATTERN NAME [ARGUMENT...]: the pattern must match all that the workload prints.
expect() {
    wanted_status=$1 pattern=$2 program=$3
    shift 3
    output=$("bench/workloads/$program" "$@" 2>&1)
    status=$?
    # shellcheck disable=SC2254 # the pattern is meant as a glob
    case $status:$output in
    "$wanted_status":$pattern) ;;
    *)
        echo "FAIL: $program $*"
        echo "  wanted status $wanted_status: $pattern"
        echo "  got status $status: $output"
        failures=$((failures + 1))
        ;;
    esac
}

# solves NAME UNIT SIZE...
solves() {
    name=$1 unit=$2
    shift 2
    for size in "$@"; do
        expect 0 "$name: $size $unit, 1 thread: ok" "$name" 1 "$size"
        for threads in 3 64; do
            expect 0 "$name: $size $unit, $threads threads: ok" "$name" "$threads" "$size"
        done
    done
}

# The first size is the least allowed, at which many threads have nothing to do.
solves fft points 4 2048 4096
solves lu rows 16 176
solves uneven phases 1 500
solves ocean "points a side" 2 67
solves radix keys 2 10007
solves nbody bodies 2 500
solves anneal elements 64 2000
solves options contracts 1 1000
solves sparse rows 2 5003
solves graph vertices 2 5003
solves lockstep points 2 1024

for kind in tas ttas ticket mcs mutex; do
    expect 0 "locks $kind: 50 acquisitions a thread, 2 threads: ok" locks "$kind" 2 50
done
expect 2 "locks: KIND must be *, not 'clh'" locks clh 2

expect 0 "radix: 5000 keys, 1024 threads: ok" radix 1024 5000

for name in fft lu ocean radix nbody anneal options sparse graph lockstep; do
    for threads in 0 1025 -1 2x ''; do
        expect 2 "$name: THREADS must be a whole number from 1 to 1024, not '$threads'" \
            "$name" "$threads"
    done
    for size in 0 -64 1e3 99999999999999999999999; do
        expect 2 "$name: SIZE must be a whole number from * to *, not '$size'" "$name" 2 "$size"
    done
    expect 2 "usage: $name *" "$name" 2 64 extra
    expect 0 "usage: $name *" "$name" --help
done
expect 2 "fft: SIZE must be a power of two, not '1000'" fft 2 1000
expect 2 "lu: SIZE must be a multiple of 16, not '100'" lu 2 100

[ "$failures" -eq 0 ]
