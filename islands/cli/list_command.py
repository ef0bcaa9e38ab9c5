"""`islands list`."""

import json
from typing import Annotated, Any

import typer


def list_command(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with each system's credit.")] = False,
) -> None:
    """Show the bundled systems and the algorithms."""
    from islands.cli.printing import print_catalogue
    from operators.algorithms import ALGORITHMS, algorithm_named
    from systems.catalogue import bundled_systems

    systems = [_describe(name) for name in bundled_systems()]
    algorithms = [{"name": name, "summary": algorithm_named(name).summary} for name in ALGORITHMS]
    if as_json:
        print(json.dumps({"systems": systems, "algorithms": algorithms}, indent=2))
    else:
        print_catalogue(systems, algorithms)


def _describe(name: str) -> dict[str, Any]:
    from dataclasses import asdict

    from systems.catalogue import load_bundled

    problem = load_bundled(name)
    return {"name": name, "objectives": problem.objectives, **asdict(problem.about), **problem.facts()}
