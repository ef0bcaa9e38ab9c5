"""Arguments and options that several commands share."""

from typing import Annotated, Any

import typer


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


System = Annotated[
    str,
    typer.Argument(
        metavar="SYSTEM", help="A name from `islands list`, a folder or table of units, a study.toml, or file.py:name."
    ),
]
Demand = Annotated[float | None, option("MW", "Default: the system's own.")]
Losses = Annotated[str | None, option("none|b", "Default: b, where the system has a B matrix.")]
Objectives = Annotated[str | None, option("A,B", "Default: cost and every pollutant.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
