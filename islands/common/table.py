"""A table, in one form for the terminal, the page, LaTeX and spreadsheets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from islands.common.columns import as_text


class ScoreCell(NamedTuple):
    """A score as a paper prints it."""

    value: str
    spread: str = ""
    mark: str = ""
    is_best: bool = False

    def __str__(self) -> str:
        value = f"*{self.value}" if self.is_best else self.value
        spread = f"({self.spread})" if self.spread else ""
        return " ".join(part for part in (value, spread, self.mark) if part)


Value = str | float | ScoreCell | None


@dataclass(frozen=True)
class ReportTable:
    """A table of a result, with its values unformatted, so that each medium can show them in its own way."""

    name: str  # of its files
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Value]]
    formats: Sequence[str]  # for each column; empty for text
    note: str = ""
    closing_rows: int = 0  # the last ones, which sum up the others
    shades: Mapping[tuple[int, int], str] = field(default_factory=dict)  # in a workbook: colours by row and column

    @property
    def texts(self) -> list[list[str]]:
        """The rows, with each value formatted."""
        return [[_shown(value, spec) for value, spec in zip(row, self.formats, strict=True)] for row in self.rows]


def _shown(value: Value, spec: str) -> str:
    if isinstance(value, list | bool):
        return as_text(value)
    if value is None:
        return "-"
    return str(value) if isinstance(value, str | ScoreCell) else format(value, spec)
