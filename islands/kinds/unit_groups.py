"""Put a plant's units into groups by their fuel, from whatever their table says of that."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from islands.common.fuels import OTHER, STORAGE, fuel_in
from systems.reading.headers import squashed

_HEADERS = (r"fuel(type|name)?|carrier|(energy|primary)?source", r".*fuel.*", r"tech.*|category|.*type|kind")
_MOST_GROUPS = 12


def groups_of(units: Sequence[str], notes: Mapping[str, Sequence[str]], stores: Sequence[str]) -> dict[str, str]:
    """Each unit's group, by a column of text or else by the units' names. Empty if neither tells them apart."""
    columns = [
        texts for pattern in _HEADERS for header, texts in notes.items() if re.fullmatch(pattern, squashed(header))
    ]
    labels = next((list(texts) for texts in columns if any(texts)), None) or _by_names(units)
    if labels is None:
        return {}
    # A unit that burns nothing often has no fuel, though its name says what it is.
    labels = [
        fuel_in(unit) or "" if label.lower() in ("", "none") else label
        for unit, label in zip(units, labels, strict=True)
    ]
    if len(set(labels)) > _MOST_GROUPS:
        labels = [fuel_in(label) or label for label in labels]
    kept = [label for label, _ in Counter(filter(None, labels)).most_common(_MOST_GROUPS)]
    groups = {unit: label if label in kept else OTHER for unit, label in zip(units, labels, strict=True)}
    return groups | dict.fromkeys(stores, STORAGE)


def _by_names(units: Sequence[str]) -> list[str] | None:
    """The fuels that the names hold, or else what is left of them without their numbers, as CT of 101_CT_1."""
    stems = [" ".join(re.findall(r"[^\W\d_]+", unit)) for unit in units]
    labels = [fuel_in(unit) or stem for unit, stem in zip(units, stems, strict=True)]
    named = sum(fuel_in(unit) is not None for unit in units)
    are_telling = 2 * named > len(units) or 1 < len(set(labels)) <= min(_MOST_GROUPS, len(units) / 3)
    return labels if are_telling else None
