"""`islands.write_report`: the page, with figures and tables for a paper."""

import re
from collections.abc import Iterable
from functools import partial

from islands.phrases import numbered
from islands.report.charts import every_chart
from islands.report.page import page_of
from islands.report.paper_figures import write_figure
from islands.report.paper_tables import as_csv, as_latex
from islands.report.tables import every_table
from islands.results.folder import REPORT, read_folder, record_paper_files, text_writer
from islands.storage.places import Place, open_store


def write_report(folder: Place, *, out: Place | None = None) -> list[str]:
    """Write report.html, figures/ and tables/ in a result folder, or in `out`. Returns the files' names."""
    result = read_folder(open_store(folder))
    caption = "Stand-in data." if result.summary["system"]["stand_in"] else ""
    writers = {REPORT: text_writer(page_of(result))}
    charts, tables = every_chart(result), every_table(result)
    for stem, chart in zip(_file_stems(charts), charts.values(), strict=True):
        writers |= {f"figures/{stem}.{kind}": partial(write_figure, chart, kind, caption) for kind in ("pdf", "png")}
    for stem, table in zip(_file_stems(tables), tables.values(), strict=True):
        writers[f"tables/{stem}.tex"] = text_writer(as_latex(table, caption))
        writers[f"tables/{stem}.csv"] = text_writer(as_csv(table))
    store = open_store(folder if out is None else out)
    with store.claimed():
        store.write(writers)
        record_paper_files(store, writers)
    return list(writers)


def _file_stems(names: Iterable[str]) -> list[str]:
    """An objective's name may hold anything."""
    stems: list[str] = []
    for name in names:
        stems.append(numbered(re.sub(r"[^\w-]", "_", name.lower())[:80], stems))
    return stems
