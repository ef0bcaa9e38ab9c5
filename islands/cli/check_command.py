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
        str,
        option(
            "MW...|FILE",
            'The units\' outputs in order, such as "121.9 37.4 19.3", followed by any voltage set points. '
            "Or a file that holds a dispatch or a schedule.",
        ),
    ],
    tolerance: Annotated[float, option("MW", "The largest breach that still counts as feasible. Default: 0.2.")] = 0.2,
    seed: Annotated[int, option("N", "The seed of the search for a better dispatch. Default: 0.")] = 0,
    as_json: Json = False,
) -> None:
    """Check a dispatch or a schedule, and look for a better one.

    A better one is worse in no objective. The exit status is 1 if yours breaks a constraint.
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
