"""Tiny seeded fleets with starts and stores, audited and solved without the package: by trying every commitment."""

import itertools
import json
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.plants import write_tables

CURVES = ("cost", "co2")
INF = math.inf

# Small enough to solve by hand. Hour 2 needs gas, and in hour 4 the demand is below the least output of coal.
BY_HAND = {
    "units": "unit,p_min,p_max,cost_c0,cost_c1,co2_c1,min_up_h,min_down_h,cost_start,co2_start,initial_h"
    "|coal,50,100,100,10,1,,,,,5|gas,20,80,50,30,0.4,2,2,1:100 4:300,2,-3",
    "demand": "hour,demand|1,80|2,150|3,90|4,30",
}
STORE = "unit,p_max,energy_mwh,initial_mwh,efficiency|battery"  # the numbers follow


@dataclass
class Day:
    units: list[dict]
    hours: list[float]
    demands: list[float]
    reserves: list[float]
    store: dict | None = None
    is_pglib: bool = False


def random_day(seed, is_pglib=False):
    rng = np.random.default_rng(seed)
    hours = [1.0] * 4 if is_pglib or seed % 2 else rng.choice([0.5, 1.0, 2.0], 4).tolist()
    units = [_random_unit(rng, name, is_pglib) for name in "abc"]
    if seed % 3 == 0:  # twins, which the programme counts together
        units[0] |= {"ramp_up": 999, "ramp_down": 999, "available": [INF] * 4, "minimum": [0] * 4}
        units[1] = units[0] | {"unit": "b"}
    demands = (rng.uniform(0.2, 0.65, 4) * sum(unit["p_max"] for unit in units)).round().tolist()
    store = {"p_max": 20, "energy_mwh": 30, "initial_mwh": 10, "efficiency": 0.81}
    has_store = not is_pglib and rng.random() < 0.4
    return Day(units, hours, demands, [rng.choice([0, 8, 20])] * 4, store if has_store else None, is_pglib)


def _random_unit(rng, name, is_pglib):
    def maybe(value, chance, otherwise=None):
        return value if rng.random() < chance else otherwise

    low = int(rng.choice([0, 10, 25, 40]))
    high = low + int(rng.choice([40, 80]))
    was_on = rng.random() < 0.6
    outputs = [low, (low + high) / 2, high]
    unit = {
        "unit": name,
        "p_min": low,
        "p_max": high,
        "ramp_up": maybe(int(rng.integers(25, 70)), 0.5, 999),
        "ramp_down": maybe(int(rng.integers(25, 70)), 0.5, 999),
        "p_prev": (low + int(rng.integers(0, 30))) * was_on,
        "initial_h": int(rng.integers(1, 4)) * (1 if was_on else -1),
        "min_up_h": rng.choice([1, 2, 3] if is_pglib else [0, 1, 1.5, 3]),
        "min_down_h": rng.choice([1, 2] if is_pglib else [0, 1, 1.5, 2]),
        "must_run": int(was_on and rng.random() < 0.1),
        "p_start": maybe(low + int(rng.integers(10, 50)), 0.5, high if is_pglib else None),
        "p_stop": maybe(low + int(rng.integers(10, 50)), 0.5, high if is_pglib else None),
        "reserve": int(is_pglib or rng.random() < 0.85),
        "available": [INF if is_pglib else maybe(rng.choice([0, high - 15]), 0.1, INF) for _ in range(4)],
    }
    unit["minimum"] = [0 if is_pglib or not most else maybe(low + 5, 0.05, 0) for most in unit["available"]]
    for curve, size in zip(CURVES, (30, 1), strict=True):
        slopes = np.sort(rng.uniform(0.3, 1.5, 2)) * size
        values = size * rng.uniform(0.2, 1.5) * (low + 8) + np.append(0, np.cumsum(slopes * np.diff(outputs)))
        unit[f"{curve}_points"] = list(zip(outputs, values.round(3).tolist(), strict=True))
        starts = (rng.uniform(0, 12, 2) * size).round(2).tolist()
        unit[f"{curve}_start"] = list(
            zip([1, int(rng.integers(2, 5))], maybe(starts, 0.2, sorted(starts)), strict=True)
        )
        unit[f"{curve}_stop"] = 0 if is_pglib else maybe(2 * size, 0.3, 0)
    return unit


