"""The sheet of a dispatch or a schedule: each unit's output, limits, cost and emissions, and what binds it."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from islands.common.table import ReportTable, Value
from systems.dispatch import curves

if TYPE_CHECKING:
    from systems.dispatch.plant import PlantProblem

_AT_MW = 1e-4


def unit_facts(problem: "PlantProblem") -> dict[str, Any]:
    """As plain values, with None for no limit."""

    def finite(values: Any) -> list[float | None]:
        return [value if math.isfinite(value) else None for value in map(float, values)]

    units = [
        {
            "limits_mw": finite(unit.limits_mw),
            "ramps_mw_per_h": finite(unit.ramps_mw_per_h),
            "previous_mw": unit.previous_mw,
            "zones_mw": list(map(list, unit.zones_mw)),
            "curves": {name: terms.tolist() for name, terms in unit.curves.items()},
        }
        for unit in problem.units
    ]
    return {"units": units}


def unit_sheet(
    system: Mapping[str, Any], plant: Mapping[str, Any], measures: Mapping[str, str], point: Mapping[str, Any]
) -> ReportTable:
    """One hour is a schedule of one period, without that column."""
    periods, hours, names = (
        system.get("periods", [None]),
        np.array(system.get("hours", [1.0])),
        list(plant["units"][0]["curves"]),
    )
    outputs_mw = np.array(
        [[point[f"p_{unit}{f'_{each}' * bool(each)}"] for each in periods] for unit in system["units"]]
    )
    tops_mw = np.array(plant.get("available_mw") or [[unit["limits_mw"][1]] for unit in plant["units"]])
    is_on = (tops_mw != 0) | (periods == [None])
    least_mw = np.array([[unit["limits_mw"][0]] for unit in plant["units"]]) * is_on
    values = [
        curves.curve_totals(
            curves.stacked([[np.array(unit["curves"][name])] for name in names]), own_mw[:, np.newaxis].copy()
        )
        * (hours * on)[:, np.newaxis]
        for unit, own_mw, on in zip(plant["units"], outputs_mw, is_on, strict=True)
    ]
    notes, more = (
        system.get("notes", {}),
        [part for part in "qv" if f"{part}_{system['units'][0]}" in point and periods == [None]],
    )
    blank: list[Value] = [""] * len(notes)
    rows: list[list[Value]] = []
    for period, title in enumerate(system.get("period_titles", [""])):
        for at, (name, unit) in enumerate(zip(system["units"], plant["units"], strict=True)):
            binds = "; ".join(_binding(unit, outputs_mw[at], tops_mw[at], is_on[at], hours, period))
            limits_mw = [least_mw[at, period], tops_mw[at, period]]
            powers = [
                outputs_mw[at, period],
                *limits_mw,
                *values[at][period],
                *(point[f"{part}_{name}"] for part in more),
            ]
            rows.append([title, name, *(own[at] for own in notes.values()), *map(float, powers), binds])
        sums = [outputs_mw[:, period].sum(), least_mw[:, period].sum(), tops_mw[:, period].sum()]
        sums += np.sum([own[period] for own in values], axis=0).tolist()
        demand_mw = system["demands_mw"][period] if "demands_mw" in system else system["demand_mw"]
        loss_mw = point.get("loss_mw", sums[0] - demand_mw)
        rows.append(
            [
                title,
                "Total",
                *blank,
                *map(float, sums),
                *[""] * len(more),
                f"demand {demand_mw:.10g} MW, loss {loss_mw:z.4f} MW",
            ]
        )
    if periods != [None]:
        energy = f"{float(outputs_mw.sum(axis=0) @ hours):.4f} MWh generated"
        rows.append(["All periods", "Total", *blank, "", "", "", *np.sum(values, axis=(0, 1)).tolist(), energy])
    titled = [f"{name} ({measures[name]})" if measures.get(name) else name for name in names]
    headers = [
        "period",
        "unit",
        *notes,
        "output (MW)",
        "least (MW)",
        "most (MW)",
        *titled,
        *({"q": "Q (Mvar)", "v": "V (pu)"}[part] for part in more),
        "what binds",
    ]
    formats = ["", "", *[""] * len(notes), *["z.4f"] * (3 + len(names) + len(more)), ""]
    first = int(periods == [None])
    return ReportTable("sheet", "Schedule", headers[first:], [row[first:] for row in rows], formats[first:])


def _binding(unit: Mapping[str, Any], path_mw: Any, tops_mw: Any, is_on: Any, hours: Any, period: int) -> Iterator[str]:
    if not is_on[period]:
        yield "off"
        return
    output_mw, (low_mw, high_mw) = path_mw[period], unit["limits_mw"]
    if abs(output_mw - low_mw) <= _AT_MW:
        yield "lower limit" if low_mw < high_mw else "fixed"
    elif abs(output_mw - tops_mw[period]) <= _AT_MW:
        yield "upper limit" if tops_mw[period] == high_mw else "availability"
    before_mw = (path_mw[period - 1] if is_on[period - 1] else None) if period else unit["previous_mw"]
    after_mw = path_mw[period + 1] if period + 1 < len(hours) and is_on[period + 1] else None
    for sign, word, ramp_mw in zip((-1, 1), ("down", "up"), unit["ramps_mw_per_h"], strict=True):
        if (
            None not in (ramp_mw, before_mw)
            and abs(sign * (output_mw - before_mw) - ramp_mw * hours[max(period - 1, 0)]) <= _AT_MW
        ):
            yield f"ramp {word}"
        if None not in (ramp_mw, after_mw) and abs(sign * (after_mw - output_mw) - ramp_mw * hours[period]) <= _AT_MW:
            yield f"ramp {word} to the next period"
    if any(abs(output_mw - edge_mw) <= _AT_MW for zone in unit["zones_mw"] for edge_mw in zone):
        yield "edge of a prohibited zone"
    if terms := unit["curves"].get("cost"):
        amplitude, frequency, origin_mw = terms[curves.VALVE_AMP : curves.TERM_COUNT]
        is_inside = low_mw + _AT_MW < output_mw < tops_mw[period] - _AT_MW
        if (
            is_inside
            and amplitude * frequency
            and abs(math.sin(frequency * (origin_mw - output_mw))) <= frequency * _AT_MW
        ):
            yield "valve point"
        if is_inside and any(abs(output_mw - knot_mw) <= _AT_MW for knot_mw in terms[curves.TERM_COUNT :: 2]):
            yield "point of its cost curve"
