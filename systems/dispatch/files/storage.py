"""The table of stores, such as batteries and pumped hydro."""

import re
from collections.abc import Sequence

import numpy as np

from systems.dispatch.curves import TERM_COUNT
from systems.dispatch.files.block_columns import is_blank
from systems.dispatch.units import Store, Unit
from systems.errors import InputError, some_of
from systems.reading.complaints import Complaints
from systems.reading.headers import Header, squashed
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet
from systems.reading.tables import Cell, Row, Table, find_table, missing_columns

# Our names, and how others spell them without spaces.
_SPELLINGS = {
    "unit": "unit|name|unitname|store|storage|battery|id",
    "p_max": "pmax|pnom|power|(max|rated)power|powerrating",
    "energy_mwh": "energy|emax|enom|(max|rated)energy|(energy|storage)capacity",
    "initial_mwh": "(initial|init|start)(energy|level|charge|soc|stateofcharge)?|(soc|stateofcharge)(0|init(ial)?)?|e0",
    "efficiency": "(roundtrip)?(efficiency|eff)|rte|eta|roundtrip",
}
STORE_COLUMNS = ("energy_mwh", "initial_mwh", "efficiency")  # which a store has beside those of any unit


def split_stores(units: Table) -> Table | None:
    """Take the rows with an energy out of a table of units, and return them as a table of stores."""
    if "energy_mwh" not in units.headers or units.holds_words("energy_mwh"):
        return None
    is_store = [not is_blank(cell) and cell.number() != 0 for cell in units.cells("energy_mwh")]
    if not any(is_store) or all(is_store):
        return None
    stores = units.take([row for row, is_one in enumerate(is_store) if is_one])
    stores = stores.without(units.headers.keys() - _SPELLINGS.keys())
    units.drop_rows(is_store)
    for name in STORE_COLUMNS:  # an efficiency of any other unit is not to be lost
        if name in units.headers and all(is_blank(cell) or cell.number() == 0 for cell in units.cells(name)):
            units.drop_columns([name])
    if "unit" in stores.headers:
        names = stores.texts("unit")
        current_reading().dropped_units.update(names)
        current_reading().assume(
            f"Read as storage units, with no cost and no limit but power and energy: {some_of(names)}."
        )
    return stores


def find_stores(sheets: Sequence[Sheet]) -> Table:
    table = find_table(
        sheets, _SPELLINGS, lambda names: len(set(map(_our_name, names)) & _SPELLINGS.keys()) > 2, _named
    )
    if table is None:
        error = missing_columns(sheets, _SPELLINGS, _SPELLINGS)
        raise InputError(f"{error} If the table is not to be read: --tables storage=none.")
    return table


def read_stores(table: Table, units: Sequence[Unit], base_mva: float) -> list[Unit]:
    """Each store as a unit that costs and emits nothing, and gives no reserve."""
    complaints = Complaints(table.place)
    _account_for_columns(table, complaints)
    complaints.raise_any()
    table.convert("p_max", "MW", per_unit=base_mva != 1)
    for name in ("energy_mwh", "initial_mwh", "efficiency"):
        header = table.headers[name]
        if header.percent_in_one and name != "energy_mwh":
            table.as_percentages(name, header.percent_in_one)
        elif name == "efficiency":
            table.convert(name, None)
        elif header.measure and not header.is_energy:
            raise header.error(table.place, f"it should be in MWh, not in {header.measure!r}.")
        else:
            table.convert(name, "MWh")

    taken = {unit.name for unit in units}
    stores = []
    for row in table:
        with complaints.collecting():
            store = _store(row, units[0], base_mva)
            if store.name in taken:
                raise row["unit"].error(f"another unit is also called {store.name!r}.")
            taken.add(store.name)
            stores.append(store)
    complaints.raise_any()
    return stores


def _our_name(name: str) -> str:
    return next((ours for ours, theirs in _SPELLINGS.items() if re.fullmatch(theirs, squashed(name))), name)


def _named(headers: list[Header]) -> list[Header]:
    """A capacity is the power or the energy, by its measure."""
    named = []
    for header in headers:
        if header.name == "capacity" and header.measure:
            named.append(header._replace(name="energy_mwh" if header.is_energy else "p_max"))
        else:
            named.append(header._replace(name=_our_name(header.name)))
    return named


def _account_for_columns(table: Table, complaints: Complaints) -> None:
    for name in _SPELLINGS:
        if name not in table.headers:
            complaints.about_header(f"it has no column {name!r}.")
    for name, header in table.headers.items():
        if name not in _SPELLINGS and not table.holds_words(name):
            complaints.about_header(
                f"unknown column {header.text!r}. A storage unit has {', '.join(_SPELLINGS)}, and no other limit or "
                "cost. If it is one of those, say which with --columns. If it does not matter: --columns "
                f'"{header.bare}=ignore".'
            )
    table.note_unused(_SPELLINGS)


def _store(row: Row, like: Unit, base_mva: float) -> Unit:
    most_mw = round(_above_zero(row["p_max"]) * base_mva, 10)
    energy_mwh = _above_zero(row["energy_mwh"])
    initial = row["initial_mwh"]
    initial_mwh = initial.number(whole=energy_mwh)
    if not 0 <= initial_mwh <= energy_mwh:
        raise initial.error(f"it should be between 0 and the storage unit's energy of {energy_mwh:.10g} MWh.")
    _question_share(initial, initial_mwh, energy_mwh)
    efficiency = row["efficiency"].number()
    if not 0 < efficiency <= 1:
        raise row["efficiency"].error("the efficiency of a round trip is above 0 and at most 1, such as 0.85 or 85%.")
    return Unit(
        row["unit"].name(),
        (-most_mw, most_mw),
        {name: np.zeros(TERM_COUNT) for name in like.curves},
        notes=dict.fromkeys(like.notes, ""),
        gives_reserve=False,
        store=Store(energy_mwh, initial_mwh, efficiency),
    )


def _above_zero(cell: Cell) -> float:
    if cell.number() <= 0:
        raise cell.error("it should be above 0. Delete the row of a storage unit that cannot be used.")
    return cell.number()


def _question_share(cell: Cell, initial_mwh: float, energy_mwh: float) -> None:
    """A state of charge without a measure may be in MWh, a share or percent."""
    if cell.is_percentage or not initial_mwh or re.search(r"(?i)wh", cell.column):
        return
    if re.search(r"(?i)soc|state", cell.column):
        raise InputError(f"{cell.place}: is {cell.column!r} in MWh, or a share? Add (MWh), (%) or (pu) to its header.")
    if initial_mwh <= 1 < energy_mwh / 5:
        current_reading().assume(f"{cell.place}: {cell.column!r} is read as MWh. For a share, write it as in 50%.")
