"""Run phasim and Cachegrind, timing each process from its start to its exit."""

import json
import shlex
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

# The caches of the partejas preset.
CACHEGRIND_CACHES = ("--I1=16384,8,64", "--D1=16384,8,64", "--LL=33554432,8,64")
ERROR_LINES_SHOWN = 10


class BenchError(Exception):
    """A failure to report to the user, without a traceback."""


@dataclass(frozen=True)
class Run:
    wall_seconds: float
    instructions: int

    @property
    def mips(self) -> float:
        return self.instructions / self.wall_seconds / 1e6


@dataclass(frozen=True)
class Replay(Run):
    cycles: int


@dataclass(frozen=True)
class ReplayOptions:
    core: str
    threads: int
    clocks: str | None = None  # None leaves phasim's default

    def arguments(self) -> list[str]:
        clocks = [] if self.clocks is None else ["--clocks", self.clocks]
        return ["--core", self.core, "--threads", str(self.threads), *clocks]


def run_timed(command: Sequence[str]) -> float:
    """Run a command that must succeed, and return its wall time in seconds."""
    start = time.perf_counter()
    try:
        process = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            check=False,
        )
    except OSError as error:
        raise BenchError(f"cannot run {command[0]}: {error.strerror}") from error
    wall_seconds = time.perf_counter() - start
    if process.returncode != 0:
        status = process.returncode
        ending = f"exited with status {status}" if status > 0 else f"died of signal {-status}"
        last_words = process.stderr.decode(errors="replace").splitlines()[-ERROR_LINES_SHOWN:]
        raise BenchError("\n  ".join([f"{shlex.join(command)} {ending}", *last_words]))
    return wall_seconds


@dataclass(frozen=True)
class Tools:
    phasim: Path
    scratch: Path

    def record(self, command: Sequence[str]) -> Path:
        """Return the command's trace, which lasts until the next recording."""
        trace = self._fresh_file("trace")
        run_timed([str(self.phasim), "record", "--quiet", "-o", str(trace), "--", *command])
        return trace

    def replay(self, trace: Path, options: ReplayOptions) -> Replay:
        results = self._fresh_file("results.json")
        command = [str(self.phasim), "replay", "--quiet", "--json", str(results)]
        wall_seconds = run_timed([*command, *options.arguments(), str(trace)])
        try:
            totals = json.loads(results.read_bytes())["totals"]
            replay = Replay(wall_seconds, int(totals["instructions"]), int(totals["cycles"]))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise BenchError(f"cannot read the results of phasim replay: {error!r}") from error
        if replay.instructions <= 0 or replay.cycles <= 0:
            raise BenchError("phasim replay simulated nothing")
        return replay

    def cachegrind(self, command: Sequence[str]) -> Run:
        counts = self._fresh_file("cachegrind.out")
        valgrind = ["valgrind", "--quiet", "--tool=cachegrind", "--cache-sim=yes"]
        wall_seconds = run_timed(
            [*valgrind, *CACHEGRIND_CACHES, f"--cachegrind-out-file={counts}", *command]
        )
        try:
            # The file ends with the total of each event, and the first event is instructions.
            _, summary = counts.read_bytes().rsplit(b"\nsummary:", 1)
            return Run(wall_seconds, int(summary.split()[0]))
        except (OSError, ValueError, IndexError) as error:
            raise BenchError(
                f"Cachegrind counted nothing for {shlex.join(command)}; does it exec a program?"
            ) from error

    def _fresh_file(self, name: str) -> Path:
        path = self.scratch / name
        path.unlink(missing_ok=True)
        return path
