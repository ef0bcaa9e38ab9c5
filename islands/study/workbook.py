"""A bundled system as one workbook to edit, with a note on each column."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from systems.about import About
from systems.dispatch.files.about_sheet import KEYS
from systems.reading.numbers import parse_number

Rows = list[list[str]]

# By sheet: what it is for, and the header that it gets if the system has no such table.
_SHEETS = {
    "units": ("A row for each generating unit. This sheet is required.", ""),
    "demand": ("A row for each period. With one row, one hour is dispatched.", "hour,demand_mw"),
    "availability": ("The most that a unit can supply, for wind, sun and outages. A column for each unit.", "hour"),
    "minimum": ("The least that a unit must supply, such as a river's flow. A column for each unit.", "hour"),
    "storage": (
        "A row for each storage unit, such as a battery or pumped hydro.",
        "unit,p_max,energy_mwh,initial_mwh,efficiency",
    ),
    "curves": ("Costs by blocks, with a row for each block, in place of columns in units.", "unit,up_to,cost_step"),
    "offers": ("Costs by blocks that change by period, in place of a unit's own.", "hour,unit,up_to,cost_step"),
    "fuel_prices": ("The price of fuel by period, with a column for each fuel or unit.", "hour"),
}
# By the pattern of a column's name: its measure and its note. {0} is its curve, and {1} that curve's amount.
_COLUMNS = {
    "unit": ("", "The unit's name, which is the same on every sheet."),
    "fuel": ("", "What it runs on. Reports add up output by this, and the sheet fuel_prices uses these names."),
    "bus": ("", "Its bus in the network, for AC losses."),
    "p_min": ("MW", "The least output while it runs."),
    "p_max": ("MW", "The most output. For a storage unit, also the most that it can charge."),
    "p_prev": (
        "MW",
        "Its output just before the first period; 0 if it was off. Empty means no ramp limit in the first period.",
    ),
    "ramp_up": ("MW/h", "The most that its output can rise in an hour. Empty means no limit."),
    "ramp_down": ("MW/h", "The most that its output can fall in an hour. Empty means no limit."),
    "zones": ("", "Outputs at which it may not run, as in 210-240 350-380."),
    "min_up_h": ("", "The least hours for which it runs once started."),
    "min_down_h": ("", "The least hours for which it stays off once stopped."),
    "initial_h": (
        "",
        "How long it has been on before the first period: 8 is on for 8 hours, and -8 is off for 8 hours. Empty "
        "means on for a long time.",
    ),
    "must_run": ("", "1 if it runs whenever it is available."),
    "p_start": ("MW", "The most output in the period in which it starts."),
    "p_stop": ("MW", "The most output in the last period before it stops."),
    "reserve": ("", "0 if it gives no spinning reserve."),
    "valve_amp": ("{1}/h", "The height of the ripple that valve points add to the cost."),
    "valve_freq": ("", "The frequency of that ripple, in radians per MW."),
    "(.+)_c0": ("{1}/h", "Its {0} for each hour that it runs, whatever its output."),
    "(.+)_c1": ("{1}/MWh", "Its {0} for each MWh."),
    "(.+)_c2": ("{1}/MW^2h", "This times the square of the output is added to its {0} for an hour."),
    "(.+)_c3": ("{1}/MW^3h", "This times the cube of the output is added to its {0} for an hour."),
    "(.+)_exp_amp": ("{1}/h", "This times exp(rate x output) is added to its {0} for an hour."),
    "(.+)_exp_rate": ("", "The rate of that term, per MW."),
    "(.+)_points": ("{1}/h", "Its {0} for an hour at some outputs, from p_min to p_max, as in 50:1200 100:2100."),
    "(.+)_start": (
        "{1}",
        "The {0} of a start. Give one number, or hours off:value pairs: 1:300 8:500 means 300, or 500 after 8 "
        "hours off.",
    ),
    "(.+)_stop": ("{1}", "The {0} of a stop."),
    "(.+)_step": ("{1}/MWh", "The {0} of each MWh in the block."),
    "up_to": ("MW", "The output at which the block ends. The first begins at 0."),
    "hour": ("", "The hour's number. A time such as 2025-01-31 13:00, or columns Year, Month, Day, Period work too."),
    "demand_mw": ("", "The load to be met, in MW."),
    "reserve_mw": ("", "The spinning reserve to be held, in MW. The column may be left out."),
    "energy_mwh": ("", "The most energy that the storage unit can hold."),
    "initial_mwh": ("", "What it holds at the start. It must hold as much at the end."),
    "efficiency": ("", "The share of the charged energy that comes back (round trip), such as 0.85."),
}
_OPTIONAL = (
    *("fuel", "cost_c0", "cost_c1", "cost_c2", "cost_points", "co2_c1", "ramp_up", "ramp_down", "p_prev", "zones"),
    *("min_up_h", "min_down_h", "cost_start", "cost_stop", "initial_h", "must_run", "p_start", "p_stop", "reserve"),
)
_OF_A_UNIT = {
    "availability": "The most that this unit can supply, in MW. Empty means p_max, and 0 means off.",
    "minimum": "The least that this unit must supply, in MW. Empty means no extra minimum.",
}
_ABOUT = "These words go into every result. Change or empty them when the data is your own."
_HEADER_FILL = "DDEBF7"


def workbook_of(files: Mapping[str, bytes], about: About) -> tuple[bytes, list[str]]:
    """The workbook, and the names of those of a system's files that it takes the place of."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    notes: Rows = [["sheet", "column", "meaning"]]
    for title, (purpose, header) in _SHEETS.items():
        names, *rows = csv.reader(files.get(f"{title}.csv", header.encode()).decode().splitlines())
        headers, remarks = zip(*(_described(name, title, about) for name in names), strict=True)
        _fill(book.create_sheet(title), [list(headers), *rows], remarks)
        notes += [[title, "", purpose], *(["", *pair] for pair in zip(headers, remarks, strict=True))]
    used = {column.partition(" ")[0] for _, column, _ in notes}
    notes.append(["units", "", "It may also have these columns, and any other pollutant in place of co2."])
    notes += [["", *_described(name, "units", about)] for name in _OPTIONAL if name not in used]
    _fill(book.create_sheet("about"), [["about", _ABOUT], *([key, getattr(about, key)] for key in KEYS)])
    _fill(book.create_sheet("notes"), notes)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue(), ["about.toml", *(f"{title}.csv" for title in _SHEETS)]


