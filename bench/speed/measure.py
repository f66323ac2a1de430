"""Make all the runs for one program."""

from collections import defaultdict
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from .programs import MANY_CORES, Program
from .tools import Replay, ReplayOptions, Run, Tools

PIPELINES = ("inorder", "ooo")
SPREAD_RUNS = 5
ONE = ReplayOptions("inorder", 1)
TWO = ReplayOptions("inorder", 2)
PHASER = ReplayOptions("inorder", 2, "phaser")
BARRIER = ReplayOptions("inorder", 2, "barrier")
CROWDED = ReplayOptions("inorder", 8)


@dataclass(frozen=True)
class Request:
    sections: Collection[str]
    cores: Collection[str]
    rounds: int
    slow_rounds: int

    @property
    def pipelines(self) -> list[str]:
        return [core for core in PIPELINES if core in self.cores]


@dataclass
class Measurement:
    """A list has one run for each round that it took part in, and may be empty."""

    program: Program
    trace_bytes: int = 0
    cachegrind: list[Run] = field(default_factory=list)
    replays: dict[ReplayOptions, list[Replay]] = field(default_factory=lambda: defaultdict(list))
    recording_seconds: list[float] = field(default_factory=list)
    live: list[Replay] = field(default_factory=list)
    few_cores: list[Replay] = field(default_factory=list)
    many_cores: list[Replay] = field(default_factory=list)

    @property
    def instructions(self) -> int:
        return self.replays[ONE][0].instructions


def strict(core: str) -> ReplayOptions:
    return ReplayOptions(core, 1, "strict")


def timed_replays(request: Request, is_slow_round: bool) -> list[ReplayOptions]:
    wanted = [ONE, TWO]
    if "speed" in request.sections:
        wanted += [ReplayOptions("simple", 1)] if "simple" in request.cores else []
        if "ooo" in request.cores and is_slow_round:
            wanted += [ReplayOptions("ooo", 1), ReplayOptions("ooo", 2)]
    if "clocks" in request.sections:
        wanted += [PHASER, BARRIER, CROWDED] if is_slow_round else []
    return wanted


def run_round(tools: Tools, trace: Path, request: Request, number: int, into: Measurement) -> None:
    """A round runs each tool once, so that a change in the host's load falls on all alike."""
    command = into.program.command
    is_slow_round = number < request.slow_rounds
    if command is not None and "speed" in request.sections:
        into.cachegrind.append(tools.cachegrind(command))
    for options in timed_replays(request, is_slow_round):
        into.replays[options].append(tools.replay(trace, options))
    if command is not None and "live" in request.sections and is_slow_round:
        into.recording_seconds.append(tools.record(command, "live.trace")[1])
        into.live.append(tools.run(command))


def measure_accuracy(tools: Tools, trace: Path, request: Request, into: Measurement) -> None:
    # The references are not timed, so they can share the host.
    with ThreadPoolExecutor() as pool:
        references = [strict(core) for core in request.pipelines]
        for options, replay in zip(
            references, pool.map(lambda o: tools.replay(trace, o), references)
        ):
            into.replays[options].append(replay)
    for core in request.pipelines:
        for threads, runs in ((2, SPREAD_RUNS if core == "inorder" else 1), (16, 1)):
            options = ReplayOptions(core, threads)
            while len(into.replays[options]) < runs:
                into.replays[options].append(tools.replay(trace, options))


def measure_scale(tools: Tools, request: Request, into: Measurement) -> None:
    if into.program.scaled is None:
        return
    few, _ = tools.record(into.program.scaled[0], "few.trace")
    many, _ = tools.record(into.program.scaled[1], "many.trace")
    for _ in range(request.slow_rounds):
        into.few_cores.append(tools.replay(few, ONE))
        into.many_cores.append(tools.replay(many, ReplayOptions("inorder", 1, cores=MANY_CORES)))


def measure(
    tools: Tools, program: Program, request: Request, progress: Callable[[str], None]
) -> Measurement:
    progress(f"{program.name}: recording")
    source = program.source
    trace = source if isinstance(source, Path) else tools.record(source, "main.trace")[0]
    measurement = Measurement(program, trace.stat().st_size)
    for number in range(request.rounds):
        progress(f"{program.name}: round {number + 1} of {request.rounds}")
        run_round(tools, trace, request, number, measurement)
    if "accuracy" in request.sections:
        progress(f"{program.name}: accuracy")
        measure_accuracy(tools, trace, request, measurement)
    if "scale" in request.sections:
        progress(f"{program.name}: {MANY_CORES} cores")
        measure_scale(tools, request, measurement)
    return measurement
