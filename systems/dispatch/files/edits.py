"""The setting `edit`, which changes a published table of units without touching its file."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from systems.dispatch.files.curve_columns import named_by_measures
from systems.errors import InputError, some_of, unknown_name
from systems.reading.headers import Header, HeaderReader, known_measure, split_measure, squashed
from systems.reading.numbers import TrueNumber, parse_number
from systems.reading.session import current_reading
from systems.reading.tables import Table

_FORM = "Write it as in 'Fuel=Coal: must_run=1, initial_h=48' or 'wind_*: drop'."


def apply_edits(table: Table, edits: Sequence[str], header_of: HeaderReader) -> None:
    if edits and "unit" not in table.headers:  # so that units keep their numbers when others are dropped
        table.set_column(Header("unit", "unit"), [str(row + 1) for row in range(len(table))])
    for edit in edits:
        try:
            _apply(table, edit, header_of)
        except InputError as error:
            raise InputError(f"{table.place}, edit {edit!r}: {error}") from None


def _apply(table: Table, edit: str, header_of: HeaderReader) -> None:
    selector, _, changes = (part.strip() for part in edit.partition(": " if ": " in edit else ":"))
    if not selector or not changes:
        raise InputError(f"it needs the units, a colon and the change. {_FORM}")
    is_chosen = _chosen(table, selector)
    names = [cell.name() for cell, chosen in zip(table.cells("unit"), is_chosen, strict=True) if chosen]
    if changes.lower() == "drop":
        if all(is_chosen):
            raise InputError("it leaves no unit.")
        table.drop_rows(is_chosen)
        current_reading().dropped_units.update(names)
        current_reading().assume(f"These units are left out: {some_of(names)}.")
        return
    whom = some_of(names) if len(names) <= 3 else f"{len(names):,} units ({selector})"
    for change in changes.split(","):
        _change(table, is_chosen, change, header_of)
    current_reading().assume(f"An edit sets {changes} for {whom}.")


def _chosen(table: Table, selector: str) -> list[bool]:
    """Which rows a selector means: all, some names, or a column's values. Bars part them, and * is any text."""
    if selector.lower() == "all":
        return [True] * len(table)
    column, _, wanted = selector.rpartition("=")
    name = _column_called(table, column) if column else "unit"
    if name is None:
        raise InputError(unknown_name("column", column.strip(), [header.text for header in table.headers.values()]))
    texts = table.texts(name)
    is_chosen = [False] * len(table)
    for pattern in map(str.strip, wanted.split("|")):
        matches = [is_like(text, pattern) for text in texts]
        if not any(matches):
            raise InputError(f"no unit has {pattern!r} under {name}. It has {some_of(list(dict.fromkeys(texts)), 20)}.")
        is_chosen = [before or now for before, now in zip(is_chosen, matches, strict=True)]
    return is_chosen


def is_like(text: str, pattern: str) -> bool:
    """Whether a name is the pattern in any letter case, where * stands for any text."""
    return fnmatchcase(text.casefold(), re.sub(r"[\[?]", r"[\g<0>]", pattern.casefold()))


def _change(table: Table, is_chosen: Sequence[bool], change: str, header_of: HeaderReader) -> None:
    column, equals, value = (part.strip() for part in change.partition("="))
    if not column or not equals:
        raise InputError(f"{change.strip()!r} is no change. {_FORM}")
    (header,) = named_by_measures([header_of(column)])
    if copied := _column_called(table, value):
        texts = table.texts(copied)
        header = header._replace(measure=table.headers[copied].measure)
    else:
        number = parse_number(value)
        texts = [value if number is None else TrueNumber(repr(number).removesuffix(".0"))] * len(table)

    before = [""] * len(table)
    name = _column_called(table, column) or header.name
    if name in table.headers:
        own = table.headers[name]
        if header.measure not in ("", own.measure) and not _are_alike(header.measure, own.measure):
            raise InputError(f"the table has {own.text!r}, so give the value in that column's own unit of measure.")
        header, before = own._replace(name=name), table.texts(name)
    table.set_column(
        header, [new if chosen else old for old, new, chosen in zip(before, texts, is_chosen, strict=True)]
    )


def _are_alike(measure: str, other: str) -> bool:
    return known_measure(measure) is not None and known_measure(measure) == known_measure(other or "MW")


def _column_called(table: Table, text: str) -> str | None:
    """The column with this header, or with this name of ours."""
    for wanted in (squashed(text), squashed(split_measure(text)[0])):
        for name, header in table.headers.items():
            if wanted and wanted in map(squashed, (name, header.text, header.bare)):
                return name
    return None
