"""The options of a Choice or a Permutation, and the labels by which a result shows them."""

import math
import re
from ast import literal_eval
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from systems.errors import InputError, some_of


class Options:
    """Any objects. Their labels have one type: numbers or truth values if all options are, and else text."""

    def __init__(self, kind: str, options: Iterable[Any]) -> None:
        if isinstance(options, str | Mapping | set | frozenset) or not isinstance(options, Iterable):
            raise InputError(f"{kind} needs a list, such as ['steel', 'pvc'], not {options!r:.60}.")
        self.given = [each.item() if isinstance(each, np.generic) else each for each in options]
        kinds = set(map(type, self.given))
        is_plain = kinds <= {int, float} or kinds in ({bool}, {str})
        self.labels = np.array(self.given).tolist() if is_plain else _distinct_labels(self.given)
        self.array = np.array(self.given) if is_plain else np.fromiter(self.given, object)
        self._positions = {spelt(label): float(position) for position, label in enumerate(self.labels)}
        different = len(self._positions) if is_plain else len(set(map(_identity, self.given)))
        self._may_look_alike = not is_plain
        if not self.given or different < len(self.given):
            shown = self.labels if is_plain else [*map(_label_of, self.given)]
            raise InputError(f"{kind} needs at least one option, and none twice, but has {shown!r:.80}.")
        if kinds <= {int, float} and not all(map(math.isfinite, self.given)):
            raise InputError(f"{kind} needs finite numbers, but has {self.labels!r:.80}.")

    @property
    def literals(self) -> list[list[Any]]:
        """The labels that are not their options, each with its option as text that `literal_eval` turns back."""
        pairs = zip(self.labels, self.given, strict=True)
        return [[label, repr(option)] for label, option in pairs if repr(label) != repr(option) and _is_literal(option)]

    def position_of(self, value: Any) -> float:
        """Of an option, of its label, or of that as a table spells it."""
        for position, option in enumerate(self.given if self._may_look_alike else ()):
            if value is option or (type(value) is type(option) and isinstance(value, str | int) and value == option):
                return float(position)
        spellings = [spelt(value), _label_of(value), _label_of(value).title()]
        if isinstance(value, str) and not isinstance(self.labels[0], str):
            with suppress(ValueError):
                spellings.append(spelt(float(value.replace(",", "."))))
        for spelling in spellings[: 2 if isinstance(self.labels[0], str) else None]:
            if spelling in self._positions:
                return self._positions[spelling]
        raise ValueError(f"is not one of {some_of([*map(repr, self.labels)])}")


def spelt(value: Any) -> str:
    """Alike for 2 and 2.0."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else _label_of(value)


def _label_of(option: Any) -> str:
    """Without an address, which would differ from one process to the next."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", str(getattr(option, "__name__", option)))


def _distinct_labels(options: list[Any]) -> list[str]:
    """Options that would look alike get their positions, as in `Material [0]`."""
    labels = [*map(_label_of, options)]
    counts = Counter(labels)
    for position, (option, label) in enumerate(zip(options, labels, strict=True)):
        if counts[label] > 1:
            name = type(option).__name__ if label.endswith(" object>") else label
            labels[position] = f"{name} [{position}]"
    return labels


def _identity(option: Any) -> str | int:
    """Equal for one option given twice."""
    return repr(option) if _is_literal(option) else id(option)


def _is_literal(option: Any) -> bool:
    with suppress(ValueError, SyntaxError, TypeError):
        return type(literal_eval(repr(option))) is type(option)
    return False
