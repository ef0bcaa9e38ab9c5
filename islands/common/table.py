"""A table, in one form for the terminal, the page, LaTeX and spreadsheets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from islands.common.columns import as_text


class Cell(NamedTuple):
    """A score as a paper prints it."""

    value: str
    spread: str = ""
    mark: str = ""
    is_best: bool = False

    def __str__(self) -> str:
        return " ".join(filter(None, ["*" * self.is_best + self.value, self.spread and f"({self.spread})", self.mark]))


Value = str | float | Cell | None


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Value]]
    formats: Sequence[str]  # for each column; empty for text
    note: str = ""
    closing_rows: int = 0  # the last ones, which sum up the others

    @property
    def texts(self) -> list[list[str]]:
        return [[_shown(value, spec) for value, spec in zip(row, self.formats, strict=True)] for row in self.rows]


def _shown(value: Value, spec: str) -> str:
    if isinstance(value, list | bool):
        return as_text(value)
    return "-" if value is None else str(value) if isinstance(value, str | Cell) else format(value, spec)
