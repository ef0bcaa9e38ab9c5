"""`islands run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from islands.cli.failures import exit_on_failure


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def run_command(
    context: typer.Context,
    system: Annotated[
        str, typer.Argument(metavar="SYSTEM", help="A name from `islands list`, your folder or your unit table.")
    ],
    demand: Annotated[float | None, _option("MW", "Default: the system's own.")] = None,
    losses: Annotated[str | None, _option("none|b", "Default: b, where the system has a B matrix.")] = None,
    objectives: Annotated[str | None, _option("A,B", "Default: cost and every pollutant.")] = None,
    algorithms: Annotated[str | None, _option("A,B", "Dealt to the islands in turn.")] = None,
    islands: Annotated[int | None, _option("N", "Default: one per algorithm.")] = None,
    population: Annotated[int | None, _option("N", "Per island. Default: 100.")] = None,
    operators: Annotated[str | None, _option("compiled|deap", "Default: compiled.")] = None,
    evaluations: Annotated[int | None, _option("N", "Total over all islands. Default: 600000.")] = None,
    seconds: Annotated[float | None, _option("S", "Stop after this much search time.")] = None,
    seed: Annotated[int | None, _option("N", "One seed gives one front. Default: 0.")] = None,
    topology: Annotated[str | None, _option("NAME", "ring (default), full, star, random or none.")] = None,
    migrate_every: Annotated[int | None, _option("G", "Generations. Default: a 30th of the run.")] = None,
    migrants: Annotated[int | None, _option("K", "Sent to each neighbour. Default: 5.")] = None,
    migrant_choice: Annotated[str | None, _option("NAME", "spread (default) or random.")] = None,
    replacement: Annotated[str | None, _option("NAME", "compete (default), worst or random.")] = None,
    archive: Annotated[int | None, _option("N", "Most points on the front. Default: 1000.")] = None,
    backend: Annotated[str | None, _option("ray|inline", "Default: ray, started on this machine.")] = None,
    out: Annotated[Path | None, _option("DIR", "Save the result in this folder.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a result in that folder.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Evolve cooperating islands into one pooled front."""
    with exit_on_failure():
        from islands.api import run
        from islands.cli.printing import print_result
        from islands.results.folder import summary_json

        settings = {name: value for name, value in context.params.items() if name != "as_json"}
        result = run(**settings, progress=True)
    if as_json:
        print(summary_json(result.summary), end="")
    else:
        print_result(result, out)
