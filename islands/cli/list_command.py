"""`islands list`."""

import json
from typing import Any

from islands.cli.options import Json


def list_command(as_json: Json = False) -> None:
    """Show the bundled systems and the algorithms."""
    from islands.cli.text import print_table
    from islands.kinds import kind_of
    from operators.algorithms import ALGORITHMS, algorithm_named
    from systems.benchmarks import BENCHMARKS
    from systems.catalogue import bundled_studies, bundled_systems, load_bundled, study_description

    dispatch = [kind_of(load_bundled(name)) for name in bundled_systems()]
    hours = [kind for kind in dispatch if kind.name == "dispatch"]
    schedules = [kind for kind in dispatch if kind.name == "schedule"]
    commitments = [kind for kind in dispatch if kind.name == "commitment"]
    benchmarks = [kind_of(load_bundled(name)) for name in BENCHMARKS]
    studies = [kind_of(study_description(name)) for name in bundled_studies()]
    algorithms: list[dict[str, Any]] = [
        {"name": name, "summary": algorithm.summary, "structure_aware": algorithm.structure_aware}
        for name, algorithm in zip(ALGORITHMS, map(algorithm_named, ALGORITHMS), strict=True)
    ]
    if as_json:
        loaded = hours + schedules + commitments + benchmarks
        systems = [{**kind.system, "objectives": kind.problem.objectives} for kind in loaded]
        print(json.dumps({"systems": systems + [kind.system for kind in studies], "algorithms": algorithms}, indent=2))
        return
    for group in (hours, schedules, commitments, studies, benchmarks):
        rows = [kind.catalogue_row() for kind in group]
        print_table(list(rows[0]), (list(row.values()) for row in rows), numeric=["units", "hours", "MW", "variables"])
    print_table(["algorithm", ""], ([algorithm["name"], algorithm["summary"]] for algorithm in algorithms))
    print("\nDo not compare results on stand-in data with published figures.")
    print("`islands list --json` gives each system's source.")
