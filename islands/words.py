"""Phrases that the terminal and the report share."""

from collections.abc import Container, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import chain, count
from typing import Any


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def numbered(label: str, taken: Container[str]) -> str:
    """The label or, if that is taken, the first free one of "label (2)", "label (3)" and so on."""
    return next(each for each in chain([label], (f"{label} ({copy})" for copy in count(2))) if each not in taken)


def with_measure(objective: str, system: dict[str, Any]) -> str:
    measure = system["measures"].get(objective, "MW" if (system["kind"], objective) == ("dispatch", "loss") else "")
    return f"{objective} ({measure})" if measure else objective


def metric_title(name: str) -> str:
    return {"igd_plus": "IGD+", "igd": "IGD", "gd": "GD"}.get(name) or name.replace("best_", "best ", 1)


def system_in_words(system: dict[str, Any]) -> str:
    if system["kind"] == "dispatch":
        losses = {"b": "B losses", "ac": "AC losses", "none": "no losses"}[system["losses"]]
        return f"{system['name']}: {counted(len(system['units']), 'unit')}, {system['demand_mw']:.10g} MW, {losses}"
    if system["kind"] == "planning":
        levels = counted(len(system["load_factors"]), "demand level")
        return f"{system['name']}: {counted(len(system['units']), 'candidate unit')}, {levels}"
    return f"{system['name']}: {counted(len(system['lower']), 'variable')}" if "lower" in system else system["name"]


def work_in_words(summary: dict[str, Any]) -> Iterator[str]:
    points = counted(summary["points"], "point")
    if summary["command"] == "run":
        yield (
            f"{points} on the front after {summary['evaluations']:,} evaluations "
            f"on {counted(len(summary['islands']), 'island')}, in {summary['seconds']:.1f} s of search"
        )
    else:
        contenders = summary["comparison"]["contenders"]
        runs = sum(each["runs"] for each in contenders.values())
        work = f"{counted(runs, 'run')} of {counted(len(contenders), 'contender')}"
        if summary["command"] == "compare":
            work += f": {summary['evaluations']:,} evaluations in {summary['seconds']:.1f} s"
        yield f"{points} on the front pooled from {work}"
    if summary["failed_evaluations"]:
        cause = "had no power-flow solution" if "network" in summary["system"] else "gave NaN or infinity"
        yield f"{summary['failed_evaluations']:,} evaluations {cause} and were set aside."


def proof_in_words(summary: dict[str, Any]) -> Iterator[str]:
    if not (bound := summary["bound"]):
        yield f"No proof of how near this is to the true front: {summary['no_proof']}."
        return
    for name, least in bound["minimum"].items():
        room = summary["extremes"][name][name] - least
        yield (
            f"Proved: no feasible dispatch has {name} below {_rounded(least, 9, ROUND_FLOOR)}, "
            f"so the best here is within {_rounded(room, 2, ROUND_CEILING)} of the optimum."
        )
    if bound["hypervolume"] is not None and summary["points"] > 1:
        gap, most = _rounded(bound["gap_percent"], 2, ROUND_CEILING), _rounded(bound["hypervolume"], 5, ROUND_CEILING)
        reached = f"{summary['hypervolume']['value']:.5g} of at most {most}"
        yield f"Proved: over its own range, this front is within {gap}% of the best possible hypervolume ({reached})."


def _rounded(value: float, digits: int, direction: str) -> str:
    """Rounded the way that keeps the sentence true."""
    return f"{Context(prec=digits, rounding=direction).create_decimal_from_float(value):f}"
