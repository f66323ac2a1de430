"""Make all the runs for one program."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .tools import Replay, ReplayOptions, Run, Tools


@dataclass(frozen=True)
class Program:
    name: str
    command: tuple[str, ...]


@dataclass(frozen=True)
class Measurement:
    """Each list has one run for each round."""

    program: Program
    trace_bytes: int
    cachegrind: list[Run]
    replays: dict[ReplayOptions, list[Replay]]
    strict: dict[str, Replay]  # by core model; it is deterministic, so it runs once

    @property
    def instructions(self) -> int:
        return next(iter(self.strict.values())).instructions


def timed_replays(core: str) -> list[ReplayOptions]:
    return [ReplayOptions(core, threads=1), ReplayOptions(core, threads=2)]


def measure(
    tools: Tools,
    program: Program,
    cores: Sequence[str],
    rounds: int,
    progress: Callable[[str], None],
) -> Measurement:
    """Every round runs each tool once, so that a change in the host's load falls on all alike."""
    progress(f"{program.name}: recording")
    trace = tools.record(program.command)

    progress(f"{program.name}: strict reference")
    strict = {core: tools.replay(trace, ReplayOptions(core, 1, "strict")) for core in cores}

    cachegrind: list[Run] = []
    replays: dict[ReplayOptions, list[Replay]] = {
        options: [] for core in cores for options in timed_replays(core)
    }
    for number in range(1, rounds + 1):
        progress(f"{program.name}: round {number} of {rounds}")
        cachegrind.append(tools.cachegrind(program.command))
        for options, runs in replays.items():
            runs.append(tools.replay(trace, options))
    return Measurement(program, trace.stat().st_size, cachegrind, replays, strict)
