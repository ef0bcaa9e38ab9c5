"""report.html: one page that needs nothing else."""

import json
import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from islands.columns import as_text, column_of
from islands.kinds import kind_of
from islands.report.charts import shown_rows, telling_charts
from islands.report.plotly_figures import figure_of
from islands.report.sentences import limits_in_words, price_measure, proof_in_words, work_in_words
from islands.report.tables import every_table, solution_layout
from islands.results.answers import PRICE
from islands.results.folder import write_folder
from islands.results.record import Record
from islands.storage.store import Store


def save_with_page(store: Store, result: Record) -> None:
    write_folder(store, result, page_of(result))


def page_of(result: Record) -> str:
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
    return _template().render(
        summary=summary,
        heading=kind_of(summary["system"]).heading,
        work=list(work_in_words(summary)),
        proof=list(proof_in_words(summary)),
        settings={
            name: json.dumps(value, ensure_ascii=False)
            for name, value in summary["settings"].items()
            if value is not None and name != "start"
        },
        limits=list(limits_in_words(summary)),
        charts=charts,
        tables=every_table(result),
        data=data,
        plotly=_plotly_js(),
    )


def _for_script(value: Any) -> Any:
    return as_text(value) if isinstance(value, list | bool) or value in (math.inf, -math.inf) else value


@cache
def _template() -> Any:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent / "assets")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html")


def _plotly_js() -> str:
    """The library that the plotly package carries, read without the time that importing the package takes."""
    package = find_spec("plotly")
    return (Path((package and package.origin) or "").parent / "package_data" / "plotly.min.js").read_text("utf-8")
