"""`islands.write_report`: the page, with figures and tables for a paper."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from islands.common.chart import Chart
from islands.common.phrases import file_stems
from islands.common.table import Table
from islands.comparison.measuring import METRICS
from islands.comparison.standings import MAIN_METRICS, baseline_among, baseline_of, contenders_of
from islands.report.charts import every_chart, suite_charts
from islands.report.main_tables import scores_table, work_in_a_caption
from islands.report.page import page_of, suite_page_of
from islands.report.paper_figures import ONE_COLUMN_INCHES, TWO_COLUMNS_INCHES, write_figure
from islands.report.paper_tables import as_csv, as_latex
from islands.report.tables import every_table, suite_tables
from islands.results.folder import REPORT, read_any_folder, record_paper_files, text_writer
from islands.results.record import Record, SuiteRecord
from islands.storage.places import Place, open_store
from islands.storage.store import Writer
from systems.errors import InputError, unknown_name
from systems.reading.checking import split_names

_OF_EACH_PROBLEM = ("median-runs", "attainment", "convergence")
_ALSO_NARROW = ("front", "ranks", *_OF_EACH_PROBLEM)
_STAND_IN = "Stand-in data."


def write_report(
    folder: Place, *, out: Place | None = None, baseline: str | None = None, metrics: str | Sequence[str] | None = None
) -> list[str]:
    """Write report.html, figures/ and tables/ in a result folder, or in `out`. Returns the files' names.

    For a comparison, the main tables are of `metrics`, and mark each contender against `baseline`.
    """
    result = read_any_folder(open_store(folder))
    results = list(result.problems.values()) if isinstance(result, SuiteRecord) else [result]
    chosen = list(split_names(metrics)) if metrics else None
    if "comparison" in results[0].summary:
        baseline = baseline_among(baseline or baseline_of(results), contenders_of(results))
        known = (
            ["hypervolume", *METRICS] if result is not results[0] else results[0].summary["comparison"]["statistics"]
        )
        if strangers := [name for name in chosen or () if name not in known]:
            raise InputError(unknown_name("metric", strangers[0], known))
    elif baseline or chosen:
        raise InputError(f"{folder} is a cooperative run. Only a comparison has a baseline and metrics.")
    if isinstance(result, SuiteRecord):
        writers = _of_suite(result, baseline or "", chosen or MAIN_METRICS, has_links=out is None)
    else:
        writers = _of_one_problem(result, baseline, chosen)
    store = open_store(folder if out is None else out)
    with store.claimed():
        store.write(writers)
        record_paper_files(store, writers)
    return list(writers)


def _of_one_problem(result: Record, baseline: str | None, metrics: Sequence[str] | None) -> dict[str, Writer]:
    caption, tables = _STAND_IN * bool(result.summary["system"]["stand_in"]), every_table(result, baseline, metrics)
    left_out: list[str] = []
    if comparison := result.summary.get("comparison"):
        work, tested = work_in_a_caption([result]), f"tests-{comparison['verdict_metric']}"
        left_out = [
            name for name in tables if name.startswith(("metric-", "tests-", "medians", "friedman")) and name != tested
        ]
        tables = {
            name: own if work in own.note else replace(own, note=f"{own.note} {work}".strip())
            for name, own in tables.items()
        }
    prefix = file_stems([result.summary["system"]["name"]])[0]
    return {
        REPORT: text_writer(page_of(result, baseline, metrics)),
        **_figures(every_chart(result), caption),
        **_tables(tables, f"{prefix}-", caption, left_out),
    }


def _of_suite(suite: SuiteRecord, baseline: str, metrics: Sequence[str], has_links: bool) -> dict[str, Writer]:
    has_stand_in = any(own.summary["system"]["stand_in"] for own in suite.problems.values())
    tables = suite_tables(suite, baseline, metrics) | {"scores": scores_table(suite.problems, baseline)}
    writers = {
        REPORT: text_writer(suite_page_of(suite, baseline, metrics, has_links)),
        **_tables(tables, "", "", ["scores"]),
    }
    writers |= _figures(suite_charts(suite, baseline, metrics), "Includes stand-in data." * has_stand_in)
    for stem, result in zip(file_stems(suite.problems), suite.problems.values(), strict=True):
        own = every_chart(result, contenders_of(suite.problems.values()))
        charts = {f"{name}-{stem}": chart for name, chart in own.items() if name in _OF_EACH_PROBLEM}
        writers |= _figures(charts, _STAND_IN * bool(result.summary["system"]["stand_in"]))
    return writers


def _figures(charts: Mapping[str, Chart], caption: str) -> dict[str, Writer]:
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


def _tables(tables: Mapping[str, Table], label_prefix: str, caption: str, only_csv: Sequence[str]) -> dict[str, Writer]:
    writers = {}
    for stem, table in zip(file_stems(tables), tables.values(), strict=True):
        if table.name not in only_csv:
            label = (label_prefix + stem).encode("ascii", "ignore").decode()
            writers[f"tables/{stem}.tex"] = text_writer(as_latex(table, label, caption))
        writers[f"tables/{stem}.csv"] = text_writer(as_csv(table))
    return writers
