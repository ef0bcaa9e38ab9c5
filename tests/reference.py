"""Independent answers: stored figures, and dispatch recomputed in plain Python from the CSV files."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

from islands.archipelago.epoch import EpochRecord
from islands.archipelago.pipeline import Pipeline
from islands.archipelago.stepping import whole_epoch
from operators.population import Population

ROOT = Path(__file__).parents[1]
BUNDLED = ROOT / "systems" / "dispatch" / "data"


def rows_of(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


ONE_HOUR_SYSTEMS = sorted(path.parent.name for path in BUNDLED.glob("*/demand.csv") if len(rows_of(path)) == 1)
PUBLISHED = rows_of(ROOT / "tests/data/published.csv")
OPTIMA = rows_of(ROOT / "tests/data/optima.csv")


def optima_of(system, demand, losses):
    return {
        row["objective"]: float(row[row["objective"]])
        for row in OPTIMA
        if (row["system"], float(row["demand_mw"]), row["losses"].lower()) == (system, demand, losses)
    }


def unit_value(unit, objective, p):
    def term(name):
        return float(unit.get(name) or 0)

    value = sum(term(f"{objective}_c{power}") * p**power for power in range(4))
    value += term(f"{objective}_exp_amp") * math.exp(term(f"{objective}_exp_rate") * p)
    if objective == "cost":
        value += abs(term("valve_amp") * math.sin(term("valve_freq") * (term("p_min") - p)))
    return value


def is_allowed(unit, p):
    low, high = float(unit["p_min"]), float(unit["p_max"])
    if unit.get("p_prev"):
        low = max(low, float(unit["p_prev"]) - float(unit["ramp_down"]))
        high = min(high, float(unit["p_prev"]) + float(unit["ramp_up"]))
    zones = [map(float, zone.split("-")) for zone in unit.get("zones", "").split()]
    return low <= p <= high and not any(start < p < end for start, end in zones)


def assert_front_is_true(result, folder):
    """Every row has its stated objectives, keeps its limits and balances, and none dominates another."""
    units, system = rows_of(folder / "units.csv"), result.summary["system"]
    b, b0, b00 = np.zeros((len(units), len(units))), np.zeros(len(units)), 0.0
    if system["losses"] == "b":
        b, b0, b00 = (np.loadtxt(folder / f"loss_{name}.csv", delimiter=",") for name in ("b", "b0", "b00"))
    assert len(result.front) > 0
    for row in result.front.to_pylist():
        outputs = [row[f"p_{unit['unit']}"] for unit in units]
        loss = outputs @ b @ outputs + b0 @ outputs + b00
        assert row["loss_mw"] == pytest.approx(loss, abs=1e-9)
        assert abs(math.fsum(outputs) - system["demand_mw"] - loss) <= 1e-6
        assert all(map(is_allowed, units, outputs))
        for name in result.summary["objectives"]:
            total = math.fsum(unit_value(unit, name, p) for unit, p in zip(units, outputs, strict=True))
            assert row[name] == pytest.approx(loss if name == "loss" else total, rel=1e-11)
    points = objectives_of(result)
    assert (np.diff(points[:, 0]) >= 0).all()
    assert (points[:, None] <= points[None]).all(axis=2).sum() == len(points)


def objectives_of(result):
    return np.column_stack([result.front[name] for name in result.summary["objectives"]])


def population_of(objectives, violation=None, island=0):
    """A population whose single variable is the row number."""
    objectives = np.array(objectives, dtype=float)
    count = len(objectives)
    violation = np.zeros(count) if violation is None else np.array(violation, dtype=float)
    origin = np.tile(np.array([island, 0]), (count, 1))
    return Population(np.arange(count, dtype=float).reshape(-1, 1), objectives, violation, origin)


def random_front(rng, count, dimensions):
    """Points on a sphere, so none dominates another."""
    points = np.abs(rng.normal(size=(count, dimensions)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def step(island, state, orders):
    """One whole epoch: the island's next state, and its news."""
    return whole_epoch(island, EpochRecord(state, orders))


def epochs_watched(coordinator, order=None):
    """Run to the end, with reports in a random order if given one. Returns (orders, state, news) by (epoch, island)."""
    steps, waiting = {}, []

    def collect():
        island, (state, orders, _) = waiting.pop(order.integers(len(waiting)) if order else 0)
        report = step(coordinator.archipelago.islands[island], state, orders)
        steps[state.epochs, island] = (orders, *report)
        return island, report

    list(Pipeline(coordinator).epochs(waiting.append, collect))
    return steps