def _described(name: str, sheet: str, about: About) -> tuple[str, str]:
    """A column's header, with its measure where the system has one, and its note."""
    if sheet in _OF_A_UNIT and name != "hour":
        return f"{name} (MW)", _OF_A_UNIT[sheet]
    match, (measure, note) = next(
        (m, words) for pattern, words in _COLUMNS.items() if (m := re.fullmatch(pattern, name))
    )
    curve = match[1] if match.groups() else "cost"
    amount = about.measures.get(curve, "").removesuffix("/h")
    is_known = measure and (amount or "{1}" not in measure)
    return f"{name} ({measure.format(curve, amount)})" if is_known else name, note.format(curve)


def _fill(sheet: Any, rows: Rows, remarks: Sequence[str] = ()) -> None:
    from openpyxl.comments import Comment
    from openpyxl.styles import Font, PatternFill

    for row in rows:
        sheet.append([text or None if (number := parse_number(text)) is None else number for text in row])
    for cells in sheet.columns:
        cells[0].font = Font(bold=True)
        cells[0].fill = PatternFill("solid", fgColor=_HEADER_FILL)
        sheet.column_dimensions[cells[0].column_letter].width = max(len(str(cell.value or "")) for cell in cells) + 3
        for cell in cells[1:]:
            if ":" in str(cell.value):
                cell.number_format = "@"  # or a spreadsheet would turn 1:300 into a time when it is edited
    for cell, remark in zip(sheet[1], remarks, strict=False):
        cell.comment = Comment(remark, "islands", width=320, height=90)
    sheet.freeze_panes = "B2"
