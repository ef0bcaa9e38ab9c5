"""`islands run`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from islands.cli.failures import exit_on_failure
from islands.cli.options import Demand, Enforce, Json, Losses, Network, Objectives, System, VoltageLimits, option


def run_command(
    context: typer.Context,
    system: System,
    demand: Demand = None,
    losses: Losses = None,
    objectives: Objectives = None,
    network: Network = None,
    enforce: Enforce = None,
    voltage_limits: VoltageLimits = None,
    algorithms: Annotated[str | None, option("A,B", "Dealt to the islands in turn.")] = None,
    islands: Annotated[int | None, option("N", "Default: one per algorithm.")] = None,
    population: Annotated[int | None, option("N", "Per island. Default: 100.")] = None,
    operators: Annotated[str | None, option("compiled|deap", "Default: compiled.")] = None,
    evaluations: Annotated[int | None, option("N", "Total over all islands. Default: 300000.")] = None,
    seconds: Annotated[float | None, option("S", "Stop after this much search time.")] = None,
    seed: Annotated[int | None, option("N", "One seed gives one front. Default: 0.")] = None,
    topology: Annotated[str | None, option("NAME", "ring (default), full, star, random or none.")] = None,
    migrate_every: Annotated[int | None, option("G", "Generations. Default: a 30th of the run.")] = None,
    migrants: Annotated[int | None, option("K", "Sent to each neighbour. Default: 5.")] = None,
    migrant_choice: Annotated[str | None, option("NAME", "spread (default) or random.")] = None,
    replacement: Annotated[str | None, option("NAME", "compete (default), worst or random.")] = None,
    archive: Annotated[int | None, option("N", "Most points on the front. Default: 1000.")] = None,
    backend: Annotated[str | None, option("ray|inline", "Default: ray, started on this machine.")] = None,
    out: Annotated[Path | None, option("DIR", "Save the result in this folder.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a result in that folder.")] = False,
    as_json: Json = False,
) -> None:
    """Evolve cooperating islands into one pooled front."""
    with exit_on_failure(), redirect_stdout(sys.stderr):  # what users' code prints must not spoil ours
        from islands.api import run
        from islands.cli.result_text import print_result
        from islands.results.folder import summary_json

        settings = {name: value for name, value in context.params.items() if name != "as_json"}
        result = run(**settings, progress=True)
    if as_json:
        print(summary_json(result.summary), end="")
    else:
        print_result(result)
        print(f"Saved in {out}" if out else "Not saved: --out DIR keeps every point.")
