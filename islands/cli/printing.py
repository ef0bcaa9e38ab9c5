"""Results and catalogues as text. Markup is off throughout, so users' names stay as they wrote them."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from islands.results.result import Result


def print_result(result: Result, folder: Path | None) -> None:
    summary, system = result.summary, result.summary["system"]
    names = summary["objectives"]
    console = _console()
    losses = "B losses" if system["losses"] == "b" else "no losses"
    console.print(f"{system['name']}: {len(system['units'])} units, {system['demand_mw']:.10g} MW, {losses}")
    if system["stand_in"]:
        console.print(f"Stand-in data: {system['stand_in']}")
    console.print(
        f"{_count(summary['points'], 'point')} on the front after {summary['evaluations']:,} evaluations "
        f"on {_count(len(summary['islands']), 'island')}, in {summary['seconds']:.1f} s of search"
    )
    if summary["failed_evaluations"]:
        console.print(f"{summary['failed_evaluations']:,} evaluations gave NaN or infinity and were set aside.")

    points = {f"least {name}": point for name, point in summary["extremes"].items()}
    if len(names) > 1:
        points["compromise"] = summary["compromise"]
    headers = [f"{name} ({system['measures'][name]})" if name in system["measures"] else name for name in names]
    rows = (
        [title, *(f"{point[name]:.9g}" for name in names), result.front["algorithm"][point["row"]].as_py()]
        for title, point in points.items()
    )
    console.print(_table(["", *headers, "found by"], rows, numeric=headers))
    shares = ([label, f"{percent:.1f}%"] for label, percent in summary["contribution"].items())
    console.print(_table(["algorithm", "share of the front"], shares, numeric=["share of the front"]))
    console.print(f"Saved in {folder}" if folder else "Not saved: --out DIR keeps every point.", soft_wrap=True)


def print_catalogue(systems: Sequence[dict[str, Any]], algorithms: Sequence[dict[str, Any]]) -> None:
    console = _console()
    rows = (
        [
            system["name"],
            str(len(system["units"])),
            f"{system['demand_mw']:g}",
            system["losses"],
            ", ".join(system["objectives"]),
            "stand-in" if system["stand_in"] else "published",
        ]
        for system in systems
    )
    console.print(_table(["system", "units", "MW", "losses", "objectives", "data"], rows, ["units", "MW"]))
    console.print(_table(["algorithm", ""], ([each["name"], each["summary"]] for each in algorithms)))
    console.print("Do not compare results on stand-in data with published figures.")
    console.print("`islands list --json` gives each system's source.")


def _console() -> Console:
    # In a file or a pipe nothing is folded to a screen's width.
    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1000)


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str] = ()) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for header in headers:
        table.add_column(header, justify="right" if header in numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
