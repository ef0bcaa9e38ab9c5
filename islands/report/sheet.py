"""One point of a front as a file to hand on: a workbook, or CSV."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from islands.common.columns import as_text
from islands.common.table import ReportTable, Value
from islands.kinds import kind_of
from islands.report.answer import Answer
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
    kind = kind_of(result.summary["system"])
    own = kind.sheets_in(result.files, row, result._row(row))
    main, *more = own or [sheet_of(result, row)]
    if suffix == ".csv":
        content = _csv(main, _about(result, row, []))
    else:
        if not own and _has_plant(result, row):
            more = list(kind.more_sheets(result.summary, result._row(row)))
        content = _workbook([main, _about(result, row, more)], more)
    try:
        LocalStore(path.parent).write({path.name: lambda stream: stream.write(content)})
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Is it open in another program?") from None


def sheet_of(result: Record, row: int) -> ReportTable:
    """The main table of a sheet: the plant's own if the result has its data and every output, or else a plain one."""
    if _has_plant(result, row):
        return kind_of(result.summary["system"]).sheet(result.summary["plant"], result._row(row))
    return solution_table(result, row)


def _has_plant(result: Record, row: int) -> bool:
    point = result._row(row)
    outputs = kind_of(result.summary["system"]).output_columns().values()
    return "plant" in result.summary and all(point.get(name) is not None for columns in outputs for name in columns)


def _about(result: Record, row: int, more: Sequence[ReportTable]) -> ReportTable:
    summary = result.summary
    point = result._row(row)
    kind = kind_of(summary["system"])
    system = summary["system"]
    rows: list[list[Value]] = [["system", kind.heading], ["row of the front", row]]
    rows += [[kind.with_measure(name), point[name]] for name in summary["objectives"]]
    rows += [["limit or price", line] for line in (*limits_in_words(summary, point), *price_at_in_words(result, row))]
    rows += [[f"sheet {table.title}", table.note] for table in more if table.note]
    assumptions = list(Answer(result).assumptions())
    rows += [["assumption", line] for line in assumptions]
    rows += [["notice", notice] for notice in summary["notices"] if notice not in assumptions]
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


def _workbook(tables: Sequence[ReportTable], overviews: Sequence[ReportTable]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for table in tables:
        _fill_worksheet(book.create_sheet(table.title.partition(" (")[0]), table)
    for table in overviews:
        sheet = book.create_sheet(table.title)
        _fill_worksheet(sheet, table)
        _set_out_overview(sheet, table)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill_worksheet(sheet: Any, table: ReportTable) -> None:
    from openpyxl.styles import Alignment, Font

    bold = Font(bold=True)
    alignments = [Alignment(horizontal="right" if spec else None) for spec in table.formats]
    if table.name == "about":
        alignments = [Alignment(horizontal="left", vertical="top", wrap_text=True)] * len(alignments)
    for row, values in enumerate([table.headers, *table.rows], 1):
        is_bold = row == 1 or "Total" in values[:2]
        for column, value in enumerate(values):
            cell = sheet.cell(row, column + 1)
            _set_value(cell, value)
            cell.alignment = alignments[column]
            if is_bold:
                cell.font = bold
    for cells, texts in zip(sheet.columns, zip(table.headers, *table.texts, strict=True), strict=True):
        sheet.column_dimensions[cells[0].column_letter].width = min(max(map(len, texts)) + 4, 110)
    sheet.freeze_panes = "A2"


def _set_out_overview(sheet: Any, table: ReportTable) -> None:
    """Round its numbers for the eye only, shade its cells, and keep its first column in view and on every page."""
    from openpyxl.styles import Alignment, PatternFill

    for (header, *cells), spec in zip(sheet.columns, table.formats, strict=True):
        if decimals := re.search(r"\.(\d)([f%])", spec):
            number_format = f"#,##0.{'0' * int(decimals[1])}".rstrip(".") + decimals[2].strip("f")
            for cell in cells:
                cell.number_format = number_format
        if spec:
            header.alignment = Alignment(horizontal="right", wrap_text=True)
            sheet.column_dimensions[header.column_letter].width = max(*map(len, header.value.split()), 9) + 3
    fills = {colour: PatternFill("solid", fgColor=colour) for colour in table.shades.values()}
    for (row, column), colour in table.shades.items():
        sheet.cell(row + 2, column + 1).fill = fills[colour]
    sheet.freeze_panes = "B2"
    sheet.print_title_cols = "A:A"
    sheet.page_setup.orientation = "landscape"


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
