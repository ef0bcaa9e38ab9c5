"""Curves as fleets publish them, in numbered columns or in a table of their own, become each unit's points."""

import math
import re
from collections.abc import Sequence

from systems.dispatch.files.block_columns import ABOVE, UP_TO, Family, are_settled, families_in
from systems.dispatch.files.blocks import Blocks, Curves, Ladder, rungs_in
from systems.dispatch.files.column_names import NAME_COLUMNS, PUBLISHED_NAME_COLUMNS
from systems.dispatch.files.fuel_columns import is_upkeep
from systems.dispatch.plant import FUEL
from systems.dispatch.units import Interval
from systems.errors import InputError, some_of, unknown_name
from systems.reading.complaints import Complaints, Mend
from systems.reading.headers import IGNORED, Header, is_stated, known_measure, squashed, units_named_by
from systems.reading.numbers import TrueNumber
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet
from systems.reading.tables import Row, Table, find_table, missing_columns
from systems.reading.times.columns import TIMELINE_COLUMNS, time_columns

_KEYS = ("unit", *NAME_COLUMNS, *PUBLISHED_NAME_COLUMNS)
_ORDER = re.compile(r"(point|block|band|segment|seg|step|tranche|tier)(no|number|id|index)?")


class CurveTable:
    """A table of points or blocks beside the units' names: a row for each, or numbered columns, or both."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.times = [name for name in time_columns(table, is_series=True) if name]
        orders = [name for name, header in table.headers.items() if _is_order(header)]
        self._order = orders[0] if orders else None
        values = table.without(["unit", *self.times, *orders[:1]])
        self.families = families_in(values, is_long=False) or families_in(values, is_long=True)
        used = {name for family in self.families for name in family.names.values()}
        self._others = [name for name in values.headers if name not in used]

    @classmethod
    def find(cls, sheets: Sequence[Sheet]) -> "CurveTable | None":
        def with_unit_named(headers: list[Header]) -> list[Header]:
            names = [header.name for header in headers]
            key = next(name for name in _KEYS if name in names)
            return [header._replace(name="unit") if header.name == key else _as_an_edge(header) for header in headers]

        def fits(names: list[str]) -> bool:
            return len(names) > 1 and not set(_KEYS).isdisjoint(names)

        table = find_table(sheets, ["unit", *TIMELINE_COLUMNS], fits, with_unit_named)
        return cls(table) if table else None

    def blocks(self, complaints: Complaints) -> Blocks:
        """Raises if any column is unknown or in doubt."""
        table = self.table
        unknown = [table.headers[name] for name in self._others if not table.holds_words(name)]
        if unknown or not self.families:
            complaints.about_header(
                f"{some_of([repr(header.text) for header in unknown]) or 'its columns'} cannot be placed. Beside the "
                "unit, the table has an output (up_to or width) and values (cost_step for each further MWh, cost_at "
                "for the whole output, and the like for fuel or a pollutant). Say which is which, or which to ignore, "
                'as in --columns "MW=up_to,Offer=cost_step,Bus=ignore".'
            )
        if self.families:
            are_settled(table, self.families, complaints)
        complaints.raise_any()
        table.note_unused(table.headers.keys() - set(self._others))
        return Blocks(table.place, self.families)

    def rows_by(self, columns: Sequence[str]) -> list[list[int]]:
        """The rows that agree in these columns, each group in the order of its points."""
        groups: dict[tuple[str, ...], list[int]] = {}
        for row, key in enumerate(zip(*map(self.table.texts, columns), strict=True)):
            groups.setdefault(key, []).append(row)
        return list(groups.values())

    def ladder(self, rows: Sequence[int], limits_mw: Interval) -> Ladder:
        own = list(self.table.take(rows))
        if self._order:
            by_number = {row[self._order].number(): row for row in own}
            if len(by_number) < len(own):
                raise own[-1][self._order].error("the unit has two rows with one number.")
            own = [by_number[number] for number in sorted(by_number)]
        elif len(own) > 1 and any(len(family.names) > 1 for family in self.families):
            raise own[-1]["unit"].error("the unit has a second row, though the columns are numbered.")
        return Ladder(rungs_in(own, self.families), limits_mw)


def _as_an_edge(header: Header) -> Header:
    """From and To are times, unless they are in MW."""
    edge = {"from": ABOVE, "start": ABOVE, "to": UP_TO, "end": UP_TO}.get(header.name)
    is_power = header.percent_in_one or ((measure := known_measure(header.measure)) and measure.power == 1)
    return header._replace(name=edge) if edge and is_power else header


def _is_order(header: Header) -> bool:
    return not header.measure and _ORDER.fullmatch(squashed(header.name)) is not None


def curve_table_in(sheets: Sequence[Sheet]) -> CurveTable:
    found = CurveTable.find(sheets)
    if found is None:
        raise missing_columns(sheets, ["unit"], ["unit"])
    return found


def fold_numbered_columns(units: Table, complaints: Complaints) -> None:
    """Turn the numbered columns of a table of units into columns of points."""
    families = families_in(units, is_long=False)
    if not families:
        return
    rows = list(units)
    is_settled = are_settled(units, families, complaints)
    units.drop_columns([name for family in families for name in family.names.values()])
    if not is_settled or "p_min" not in units.headers:
        _hold_places(units, families)
        complaints.are_columns_open = True
        return
    blocks = Blocks(units.place, families)
    found = blocks.read([Ladder(rungs_in([row], families), limits_in_mw(row)) for row in rows], complaints)
    _set_points(units, blocks, families, found, complaints)


def join_curve_table(units: Table, curves: CurveTable, complaints: Complaints) -> None:
    """Give a table of units the points that another table has for them."""
    own_complaints = Complaints(curves.table.place)
    if curves.times:
        raise InputError(f"{curves.table.place}: only offers can change by period. Call the table offers.")
    blocks = curves.blocks(own_complaints)
    if "p_min" not in units.headers:
        _hold_places(units, curves.families)
        return
    rows = dict(zip(names_in(units), units, strict=True))
    groups = curves.rows_by(["unit"])
    cells = curves.table.take([group[0] for group in groups]).cells("unit")
    known = [*rows, *current_reading().dropped_units]
    ladders = {}
    for group, cell, name in zip(groups, cells, units_named_by([cell.name() for cell in cells], known), strict=True):
        if name is None or name in ladders:
            raise cell.error(f"unit {name} is spelt in two ways." if name else unknown_name("unit", cell.text, rows))
        if name in rows:
            ladders[name] = curves.ladder(group, limits_in_mw(rows[name]))
    found = dict(zip(ladders, blocks.read(list(ladders.values()), own_complaints), strict=True))
    own_complaints.raise_any()
    _set_points(units, blocks, curves.families, [found.get(name, {}) for name in names_in(units)], complaints)


def names_in(units: Table) -> list[str]:
    if "unit" in units.headers:
        return [cell.name() for cell in units.cells("unit")]
    return [str(row + 1) for row in range(len(units))]


def limits_in_mw(row: Row) -> Interval:
    most_mw = row["p_max"].number() if "p_max" in row else math.inf
    return row["p_min"].number(whole=most_mw), most_mw


def _hold_places(units: Table, families: Sequence[Family]) -> None:
    """Stand in for curves that cannot be read yet, so that nothing else complains of their absence."""
    for curve in {family.role.curve for family in families} - {""}:
        units.set_column(Header(f"{curve}_points", f"{curve}_points"), ["0"] * len(units))


def _set_points(
    units: Table, blocks: Blocks, families: Sequence[Family], found: Sequence[Curves], complaints: Complaints
) -> None:
    for curve in blocks.curves:
        own = [family for family in families if family.role.curve == curve]
        texts: list[str] = [
            curves[curve] if curve in curves and curves[curve].outputs_mw[-1] else "" for curves in found
        ]
        is_all_ours = blocks.place == units.place and not any(
            family.is_inferred or is_stated(family.header) for family in own
        )
        _question_other_terms(units, own[0], texts, is_all_ours, complaints)
        text = " and ".join(family.pattern for family in own)
        _merge_column(units, Header(text, f"{curve}_points", blocks.measures.get(curve, "")), texts)
    if "p_max" not in units.headers and all(found):
        ends_mw = [max(points.outputs_mw[-1] for points in curves.values()) for curves in found]
        units.set_column(Header("p_max", "p_max"), [TrueNumber(repr(end_mw)) for end_mw in ends_mw])
        current_reading().assume(f"{units.place}: each unit's p_max is read as the end of its last block.")


def _merge_column(units: Table, header: Header, texts: Sequence[str]) -> None:
    """Add a column of points, or fill the gaps in the one that the table has."""
    if header.name not in units.headers:
        units.set_column(header, texts)
        return
    own = units.headers[header.name]
    cells = units.cells(header.name)
    for cell, text in zip(cells, texts, strict=True):
        if text and cell.text:
            raise cell.error(f"{header.text!r} gives that curve too. Keep one of them.")
    if known_measure(own.measure) != known_measure(header.measure):
        raise own.error(
            units.place, f"state matching units of measure for it and for {header.text!r}, such as $/h beside $/MWh."
        )
    units.set_column(
        own._replace(name=header.name), [text or cell.text for cell, text in zip(cells, texts, strict=True)]
    )


def _question_other_terms(
    units: Table, family: Family, points: Sequence[str], is_all_ours: bool, complaints: Complaints
) -> None:
    """Refuse a column that would be added to the points, but may count the same thing again."""
    curve = family.role.curve
    for name in (f"{curve}_c1", f"{curve}_per_fuel"):
        header = units.headers.get(name)
        if header is None or is_upkeep(header) or is_stated(header) or (is_all_ours and header.bare == name):
            continue
        cells = (cell for cell, text in zip(units.cells(name), points, strict=True) if text)
        if any(re.search("[1-9]", cell.text) for cell in cells):
            complaints.about_header(f"is {header.text!r} counted in {family.pattern!r} already, or to be added?")
            mends = [Mend({header.bare: IGNORED}, "  # counted already"), Mend({header.bare: name}, "  # to be added")]
            if curve == FUEL:
                mends[1] = Mend({header.bare: "fuel_at_min"}, "  # it is the average at p_min")
            complaints.offer(mends)
