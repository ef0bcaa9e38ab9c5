"""Numbers as a reader wants them: rounded to what matters, and with their measures."""

import math
import re
from collections.abc import Callable

import numpy as np

from systems.arrays import Vector

_DIGITS_OF_A_VALUE = 4
_DIGITS_OF_A_RANGE = 3
_MOST_DIGITS = 9
_SIGN_FIRST = re.compile(r"([$\u20ac\u00a3\u00a5\u20b9])(/.*)?")


def decimals_for(values: Vector) -> int:
    """The decimals that tell some values apart. They are negative where even the last whole digits say nothing."""
    size, spread = float(np.abs(values).max()), float(np.ptp(values))
    of_spread = _decimals(spread, _DIGITS_OF_A_RANGE) if spread else -math.inf
    return int(min(max(_decimals(size, _DIGITS_OF_A_VALUE), of_spread), _decimals(size, _MOST_DIGITS)))


def to_decimals(value: float, decimals: int, rounding: Callable[[float], float] = round) -> str:
    """With grouped thousands. `rounding` may be math.floor or math.ceil, to keep a sentence true."""
    rounded = rounding(value * 10.0**decimals) / 10.0**decimals
    is_readable = decimals <= _MOST_DIGITS and abs(value) < 1e15
    return f"{rounded:z,.{max(decimals, 0)}f}" if is_readable else f"{rounded:z.6g}"


def to_digits(value: float, digits: int = 3, rounding: Callable[[float], float] = round) -> str:
    """To so many significant digits, without zeros after the point."""
    text = to_decimals(value, _decimals(abs(value), digits), rounding)
    return text.rstrip("0").removesuffix(".") if "." in text and "e" not in text else text


def measured(number: str, measure: str | None) -> str:
    """As in $1,200/h or 35 t."""
    if sign := _SIGN_FIRST.fullmatch(measure or ""):
        minus = "-" if number.startswith("-") else ""
        return f"{minus}{sign[1]}{number.removeprefix('-')}{sign[2] or ''}"
    return f"{number} {measure}" if measure else number


def _decimals(size: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(size)) if size > 1e-300 else 0
