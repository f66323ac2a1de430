"""The figures. One row gives a figure's JSON key, its heading and how it is worked out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from statistics import fmean, geometric_mean, median

from .measure import Measurement
from .tools import ReplayOptions, Run


class Mean(Enum):
    GEOMETRIC = "geometric"
    ARITHMETIC = "arithmetic"  # for a figure that can be zero


@dataclass(frozen=True)
class Samples:
    values: list[float]

    @property
    def median(self) -> float:
        return median(self.values)

    @property
    def spread(self) -> float:
        """The range, in the figure's own unit."""
        return max(self.values) - min(self.values)


@dataclass(frozen=True)
class Figure:
    key: str
    heading: tuple[str, str]
    decimals: int
    values: Callable[[Measurement], list[float]]
    mean: Mean = Mean.GEOMETRIC

    def samples(self, measurement: Measurement) -> Samples:
        return Samples(self.values(measurement))

    def overall(self, measurements: Sequence[Measurement]) -> float:
        medians = [self.samples(measurement).median for measurement in measurements]
        return geometric_mean(medians) if self.mean is Mean.GEOMETRIC else fmean(medians)


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    figures: list[Figure]


def mips(runs: Sequence[Run]) -> list[float]:
    return [run.mips for run in runs]


def speed_ratios(runs: Sequence[Run], baselines: Sequence[Run]) -> list[float]:
    """Compare each run with the baseline of the same round."""
    return [run.mips / baseline.mips for run, baseline in zip(runs, baselines, strict=True)]


def deviations_percent(measurement: Measurement, options: ReplayOptions) -> list[float]:
    reference = measurement.strict[options.core].cycles
    return [100 * abs(run.cycles - reference) / reference for run in measurement.replays[options]]


def program_section() -> Section:
    figures = [
        Figure(
            "million_instructions",
            ("instructions", "millions"),
            1,
            lambda m: [m.instructions / 1e6],
        ),
        Figure(
            "trace_bytes_per_instruction",
            ("trace bytes", "an instruction"),
            3,
            lambda m: [m.trace_bytes / m.instructions],
        ),
        Figure("cachegrind_mips", ("Cachegrind", "MIPS"), 1, lambda m: mips(m.cachegrind)),
    ]
    return Section("program", "Programs", figures)


def core_section(core: str) -> Section:
    one = ReplayOptions(core, threads=1)
    two = ReplayOptions(core, threads=2)
    figures = [
        Figure("mips_1_thread", ("MIPS", "1 thread"), 1, lambda m: mips(m.replays[one])),
        Figure("mips_2_threads", ("MIPS", "2 threads"), 1, lambda m: mips(m.replays[two])),
        Figure(
            "ratio_to_cachegrind",
            ("1 thread /", "Cachegrind"),
            3,
            lambda m: speed_ratios(m.replays[one], m.cachegrind),
        ),
        Figure(
            "speedup_2_threads",
            ("2 threads /", "1 thread"),
            2,
            lambda m: speed_ratios(m.replays[two], m.replays[one]),
        ),
        Figure(
            "deviation_percent_1_thread",
            ("deviation %", "1 thread"),
            2,
            lambda m: deviations_percent(m, one),
            Mean.ARITHMETIC,
        ),
        Figure(
            "deviation_percent_2_threads",
            ("deviation %", "2 threads"),
            2,
            lambda m: deviations_percent(m, two),
            Mean.ARITHMETIC,
        ),
    ]
    return Section(core, f"Replay on {core} cores", figures)


def all_sections(cores: Sequence[str]) -> list[Section]:
    return [program_section(), *(core_section(core) for core in cores)]
