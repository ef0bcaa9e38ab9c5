"""The table of fuels, which gives a price and emission factors to each unit that burns one."""

import re
from collections.abc import Sequence

from systems.dispatch.files.curve_columns import named_by_measures
from systems.dispatch.files.fuel_columns import fuel_column_named
from systems.errors import InputError, some_of, unknown_name
from systems.reading.headers import Header, squashed
from systems.reading.numbers import TrueNumber
from systems.reading.sheets import Sheet
from systems.reading.tables import Row, Table, find_table, missing_columns

FUEL_LABELS = ("fuel", "fuel_type", "fuel_name", "carrier")


def join_fuels(units: Table, sheets: Sequence[Sheet]) -> None:
    fuels = find_table(sheets, FUEL_LABELS, lambda names: len(names) > 1 and bool(set(names) & {*FUEL_LABELS}), _named)
    if fuels is None:
        raise missing_columns(sheets, ["fuel"], FUEL_LABELS)
    key = next(name for name in FUEL_LABELS if name in fuels.headers)
    own_key = next((name for name in (key, *FUEL_LABELS) if name in units.headers), None)
    if own_key is None:
        raise InputError(f"{units.place}, header: it needs a column fuel, by which {fuels.place} is joined.")
    rows: dict[str, Row] = {}
    for row in fuels:
        if rows.setdefault(squashed(row[key].text), row) is not row:
            raise row[key].error(f"an earlier fuel is also called {row[key].text!r}.")
    for unit in units:
        if burns_fuel(unit) and squashed(unit[own_key].text) not in rows:
            raise unit[own_key].error(f"in {fuels.place}, {unknown_name('fuel', unit[own_key].text, fuels.texts(key))}")

    columns = _columns_per_fuel(fuels, key)
    for name in columns:
        if name in units.headers:
            raise units.headers[name].error(units.place, f"{fuels.place} gives this too. Keep one of them.")
        values = {label: TrueNumber(repr(row[name].number())) for label, row in rows.items() if row[name].text}
        units.set_column(fuels.headers[name], [values.get(squashed(text), "") for text in units.texts(own_key)])
    fuels.note_unused([key, *columns])


def burns_fuel(unit: Row) -> bool:
    return any(re.fullmatch(r"fuel_(c\d|points)", name) and re.search("[1-9]", unit[name].text) for name in unit)


def _named(headers: list[Header]) -> list[Header]:
    """Here a plain price or cost is that of the fuel."""
    named = []
    for header in headers:
        as_price = header._replace(name="fuel_price")
        is_price = header.name in ("price", "cost", "fuel_price") and (
            not header.measure or fuel_column_named(as_price)
        )
        named.append(header._replace(name="cost_per_fuel") if is_price else header)
    return named_by_measures(named)


def _columns_per_fuel(fuels: Table, key: str) -> list[str]:
    columns = [name for name in fuels.headers if name != key and not fuels.holds_words(name)]
    if unknown := [fuels.headers[name].bare for name in columns if not name.endswith("_per_fuel")]:
        raise InputError(
            f"{fuels.place}, header: what is each of {some_of(unknown)}? Say so with its unit of measure, as in "
            f'--columns "{unknown[0]}=cost_per_fuel ($/MMBtu)". An emission factor is like co2_per_fuel (t/MMBtu). '
            "To leave a column out, call it ignore."
        )
    return columns
