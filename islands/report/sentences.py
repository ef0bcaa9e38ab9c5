"""What the terminal and the page both say of a result."""

import math
from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any, cast

from islands.analysis.trade_off import leading_objective
from islands.common.amounts import measured, to_decimals, to_digits
from islands.common.phrases import causes_in_words, counted
from islands.kinds import kind_of
from islands.kinds.kind import Kind
from islands.results.answers import price_along
from islands.results.record import Ending, Record, SuiteRecord, Summary
from systems.caps import Cap
from systems.errors import some_of

JAGGED = "The front is jagged, so this price is smoothed: it is the slope of the front's convex hull."


def work_in_words(summary: Summary) -> Iterator[str]:
    points = counted(summary["points"], "point")
    if summary["command"] == "run":
        work = f"{summary['evaluations']:,} evaluations on {counted(len(summary['islands']), 'island')}"
        yield f"{points} on the front after {work}, in {summary['seconds']:.1f} s of search{_where_it_ran(summary)}"
    else:
        contenders = summary["comparison"]["contenders"]
        runs = sum(facts["runs"] for facts in contenders.values())
        work = f"{counted(runs, 'run')} of {counted(len(contenders), 'contender')}"
        if summary["command"] == "compare":
            work += f": {summary['evaluations']:,} evaluations in {summary['seconds']:.1f} s{_where_it_ran(summary)}"
        yield f"{points} on the front pooled from {work}"
    if summary["points"] == 1 and len(summary["objectives"]) > 1:
        yield "There is no trade-off: of the solutions found, this one is the best in every objective."
    reason = summary.get("ended_by")
    if reason == "stall":
        yield f"The search ended early, after {counted(summary['settings']['stall'], 'epoch')} without gain."
    elif reason == "callback":
        yield "The search was ended early by its callback."
    if "noise" in summary:
        least, most = summary["noise"]["least_and_most_draws"]
        if most > 1:
            span = f"{least:,}" if least == most else f"{least:,} to {most:,}"
            yield f"The problem is noisy, so each point is the mean of {span} samples, and has its standard errors."
        else:
            yield "The problem is noisy, but no design was evaluated twice, so these points may look good only by luck."
    if spared := summary.get("spared_evaluations"):
        yield f"The constraints ruled out {counted(spared, 'design')} before any simulation."
    if summary.get("first_traceback"):
        yield f"Failed and set aside: {causes_in_words(summary['failures'])}."
    elif summary["failed_evaluations"]:
        yield f"{summary['failed_evaluations']:,} evaluations {kind_of(summary['system']).failure} and were set aside."


def suite_in_words(suite: SuiteRecord) -> str:
    summary = suite.summary
    return (
        f"{counted(len(suite.metrics), 'run')} on {counted(len(suite.problems), 'problem')}: "
        f"{summary['evaluations']:,} evaluations in {summary['seconds']:.1f} s{_where_it_ran(summary)}"
    )


def _where_it_ran(summary: Ending) -> str:
    ran_on = summary.get("ran_on")
    if not ran_on:
        return ""
    if ran_on["backend"] == "inline":
        return " in one process"
    noun = "CPU" if ran_on["cpus"] == 1 else "CPUs"
    nodes = f" of {summary['nodes']} nodes" if summary["nodes"] > 1 else ""
    return f" on Ray, with {ran_on['cpus']:g} {noun}{nodes}"


def proof_in_words(summary: Summary, decimals: Mapping[str, int] | None = None) -> Iterator[str]:
    """With `decimals` for each objective, its bound is rounded to those and has its measure."""
    bound = summary["bound"]
    if not bound:
        yield f"No proof of how near this is to the true front: {summary['no_proof']}."
        return
    within = " within the limits" if "limits" in summary["system"] else ""
    for name, least in bound["minimum"].items():
        room = summary["extremes"][name][name] - least
        texts = [_rounded(least, 9, ROUND_FLOOR), _rounded(room, 2, ROUND_CEILING)]
        if decimals:
            rounded = to_decimals(least, decimals[name], math.floor), to_digits(max(room, 0), 2, math.ceil)
            texts = [measured(text, kind_of(summary["system"]).measures.get(name)) for text in rounded]
        yield (
            f"Proved: no feasible dispatch{within} has {name} below {texts[0]}, "
            f"so the best here is within {texts[1]} of the optimum."
        )
    if bound["hypervolume"] and bound["gap_percent"] is not None and summary["points"] > 1:
        gap = _rounded(bound["gap_percent"], 2, ROUND_CEILING)
        most = _rounded(bound["hypervolume"], 5, ROUND_CEILING)
        reached = f"{summary['hypervolume']['value']:.5g} of at most {most}"
        yield f"Proved: over its own range, this front is within {gap}% of the best possible hypervolume ({reached})."
    if "rests_on" in summary:
        yield f"The proof rests on {summary['rests_on']}."


