"""Live runs with timing feedback against `--feedback off`, and the cost of a contended lock."""

import argparse
import tempfile
from pathlib import Path
from statistics import geometric_mean, median

from .cli import exit_status, positive_integer
from .host import describe_host
from .programs import THREADS, WORKLOADS, built_file, parse_source, workload_command
from .tools import BenchError, Command, Tools

LOCKS = ("tas", "ttas", "ticket", "mcs", "mutex")
LOCK_THREADS = (2, 4, 8, 16, 32, 64)
ACQUISITIONS = 100


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/feedback", description=__doc__)
    parser.add_argument(
        "programs",
        nargs="*",
        metavar="COMMAND",
        help="programs to measure beside the bundled workloads, each quoted as one",
    )
    parser.add_argument(
        "--build",
        type=Path,
        default=Path("build"),
        metavar="DIR",
        help="the build directory (default: ./build)",
    )
    parser.add_argument(
        "--repeat", type=positive_integer, default=3, metavar="N", help="rounds (default: 3)"
    )
    return parser.parse_args()


def choose_commands(arguments: argparse.Namespace) -> list[tuple[str, Command]]:
    commands = [(name, workload_command(arguments.build, name, THREADS)) for name in WORKLOADS]
    for name, source in map(parse_source, arguments.programs):
        if isinstance(source, Path):
            raise BenchError(f"{source} is a trace, and feedback needs a running program")
        commands.append((name, source))
    return commands


def measure_cost(tools: Tools, name: str, command: Command, rounds: int) -> float:
    pairs = [
        (tools.run(command).wall_seconds, tools.run(command, "--feedback=off").wall_seconds)
        for _ in range(rounds)
    ]
    ratio = median(on / off for on, off in pairs)
    print(f"{name:<16}{median(on for on, _ in pairs):>8.1f}{ratio:>13.2f}", flush=True)
    return ratio


def measure_lock(tools: Tools, program: Path, kind: str, threads: int) -> int:
    command = Command((str(program), kind, str(threads), str(ACQUISITIONS)))
    return tools.run(command, "--roi", "--clocks=strict").cycles // (threads * ACQUISITIONS)


def benchmark(arguments: argparse.Namespace) -> None:
    commands = choose_commands(arguments)
    locks = built_file(arguments.build, "bench/workloads/locks")
    print(describe_host())
    with tempfile.TemporaryDirectory(prefix="phasim-bench-") as scratch:
        tools = Tools(built_file(arguments.build, "phasim"), Path(scratch))
        print("program          seconds  against off", flush=True)
        ratios = [measure_cost(tools, *command, arguments.repeat) for command in commands]
        print(f"Geometric mean {geometric_mean(ratios):.2f}, and {max(ratios):.2f} at worst.\n")
        print("Cycles for each acquisition of one lock:")
        print("threads" + "".join(f"{threads:>7}" for threads in LOCK_THREADS))
        for kind in LOCKS:
            cycles = [measure_lock(tools, locks, kind, threads) for threads in LOCK_THREADS]
            print(f"{kind:<7}" + "".join(f"{count:>7}" for count in cycles), flush=True)


def main() -> int:
    return exit_status("bench/feedback", lambda: benchmark(parse_arguments()))
