"""One point of a front as a file to hand on: a workbook, or CSV."""

import io
from pathlib import Path

from islands.common.columns import as_text
from islands.common.table import Table, Value
from islands.kinds import kind_of
from islands.report.paper_tables import as_csv
from islands.report.sentences import limits_in_words, price_at_in_words
from islands.report.tables import solution_table
from islands.results.folder import text_writer
from islands.results.record import Record
from islands.storage.store import LocalStore
from systems.errors import InputError


def write_sheet(result: Record, row: int, file: str | Path, overwrite: bool) -> None:
    path = Path(file).expanduser()
    if (kind := path.suffix.lower()) not in (".xlsx", ".csv"):
        raise InputError(
            f"{path}: a sheet is written as a workbook or as CSV, so its name should end in .xlsx or .csv."
        )
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another file, or pass --overwrite.")
    main, about = sheet_of(result, row), _about(result, row)
    if kind == ".csv":  # the units alone, so that any program reads it as one table
        notes = [own for own in about.rows if own[0] == "stand-in data"]
        rows = [*main.rows, *([f"{name}: {text}", *[""] * (len(main.headers) - 1)] for name, text in notes)]
        writer = text_writer(as_csv(Table("", "", main.headers, rows, main.formats)))
    else:
        content = _workbook([main, about])
        writer = lambda file: file.write(content)  # noqa: E731
    try:
        LocalStore(path.parent).write({path.name: writer})
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Is it open in another program?") from None


def sheet_of(result: Record, row: int) -> Table:
    summary, point = result.summary, result._row(row)
    kind, plain = kind_of(summary["system"]), solution_table(result, row)
    is_whole = all(point.get(name) is not None for columns in kind.output_columns().values() for name in columns)
    return kind.sheet(summary["plant"], point) if "plant" in summary and is_whole else plain


def _about(result: Record, row: int) -> Table:
    summary, point = result.summary, result._row(row)
    kind, system = kind_of(summary["system"]), summary["system"]
    rows: list[list[Value]] = [["system", kind.heading], ["row of the front", row]]
    rows += [[kind.with_measure(name), point[name]] for name in summary["objectives"]]
    rows += [["limit or price", line] for line in (*limits_in_words(summary, point), *price_at_in_words(result, row))]
    rows += [["notice", notice] for notice in summary["notices"]]
    if kind.is_plant and "plant" not in summary:
        rows.append(
            ["notice", "This result does not hold the units' limits and curves. Run it again to get those too."]
        )
    rows += [[name, text] for name, text in (("stand-in data", system["stand_in"]), ("data", system["credit"])) if text]
    return Table("about", "Summary", ["item", "value"], rows, ["", "z.4f"])


def _workbook(tables: list[Table]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font

    book = openpyxl.Workbook()
    book.remove(book.active)
    for table in tables:
        sheet = book.create_sheet(table.title.partition(" (")[0])
        for number, values in enumerate([table.headers, *table.rows], 1):
            for column, value in enumerate(values, 1):
                value = as_text(value) if isinstance(value, list) else value
                cell = sheet.cell(
                    number, column, ILLEGAL_CHARACTERS_RE.sub(" ", value) or None if isinstance(value, str) else value
                )
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # never a formula
                elif isinstance(value, float):
                    cell.number_format = "#,##0.00##" if abs(value) >= 0.01 or not value else "General"
                cell.font = Font(bold=number == 1 or "Total" in values[:2])
                cell.alignment = Alignment(
                    horizontal="left" if table.name == "about" else "right" if table.formats[column - 1] else None
                )
        for cells, texts in zip(sheet.columns, zip(table.headers, *table.texts, strict=True), strict=True):
            sheet.column_dimensions[cells[0].column_letter].width = min(max(map(len, texts)) + 4, 110)
        sheet.freeze_panes = "A2"
    book.save(content := io.BytesIO())
    return content.getvalue()
