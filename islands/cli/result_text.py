"""A run's result in words."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from islands.cli.text import counted, print_system, print_table, say, with_measure
from islands.results.result import Result


def print_result(result: Result) -> None:
    summary = result.summary
    names = summary["objectives"]
    print_system(summary["system"])
    say(
        f"{counted(summary['points'], 'point')} on the front after {summary['evaluations']:,} evaluations "
        f"on {counted(len(summary['islands']), 'island')}, in {summary['seconds']:.1f} s of search"
    )
    if summary["failed_evaluations"]:
        cause = "had no power-flow solution" if "network" in summary["system"] else "gave NaN or infinity"
        say(f"{summary['failed_evaluations']:,} evaluations {cause} and were set aside.")

    points = {
        f"{'most' if name in summary['maximised'] else 'least'} {name}": summary["extremes"][name] for name in names
    }
    if len(names) > 1:
        points["compromise"] = summary["compromise"]
    headers = [with_measure(name, summary["system"]) for name in names]
    rows = (
        [title, *(f"{point[name]:.9g}" for name in names), result.front["algorithm"][point["row"]].as_py()]
        for title, point in points.items()
    )
    print_table(["", *headers, "found by"], rows, numeric=headers)
    if summary["system"]["kind"] == "planning":
        _print_plan(result.pick(), summary["system"], "compromise" if len(names) > 1 else "best plan")

    aware = {island["algorithm"] for island in summary["islands"] if island["structure_aware"]}
    shares = (
        [label, f"{percent:.1f}%", "structure-aware" if label in aware else "black-box"]
        for label, percent in summary["contribution"].items()
    )
    print_table(["algorithm", "share of the front", "kind"], shares, numeric=["share of the front"])
    print()
    _print_proof(summary)
    for notice in summary["notices"]:
        say(notice)


def _print_plan(plan: dict[str, Any], system: dict[str, Any], title: str) -> None:
    levels = system["load_factors"]
    rows = [
        [
            unit,
            technology,
            str(plan[f"bus_{unit}"]),
            *(f"{plan[f'{part}_{unit}_{level}']:z.4f}" for level in levels for part in "pq"),
        ]
        for unit, technology in zip(system["units"], system["technologies"], strict=True)
        if plan[f"bus_{unit}"] is not None
    ]
    print(f"\nThe {title} builds {counted(len(rows), 'unit')}" + ("; P is in MW and Q in Mvar:" if rows else "."))
    if rows:
        numeric = ["bus", *(f"{part} {level}" for level in levels for part in "PQ")]
        print_table(["unit", "technology", *numeric], rows, numeric)


def _print_proof(summary: dict[str, Any]) -> None:
    if not (bound := summary["bound"]):
        say(f"No proof of how near this is to the true front: {summary['no_proof']}.")
        return
    for name, least in bound["minimum"].items():
        room = summary["extremes"][name][name] - least
        say(
            f"Proved: no feasible dispatch has {name} below {_rounded(least, 9, ROUND_FLOOR)}, "
            f"so the best here is within {_rounded(room, 2, ROUND_CEILING)} of the optimum."
        )
    if bound["hypervolume"] is not None and summary["points"] > 1:
        gap, most = _rounded(bound["gap_percent"], 2, ROUND_CEILING), _rounded(bound["hypervolume"], 5, ROUND_CEILING)
        reached = f"{summary['hypervolume']['value']:.5g} of at most {most}"
        say(f"Proved: over its own range, this front is within {gap}% of the best possible hypervolume ({reached}).")


def _rounded(value: float, digits: int, direction: str) -> str:
    """Rounded the way that keeps the sentence true."""
    return f"{Context(prec=digits, rounding=direction).create_decimal_from_float(value):f}"
