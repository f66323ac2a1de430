"""Make all the runs for one program."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from .programs import MANY_CORES, THREADS, Program
from .tools import Projection, Replay, ReplayOptions, Run, Tools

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
    projections: dict[int, list[Projection]] = field(default_factory=lambda: defaultdict(list))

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
        if number > 0:
            into.recording_seconds.append(tools.record(command, "live.trace")[1])
        into.live.append(tools.run(command))


def prepare(tools: Tools, trace: Path, request: Request, into: Measurement) -> list[Path]:
    """Make the runs that are not timed, and so can share the host. Return the scaled traces."""
    is_scaled = "scale" in request.sections or "projection" in request.sections
    scaled = (into.program.scaled or ()) if is_scaled else ()
    pipelines = request.pipelines if "accuracy" in request.sections else []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        recordings = pool.map(tools.record, scaled, ("few.trace", "many.trace"))
        references = pool.map(lambda core: tools.replay(trace, strict(core)), pipelines)
        for core, reference in zip(pipelines, references):
            into.replays[strict(core)].append(reference)
        return [path for path, _ in recordings]


def measure_accuracy(tools: Tools, trace: Path, request: Request, into: Measurement) -> None:
    for core in request.pipelines:
        for threads, runs in ((2, SPREAD_RUNS if core == "inorder" else 1), (16, 1), (64, 1)):
            options = ReplayOptions(core, threads)
            while len(into.replays[options]) < runs:
                into.replays[options].append(tools.replay(trace, options))


def measure_scale(tools: Tools, few: Path, many: Path, request: Request, into: Measurement) -> None:
    for _ in range(request.slow_rounds):
        into.few_cores.append(tools.replay(few, ONE))
        into.many_cores.append(tools.replay(many, ReplayOptions("inorder", 1, cores=MANY_CORES)))


def measure(
    tools: Tools, program: Program, request: Request, progress: Callable[[str], None]
) -> Measurement:
    progress(f"{program.name}: recording")
    source = program.source
    trace, seconds = (
        (source, 0.0) if isinstance(source, Path) else tools.record(source, "main.trace")
    )
    measurement = Measurement(program, trace.stat().st_size)
    if program.command is not None and "live" in request.sections:
        measurement.recording_seconds.append(seconds)
    for number in range(request.rounds):
        progress(f"{program.name}: round {number + 1} of {request.rounds}")
        run_round(tools, trace, request, number, measurement)
    progress(f"{program.name}: references")
    scaled = prepare(tools, trace, request, measurement)
    if "accuracy" in request.sections:
        progress(f"{program.name}: accuracy")
        measure_accuracy(tools, trace, request, measurement)
    if scaled and "scale" in request.sections:
        progress(f"{program.name}: {MANY_CORES} cores")
        measure_scale(tools, scaled[0], scaled[1], request, measurement)
    if "projection" in request.sections:
        progress(f"{program.name}: projection")
        measurement.projections[THREADS].append(tools.project(trace, THREADS, request.rounds))
        for many in scaled[1:]:
            measurement.projections[MANY_CORES].append(tools.project(many, MANY_CORES, 1))
    return measurement
