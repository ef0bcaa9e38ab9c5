"""`islands list`."""

import json
from typing import Any

from islands.cli.options import Json


def list_command(as_json: Json = False) -> None:
    """Show the bundled systems and the algorithms."""
    from operators.algorithms import ALGORITHMS, algorithm_named
    from systems.benchmarks import BENCHMARKS
    from systems.catalogue import bundled_systems, load_bundled

    problems = map(load_bundled, [*bundled_systems(), *BENCHMARKS])
    systems = [{**problem.description(), "objectives": problem.objectives} for problem in problems]
    algorithms = [
        {"name": name, "summary": algorithm.summary, "structure_aware": algorithm.structure_aware}
        for name, algorithm in zip(ALGORITHMS, map(algorithm_named, ALGORITHMS), strict=True)
    ]
    if as_json:
        print(json.dumps({"systems": systems, "algorithms": algorithms}, indent=2))
    else:
        _print_catalogue(systems, algorithms)


def _print_catalogue(systems: list[dict[str, Any]], algorithms: list[dict[str, Any]]) -> None:
    from islands.cli.text import print_table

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
        if system["kind"] == "dispatch"
    )
    print_table(["system", "units", "MW", "losses", "objectives", "data"], rows, numeric=["units", "MW"])
    rows = (
        [system["name"], str(len(system["lower"])), ", ".join(system["objectives"]), system["credit"]]
        for system in systems
        if system["kind"] == "benchmark"
    )
    print_table(["benchmark", "variables", "objectives", "source"], rows, numeric=["variables"])
    print_table(["algorithm", ""], ([each["name"], each["summary"]] for each in algorithms))
    print("\nDo not compare results on stand-in data with published figures.")
    print("`islands list --json` gives each system's source.")