def _rounded(value: float, digits: int, direction: str) -> str:
    """A number to so many digits, rounded in the direction that keeps its sentence true."""
    return f"{Context(prec=digits, rounding=direction).create_decimal_from_float(value):f}"


def _to_digits(price: float, digits: int) -> str:
    return f"{float(f'{price:.{digits}g}'):z.10g}"


def caps_of(summary: Summary) -> list[Cap]:
    return list(map(Cap.read, cast(Any, summary["system"]).get("limits", ())))


def limits_in_words(summary: Summary, point: Mapping[str, Any] | None = None, digits: int = 5) -> Iterator[str]:
    """The caps of the search and the prices at the least cost; with a point, also which caps it is at."""
    kind = kind_of(summary["system"])
    prices = summary.get("prices", {})
    priced = leading_objective(summary["objectives"])
    for cap in caps_of(summary):
        value = point.get(cap.name) if point else None
        is_at = isinstance(value, float) and abs(value - cap.value) <= 1e-6 * abs(cap.value)
        words = f"Every point keeps {cap}, and this one is at that limit." if is_at else f"Every point keeps {cap}."
        price = prices.get(cap.name)
        if isinstance(price, float):
            words += f" {_where_priced(summary, priced)}, {_worth_of_easing(kind, cap, price, priced, digits)}."
        elif cap.name in prices:
            words += " No price was found for it."
        yield words
    if "demand" in prices:
        yield from _price_of_demand(summary, priced, prices["demand"], digits)
    if prices and any(map(_is_rough, summary.get("plant", {}).get("units", ()))):
        yield (
            "Some cost curves have valve points, prohibited zones or non-convex parts, "
            "so these prices are smoothed: they come from the cost's convex hull."
        )


def _where_priced(summary: Summary, priced: str) -> str:
    return f"At the least {priced}" + (f", with {summary['prices_with']}" if "prices_with" in summary else "")


def _is_rough(unit: Mapping[str, Any]) -> bool:
    """Whether a unit's cost has valve points, prohibited zones or a stretch that bends downwards."""
    from systems.dispatch import curves

    terms = unit["curves"].get("cost", [0.0] * curves.TERM_COUNT)
    bends = [terms[curves.C2], *terms[curves.TERM_COUNT + 1 :: 2]]
    return bool(unit["zones_mw"] or terms[curves.VALVE_AMP] or min(bends) < 0)


def _worth_of_easing(kind: Kind, cap: Cap, price: float, priced: str, digits: int) -> str:
    measure = _per(kind.measures.get(priced), "MW" if cap.name.startswith("p_") else kind.measures.get(cap.name))
    return (
        f"easing it saves {_to_digits(price, digits)}{measure or f' for each unit of {cap.name}'}"
        if price
        else "easing it saves nothing"
    )


def _price_of_demand(
    summary: Summary, priced: str, demand: float | list[float | None] | None, digits: int
) -> Iterator[str]:
    by_period = demand if isinstance(demand, list) else [demand]
    known = [price for price in by_period if price is not None]
    if known:
        amount = " to ".join(dict.fromkeys(_to_digits(price, digits) for price in (min(known), max(known))))
        measure = _per(kind_of(summary["system"]).measures.get(priced), "MWh") or " for each MWh"
        varying = ", by period" if len(by_period) > 1 else ""
        yield f"{_where_priced(summary, priced)}, more demand adds {amount}{measure}{varying}."
    if None in by_period:
        titles = cast(Any, summary["system"]).get("period_titles", ["this hour"])
        full = [title for title, price in zip(titles, by_period, strict=True) if price is None]
        units = "running units" if "prices_with" in summary else "units"
        yield f"More demand has no price in {some_of(full, 4)}: the {units} can supply no more within their limits."


def price_at_in_words(result: Record, row: int) -> Iterator[str]:
    priced = price_along(result)
    if not priced:
        return
    name, (prices, is_jagged) = priced
    if math.isnan(prices[row]):
        yield f"This is the least {name} on the front, so avoiding more has no price."
        return
    measure = price_measure(result.summary, name) or f" for each unit of {name}"
    words = f"Here, avoiding more {name} costs {prices[row]:.4g}{measure}."
    yield f"{words} {JAGGED}" if is_jagged else words


def price_measure(summary: Summary, name: str) -> str:
    """The measure of the price of avoiding an objective, after a space, as in " $/t"; empty if it is not known."""
    measures = kind_of(summary["system"]).measures
    return _per(measures.get("cost"), measures.get(name))


def _per(measure: str | None, other: str | None) -> str:
    """One measure over another, after a space and with their hours cancelled; empty if either is not known."""
    if not measure or not other:
        return ""
    per = "MWh" if other == "MW" and measure.endswith("/h") else other.removesuffix("/h")
    return f" {measure.removesuffix('/h')}/{per}"
