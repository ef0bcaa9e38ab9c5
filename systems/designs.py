"""Check the values of a design that a user gives, and name all that do not fit."""

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import numpy as np

from systems.errors import some_of

_ROUNDING = 1e-9  # of a bound, by which a value that was printed may pass it


def bounded(value: Any, low: float, high: float, is_whole: bool = False) -> float:
    """The value as a number. A ValueError says why it is none, or is not within the bounds."""
    number = float(value) if isinstance(value, Real | np.bool_) else math.nan
    if not math.isfinite(number):
        raise ValueError("is not a number")
    if is_whole and number % 1:
        raise ValueError("is not a whole number")
    if not low - _ROUNDING * abs(low) <= number <= high + _ROUNDING * abs(high):
        raise ValueError(f"is out of bounds ({low:.10g} to {high:.10g})")
    return min(max(number, low), high)


def each_checked(
    names: Iterable[str], check: Callable[..., Any], values: Iterable[Any], *more: Iterable[Any]
) -> list[Any]:
    """What `check` makes of each value, with its further arguments."""
    checked = []
    faults = []
    for name, value, *arguments in zip(names, values, *more, strict=True):
        try:
            checked.append(check(value, *arguments))
        except ValueError as cause:
            faults.append(f"{name} = {plain(value)!r:.60} {cause}")
    if faults:
        raise ValueError(some_of(faults, 4))
    return checked


def plain(value: Any) -> Any:
    """The value as JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | range):
        return list(map(plain, value))
    return value if value is None or type(value) in (str, int, float, bool) else str(value)
