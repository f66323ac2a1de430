"""Sampled `ooo` against full simulation: speed, error, and how often the interval holds."""

import argparse
import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Any

from .cli import exit_status, positive_integer
from .host import describe_host
from .programs import THREADS, built_file, parse_source, workload_command
from .tools import BenchError, Command, Tools, run_timed

# Each is over two billion instructions.
LONG_SIZES = {
    "fft": 2097152,
    "lu": 1088,
    "ocean": 1536,
    "radix": 16777216,
    "nbody": 21504,
    "anneal": 700000,
    "options": 655360,
}


@dataclass(frozen=True)
class Outcome:
    speedup: float
    errors: list[float]  # in percent, one for each seed
    held: int


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/sample", description=__doc__)
    parser.add_argument(
        "sources",
        nargs="*",
        metavar="COMMAND|TRACE",
        help="traces, or programs with their arguments, each quoted as one "
        "(default: the bundled workloads at two billion instructions)",
    )
    parser.add_argument(
        "--build",
        type=Path,
        default=Path("build"),
        metavar="DIR",
        help="the build directory (default: ./build)",
    )
    parser.add_argument(
        "--seeds", type=positive_integer, default=3, metavar="N", help="sampled runs (default: 3)"
    )
    return parser.parse_args()


def replay(tools: Tools, trace: Path, *options: str) -> tuple[float, Any]:
    words = (str(tools.phasim), "replay", "-q", "--json=-", "--core=ooo", "--threads=1", *options)
    seconds, output = run_timed(Command((*words, "--", str(trace))), subprocess.PIPE)
    return seconds, json.loads(output)


def measure(tools: Tools, name: str, source: Command | Path, seeds: int) -> Outcome:
    trace = source if isinstance(source, Path) else tools.record(source, "sample.trace")[0]
    full_seconds, full = replay(tools, trace)
    cycles = full["totals"]["cycles"]
    runs = [
        replay(tools, trace, "--sample", f"--set=sample.seed={seed + 1}") for seed in range(seeds)
    ]
    intervals = [result["sampling"]["intervals"]["cycles"] for _, result in runs]
    if None in intervals:
        raise BenchError(f"{name} is too short to sample")
    outcome = Outcome(
        full_seconds / median(seconds for seconds, _ in runs),
        [100 * (result["totals"]["cycles"] / cycles - 1) for _, result in runs],
        sum(interval["low"] <= cycles <= interval["high"] for interval in intervals),
    )
    margin = median(50 * (interval["high"] - interval["low"]) / cycles for interval in intervals)
    print(
        f"{name:<12}{full['totals']['instructions'] / 1e9:>9.2f}{outcome.speedup:>9.1f}"
        f"{min(outcome.errors):>+9.1f}{max(outcome.errors):>+9.1f}{margin:>10.1f}"
        f"{outcome.held:>6}",
        flush=True,
    )
    return outcome


def benchmark(arguments: argparse.Namespace) -> None:
    phasim = built_file(arguments.build, "phasim")
    sources = [parse_source(text) for text in arguments.sources] or [
        (name, workload_command(arguments.build, name, THREADS, size))
        for name, size in LONG_SIZES.items()
    ]
    print(describe_host())
    print("program      billions  speedup  least %   most %  margin %  held", flush=True)
    with tempfile.TemporaryDirectory(prefix="phasim-bench-") as scratch:
        tools = Tools(phasim, Path(scratch))
        outcomes = [measure(tools, name, source, arguments.seeds) for name, source in sources]
    errors = [abs(error) for outcome in outcomes for error in outcome.errors]
    print(
        f"Speedup {geometric_mean(outcome.speedup for outcome in outcomes):.1f}; "
        f"error {mean(errors):.1f}% on average and {max(errors):.1f}% at worst; the interval held "
        f"in {sum(outcome.held for outcome in outcomes)} of {len(errors)} runs."
    )


def main() -> int:
    return exit_status("bench/sample", lambda: benchmark(parse_arguments()))
