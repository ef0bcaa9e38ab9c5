"""`islands check`."""

import json
from typing import Annotated

import typer

from islands.cli.failures import exit_on_failure
from islands.cli.options import Demand, Enforce, Json, Losses, Network, Objectives, System, VoltageLimits, option


def check_command(
    context: typer.Context,
    system: System,
    dispatch: Annotated[str, option("MW...|FILE", 'The units\' outputs, such as "121.9 37.4 19.3", or a file.')],
    demand: Demand = None,
    losses: Losses = None,
    objectives: Objectives = None,
    network: Network = None,
    enforce: Enforce = None,
    voltage_limits: VoltageLimits = None,
    tolerance: Annotated[float, option("MW", "By how much a rule may be missed. Default: 0.2.")] = 0.2,
    seed: Annotated[int, option("N", "For the search for a better dispatch. Default: 0.")] = 0,
    as_json: Json = False,
) -> None:
    """Audit a dispatch, and look for one that dominates it. Exits 1 if it is infeasible."""
    with exit_on_failure():
        from islands.audit import check
        from islands.cli.audit_text import print_audit

        audit = check(**{name: value for name, value in context.params.items() if name != "as_json"})
    if as_json:
        print(json.dumps(audit, indent=2))
    else:
        print_audit(audit)
    raise typer.Exit(0 if audit["feasible"] else 1)
