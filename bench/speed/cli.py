"""The command line."""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from .figures import SECTIONS, all_sections
from .host import describe_host
from .measure import Measurement, Request, measure
from .programs import THREADS, WORKLOADS, built_file, choose_programs, uneven
from .report import Report
from .tools import BenchError, Tools, run_microbenchmarks

CORES = ("simple", "inorder", "ooo")
EXIT_INTERRUPTED = 130
UNEVEN_ROUNDS = 5  # it is short, and so the noisiest


def list_from(choices: Sequence[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        names = list(dict.fromkeys(text.split(",")))
        for name in names:
            if name not in choices:
                raise argparse.ArgumentTypeError(f"'{name}' is not one of {', '.join(choices)}")
        return names

    return parse


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/run",
        description=f"Measure phasim's speed, accuracy and memory on each bundled workload at "
        f"{THREADS} threads, with Cachegrind beside it on the same program.",
    )
    parser.add_argument(
        "commands",
        nargs="*",
        metavar="COMMAND|TRACE",
        help="a trace, or a further program with its arguments, quoted as one: 'xz -T8 -c big.txt' "
        "or 'sort < big.txt'; it runs several times, without a shell, and its output is discarded",
    )
    parser.add_argument(
        "--build",
        type=Path,
        default=Path("build"),
        metavar="DIR",
        help="the build directory (default: ./build)",
    )
    parser.add_argument(
        "--only",
        type=list_from((*WORKLOADS, "none")),
        default=WORKLOADS,
        metavar="A,B",
        help=f"bundled workloads to run, from {', '.join(WORKLOADS)}; or none (default: all)",
    )
    parser.add_argument(
        "--core",
        type=list_from(CORES),
        default=CORES,
        metavar="A,B",
        help=f"core models, from {', '.join(CORES)} (default: all)",
    )
    parser.add_argument(
        "--figures",
        type=list_from(SECTIONS),
        default=[name for name in SECTIONS if name != "projection"],
        metavar="A,B",
        help=f"groups of figures, from {', '.join(SECTIONS)} (default: all but projection)",
    )
    parser.add_argument(
        "--repeat", type=positive_integer, default=3, metavar="N", help="rounds (default: 3)"
    )
    parser.add_argument(
        "--slow-repeat",
        type=positive_integer,
        default=1,
        metavar="N",
        help="how many rounds also time ooo, the clocks, live runs and 1024 cores (default: 1)",
    )
    parser.add_argument(
        "--roi-parallel", action="store_true", help="simulate only each program's parallel region"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures as JSON")
    arguments = parser.parse_intermixed_args()
    arguments.only = [name for name in arguments.only if name != "none"]
    if not arguments.only and not arguments.commands:
        parser.error("--only none needs a COMMAND")
    return arguments


def require_writable(path: Path) -> None:
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise BenchError(f"cannot write {path}")


def show_progress(message: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[K{message}", end="", file=sys.stderr, flush=True)


def benchmark(arguments: argparse.Namespace) -> None:
    phasim = built_file(arguments.build, "phasim")
    programs = choose_programs(arguments.build, arguments.only, arguments.commands)
    if shutil.which("valgrind") is None:
        raise BenchError("valgrind is missing; install the package of that name")
    if arguments.json is not None:
        require_writable(arguments.json)

    request = Request(arguments.figures, arguments.core, arguments.repeat, arguments.slow_repeat)
    jobs = [(program, request) for program in programs]
    if "clocks" in request.sections:
        rounds = max(request.rounds, UNEVEN_ROUNDS)
        jobs.append((uneven(arguments.build), Request(["clocks"], [], rounds, rounds)))
    host = describe_host()
    measurements: list[Measurement] = []
    micro: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory(prefix="phasim-bench-") as scratch:
        tools = Tools(phasim, Path(scratch), ("--roi-parallel",) if arguments.roi_parallel else ())
        try:
            measurements = [measure(tools, *job, show_progress) for job in jobs]
            if "micro" in request.sections:
                show_progress("microbenchmarks")
                micro = run_microbenchmarks(
                    built_file(arguments.build, "bench/micro/micro"), request.rounds
                )
        finally:
            show_progress("")

    report = Report(host, request.rounds, all_sections(request), measurements, micro)
    print(report.as_text())
    if arguments.json is not None:
        arguments.json.write_text(report.as_json(), encoding="utf-8")


def exit_status(command: str, work: Callable[[], None]) -> int:
    """Does a command's work, and reports a failure under its name."""
    try:
        work()
    except (BenchError, OSError) as error:
        print(f"{command}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    return 0


def main() -> int:
    return exit_status("bench/run", lambda: benchmark(parse_arguments()))
