"""One point of a front as a file to hand on: a workbook, or CSV."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

from islands.common.columns import as_text
from islands.common.table import ReportTable, Value
from islands.kinds import kind_of
from islands.report.paper_tables import as_csv
from islands.report.sentences import limits_in_words, price_at_in_words
from islands.report.tables import solution_table
from islands.results.record import Record
from islands.storage.store import LocalStore
from systems.errors import InputError


def write_sheet(result: Record, row: int, file: str | Path, overwrite: bool) -> None:
    """Write one row of a front as a workbook or as CSV, by the suffix of the file's name."""
    path = Path(file).expanduser()
    suffix = path.suffix.lower()
    if suffix not in (".xlsx", ".csv"):
        raise InputError(
            f"{path}: a sheet is written as a workbook or as CSV, so its name should end in .xlsx or .csv."
        )
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another file, or pass --overwrite.")
    own = kind_of(result.summary["system"]).sheets_in(result.files, row, result._row(row))
    main, *more = own or [sheet_of(result, row)]
    about = _about(result, row)
    content = _csv(main, about) if suffix == ".csv" else _workbook([main, *more, about])
    try:
        LocalStore(path.parent).write({path.name: lambda stream: stream.write(content)})
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Is it open in another program?") from None


def sheet_of(result: Record, row: int) -> ReportTable:
    """The main table of a sheet: the plant's own if the result has its data and every output, or else a plain one."""
    summary = result.summary
    point = result._row(row)
    kind = kind_of(summary["system"])
    plain = solution_table(result, row)
    is_whole = all(point.get(name) is not None for columns in kind.output_columns().values() for name in columns)
    return kind.sheet(summary["plant"], point) if "plant" in summary and is_whole else plain


def _about(result: Record, row: int) -> ReportTable:
    summary = result.summary
    point = result._row(row)
    kind = kind_of(summary["system"])
    system = summary["system"]
    rows: list[list[Value]] = [["system", kind.heading], ["row of the front", row]]
    rows += [[kind.with_measure(name), point[name]] for name in summary["objectives"]]
    rows += [["limit or price", line] for line in (*limits_in_words(summary, point), *price_at_in_words(result, row))]
    rows += [["notice", notice] for notice in summary["notices"]]
    if kind.flags.is_plant and "plant" not in summary:
        rows.append(
            ["notice", "This result does not hold the units' limits and curves. Run it again to get those too."]
        )
    rows += [[name, text] for name, text in (("stand-in data", system["stand_in"]), ("data", system["credit"])) if text]
    return ReportTable("about", "Summary", ["item", "value"], rows, ["", "z.4f"])


def _csv(main: ReportTable, about: ReportTable) -> bytes:
    """The main table alone, so that any program reads it as one. Only a warning of stand-in data comes along."""
    blanks = [""] * (len(main.headers) - 1)
    warnings: list[list[Value]] = [[f"{item}: {text}", *blanks] for item, text in about.rows if item == "stand-in data"]
    return as_csv(replace(main, rows=[*main.rows, *warnings])).encode(errors="replace")


def _workbook(tables: list[ReportTable]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for table in tables:
        _fill_worksheet(book.create_sheet(table.title.partition(" (")[0]), table)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill_worksheet(sheet: Any, table: ReportTable) -> None:
    from openpyxl.styles import Alignment, Font

    alignments = ["right" if spec else None for spec in table.formats]
    if table.name == "about":
        alignments = ["left"] * len(alignments)
    for row, values in enumerate([table.headers, *table.rows], 1):
        is_bold = row == 1 or "Total" in values[:2]
        for column, value in enumerate(values):
            cell = sheet.cell(row, column + 1)
            _set_value(cell, value)
            cell.font = Font(bold=is_bold)
            cell.alignment = Alignment(horizontal=alignments[column])
    for cells, texts in zip(sheet.columns, zip(table.headers, *table.texts, strict=True), strict=True):
        sheet.column_dimensions[cells[0].column_letter].width = min(max(map(len, texts)) + 4, 110)
    sheet.freeze_panes = "A2"


def _set_value(cell: Any, value: Any) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if isinstance(value, list | str):
        text = ILLEGAL_CHARACTERS_RE.sub(" ", as_text(value))
        if text:
            cell.value = text
            cell.data_type = "s"  # never a formula
    else:
        cell.value = value
        if isinstance(value, float):
            cell.number_format = "#,##0.00##" if abs(value) >= 0.01 or not value else "General"
