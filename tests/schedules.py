"""Schedules checked and solved without the package: from the tables themselves."""

import itertools

import numpy as np

from tests.reference import rows_of, unit_value


def tables_of(folder):
    units = rows_of(folder / "units.csv")
    b = (
        np.loadtxt(folder / "loss_b.csv", delimiter=",")
        if (folder / "loss_b.csv").exists()
        else np.zeros((len(units),) * 2)
    )
    b0 = (
        np.loadtxt(folder / "loss_b0.csv", delimiter=",") if (folder / "loss_b0.csv").exists() else np.zeros(len(units))
    )
    return units, np.array([float(row["demand_mw"]) for row in rows_of(folder / "demand.csv")]), b, b0


def outputs_of(point, units):
    """By period and unit."""
    return np.array(
        [[value for name, value in point.items() if name.startswith(f"p_{unit['unit']}_")] for unit in units]
    ).T


def _keeps_ramps(units, before, after):
    up, down = (np.array([float(unit[name]) for unit in units]) for name in ("ramp_up", "ramp_down"))
    return ~((after - before > up + 1e-7) | (before - after > down + 1e-7)).any(axis=-1)


def _is_allowed(unit, p):
    zones = [map(float, zone.split("-")) for zone in unit.get("zones", "").split()]
    return float(unit["p_min"]) <= p <= float(unit["p_max"]) and not any(start < p < end for start, end in zones)


def assert_schedules_are_true(result, folder, every=1):
    units, demands, b, b0 = tables_of(folder)
    previous = np.array([float(unit.get("p_prev") or "nan") for unit in units])
    for point in result.front.to_pylist()[::every]:
        outputs = outputs_of(point, units)
        assert np.abs(outputs.sum(axis=1) - (outputs @ b * outputs).sum(axis=1) - outputs @ b0 - demands).max() <= 1e-6
        assert _keeps_ramps(units, np.vstack([previous, outputs[:-1]]), outputs).all()
        assert all(all(map(_is_allowed, units, hour)) for hour in outputs)
        for name in result.summary["objectives"]:
            total = sum(unit_value(unit, name, p) for hour in outputs for unit, p in zip(units, hour, strict=True))
            assert abs(point[name] - total) <= 1e-9 * abs(total)


def least_on_a_grid(folder, weights, steps):
    """By dynamic programming over whole dispatches: all units but one on a grid, and that one balancing."""
    units, demands, b, b0 = tables_of(folder)
    grids = [np.linspace(float(unit["p_min"]), float(unit["p_max"]), steps) for unit in units]
    before, totals = np.array([[float(unit.get("p_prev") or "nan") for unit in units]]), np.zeros(1)
    for demand in demands:
        states = []
        for slack in range(len(units)):
            outputs = np.array(list(itertools.product(*grids[:slack], [0.0], *grids[slack + 1 :])))
            for _ in range(60):
                outputs[:, slack] += demand + (outputs @ b * outputs).sum(axis=1) + outputs @ b0 - outputs.sum(axis=1)
            states += [row for row in outputs if all(map(_is_allowed, units, row))]
        states = np.reshape(states, (-1, len(units)))
        values = [
            sum(
                weight * unit_value(unit, name, p)
                for name, weight in weights.items()
                for unit, p in zip(units, row, strict=True)
            )
            for row in states
        ]
        is_linked = _keeps_ramps(units, before[:, np.newaxis], states)
        before, totals = states, np.where(is_linked, totals[:, np.newaxis], np.inf).min(axis=0, initial=np.inf) + values
    return totals.min(initial=np.inf)
