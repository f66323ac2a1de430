"""Replays in slices against whole ones: error, cost and repeatability."""

import argparse
import json
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median
from typing import Any

from .cli import exit_status, positive_integer
from .host import describe_host
from .programs import THREADS, built_file, parse_source, workload_command
from .sample import LONG_SIZES
from .tools import BenchError, Command, Tools, run_timed

SLICES = 64
EXACT_COUNTERS = ("instructions", "loads", "stores")


@dataclass(frozen=True)
class Replay:
    seconds: float
    result: dict[str, Any]

    def error(self, reference: "Replay", counter: str) -> float:
        """In percent."""
        return float(100 * (self.total(counter) / max(reference.total(counter), 1) - 1))

    def total(self, counter: str) -> int:
        return int(self.result["totals"][counter])

    def effort(self, name: str) -> float:
        return float(self.result["host"]["slices"][f"{name}_seconds"])

    def repeats(self, other: "Replay") -> bool:
        return {**self.result, "host": None} == {**other.result, "host": None}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/slices", description=__doc__)
    parser.add_argument(
        "sources",
        nargs="*",
        metavar="COMMAND|TRACE",
        help="traces, or programs with their arguments, each quoted as one "
        "(default: bundled workloads at two billion instructions)",
    )
    parser.add_argument(
        "--build",
        type=Path,
        default=Path("build"),
        metavar="DIR",
        help="the build directory (default: ./build)",
    )
    parser.add_argument("--core", default="inorder", help="the core model (default: inorder)")
    parser.add_argument(
        "--seeds",
        type=positive_integer,
        metavar="N",
        help="measure --representative with so many seeds, and not all slices",
    )
    return parser.parse_args()


def replay(tools: Tools, trace: Path, *options: str) -> Replay:
    words = (str(tools.phasim), "replay", "-q", "--json=-", *options, "--", str(trace))
    seconds, output = run_timed(Command(words), subprocess.PIPE)
    return Replay(seconds, json.loads(output))


def measure_slices(tools: Tools, trace: Path, core: str, whole: Replay) -> tuple[str, list[float]]:
    """The first run in slices finds the cuts, and the second has them."""
    one = replay(tools, trace, core, f"--slices={SLICES}", "--threads=1")
    two = replay(tools, trace, core, f"--slices={SLICES}", "--threads=2")
    is_exact = all(one.total(name) == whole.total(name) for name in EXACT_COUNTERS)
    if not is_exact or not one.repeats(two):
        raise BenchError(f"{trace}: the slices do not add up, or do not repeat")
    row = (
        f"cycles {one.error(whole, 'cycles'):+.2f}%, "
        f"memory reads {one.error(whole, 'memory_reads'):+.1f}%, "
        f"CPU time {one.effort('cpu') / whole.seconds:.2f}, "
        f"critical path {whole.seconds / (one.effort('longest') + two.effort('serial')):.0f}, "
        f"two threads {whole.seconds / two.seconds:.2f}, "
        f"cuts {one.effort('cuts') / whole.seconds:.2f}"
    )
    return row, [one.error(whole, "cycles")]


def measure_estimates(
    tools: Tools, trace: Path, core: str, whole: Replay, seeds: int
) -> tuple[str, list[float]]:
    """The median time leaves out the first run's search for the cuts."""
    runs = [
        replay(tools, trace, core, "--representative", "--threads=1", f"--set=sample.seed={seed}")
        for seed in range(1, seeds + 1)
    ]
    cycles = whole.total("cycles")
    intervals = [run.result["sampling"]["intervals"]["cycles"] for run in runs]
    errors = [run.error(whole, "cycles") for run in runs]
    row = (
        f"speedup {whole.seconds / median(run.seconds for run in runs):.0f}, "
        f"error {min(errors):+.1f}% to {max(errors):+.1f}%, "
        f"margin {median(50 * (one['high'] - one['low']) / cycles for one in intervals):.1f}%, "
        f"held {sum(one['low'] <= cycles <= one['high'] for one in intervals)} of {seeds}"
    )
    return row, errors


def measure(
    tools: Tools, source: Command | Path, arguments: argparse.Namespace
) -> tuple[str, list[float]]:
    trace = source if isinstance(source, Path) else tools.record(source, "slices.trace")[0]
    shutil.rmtree(f"{trace.resolve()}.cuts", ignore_errors=True)
    core = f"--core={arguments.core}"
    whole = replay(tools, trace, core, "--threads=1")
    if arguments.seeds is None:
        return measure_slices(tools, trace, core, whole)
    return measure_estimates(tools, trace, core, whole, arguments.seeds)


def benchmark(arguments: argparse.Namespace) -> None:
    phasim = built_file(arguments.build, "phasim")
    sources = [parse_source(text) for text in arguments.sources] or [
        (name, workload_command(arguments.build, name, THREADS, size))
        for name, size in LONG_SIZES.items()
    ]
    print(describe_host(), flush=True)
    errors: list[float] = []
    with tempfile.TemporaryDirectory(prefix="phasim-bench-") as scratch:
        for name, source in sources:
            row, own = measure(Tools(phasim, Path(scratch)), source, arguments)
            print(f"{name:<14}{row}", flush=True)
            errors += map(abs, own)
    print(f"The cycles are off by {mean(errors):.2f}% on average and {max(errors):.2f}% at worst.")


def main() -> int:
    return exit_status("bench/slices", lambda: benchmark(parse_arguments()))
