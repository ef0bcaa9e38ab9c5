"""Limits on what a result shows, such as co2<=1150: for a search to keep, or for a choice among its points."""

import re
from typing import Any, NamedTuple

import numpy as np

from systems.arrays import Vector
from systems.errors import InputError
from systems.reading.numbers import parse_number

_LIMIT = re.compile(r"\s*(.+?)\s*(<=|>=|<|>)\s*([^<>=]+?)\s*")


class Cap(NamedTuple):
    name: str
    relation: str
    value: float
    room: float = 0.0  # by which rounding may pass it

    @classmethod
    def read(cls, text: Any) -> "Cap":
        match = _LIMIT.fullmatch(str(text).replace("\u2264", "<=").replace("\u2265", ">="))
        if (
            not match
            or re.search("[<>]", match[1])
            or re.search("[, ]", match[3])
            or (value := parse_number(match[3])) is None
        ):
            raise InputError(f"the limit {text!r} should be like 'emission<=380.5', in quotes.")
        return cls(match[1], match[2], value)

    def __str__(self) -> str:
        return f"{self.name}{self.relation}{self.value:.15g}"

    @property
    def is_upper(self) -> bool:
        return self.relation.startswith("<")

    @property
    def edge(self) -> float:
        """The last value that keeps it."""
        value = self.value + self.room if self.is_upper else self.value - self.room
        return value if "=" in self.relation else float(np.nextafter(value, -np.inf if self.is_upper else np.inf))

    def excess(self, values: Vector) -> Vector:
        """As a share of the limit. Infinite where there is no value."""
        beyond = (values - self.edge if self.is_upper else self.edge - values) / (abs(self.value) or 1.0)
        return np.where(np.isnan(beyond), np.inf, np.maximum(beyond, 0.0))
