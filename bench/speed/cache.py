"""The speed of `phasim cache`: two threads against one, Cachegrind, and many associativities."""

import argparse
import json
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from .cli import exit_status, positive_integer
from .host import describe_host
from .programs import built_file, parse_source, workload_command
from .tools import BenchError, Command, Tools, run_timed

DEFAULT_WORKLOAD = ("lu", 1, 1024)
CACHE = "--size 32K --ways 8"
SETTINGS = {
    "one thread": f"{CACHE} --threads 1",
    "two threads": f"{CACHE} --threads 2",
    "1 way": "--sets 64 --max-ways 1 --threads 1",
    "1 to 16 ways": "--sets 64 --max-ways 16 --threads 1",
}
# Each is the time of one setting over that of another, in the same round.
RATIOS = {
    "speedup on two threads": ("one thread", "two threads"),
    "cost of 1 to 16 ways, against 1 way": ("1 to 16 ways", "1 way"),
    "cost of 1 to 16 ways, against 8 ways": ("1 to 16 ways", "one thread"),
    "speed of one thread, against Cachegrind": ("Cachegrind", "one thread"),
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/cache", description=__doc__)
    parser.add_argument(
        "source",
        nargs="?",
        metavar="COMMAND|TRACE",
        help="a trace, or a program with its arguments, quoted as one "
        f"(default: the bundled '{' '.join(map(str, DEFAULT_WORKLOAD))}')",
    )
    parser.add_argument(
        "--build",
        type=Path,
        default=Path("build"),
        metavar="DIR",
        help="the build directory (default: ./build)",
    )
    parser.add_argument(
        "--repeat", type=positive_integer, default=5, metavar="N", help="rounds (default: 5)"
    )
    return parser.parse_args()


def run_cache(tools: Tools, trace: Path, setting: str) -> tuple[float, dict[str, int]]:
    """Return the seconds from the process's start to its exit, and the totals."""
    words = (str(tools.phasim), "cache", "--quiet", "--json=-", *setting.split(), "--", str(trace))
    seconds, output = run_timed(Command(words), subprocess.PIPE)
    return seconds, json.loads(output)["totals"]


def spread(values: Sequence[float], decimals: int) -> str:
    return (
        f"{median(values):8.{decimals}f}  "
        f"({min(values):.{decimals}f} to {max(values):.{decimals}f})"
    )


def measure(tools: Tools, source: Command | Path, rounds: int) -> None:
    trace = source if isinstance(source, Path) else tools.record(source, "cache.trace")[0]
    seconds: dict[str, list[float]] = {}
    totals: dict[str, dict[str, int]] = {}
    for _ in range(rounds):
        for name, setting in SETTINGS.items():
            wall_seconds, totals[name] = run_cache(tools, trace, setting)
            seconds.setdefault(name, []).append(wall_seconds)
        if totals["one thread"] != totals["two threads"]:
            raise BenchError("one thread and two gave different counts")
        if isinstance(source, Command):
            seconds.setdefault("Cachegrind", []).append(tools.cachegrind(source).wall_seconds)

    accesses, misses = (totals["one thread"][name] for name in ("accesses", "misses"))
    print(f"{source}: {accesses:,} data references; {misses:,} miss with {CACHE}")
    print(f"\nMillion references a second; median and range of {rounds} rounds")
    for name, times in seconds.items():
        print(f"  {name:<40}{spread([accesses / time / 1e6 for time in times], 0)}")
    print("\nRatios")
    for name, (above, below) in RATIOS.items():
        if above in seconds:
            ratios = [a / b for a, b in zip(seconds[above], seconds[below])]
            print(f"  {name:<40}{spread(ratios, 2)}")


def benchmark(arguments: argparse.Namespace) -> None:
    phasim = built_file(arguments.build, "phasim")
    source = (
        workload_command(arguments.build, *DEFAULT_WORKLOAD)
        if arguments.source is None
        else parse_source(arguments.source)[1]
    )
    if isinstance(source, Command) and shutil.which("valgrind") is None:
        raise BenchError("valgrind is missing; install the package of that name")
    print(describe_host(), flush=True)
    with tempfile.TemporaryDirectory(prefix="phasim-bench-") as scratch:
        measure(Tools(phasim, Path(scratch)), source, arguments.repeat)


def main() -> int:
    return exit_status("bench/cache", lambda: benchmark(parse_arguments()))
