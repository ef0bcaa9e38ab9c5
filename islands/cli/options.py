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
Losses = Annotated[str | None, option("none|b|ac", "Default: b, where the system has a B matrix.")]
Network = Annotated[str | None, option("FILE|NAME", "For AC losses: pandapower JSON, MATPOWER or a built-in case.")]
Enforce = Annotated[str | None, option("voltage,loading", "Network limits to make constraints.")]
VoltageLimits = Annotated[str | None, option("LOW,HIGH", "In pu, for all buses. Default: the network's own.")]
Objectives = Annotated[str | None, option("A,B", "Default: cost and every pollutant.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
