"""`islands list`."""

import json
from dataclasses import asdict
from typing import Any

from islands.cli.options import Json


def list_command(as_json: Json = False) -> None:
    """Show the bundled systems and the algorithms."""
    from operators.algorithms import ALGORITHMS, algorithm_named
    from systems.about import read_about
    from systems.benchmarks import BENCHMARKS
    from systems.catalogue import bundled_studies, bundled_systems, load_bundled

    problems = map(load_bundled, [*bundled_systems(), *BENCHMARKS])
    systems = [{**problem.description(), "objectives": problem.objectives} for problem in problems]
    for name, folder in bundled_studies().items():  # not loaded, as that takes pandapower
        systems.append({"name": name, "kind": "planning", **asdict(read_about(folder / "about.toml"))})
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
    studies = [system for system in systems if system["kind"] == "planning"]
    rows = ([each["name"], each["title"], "stand-in" if each["stand_in"] else "published"] for each in studies)
    print_table(["planning study", "", "data"], rows)
    rows = (
        [system["name"], str(len(system["lower"])), ", ".join(system["objectives"]), system["credit"]]
        for system in systems
        if system["kind"] == "benchmark"
    )
    print_table(["benchmark", "variables", "objectives", "source"], rows, numeric=["variables"])
    print_table(["algorithm", ""], ([each["name"], each["summary"]] for each in algorithms))
    print("\nDo not compare results on stand-in data with published figures.")
    print("`islands list --json` gives each system's source.")
