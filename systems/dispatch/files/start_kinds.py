"""Hot, warm and cold starts in columns of their own, which become one column of hours off and values."""

import re

from systems.dispatch.files.block_columns import is_blank
from systems.dispatch.files.column_names import terms_by_objective
from systems.dispatch.files.switching_columns import amount_spellings, hours_in_one
from systems.dispatch.plant import FUEL
from systems.reading.complaints import Complaints
from systems.reading.headers import Header, squashed
from systems.reading.tables import Row, Table

THRESHOLDS = {"warm": "warm_after_h", "cold": "cold_after_h"}
_KINDS = ("hot", "warm", "cold")


def fold_start_kinds(table: Table, complaints: Complaints) -> None:
    thresholds = {}  # by kind: its column, and the hours in one of that column's numbers
    for kind, name in THRESHOLDS.items():
        if name in table.headers:
            thresholds[kind] = name, float(hours_in_one(table.place, table.headers[name]))
    rows = list(table)
    for curve in dict.fromkeys(["cost", FUEL, *terms_by_objective(table.headers)]):
        columns = {kind: name for kind in _KINDS for name in table.headers if _is_start(name, curve, kind)}
        if len(columns) < 2:
            continue
        headers = [table.headers[name] for name in columns.values()]
        table.drop_columns(columns.values())
        missing = [THRESHOLDS[kind] for kind in list(columns)[1:] if kind not in thresholds]
        if missing:
            complaints.about_header(
                f"after how many hours off does {headers[-1].text!r} hold? That needs {' and '.join(missing)}: name "
                f"the column that has it, or give all units one value, as in --edit 'all: {missing[-1]}=8'."
            )
        elif len({header.measure for header in headers}) > 1 or f"{curve}_start" in table.headers:
            complaints.about_header(
                f"give the {curve} of starts once, and in one unit of measure for all kinds of start."
            )
        else:
            header = Header(", ".join(header.text for header in headers), f"{curve}_start", headers[0].measure)
            table.set_column(header, [_pairs(row, columns, thresholds) for row in rows])
    if thresholds and len(table.headers) == len(rows[0]):
        complaints.about_header(
            "it says when a start is cold, but has no cost_start_hot and cost_start_cold, or the like."
        )
    table.drop_columns([name for name, _ in thresholds.values()])


def _is_start(name: str, curve: str, kind: str) -> bool:
    rest, found = re.subn(kind, "", squashed(name), count=1)
    amount = amount_spellings(curve)
    return bool(found and re.fullmatch(f"start(up)?{amount}|{amount}start(up)?", rest))


def _pairs(row: Row, columns: dict[str, str], thresholds: dict[str, tuple[str, float]]) -> str:
    """The hottest kind holds from 0 hours off. Of two kinds that hold from one time, the colder counts."""
    values: dict[float, float] = {}
    for kind, name in columns.items():
        if is_blank(row[name]):
            continue
        off_h = row[thresholds[kind][0]].number() * thresholds[kind][1] if values else 0.0
        if off_h < max(values, default=0.0):
            raise row[thresholds[kind][0]].error("a start must turn warm before it turns cold.")
        values[off_h] = row[name].number()
    return " ".join(f"{off_h:.17e}:{value:.17e}" for off_h, value in values.items())
