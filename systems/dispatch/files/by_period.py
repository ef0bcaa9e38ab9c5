"""Tables with a number for each unit and period: the units' availability, and a schedule to audit."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from systems.arrays import Matrix
from systems.dispatch.files.periods import DATE_COLUMNS, TIME_COLUMNS, time_cells
from systems.dispatch.horizon import Periods
from systems.dispatch.units import Unit
from systems.errors import InputError, unknown_name
from systems.reading.headers import Header, split_measure, squashed, units_named_by
from systems.reading.measures import PER_UNIT
from systems.reading.sheets import sheets_of
from systems.reading.tables import Cell, Table, find_table, scaled
from systems.reading.times import hours_of

Column = tuple[Header, list[Cell | None]]  # a unit's cells, by period
_TIMES = (*TIME_COLUMNS, *DATE_COLUMNS)
_NO_UNITS = ("demand", "loss", "total", "duration", "duration_h")  # columns that a schedule may have beside them


def read_availability(path: Path, units: Sequence[Unit], periods: Periods, demands: Table) -> Matrix:
    """In MW, and infinite where the table is silent."""
    if (columns := columns_by_unit(path, [unit.name for unit in units], periods, demands)) is None:
        raise InputError(f"{path}: it needs a column hour, and one for each unit that it limits, headed by its name.")
    available_mw = np.full((len(units), len(periods.names)), np.inf)
    for unit, own_mw in zip(units, available_mw, strict=True):
        header, cells = columns.get(unit.name, (Header("", ""), []))
        (least_mw, most_mw), is_share = unit.limits_mw, header.measure == "%" or bool(PER_UNIT.search(header.measure))
        factor = (
            most_mw / (100 if header.measure == "%" else 1) if is_share else float(header.factor_to("MW", str(path)))
        )
        for period, cell in enumerate(cells):
            if cell and cell.text:
                own_mw[period] = round(factor * cell.number(), 10)
                if own_mw[period] and own_mw[period] < max(least_mw, 0):
                    raise cell.error(f"unit {unit.name} cannot run below {max(least_mw, 0):.10g} MW. Write 0 for off.")
        if not header.measure and 0 < own_mw[np.isfinite(own_mw)].max(initial=0) <= 1 < most_mw / 5:
            raise header.error(
                str(path), f"is it in MW, or a share of p_max? Head it {unit.name} (MW) or {unit.name} (pu)."
            )
    return available_mw


def read_outputs_mw(path: Path, units: Sequence[str], periods: Periods) -> Matrix | None:
    """None if the file has no column of times."""
    if (columns := columns_by_unit(path, units, periods)) is None:
        return None
    rows = []
    for unit in units:
        header, cells = columns.get(unit, (Header("", ""), [None]))
        if None in cells:
            raise InputError(f"{path}: no output for unit {unit} in {periods.titles[cells.index(None)]}.")
        rows.append(scaled(np.array([cell.number() for cell in cells if cell]), header.factor_to("MW", str(path))))
    return np.array(rows)


def columns_by_unit(
    path: Path, units: Sequence[str], periods: Periods, demands: Table | None = None
) -> dict[str, Column] | None:
    """From a row for each period, or for each unit and period. A column keeps its header's own spelling as its name."""

    def as_written(headers: list[Header]) -> list[Header]:
        is_ours = (*_TIMES, *_NO_UNITS, "unit", "ignore", "")
        return [each if each.name in is_ours else each._replace(name=each.text) for each in headers]

    known, sheets = [*_TIMES, *_NO_UNITS, "unit"], sheets_of(path)
    if not (
        table := find_table(sheets, known, lambda names: len(names) > 1 and bool({*names} & {*_TIMES}), as_written)
    ):
        return None
    rows, names = list(table), [name for name in table.headers if name not in known or name in units]
    places = _periods_in(table, periods, demands)
    if "unit" not in table.headers:
        table.note_unused([*_TIMES, *names] if demands else table.headers)
        labels, cells = [table.headers[name] for name in names], [[row[name] for row in rows] for name in names]
        own_places = [places] * len(names)
    else:
        if len(names) != 1:
            raise InputError(f"{table.place}: beside the time and the unit it needs one column, of MW.")
        texts, measure = list(dict.fromkeys(row["unit"].name() for row in rows)), table.headers[names[0]].measure
        labels = [Header(text, text, measure) for text in texts]
        cells = [[row[names[0]] for row in rows if row["unit"].name() == text] for text in texts]
        own_places = [
            [at for at, row in zip(places, rows, strict=True) if row["unit"].name() == text] for text in texts
        ]
    columns: dict[str, Column] = {}
    for header, unit, own, at in zip(
        labels, units_named_by([each.text for each in labels], units), cells, own_places, strict=True
    ):
        if unit is None or unit in columns:
            cause = (
                f"unit {unit} appears twice." if unit else unknown_name("unit", split_measure(header.text)[0], units)
            )
            raise InputError(f"{table.place}: {cause}")
        by_period = dict(zip(at, own, strict=True))
        if len(by_period) < len(own):
            raise next(cell for place, cell in zip(at, own, strict=True) if by_period[place] is not cell).error(
                "its period comes again below."
            )
        is_name = "unit" not in table.headers and squashed(header.text) == squashed(unit)
        columns[unit] = (
            header._replace(measure="") if is_name else header,
            [*map(by_period.get, range(len(periods.names)))],
        )
    return columns


def _periods_in(table: Table, periods: Periods, demands: Table | None) -> list[int]:
    """For each row. Times are matched as the demands spell them, by their numbers, or else by their order."""

    def spelt(own: Table) -> list[str]:
        cells = filter(None, reversed(time_cells(own, list(own))))
        return [" ".join(cell.text for cell in each) for each in zip(*cells, strict=True)]

    texts, stamps = spelt(table), [title.partition(" (")[2][:-1] for title in periods.titles]
    numbers = [text.lstrip("0") or "0" for text in texts]
    for own, known in ((texts, stamps), (numbers, periods.names)):
        places = {text: at for at, text in enumerate(known)}
        if len(places) == len(known) and places.keys() >= set(own):
            return [places[text] for text in own]
    times, dates = time_cells(table, list(table))
    if len(texts) == len(periods.names) and not all(text.isdigit() for text in texts):
        hours, theirs = hours_of(times, dates), time_cells(demands, list(demands)) if demands else ([], [])
        is_alike = np.allclose(np.diff(hours), periods.hours[:-1])
        if is_alike and (not all(stamps) or not any(theirs) or np.allclose(hours % 24, hours_of(*theirs) % 24)):
            return list(range(len(texts)))
    stranger = next((at for at, text in enumerate(texts) if text not in stamps and numbers[at] not in periods.names), 0)
    raise (times or dates)[stranger].error(
        f"{texts[stranger]!r} is not a period of the demand, which runs from {periods.titles[0]} to "
        f"{periods.titles[-1]}."
    )
