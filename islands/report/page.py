"""report.html: one page that needs nothing else."""

import json
import math
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from islands.common.columns import as_text, column_of
from islands.common.phrases import counted
from islands.comparison.standings import MAIN_METRICS, baseline_of, standings_of
from islands.comparison.verdict import verdict_on_suite
from islands.kinds import kind_of
from islands.report.charts import shown_rows, suite_charts, telling_charts
from islands.report.plotly_figures import figure_of
from islands.report.sentences import limits_in_words, price_measure, proof_in_words, suite_in_words, work_in_words
from islands.report.tables import every_table, solution_layout, suite_tables
from islands.results.answers import PRICE
from islands.results.folder import write_folder, write_suite_folder
from islands.results.record import Outcome, Record, SuiteRecord
from islands.storage.store import Store


def save_with_page(store: Store, result: Outcome) -> None:
    if isinstance(result, SuiteRecord):
        page = suite_page_of(result, baseline_of(list(result.problems.values())), MAIN_METRICS, has_links=True)
        write_suite_folder(store, result, page, page_of)
    else:
        write_folder(store, result, page_of(result))


def suite_page_of(suite: SuiteRecord, baseline: str, metrics: Sequence[str], has_links: bool) -> str:
    charts, metric = suite_charts(suite, baseline, metrics), suite.summary["verdict_metric"]
    return _template("suite.html").render(
        summary=suite.summary,
        heading=f"A comparison on {counted(len(suite.problems), 'problem')}",
        work=suite_in_words(suite),
        verdict=verdict_on_suite(standings_of(suite.problems, metric, "median", baseline), metric, suite.problems),
        systems={name: own.summary["system"] for name, own in suite.problems.items()},
        headings={name: kind_of(own.summary["system"]).heading for name, own in suite.problems.items()},
        has_links=has_links,
        metrics=metrics,
        charts=charts,
        tables=suite_tables(suite, baseline, metrics),
        data={name: figure_of(chart) for name, chart in charts.items()},
        plotly=_plotly_js(),
    )


def page_of(result: Record, baseline: str | None = None, metrics: Sequence[str] | None = None) -> str:
    summary, charts, rows = result.summary, telling_charts(result), shown_rows(result)
    shown = result.front.take(column_of(rows)).to_pydict()
    columns = {name: [*map(_for_script, own)] for name, own in shown.items()}
    columns |= result.flows.take(column_of(rows)).to_pydict() if result.flows else {}
    priced = next((name for name in summary["objectives"] if PRICE.format(name) in shown and "plant" in summary), None)
    data = {
        "figures": {name: figure_of(chart) for name, chart in charts.items()},
        "objectives": [[name, kind_of(summary["system"]).with_measure(name)] for name in summary["objectives"]],
        "rows": rows.tolist(),
        "compromise": int(rows.searchsorted(summary["compromise"]["row"])),
        "columns": list(columns.items()),
        "layout": solution_layout(result)._asdict(),
        "maximised": summary["maximised"],
        "price": priced and [PRICE.format(priced), f"price of avoiding {priced}", price_measure(summary, priced)],
        "network": summary.get("network") and {key: summary["network"][key] for key in ("buses", "places", "sites")},
        "standIn": summary["system"]["stand_in"],
    }
    return _template("page.html").render(
        summary=summary,
        heading=kind_of(summary["system"]).heading,
        work=[*kind_of(summary["system"]).what_was_read, *work_in_words(summary)],
        proof=list(proof_in_words(summary)),
        settings={
            name: json.dumps(value, ensure_ascii=False)
            for name, value in summary["settings"].items()
            if value is not None and name != "start"
        },
        limits=list(limits_in_words(summary)),
        charts=charts,
        tables=every_table(result, baseline, metrics),
        data=data,
        plotly=_plotly_js(),
    )


def _for_script(value: Any) -> Any:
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
