"""Lay the figures out as tables and as JSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

from .figures import Figure, Mean, Samples, Section
from .host import Host
from .measure import Measurement

SCHEMA = 1
LEGEND = """\
Figures are medians, with the range over the rounds in brackets. Times are of whole processes.
Means are over the bundled workloads, or over all programs if none is bundled."""


def align(rows: Sequence[Sequence[str]]) -> str:
    """Set the first column to the left, and the others to the right."""
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    lines = []
    for label, *cells in rows:
        padded = [cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True)]
        lines.append("  ".join([label.ljust(widths[0]), *padded]).rstrip())
    return "\n".join(lines)


def sample_cell(samples: Samples | None, decimals: int) -> str:
    if samples is None:
        return ""
    spread = f" ({samples.spread:.{decimals}f})" if len(samples.values) > 1 else ""
    return f"{samples.median:.{decimals}f}{spread}"


def samples_json(samples: Samples) -> dict[str, object]:
    return {"median": samples.median, "spread": samples.spread, "values": samples.values}


@dataclass(frozen=True)
class Report:
    host: Host
    rounds: int
    sections: Sequence[Section]
    measurements: Sequence[Measurement]
    microbenchmarks: Mapping[str, list[float]]

    def as_text(self) -> str:
        tables = [f"{section.title}\n{self._table(section)}" for section in self.sections]
        if self.microbenchmarks:
            rows = [
                [name, sample_cell(Samples(ns), 1)] for name, ns in self.microbenchmarks.items()
            ]
            tables.append(f"Microbenchmarks, in ns of wall time an operation\n{align(rows)}")
        return "\n\n".join([*tables, f"{LEGEND}\nRounds: {self.rounds}\nHost: {self.host}"])

    def as_json(self) -> str:
        document = {
            "schema": SCHEMA,
            "host": asdict(self.host),
            "rounds": self.rounds,
            "commands": {m.program.name: str(m.program.source) for m in self.measurements},
            "figures": {
                section.key: {figure.key: self._figure_json(figure) for figure in section.figures}
                for section in self.sections
            },
            "microbenchmarks_ns": {
                name: samples_json(Samples(ns)) for name, ns in self.microbenchmarks.items()
            },
        }
        return json.dumps(document, indent=2) + "\n"

    def _table(self, section: Section) -> str:
        figures = [f for f in section.figures if any(map(f.samples, self.measurements))]
        rows = [
            [m.program.name, *(sample_cell(f.samples(m), f.decimals) for f in figures)]
            for m in self.measurements
        ]
        for mean in Mean:
            cells = [self._mean_cell(figure) if figure.mean is mean else "" for figure in figures]
            rows.append([f"{mean.value} mean", *cells])
        headings = [["", *(figure.heading[line] for figure in figures)] for line in (0, 1)]
        return align([*headings, *(row for row in rows if any(row[1:]))])

    def _mean_cell(self, figure: Figure) -> str:
        mean = figure.overall(self.measurements)
        return "" if mean is None else f"{mean:.{figure.decimals}f}"

    def _figure_json(self, figure: Figure) -> dict[str, object]:
        by_name = {m.program.name: figure.samples(m) for m in self.measurements}
        return {
            f"{figure.mean.value}_mean": figure.overall(self.measurements),
            "programs": {
                name: samples_json(samples) for name, samples in by_name.items() if samples
            },
        }
