"""Lay the figures out as tables and as JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from .figures import Figure, Mean, Section
from .host import Host
from .measure import Measurement

SCHEMA = 1
LEGEND = """\
Figures are medians, with the range over the rounds in brackets. Times are of whole processes.
Deviation is that of simulated cycles from --clocks strict."""


def align(rows: Sequence[Sequence[str]]) -> str:
    """Set the first column to the left, and the others to the right."""
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    lines = []
    for label, *cells in rows:
        padded = [cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True)]
        lines.append("  ".join([label.ljust(widths[0]), *padded]).rstrip())
    return "\n".join(lines)


def sample_cell(figure: Figure, measurement: Measurement) -> str:
    samples = figure.samples(measurement)
    spread = f" ({samples.spread:.{figure.decimals}f})" if len(samples.values) > 1 else ""
    return f"{samples.median:.{figure.decimals}f}{spread}"


@dataclass(frozen=True)
class Report:
    host: Host
    rounds: int
    sections: Sequence[Section]
    measurements: Sequence[Measurement]

    def as_text(self) -> str:
        tables = [f"{section.title}\n{self._table(section)}" for section in self.sections]
        return "\n\n".join([*tables, f"{LEGEND}\nRounds: {self.rounds}\nHost: {self.host}"])

    def as_json(self) -> str:
        document = {
            "schema": SCHEMA,
            "host": asdict(self.host),
            "rounds": self.rounds,
            "commands": {m.program.name: m.program.command for m in self.measurements},
            "figures": {
                section.key: {figure.key: self._figure_json(figure) for figure in section.figures}
                for section in self.sections
            },
        }
        return json.dumps(document, indent=2) + "\n"

    def _table(self, section: Section) -> str:
        figures = section.figures
        rows = [["", *(figure.heading[line] for figure in figures)] for line in (0, 1)]
        for measurement in self.measurements:
            cells = [sample_cell(figure, measurement) for figure in figures]
            rows.append([measurement.program.name, *cells])
        for mean in Mean:
            cells = [self._mean_cell(figure) if figure.mean is mean else "" for figure in figures]
            if any(cells):
                rows.append([f"{mean.value} mean", *cells])
        return align(rows)

    def _mean_cell(self, figure: Figure) -> str:
        return f"{figure.overall(self.measurements):.{figure.decimals}f}"

    def _figure_json(self, figure: Figure) -> dict[str, object]:
        by_name = {m.program.name: figure.samples(m) for m in self.measurements}
        return {
            f"{figure.mean.value}_mean": figure.overall(self.measurements),
            "programs": {
                name: {"median": samples.median, "spread": samples.spread, "values": samples.values}
                for name, samples in by_name.items()
            },
        }
