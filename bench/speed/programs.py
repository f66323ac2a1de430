"""What can be measured: the bundled workloads, further programs, and traces."""

import shlex
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .tools import BenchError, Command

THREADS = 64
MANY_CORES = 1024
UNEVEN_THREADS = 4

# For each workload, the sizes that give a thread the same work on THREADS and on MANY_CORES.
SCALED_SIZES = {
    "fft": (16384, 262144),
    "lu": (208, 512),
    "ocean": (128, 512),
    "radix": (65536, 1048576),
    "nbody": (280, 2048),
    "anneal": (3125, 50000),
    "options": (2048, 32768),
    "sparse": (18750, 300000),
    "graph": (4096, 65536),
    "lockstep": (2048, 32768),
}
WORKLOADS = tuple(SCALED_SIZES)


@dataclass(frozen=True)
class Program:
    name: str
    source: Command | Path  # a path is a trace
    is_bundled: bool = False  # so it counts in the means
    scaled: tuple[Command, Command] | None = None

    @property
    def command(self) -> Command | None:
        return None if isinstance(self.source, Path) else self.source


def built_file(build: Path, name: str) -> Path:
    path = (build / name).absolute()
    if not path.is_file():
        raise BenchError(f"{path} is missing; run make, or give --build DIR")
    return path


def workload_command(build: Path, name: str, *numbers: int) -> Command:
    return Command((str(built_file(build, f"bench/workloads/{name}")), *map(str, numbers)))


def bundled(build: Path, name: str) -> Program:
    few, many = SCALED_SIZES[name]
    scaled = (
        workload_command(build, name, THREADS, few),
        workload_command(build, name, MANY_CORES, many),
    )
    return Program(name, workload_command(build, name, THREADS), True, scaled)


def uneven(build: Path) -> Program:
    return Program("uneven", workload_command(build, "uneven", UNEVEN_THREADS))


def parse_source(text: str) -> tuple[str, Command | Path]:
    if Path(text).is_file() and shutil.which(text) is None:
        return Path(text).stem, Path(text)
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise BenchError(f"cannot split {text!r}: {error}") from error
    stdin = Path(words[-1]) if words[-2:-1] == ["<"] else None
    words = words if stdin is None else words[:-2]
    if not words or shutil.which(words[0]) is None:
        raise BenchError(f"{text!r} is neither a trace nor a program that can be run")
    return Path(words[0]).name, Command(tuple(words), stdin)


def choose_programs(build: Path, workloads: Sequence[str], others: Sequence[str]) -> list[Program]:
    programs = {name: bundled(build, name) for name in workloads}
    for stem, source in map(parse_source, others):
        name = stem
        copies = 1
        while name in programs:
            copies += 1
            name = f"{stem}-{copies}"
        programs[name] = Program(name, source)
    return list(programs.values())