def write_day(day, folder):
    """The system, and the settings that it needs."""

    def cell(value):
        if isinstance(value, list):
            return " ".join(f"{first}:{second}" for first, second in value)
        return "" if value is None or value == INF else str(value)

    def table(header, rows):
        return "|".join(",".join(map(cell, row)) for row in [header, *rows])

    def of_units(names):
        return table(names, ([unit[name] for name in names] for unit in day.units))

    if day.is_pglib:
        write_tables(folder, co2=of_units(["unit", "co2_points", "co2_start"]))
        (folder / "case.json").write_text(json.dumps(as_pglib(day)))
        return folder / "case.json", {"emissions": folder / "co2.csv"}
    begins = np.cumsum([0, *day.hours[:-1]]).tolist()
    tables = {
        "units": of_units([name for name in day.units[0] if name not in ("available", "minimum")]),
        "demand": table(
            ["hour", "duration_h", "demand", "reserve"], zip(begins, day.hours, day.demands, day.reserves, strict=True)
        ),
    }
    for name, key in (("availability", "available"), ("minimum", "minimum")):
        rows = zip(begins, day.hours, *(unit[key] for unit in day.units), strict=True)
        tables[name] = table(["hour", "duration_h", *(f"{unit['unit']} (MW)" for unit in day.units)], rows)
    if day.store:
        tables["storage"] = table(["unit", *day.store], [["store", *day.store.values()]])
    return write_tables(folder, **tables), {}


def as_pglib(day):
    same = {
        **{"power_output_minimum": "p_min", "power_output_maximum": "p_max", "power_output_t0": "p_prev"},
        **{"ramp_up_limit": "ramp_up", "ramp_down_limit": "ramp_down", "must_run": "must_run"},
        **{"ramp_startup_limit": "p_start", "ramp_shutdown_limit": "p_stop"},
        **{"time_up_minimum": "min_up_h", "time_down_minimum": "min_down_h"},
    }
    generators = {
        unit["unit"]: {
            **{theirs: int(unit[ours]) for theirs, ours in same.items()},
            "unit_on_t0": int(unit["initial_h"] > 0),
            "time_up_t0": max(unit["initial_h"], 0),
            "time_down_t0": max(-unit["initial_h"], 0),
            "startup": [{"lag": lag, "cost": cost} for lag, cost in unit["cost_start"]],
            "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in unit["cost_points"]],
        }
        for unit in day.units
    }
    series = {"demand": day.demands, "reserves": list(map(int, day.reserves))}
    return {"time_periods": len(day.hours), **series, "thermal_generators": generators, "renewable_generators": {}}


def switching_values(day, unit, path):
    """What one unit's starts and stops cost and emit. None if it may not run like that."""
    was_on, held, is_first_run = unit["initial_h"] > 0, abs(unit["initial_h"]), True
    values = np.zeros(2)
    for period, is_on in enumerate(path):
        is_out = unit["available"][period] == 0
        if (is_on and is_out) or (not is_on and (unit["minimum"][period] or (unit["must_run"] and not is_out))):
            return None
        if is_on and not was_on:
            if held < unit["min_down_h"]:
                return None
            for place, curve in enumerate(CURVES):
                (_, hot), (lag, cold) = unit[f"{curve}_start"]
                values[place] += cold if held >= lag else hot
            is_first_run = False
        if was_on and not is_on:
            if held < unit["min_up_h"] and not (is_out and is_first_run):
                return None
            if period == 0 and not is_out and unit["p_prev"] > _beside_off(day, unit, "ramp_down", "p_stop", 0):
                return None
            values += [unit[f"{curve}_stop"] for curve in CURVES]
        held = day.hours[period] + (held if is_on == was_on else 0)
        was_on = is_on
    return values


def _step(day, unit, ramp, period):
    return unit[ramp] * day.hours[max(period - 1, 0)]


def _beside_off(day, unit, ramp, limit, period):
    if day.is_pglib:
        return min(unit[limit], unit["p_min"] + unit[ramp])
    return max(_step(day, unit, ramp, period), unit["p_min"]) if unit[limit] is None else unit[limit]


class _Model:
    """Named variables, and rows over them."""

    def __init__(self):
        self.bounds, self.rows = {}, []

    def row(self, least, terms, most):
        self.rows.append((least, terms, most))

    def least(self, costs):
        names = list(self.bounds)
        matrix = [[terms.get(name, 0) for name in names] for _, terms, _ in self.rows]
        least, _, most = zip(*self.rows, strict=True)
        found = milp(
            [costs.get(name, 0) for name in names],
            constraints=LinearConstraint(matrix, least, most),
            bounds=Bounds(*zip(*self.bounds.values(), strict=True)),
            integrality=[name[0] == "charges" for name in names],
            options={"mip_rel_gap": 0},
        )
        return INF if found.fun is None else found.fun


