"""The kinds of variable that a user can name. Algorithms see each as one or more numbers, its genes."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from numbers import Integral
from numbers import Real as Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from systems.arrays import Matrix
from systems.designs import bounded, plain
from systems.errors import InputError, some_of
from systems.reading.sizes import UNITS
from systems.user.options import Options, spelt

_MOST_GENES = UNITS


class Variable(ABC):
    size = 1
    box: tuple[float, float]  # of each gene
    has_whole_genes = is_discrete = True
    literals: Sequence[list[Any]] = ()  # [label, option as Python writes it], where a result's column changes the type

    @abstractmethod
    def decoded(self, genes: Matrix) -> NDArray[Any]:
        """The values of some rows, as a vectorised function gets them."""

    @abstractmethod
    def encoded(self, value: Any) -> list[float]:
        """A ValueError says why the value does not fit."""

    def values(self, genes: Matrix) -> list[Any]:
        """As a function of one design gets them."""
        return self.decoded(genes).tolist()

    def column(self, genes: Matrix) -> Any:
        """As a result shows them."""
        values = self.decoded(genes)
        return values if values.ndim == 1 else values.tolist()


class Real(Variable):
    """A variable of a `Problem` that is any number between two bounds. Your function gets a float.

    Args:
        low: The least value.
        high: The greatest value.
        log: Whether to search on a logarithmic scale, so that 0.01 to 0.1 gets as much attention as 1 to 10.

    Raises:
        InputError: A bound is not finite, `low` is above `high`, or a logarithmic scale does not start above 0.
    """

    has_whole_genes = is_discrete = False

    def __init__(self, low: float, high: float, *, log: bool = False) -> None:
        self.low = low
        self.high = high
        self.log = log
        if not all(isinstance(bound, Number) and math.isfinite(bound) for bound in (low, high)) or low > high:
            raise InputError(f"{self} needs two finite numbers, the lower first.")
        if log and low <= 0:
            raise InputError(f"{self} needs bounds above 0 for a log scale.")
        self.box = self._gene(low), self._gene(high)

    def __repr__(self) -> str:
        scale = ", log=True" if self.log else ""
        return f"{type(self).__name__}({plain(self.low)!r}, {plain(self.high)!r}{scale})"

    def decoded(self, genes: Matrix) -> NDArray[Any]:
        if not self.log:
            return genes[:, 0].copy()
        # Rounded, so that a known design comes back from its logarithm as it was given.
        return np.array([float(f"{math.exp(gene):.13g}") for gene in genes[:, 0].tolist()]).clip(self.low, self.high)

    def encoded(self, value: Any) -> list[float]:
        return [self._gene(bounded(value, self.low, self.high, self.is_discrete))]

    def _gene(self, value: float) -> float:
        return math.log(value) if self.log else value


class Integer(Real):
    """A variable of a `Problem` that is a whole number between two bounds. Your function gets an int.

    Args:
        low: The least value.
        high: The greatest value, which is included.
        log: Whether to search on a logarithmic scale, so that 1 to 10 gets as much attention as 100 to 1,000.

    Raises:
        InputError: A bound is not whole, `low` is above `high`, or a logarithmic scale does not start above 0.
    """

    is_discrete = True

    def __init__(self, low: int, high: int, *, log: bool = False) -> None:
        super().__init__(low, high, log=log)
        if low % 1 or high % 1 or max(abs(low), abs(high)) > 2**53:
            raise InputError(f"{self} needs whole numbers as its bounds, of at most 15 digits.")
        self.has_whole_genes = not log

    def decoded(self, genes: Matrix) -> NDArray[Any]:
        return np.rint(super().decoded(genes)).astype(np.int64)


class Choice(Variable):
    """A variable of a `Problem` that is one of several options, as in `Choice(["steel", "pvc"])`.

    Args:
        options: The options, which may be any objects. Your function gets one of them. Their order means nothing.

    Raises:
        InputError: There are no options, or one is given twice.
    """

    def __init__(self, options: Iterable[Any]) -> None:
        self._options = Options(type(self).__name__, options)
        self.box = 0, len(self._options.given) - 1
        self.literals = self._options.literals

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._options.labels!r})"

    def decoded(self, genes: Matrix) -> NDArray[Any]:
        return self._options.array[genes[:, 0].astype(np.int64)]

    def encoded(self, value: Any) -> list[float]:
        return [self._options.position_of(value)]

    def values(self, genes: Matrix) -> list[Any]:
        return [self._options.given[int(gene)] for gene in genes[:, 0].tolist()]

    def column(self, genes: Matrix) -> Any:
        return [self._options.labels[int(gene)] for gene in genes[:, 0].tolist()]


class Binary(Variable):
    """A variable of a `Problem` that is 0 or 1, or a list of such bits.

    Args:
        size: The length of the list. Without it, your function gets a single 0 or 1.

    Raises:
        InputError: The size is not a whole number from 1 to 10,000.
    """

    box = 0, 1

    def __init__(self, size: int | None = None) -> None:
        self.is_list = size is not None
        self.size = 1 if size is None else _checked_size("Binary", size, 1)

    def __repr__(self) -> str:
        return f"Binary({self.size if self.is_list else ''})"

    def decoded(self, genes: Matrix) -> NDArray[Any]:
        return (genes if self.is_list else genes[:, 0]).astype(np.int64)

    def encoded(self, value: Any) -> list[float]:
        with suppress(KeyError):
            bits = _members(value) if self.is_list else [value]
            genes = [{"0": 0.0, "1": 1.0, "false": 0.0, "true": 1.0}[spelt(bit).lower()] for bit in bits]
            if len(genes) == self.size:
                return genes
        raise ValueError(f"is not a list of {self.size} zeros and ones" if self.is_list else "is not 0 or 1")


class Permutation(Variable):
    """A variable of a `Problem` that is an order of items, such as the order in which to visit sites.

    Args:
        items: The items, or their number n, which stands for 0 to n - 1. Your function gets a list with each item once.

    Raises:
        InputError: There are fewer than 2 items or more than 10,000, or one is given twice.
    """

    def __init__(self, items: int | Iterable[Any]) -> None:
        self._is_counted = not isinstance(items, Iterable)
        members = items if isinstance(items, Iterable) else range(_checked_size("Permutation", items, 2))
        self._items = Options("Permutation", members)
        self.size = _checked_size("Permutation", len(self._items.given), 2)
        self.box = 0, self.size - 1
        self.literals = self._items.literals

    def __repr__(self) -> str:
        return f"Permutation({self.size if self._is_counted else self._items.labels!r})"

    def decoded(self, genes: Matrix) -> NDArray[Any]:
        return self._items.array[genes.astype(np.int64)]

    def encoded(self, value: Any) -> list[float]:
        with suppress(ValueError):
            genes = [self._items.position_of(member) for member in _members(value)]
            if sorted(genes) == list(range(self.size)):
                return genes
        raise ValueError(f"does not hold each of {some_of([*map(str, self._items.labels)])} once")

    def values(self, genes: Matrix) -> list[Any]:
        return [[self._items.given[gene] for gene in row] for row in genes.astype(np.int64).tolist()]

    def column(self, genes: Matrix) -> Any:
        return [[self._items.labels[gene] for gene in row] for row in genes.astype(np.int64).tolist()]


def _members(value: Any) -> Sequence[Any]:
    """Of a list, or of one written in a table's cell."""
    if not isinstance(value, str):
        return list(value) if isinstance(value, Iterable) else [value]
    if quoted := re.findall(r"""(?<![^\s,;[(])(['"])(.*?)\1""", value):
        return [word for _, word in quoted]
    return [word.strip() for word in re.split(r"[,;]" if re.search(r"[,;]", value) else r"\s+", value.strip("[]() "))]


def _checked_size(kind: str, size: Any, least: int) -> int:
    if not isinstance(size, Integral) or isinstance(size, bool) or not least <= int(size) <= _MOST_GENES:
        raise InputError(f"{kind} needs from {least} to {_MOST_GENES:,} members, not {size!r:.60}.")
    return int(size)
