"""`islands.write_report`: the page, with figures and tables for a paper."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from islands.common.chart import Chart
from islands.common.phrases import file_stems
from islands.common.table import ReportTable
from islands.comparison.measuring import METRICS
from islands.comparison.standings import MAIN_METRICS, baseline_among, baseline_of, contenders_of
from islands.report.charts import every_chart, suite_charts
from islands.report.main_tables import scores_table, work_in_a_caption
from islands.report.page import page_of, suite_page_of
from islands.report.paper_figures import ONE_COLUMN_INCHES, TWO_COLUMNS_INCHES, write_figure
from islands.report.paper_tables import as_csv, as_latex
from islands.report.tables import every_table, suite_tables
from islands.results.folder import REPORT, read_any_folder, text_writer
from islands.results.paper_files import record_paper_files
from islands.results.record import Record, SuiteRecord
from islands.storage.places import Place, open_store
from islands.storage.store import Writer
from systems.errors import InputError, unknown_name
from systems.reading.checking import split_names

_OF_EACH_PROBLEM = ("median-runs", "attainment", "convergence")
_ALSO_NARROW = ("front", "ranks", *_OF_EACH_PROBLEM)
_DETAILED_TABLES = ("metric-", "tests-", "medians", "friedman")  # more than a paper would print


def write_report(
    folder: Place, *, out: Place | None = None, baseline: str | None = None, metrics: str | Sequence[str] | None = None
) -> list[str]:
    """Write the report of a saved result, with figures and tables for a paper, as `islands report` does.

    Args:
        folder: A result folder or its URI.
        out: Where to write `report.html`, `figures/` and `tables/`. The default is the result folder.
        baseline: In a comparison, the contender that the others are tested against.
        metrics: In a comparison, the names of the metrics for the main tables, such as `["hypervolume", "igd_plus"]`.

    Returns:
        The names of the files that were written.

    Raises:
        InputError: The folder holds no result, or the result has no such baseline or metric.
    """
    result = read_any_folder(open_store(folder))
    results = list(result.problems.values()) if isinstance(result, SuiteRecord) else [result]
    chosen = list(split_names(metrics)) if metrics else None
    if "comparison" in results[0].summary:
        baseline = baseline_among(baseline or baseline_of(results), contenders_of(results))
        _check_metrics(chosen or (), result)
    elif baseline or chosen:
        raise InputError(f"{folder} is a single run. Only a comparison has a baseline and metrics.")
    if isinstance(result, SuiteRecord):
        writers = _writers_for_suite(result, baseline or "", chosen or MAIN_METRICS, has_links=out is None)
    else:
        writers = _writers_for_one_problem(result, baseline, chosen)
    store = open_store(folder if out is None else out)
    with store.claimed():
        store.write(writers)
        record_paper_files(store, writers)
    return list(writers)


def _check_metrics(names: Sequence[str], result: Record | SuiteRecord) -> None:
    """Refuse a metric that the comparison lacks. A suite has only those that do not depend on the objectives."""
    if isinstance(result, SuiteRecord):
        known = ["hypervolume", *METRICS]
    else:
        known = list(result.summary["comparison"]["statistics"])
    for name in names:
        if name not in known:
            raise InputError(unknown_name("metric", name, known))


def _stand_in_caption(result: Record) -> str:
    return "Stand-in data." if result.summary["system"]["stand_in"] else ""


def _with_note(table: ReportTable, sentence: str) -> ReportTable:
    return table if sentence in table.note else replace(table, note=f"{table.note} {sentence}".strip())


def _writers_for_one_problem(result: Record, baseline: str | None, metrics: Sequence[str] | None) -> dict[str, Writer]:
    caption = _stand_in_caption(result)
    tables = every_table(result, baseline, metrics)
    only_csv: list[str] = []
    if comparison := result.summary.get("comparison"):
        deciding_tests = f"tests-{comparison['verdict_metric']}"
        only_csv = [name for name in tables if name.startswith(_DETAILED_TABLES) and name != deciding_tests]
        work = work_in_a_caption([result])
        tables = {name: _with_note(table, work) for name, table in tables.items()}
    prefix = file_stems([result.summary["system"]["name"]])[0]
    return {
        REPORT: text_writer(page_of(result, baseline, metrics)),
        **_figure_writers(every_chart(result), caption),
        **_table_writers(tables, f"{prefix}-", caption, only_csv),
    }


def _writers_for_suite(suite: SuiteRecord, baseline: str, metrics: Sequence[str], has_links: bool) -> dict[str, Writer]:
    has_stand_in = any(result.summary["system"]["stand_in"] for result in suite.problems.values())
    tables = suite_tables(suite, baseline, metrics) | {"scores": scores_table(suite.problems, baseline)}
    writers = {
        REPORT: text_writer(suite_page_of(suite, baseline, metrics, has_links)),
        **_table_writers(tables, "", "", ["scores"]),
    }
    writers |= _figure_writers(
        suite_charts(suite, baseline, metrics), "Includes stand-in data." if has_stand_in else ""
    )
    for stem, result in zip(file_stems(suite.problems), suite.problems.values(), strict=True):
        charts = every_chart(result, contenders_of(suite.problems.values()))
        chosen = {f"{name}-{stem}": chart for name, chart in charts.items() if name in _OF_EACH_PROBLEM}
        writers |= _figure_writers(chosen, _stand_in_caption(result))
    return writers


def _figure_writers(charts: Mapping[str, Chart], caption: str) -> dict[str, Writer]:
    writers: dict[str, Writer] = {}
    for stem, chart in zip(file_stems(charts), charts.values(), strict=True):
        widths = {stem: TWO_COLUMNS_INCHES}
        if chart.name in _ALSO_NARROW or chart.kind in _ALSO_NARROW:
            widths[f"{stem}-narrow"] = ONE_COLUMN_INCHES
        for name, inches in widths.items():
            writers |= {
                f"figures/{name}.{kind}": partial(write_figure, chart, kind, caption, inches) for kind in ("pdf", "png")
            }
    return writers


def _table_writers(
    tables: Mapping[str, ReportTable], label_prefix: str, caption: str, only_csv: Sequence[str]
) -> dict[str, Writer]:
    writers = {}
    for stem, table in zip(file_stems(tables), tables.values(), strict=True):
        if table.name not in only_csv:
            label = (label_prefix + stem).encode("ascii", "ignore").decode()
            writers[f"tables/{stem}.tex"] = text_writer(as_latex(table, label, caption))
        writers[f"tables/{stem}.csv"] = text_writer(as_csv(table))
    return writers
