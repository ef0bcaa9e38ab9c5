"""report.html: one page that needs nothing else."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from islands.common.chart import Chart
from islands.common.columns import as_text, column_of
from islands.common.phrases import counted
from islands.comparison.standings import MAIN_METRICS, baseline_of, standings_of
from islands.comparison.verdict import verdict_on_suite
from islands.kinds import kind_of
from islands.kinds.kind import Kind
from islands.report.answer import Answer
from islands.report.charts import shown_rows, suite_charts, telling_charts
from islands.report.plant_charts import outputs_by_unit
from islands.report.plotly_figures import figure_of
from islands.report.sentences import limits_in_words, price_measure, proof_in_words, suite_in_words, work_in_words
from islands.report.tables import every_table, solution_layout, suite_tables
from islands.results.answers import PRICE_COLUMN
from islands.results.folder import write_folder, write_suite_folder
from islands.results.record import Outcome, Record, SuiteRecord, Summary
from islands.storage.store import Store

_DIGITS_OF_A_PRICE = 3


def save_with_page(store: Store, result: Outcome) -> None:
    if isinstance(result, SuiteRecord):
        page = suite_page_of(result, baseline_of(list(result.problems.values())), MAIN_METRICS, has_links=True)
        write_suite_folder(store, result, page, page_of)
    else:
        write_folder(store, result, page_of(result))


def suite_page_of(suite: SuiteRecord, baseline: str, metrics: Sequence[str], has_links: bool) -> str:
    charts = suite_charts(suite, baseline, metrics)
    metric = suite.summary["verdict_metric"]
    return _template("suite.html").render(
        summary=suite.summary,
        heading=f"A comparison on {counted(len(suite.problems), 'problem')}",
        work=suite_in_words(suite),
        verdict=verdict_on_suite(standings_of(suite.problems, metric, "median", baseline), metric, suite.problems),
        systems={name: result.summary["system"] for name, result in suite.problems.items()},
        headings={name: kind_of(result.summary["system"]).heading for name, result in suite.problems.items()},
        has_links=has_links,
        metrics=metrics,
        charts=charts,
        tables=suite_tables(suite, baseline, metrics),
        data={name: figure_of(chart) for name, chart in charts.items()},
        plotly=_plotly_js(),
    )


def page_of(result: Record, baseline: str | None = None, metrics: Sequence[str] | None = None) -> str:
    """The text of report.html for a result on one problem."""
    summary = result.summary
    kind = kind_of(summary["system"])
    answer = Answer(result)
    title, subtitle = _title_and_subtitle(kind, answer)
    charts = telling_charts(result)
    assumptions = list(answer.assumptions())
    notices = [notice for notice in summary["notices"] if notice not in assumptions]
    return _template("page.html").render(
        summary=summary,
        heading=title,
        subtitle=subtitle,
        answer=answer.sentences(),
        assumptions=[_without_folders(line, summary) for line in assumptions],
        choices=answer.table(),
        limits=list(limits_in_words(summary, digits=_DIGITS_OF_A_PRICE)),
        proof=list(proof_in_words(summary, answer.decimals)),
        what_was_read=kind.what_was_read,
        notices=notices,
        notices_in_words=f"There {'is' if len(notices) == 1 else 'are'} {counted(len(notices), 'notice')}",
        work=list(work_in_words(summary)),
        settings={
            name: json.dumps(value, ensure_ascii=False)
            for name, value in summary["settings"].items()
            if value is not None and name not in ("start", "start_values")
        },
        charts=charts,
        tables=every_table(result, baseline, metrics),
        data=_script_data(result, answer, charts),
        plotly=_plotly_js(),
    )


def _title_and_subtitle(kind: Kind, answer: Answer) -> tuple[str, str]:
    """The data's own title or else the problem's name, without the folders of a plant's files, and the main facts."""
    name = str(kind.system["name"])
    if kind.system["title"]:
        return kind.system["title"], kind.heading
    if not kind.heading.startswith(f"{name}: "):
        return kind.heading, ""
    title = f"{Path(name).name or name}: {answer.subject}" if kind.flags.is_plant else name
    return title, kind.heading.removeprefix(f"{name}: ")


def _without_folders(text: str, summary: Summary) -> str:
    """The text with each of the user's files by its name alone."""
    for path in sorted(summary["source"]["files"], key=len, reverse=True):
        text = text.replace(path, Path(path).name)
    return text


def _script_data(result: Record, answer: Answer, charts: Mapping[str, Chart]) -> dict[str, Any]:
    """What the page's scripts need to draw the charts, and to show and compare any points that the reader chooses."""
    summary = result.summary
    kind = kind_of(summary["system"])
    rows = shown_rows(result)
    shown = result.front.take(column_of(rows)).to_pydict()
    columns = {name: [_for_script(value) for value in values] for name, values in shown.items()}
    if result.flows:
        columns |= result.flows.take(column_of(rows)).to_pydict()
    derived = _derived_columns(result, shown)
    columns |= derived
    network = summary.get("network")
    opening_row = summary["compromise"]["row"] if answer.cut_row is None else answer.cut_row
    outputs = outputs_by_unit(result, rows)
    return {
        "figures": {name: figure_of(chart) for name, chart in charts.items()},
        "objectives": [[name, kind.with_measure(name), answer.decimals[name]] for name in summary["objectives"]],
        "rows": rows.tolist(),
        "named": [[name, int(rows.searchsorted(row))] for name, row in answer.named_rows.items()],
        "opening": int(rows.searchsorted(opening_row)),
        "columns": list(columns.items()),
        "counts": [name for name, values in derived.items() if isinstance(values[0], int)],
        "layout": solution_layout(result)._asdict(),
        "outputs": [[unit, np.ma.masked_invalid(values.round(6)).tolist()] for unit, values in outputs.items()],
        "outputNoun": kind.output_noun,
        "outputMeasure": kind.output_measure,
        "groups": [[group.name, group.colour, group.units] for group in kind.groups_to_show],
        "maximised": summary["maximised"],
        "price": _price_column(result),
        "network": {key: network[key] for key in ("buses", "places", "sites")} if network else None,
        "standIn": summary["system"]["stand_in"],
    }


def _derived_columns(result: Record, shown: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    kind = kind_of(result.summary["system"])
    points = (dict(zip(shown, values, strict=True)) for values in zip(*shown.values(), strict=True))
    by_row = [kind.derived_values(result.summary.get("plant", {}), point) for point in points]
    return {name: [values[name] for values in by_row] for name in by_row[0]}


def _price_column(result: Record) -> list[str] | None:
    """The name, title and measure of a plant's column of prices, if its front has one."""
    summary = result.summary
    for name in summary["objectives"]:
        column = PRICE_COLUMN.format(name)
        if "plant" in summary and column in result.front.column_names:
            return [column, f"price of avoiding {name}", price_measure(summary, name)]
    return None


def _for_script(value: Any) -> Any:
    """A value for page.js: lists, truth values and infinities as text, and anything else as it is."""
    return as_text(value) if isinstance(value, list | bool) or value in (math.inf, -math.inf) else value


@cache
def _template(name: str) -> Any:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent / "assets")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(name)


def _plotly_js() -> str:
    """The library that the plotly package carries, read without the time that importing the package takes."""
    package = find_spec("plotly")
    return (Path((package and package.origin) or "").parent / "package_data" / "plotly.min.js").read_text("utf-8")
