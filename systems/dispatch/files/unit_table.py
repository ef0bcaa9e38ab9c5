"""From the rows of a table to checked units."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from systems.dispatch.files.curve_columns import objectives_in
from systems.dispatch.files.fuel_columns import note_unlikely_efficiencies
from systems.dispatch.files.unit_columns import NOTE, UnitTable
from systems.dispatch.files.unit_curves import curves_of
from systems.dispatch.files.unit_switching import start_limit_mw, with_switching
from systems.dispatch.plant import FUEL
from systems.dispatch.units import Interval, Unit, allowed_ranges
from systems.errors import InputError
from systems.options import ProblemOptions
from systems.reading.numbers import plain
from systems.reading.session import current_reading
from systems.reading.tables import Cell, Row
from systems.reading.totals import summing_rows

_FOR_ALL = re.compile(r"(?i)total|gesamt|\b(all|both|sum\w*|overall|combined|plant|station|fleet|system)$")
_COUNTER = re.compile(r"\d+|\b\w$")  # what tells G1 from G2, or unit A from unit B
_ZONE = re.compile(r"(-?\d+[.,]?\d*)-(-?\d+[.,]?\d*)")


def units_of(table: UnitTable, options: ProblemOptions) -> list[Unit]:
    """The table's units. One error is raised for all that is wrong with it."""
    place, rows, measures, complaints = table
    units: dict[str, Unit] = {}
    objectives = []
    if not complaints.are_columns_open:
        with complaints.collecting():
            objectives = objectives_in(place, rows[0].keys())
    has_limits = {"p_min", "p_max"} <= rows[0].keys()
    for position, row in enumerate(rows if has_limits else (), 1):
        with complaints.collecting():
            name = row["unit"].name() if "unit" in row else str(position)
            if name in units:
                raise row["unit"].error(f"an earlier unit is also called {name!r}.")
            units[name] = _unit(name, row, objectives, options)
    complaints.raise_any()
    if FUEL in objectives:
        note_unlikely_efficiencies(place, list(units.values()), measures.get(FUEL))
    return list(units.values())


def refuse_unreachable(table: UnitTable, units: Sequence[Unit]) -> None:
    """Refuse a unit that cannot get, in one hour, from p_prev to an output that it may run at."""
    for row, unit in zip(table.rows, units, strict=True):
        if not unit.ranges_mw:
            low_mw, high_mw = unit.ramp_window_mw
            p_min, p_max = unit.limits_mw
            missed = "limits" if low_mw > p_max or high_mw < p_min else "allowed outputs between its limits"
            raise row["p_prev"].error(
                f"unit {unit.name} can reach {low_mw:.10g} to {high_mw:.10g} MW, which misses its {missed} "
                f"of {p_min:.10g}-{p_max:.10g} MW."
            )


def refuse_totals(table: UnitTable) -> None:
    """Complain of a row that is the sum of those above it. One that may be so by chance gets a notice."""
    rows = table.rows
    if "p_max" not in rows[0]:
        return
    columns = [name for name in rows[0] if name == "p_min" or re.fullmatch(r".*_c[0-3]", name)]
    with table.complaints.collecting():
        for row, count, is_whole in summing_rows(rows, "p_max", columns):
            words = f"{row['p_max'].place}: its p_max is the sum of the {count} rows above"
            if is_whole and (count > 2 or not _may_be_a_unit(row, rows, columns)):
                raise InputError(
                    f"{words}, as are its other numbers. Delete this row of totals. If it really is a unit, move it "
                    "to the top."
                )
            if is_whole or (row is rows[-1] and count > 2):
                current_reading().note(f"{words}. It is read as a unit; if it is a row of totals, delete it.")


def _may_be_a_unit(row: Row, rows: Sequence[Row], columns: Sequence[str]) -> bool:
    """Whether a row that sums two others is named as they are, or has too few numbers for that to say much."""
    if "unit" not in row:
        return True
    name = row["unit"].text
    if not name or _FOR_ALL.search(name):
        return False
    stems = [_COUNTER.sub("", each["unit"].text) for each in rows]
    is_named_alike = stems.count(_COUNTER.sub("", name)) > 2
    return is_named_alike or sum(row[column].number(if_empty=0.0, whole=1.0) != 0 for column in columns) <= 1


def _unit(name: str, row: Row, objectives: list[str], options: ProblemOptions) -> Unit:
    base_mva = options.base_mva_of("limits")
    most = row["p_max"].number()
    p_min = _in_mw(row["p_min"].number(whole=most), base_mva)
    p_max = _in_mw(most, base_mva)
    limits_mw = (p_min, p_max)
    if p_min > p_max:
        raise row["p_min"].error(f"unit {name} has p_min {p_min:.10g} above p_max {p_max:.10g}.")
    bus = row["bus"].whole_number() if "bus" in row and row["bus"].text else None
    ramps_mw = _ramps_mw(row, base_mva)
    previous_mw = _in_mw(_optional(row, "p_prev", math.nan), base_mva)
    unit_curves = curves_of(row, objectives, limits_mw, options.base_mva_of("curves"))
    zones_mw = _zones(row["zones"], base_mva) if "zones" in row else ()
    if not allowed_ranges(limits_mw, zones_mw):
        raise row["zones"].error(f"the prohibited zones leave unit {name} no allowed output.")
    unit = Unit(
        name,
        limits_mw,
        unit_curves,
        zones_mw=zones_mw,
        bus=bus,
        notes=notes_in(row),
        ramps_mw_per_h=ramps_mw,
        previous_mw=None if math.isnan(previous_mw) else previous_mw,
        has_priced_fuel=any(column.endswith("_per_fuel") for column in row),
    )
    first_mw, last_mw = (start_limit_mw(row.get(column), unit, base_mva) for column in ("p_start", "p_stop"))
    unit = replace(unit, ramp_window_mw=unit.window_after(hours=1.0), start_limits_mw=(first_mw, last_mw))
    return with_switching(unit, row)


def notes_in(row: Row) -> dict[str, str]:
    return {name.removeprefix(NOTE): " ".join(cell.text.split()) for name, cell in row.items() if name.startswith(NOTE)}


def _in_mw(power: float, base_mva: float) -> float:
    return power if base_mva == 1 else round(power * base_mva, 10)  # 1.1 x 100 is 110.00000000000001


def _optional(row: Row, column: str, default: float) -> float:
    return row[column].number(if_empty=default) if column in row else default


def _ramps_mw(row: Row, base_mva: float) -> Interval:
    down_mw, up_mw = (_in_mw(_optional(row, column, math.inf), base_mva) for column in ("ramp_down", "ramp_up"))
    for column, ramp_mw in (("ramp_down", down_mw), ("ramp_up", up_mw)):
        if ramp_mw < 0:
            raise row[column].error("a ramp limit cannot be negative.")
    return down_mw, up_mw


def _zones(cell: Cell, base_mva: float) -> tuple[Interval, ...]:
    zones = []
    for text in re.sub(r"[;\[\]()]|, ", " ", plain(cell.text).replace(" - ", "-")).split():
        match = _ZONE.fullmatch(text)
        edges_mw = [_in_mw(replace(cell, text=edge).number(), base_mva) for edge in match.groups()] if match else []
        if not edges_mw or edges_mw[0] >= edges_mw[1]:
            raise cell.error(f"{text!r} is not a zone. Write low-high in MW, such as '210-240 350-380'.")
        zones.append((edges_mw[0], edges_mw[1]))
    return tuple(zones)
