"""The overviews in a plan's workbook: a grid of hours by units, who runs when, and totals by fuel and by unit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from islands.common.amounts import decimals_for
from islands.common.table import ReportTable, Value
from islands.kinds.kind import Group
from islands.kinds.unit_sheet import UnitSheet
from systems.dispatch.rules.reserve import held_reserve_mw
from systems.dispatch.running import horizon_for

_OFF, _STARTING = "E7E7E7", "FCE0A8"


class Column(NamedTuple):
    header: str
    values: Sequence[Value]
    spec: str = ",.1f"
    note: str = ""


def grid_tables(
    sheet: UnitSheet, groups: Sequence[Group], prices: Column | None, shows_reserve: bool
) -> Iterator[ReportTable]:
    fleet = sheet.fleet
    periods = fleet.periods
    names = [unit.name for unit in fleet.units]
    columns = [Column("period", periods.titles, ""), Column("demand (MW)", periods.demand_mw.tolist())]
    if prices:
        columns.append(prices)
    columns.append(Column("reserve needed (MW)", periods.reserve_mw.tolist()))
    if shows_reserve:
        held_mw = held_reserve_mw(fleet, horizon_for(fleet, sheet.is_on), sheet.outputs_mw)
        columns.append(Column("reserve held (MW)", held_mw.tolist()))
    if fleet.losses:
        columns.append(Column("loss (MW)", (sheet.outputs_mw.sum(axis=0) - periods.demand_mw).tolist()))
    for group in groups:
        columns.append(Column(f"all {group.name} (MW)", sheet.outputs_mw[_places(names, group)].sum(axis=0).tolist()))
    columns += [Column(f"level of {names[unit]} (MWh)", levels.tolist()) for unit, levels in sheet.levels_mwh.items()]
    outputs = [Column(f"{name} (MW)", path_mw) for name, path_mw in zip(names, sheet.outputs_mw.tolist(), strict=True)]
    note = "Each unit's output by period. Grey is off, and orange is the period in which it starts."
    yield _table("Grid", [*columns, *outputs], note, _shades(sheet, len(columns)))
    if fleet.chooses_commitment:
        states = zip(names, sheet.is_on.astype(int).tolist(), fleet.units, strict=True)
        runs = [Column(name, path, "d") for name, path, unit in states if not unit.store]
        yield _table("Commitment", [columns[0], *runs], "1 is on, and 0 is off.", _shades(sheet, 1))


def totals_tables(sheet: UnitSheet, groups: Sequence[Group], measures: Mapping[str, str]) -> Iterator[ReportTable]:
    names = [unit.name for unit in sheet.fleet.units]
    if groups:
        yield _totals("By fuel", "fuel", {group.name: _places(names, group) for group in groups}, sheet, measures)
    if not sheet.fleet.is_one_hour:
        yield _totals("By unit", "unit", {name: [place] for place, name in enumerate(names)}, sheet, measures)


def _totals(
    title: str, what: str, places: Mapping[str, list[int]], sheet: UnitSheet, measures: Mapping[str, str]
) -> ReportTable:
    fleet = sheet.fleet
    rows = [*places.values(), list(range(len(fleet.units)))]

    def summed(by_unit: np.ndarray) -> list[float]:
        return [by_unit[row].sum().item() for row in rows]

    hours = fleet.periods.hours
    energy_mwh = summed(sheet.outputs_mw @ hours)
    columns = [
        Column(what, [*places, "Total"], ""),
        Column("capacity (MW)", summed(fleet.limits_mw[1])),
        Column("output (MW)" if fleet.is_one_hour else "energy (MWh)", energy_mwh),
        Column("share", [each / energy_mwh[-1] if energy_mwh[-1] else None for each in energy_mwh], ".1%"),
    ]
    if not fleet.is_one_hour:
        columns.append(Column("available (MWh)", summed(fleet.most_mw @ hours)))
    for at, name in enumerate(sheet.curve_names):
        totals = summed(sheet.values[..., at].sum(axis=1))
        decimals = min(max(decimals_for(np.array([totals[-1]])), 0), 6)
        columns.append(Column(f"{name} ({measures[name]})" if measures.get(name) else name, totals, f",.{decimals}f"))
    if sheet.switches:
        columns.append(Column("starts", summed(sheet.starts.sum(axis=1)), "d"))
    note = "A storage unit's energy is what it supplied, minus what it charged." if fleet.stores else ""
    return _table(title, columns, note, {})


def _places(names: Sequence[str], group: Group) -> list[int]:
    members = set(group.units)
    return [place for place, name in enumerate(names) if name in members]


def _shades(sheet: UnitSheet, first_column: int) -> dict[tuple[int, int], str]:
    marks = {_OFF: ~sheet.is_on, **({_STARTING: sheet.starts} if sheet.switches else {})}
    return {
        (period, first_column + unit): colour
        for colour, is_marked in marks.items()
        for unit, period in np.argwhere(is_marked).tolist()
    }


def _table(title: str, columns: Sequence[Column], note: str, shades: Mapping[tuple[int, int], str]) -> ReportTable:
    headers, values, specs, notes = zip(*columns, strict=True)
    note = " ".join(filter(None, (note, *notes)))
    return ReportTable(title.lower(), title, headers, list(zip(*values, strict=True)), specs, note, shades=shades)
