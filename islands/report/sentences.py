"""What the terminal and the page both say of a result."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from islands.kinds import kind_of
from islands.phrases import causes_in_words, counted
from islands.results.record import Summary


def work_in_words(summary: Summary) -> Iterator[str]:
    points = counted(summary["points"], "point")
    if summary["command"] == "run":
        yield (
            f"{points} on the front after {summary['evaluations']:,} evaluations "
            f"on {counted(len(summary['islands']), 'island')}, in {summary['seconds']:.1f} s of search{_place(summary)}"
        )
    else:
        contenders = summary["comparison"]["contenders"]
        runs = sum(each["runs"] for each in contenders.values())
        work = f"{counted(runs, 'run')} of {counted(len(contenders), 'contender')}"
        if summary["command"] == "compare":
            work += f": {summary['evaluations']:,} evaluations in {summary['seconds']:.1f} s{_place(summary)}"
        yield f"{points} on the front pooled from {work}"
    if summary["points"] == 1 < len(summary["objectives"]):
        yield "Nothing is traded: of the solutions found, this one is the best in every objective."
    if (reason := summary.get("ended_by")) == "stall":
        yield f"The search ended early, after {counted(summary['settings']['stall'], 'epoch')} without gain."
    elif reason == "callback":
        yield "The search was ended early by its callback."
    if spared := summary.get("spared_evaluations"):
        yield f"The constraints ruled out {counted(spared, 'design')} before any simulation."
    if summary.get("first_traceback"):
        yield f"Failed and set aside: {causes_in_words(summary['failures'])}."
    elif summary["failed_evaluations"]:
        yield f"{summary['failed_evaluations']:,} evaluations {kind_of(summary['system']).failure} and were set aside."


def _place(summary: Summary) -> str:
    if not (ran_on := summary.get("ran_on")):
        return ""
    if ran_on["backend"] == "inline":
        return " in one process"
    nodes = f" of {summary['nodes']} nodes" * (summary["nodes"] > 1)
    return f" on Ray, with {ran_on['cpus']:g} CPU{'s' * (ran_on['cpus'] != 1)}{nodes}"


def proof_in_words(summary: Summary) -> Iterator[str]:
    if not (bound := summary["bound"]):
        yield f"No proof of how near this is to the true front: {summary['no_proof']}."
        return
    for name, least in bound["minimum"].items():
        room = summary["extremes"][name][name] - least
        yield (
            f"Proved: no feasible dispatch has {name} below {_rounded(least, 9, ROUND_FLOOR)}, "
            f"so the best here is within {_rounded(room, 2, ROUND_CEILING)} of the optimum."
        )
    if bound["hypervolume"] and bound["gap_percent"] is not None and summary["points"] > 1:
        gap, most = _rounded(bound["gap_percent"], 2, ROUND_CEILING), _rounded(bound["hypervolume"], 5, ROUND_CEILING)
        reached = f"{summary['hypervolume']['value']:.5g} of at most {most}"
        yield f"Proved: over its own range, this front is within {gap}% of the best possible hypervolume ({reached})."


def _rounded(value: float, digits: int, direction: str) -> str:
    """Rounded the way that keeps the sentence true."""
    return f"{Context(prec=digits, rounding=direction).create_decimal_from_float(value):f}"
