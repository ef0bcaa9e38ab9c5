"""A table, in one form for the terminal, the page, LaTeX and spreadsheets."""

from collections.abc import Sequence
from dataclasses import dataclass

from islands.columns import as_text

Value = str | float | None


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Value]]
    formats: Sequence[str]  # for each column; empty for text
    note: str = ""

    @property
    def texts(self) -> list[list[str]]:
        return [[_shown(value, spec) for value, spec in zip(row, self.formats, strict=True)] for row in self.rows]


def _shown(value: Value, spec: str) -> str:
    if isinstance(value, list | bool):
        return as_text(value)
    return "-" if value is None else value if isinstance(value, str) else format(value, spec)
