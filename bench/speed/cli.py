"""The command line."""

import argparse
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from .figures import all_sections
from .host import describe_host
from .measure import Program, measure
from .report import Report
from .tools import BenchError, Tools

WORKLOADS = ("fft", "lu", "ocean", "radix", "nbody", "anneal", "options")
WORKLOAD_THREADS = 64
CORES = ("simple", "inorder", "ooo")
EXIT_INTERRUPTED = 130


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


def command_words(text: str) -> tuple[str, ...]:
    try:
        words = tuple(shlex.split(text))
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"cannot split {text!r}: {error}") from error
    if not words:
        raise argparse.ArgumentTypeError("a command is empty")
    return words


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/run",
        description=f"Record each bundled workload at {WORKLOAD_THREADS} threads, then time its "
        "replay on one and two host threads beside Cachegrind on the same program.",
    )
    parser.add_argument(
        "commands",
        nargs="*",
        type=command_words,
        metavar="COMMAND",
        help="a further program with its arguments, quoted as one: 'xz -T8 -c big.txt'; "
        "it runs several times, without a shell, and its output is discarded",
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
        default=["inorder"],
        metavar="A,B",
        help=f"core models, from {', '.join(CORES)} (default: inorder)",
    )
    parser.add_argument(
        "--repeat", type=positive_integer, default=3, metavar="N", help="rounds (default: 3)"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures as JSON")
    arguments = parser.parse_intermixed_args()
    arguments.only = [name for name in arguments.only if name != "none"]
    if not arguments.only and not arguments.commands:
        parser.error("--only none needs a COMMAND")
    return arguments


def built_file(build: Path, name: str) -> Path:
    path = (build / name).absolute()
    if not path.is_file():
        raise BenchError(f"{path} is missing; run make, or give --build DIR")
    return path


def choose_programs(
    build: Path, workloads: Sequence[str], commands: Sequence[tuple[str, ...]]
) -> list[Program]:
    chosen: dict[str, tuple[str, ...]] = {
        name: (str(built_file(build, f"bench/workloads/{name}")), str(WORKLOAD_THREADS))
        for name in workloads
    }
    for command in commands:
        if shutil.which(command[0]) is None:
            raise BenchError(f"{command[0]} is not a program that can be run")
        name = stem = Path(command[0]).name
        copies = 1
        while name in chosen:
            copies += 1
            name = f"{stem}-{copies}"
        chosen[name] = command
    return [Program(name, command) for name, command in chosen.items()]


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

    host = describe_host()
    with tempfile.TemporaryDirectory(prefix="phasim-bench-") as scratch:
        tools = Tools(phasim, Path(scratch))
        try:
            measurements = [
                measure(tools, program, arguments.core, arguments.repeat, show_progress)
                for program in programs
            ]
        finally:
            show_progress("")

    report = Report(host, arguments.repeat, all_sections(arguments.core), measurements)
    print(report.as_text())
    if arguments.json is not None:
        arguments.json.write_text(report.as_json(), encoding="utf-8")


def main() -> int:
    try:
        benchmark(parse_arguments())
    except (BenchError, OSError) as error:
        print(f"bench/run: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    return 0