def _model(day, paths, values):
    """The dispatch of one commitment. ("total", curve) are its objectives."""
    model = _Model()
    totals = {curve: {("total", curve): -1} for curve in CURVES}
    model.bounds |= {("total", curve): (-INF, INF) for curve in CURVES}
    for period, hours in enumerate(day.hours):
        supply, spare = {}, {}
        for unit, path in zip(day.units, paths, strict=True):
            if path[period]:
                output, reserve = _add_output(model, day, unit, path, period)
                supply[output] = spare[reserve] = 1
                for curve in CURVES:
                    value = curve, unit["unit"], period
                    model.bounds[value] = (-INF, INF)
                    totals[curve][value] = hours
                    for (mw, first), (next_mw, second) in itertools.pairwise(unit[f"{curve}_points"]):
                        slope = (second - first) / (next_mw - mw)
                        model.row(first - slope * mw, {value: 1, output: -slope}, INF)
        if day.store:
            supply |= _add_store(model, day, period)
        model.row(day.demands[period], supply, day.demands[period])
        model.row(day.reserves[period], spare, INF)
    for curve, value in zip(CURVES, values, strict=True):
        model.row(-value, totals[curve], -value)
    return model


def _add_output(model, day, unit, path, period):
    output, reserve, before = (
        ("p", unit["unit"], period),
        ("r", unit["unit"], period),
        ("p", unit["unit"], period - 1),
    )
    model.bounds[output] = (max(unit["p_min"], unit["minimum"][period]), INF)
    model.bounds[reserve] = (0, INF if day.is_pglib else unit["ramp_up"] * unit["reserve"])
    both = {output: 1, reserve: 1}
    rising = both if day.is_pglib else {output: 1}
    model.row(-INF, both, min(unit["p_max"], unit["available"][period]))
    if path[period - 1] if period else unit["initial_h"] > 0:
        previous, known = ({before: -1}, 0) if period else ({}, unit["p_prev"])
        model.row(-INF, rising | previous, known + _step(day, unit, "ramp_up", period))
        model.row(known - _step(day, unit, "ramp_down", period), {output: 1} | previous, INF)
    else:
        model.row(-INF, rising, _beside_off(day, unit, "ramp_up", "p_start", period))
        model.row(-INF, both, unit["p_start"] or INF)
    if period + 1 < len(path) and not path[period + 1]:
        model.row(-INF, {output: 1}, _beside_off(day, unit, "ramp_down", "p_stop", period + 1))
        model.row(-INF, both, unit["p_stop"] or INF)
    return output, reserve


def _add_store(model, day, period):
    most, energy, initial, efficiency = day.store.values()
    into, out, charges, level = (("in", period), ("out", period), ("charges", period), ("level", period))
    is_last = period == len(day.hours) - 1
    model.bounds |= {into: (0, most), out: (0, most), charges: (0, 1), level: (initial * is_last, energy)}
    model.row(-INF, {into: 1, charges: -most}, 0)
    model.row(-INF, {out: 1, charges: most}, most)
    hours, known = day.hours[period], initial * (period == 0)
    flows = {into: -hours * efficiency**0.5, out: hours / efficiency**0.5}
    model.row(known, {level: 1, ("level", period - 1): -1} | flows, known)
    return {into: -1, out: 1}


def every_commitment(day):
    """The model of each commitment that the least times allow, and whose units could add up to the demands."""
    by_unit = []
    for unit in day.units:
        paths = [(path, switching_values(day, unit, path)) for path in itertools.product((0, 1), repeat=len(day.hours))]
        by_unit.append([(path, values) for path, values in paths if values is not None])
    lows, highs = (np.array([unit[name] for unit in day.units]) for name in ("p_min", "p_max"))
    stored = day.store["p_max"] if day.store else 0
    for choice in itertools.product(*by_unit):
        paths, values = zip(*choice, strict=True)
        is_enough = highs @ paths + stored >= np.add(day.demands, day.reserves)
        if is_enough.all() and (lows @ paths - stored <= day.demands).all():
            yield _model(day, paths, sum(values))


def least_of(models, weights, most_co2=INF):
    """The least weighted sum of cost and CO2, which is infinite if nothing is feasible."""
    costs = {("total", curve): weight for curve, weight in zip(CURVES, weights, strict=True)}
    for model in models:
        model.bounds["total", "co2"] = (-INF, most_co2)
    return min((model.least(costs) for model in models), default=INF)


def true_values(day, point):
    """The cost and the CO2 of a row of a front, or None if it breaks a rule."""

    def series(part, name):
        return [value for column, value in point.items() if column.startswith(f"{part}_{name}_")]

    paths = [series("on", unit["unit"]) for unit in day.units]
    values = [switching_values(day, unit, path) for unit, path in zip(day.units, paths, strict=True)]
    if any(each is None for each in values):
        return None
    model = _model(day, paths, sum(values))
    for unit, path in zip(day.units, paths, strict=True):
        for period, output in enumerate(series("p", unit["unit"])):
            model.row(output - 1e-5, {("p", unit["unit"], period): 1} if path[period] else {}, output + 1e-5)
    for period, output in enumerate(series("p", "store")):
        model.row(output - 1e-5, {("out", period): 1, ("in", period): -1}, output + 1e-5)
    least = [least_of([model], axis) for axis in np.eye(2)]
    return least if max(least) < INF else None
