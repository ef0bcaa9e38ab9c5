"""`islands check`."""

import json
from typing import Annotated

import typer

from islands.cli.failures import exit_on_failure
from islands.cli.options import Json, System, option


def check_command(
    context: typer.Context,
    system: System,
    dispatch: Annotated[
        str, option("MW...|FILE", 'The units\' outputs, such as "121.9 37.4 19.3", then any set points; or a file.')
    ],
    tolerance: Annotated[float, option("MW", "By how much a rule may be missed. Default: 0.2.")] = 0.2,
    seed: Annotated[int, option("N", "For the search for a better dispatch. Default: 0.")] = 0,
    as_json: Json = False,
) -> None:
    """Audit a dispatch, and look for one that dominates it.

    Exits 1 if it is infeasible.
    """
    with exit_on_failure():
        from islands.cli.result_text import print_audit
        from islands.jobs.check import check
        from islands.jobs.waiting import announced_if_long

        with announced_if_long("auditing, and looking for a better dispatch"):
            audit = check(system, dispatch, tolerance=tolerance, seed=seed, **context.obj)
    if as_json:
        print(json.dumps(audit, indent=2))
    else:
        print_audit(audit)
    raise typer.Exit(0 if audit["feasible"] else 1)
