"""Random dispatch systems with every feature, and their fronts by brute force."""

import itertools

import numpy as np

from tests.reference import is_allowed, rows_of, unit_value


def write_random_system(folder, seed, count, losses, twins=False):
    """Valve points, zones, ramp windows, curves of either curvature and a demand that can be met."""
    rng = np.random.default_rng(seed)
    units, feasible = [], []
    for name in range(count):
        low, width = rng.uniform(0, 60), rng.uniform(30, 250) * (rng.random() > 0.05)
        zone = low + width * np.sort(rng.uniform(0.2, 0.7, 2))
        unit = {
            "p_min": low,
            "p_max": low + width,
            "cost_c0": rng.uniform(0, 300),
            "cost_c1": rng.uniform(6, 11),
            "cost_c2": rng.uniform(-0.001, 0.01),
            "valve_amp": rng.uniform(0, 200) * (rng.random() > 0.2),
            "valve_freq": rng.uniform(0.03, 0.1),
            "emission_c0": 200,
            "emission_c1": rng.uniform(-3, 0.5),
            "emission_c2": rng.uniform(0, 0.02),
            "emission_c3": rng.uniform(-1e-5, 1e-5),
            "emission_exp_amp": rng.uniform(-0.1, 1),
            "emission_exp_rate": rng.uniform(-0.01, 0.02),
            "p_prev": low + width / 2,
            "ramp_up": width * rng.uniform(0.3, 1),
            "ramp_down": width * rng.uniform(0.35, 1),
            "zones": f"{zone[0]:f}-{zone[1] + 0.01:f}" if width and rng.random() < 0.5 else "",
        }
        if twins and name % 2:  # the same curves; at times with another ramp window, which makes it no twin
            unit = units[0] | {
                "ramp_up": units[0]["ramp_up"] * rng.choice([1, 0.7]) * (1 if rng.random() < 0.7 else 0.1)
            }
        units.append(unit | {"unit": name})
        tries = rng.uniform(units[-1]["p_min"], units[-1]["p_max"], 200)
        feasible.append(next(p for p in tries if is_allowed(units[-1], p)))
    lines = [",".join(units[0]), *(",".join(map(str, unit.values())) for unit in units)]
    (folder / "units.csv").write_text("\n".join(lines))
    demand = sum(feasible)
    if losses:
        root = rng.normal(size=(count, rng.integers(1, count + 2)))  # of low rank at times
        b, b0 = 1.5e-4 * root @ root.T / root.shape[1] / max(count / 3, 1), rng.uniform(-0.01, 0.01, count)
        np.savetxt(folder / "loss_b.csv", b, delimiter=",")
        np.savetxt(folder / "loss_b0.csv", b0[None], delimiter=",")
        (folder / "loss_b00.csv").write_text("0")
        demand -= feasible @ b @ feasible + b0 @ feasible
    (folder / "demand.csv").write_text(f"demand_mw\n{demand}")
    return folder


def brute_force(folder, steps):
    """Cost and emission of feasible dispatches: all units but one on a grid, and that one balancing."""
    units, demand = rows_of(folder / "units.csv"), float(rows_of(folder / "demand.csv")[0]["demand_mw"])
    count = len(units)
    b, b0 = np.zeros((count, count)), np.zeros(count)
    if (folder / "loss_b.csv").exists():
        b, b0 = (np.loadtxt(folder / f"loss_{name}.csv", delimiter=",") for name in ("b", "b0"))
    grids = [_grid(unit, steps) for unit in units]
    found = []
    for slack in range(count):
        outputs = np.array(list(itertools.product(*grids[:slack], [0.0], *grids[slack + 1 :])))
        for _ in range(60):
            outputs[:, slack] += demand + (outputs @ b * outputs).sum(axis=1) + outputs @ b0 - outputs.sum(axis=1)
        found += [row for row in outputs.tolist() if is_allowed(units[slack], row[slack])]
    totals = [
        [sum(unit_value(unit, name, p) for unit, p in zip(units, row, strict=True)) for name in ("cost", "emission")]
        for row in found
    ]
    return np.array(totals).reshape(-1, 2)


def _grid(unit, steps):
    low, high, previous = float(unit["p_min"]), float(unit["p_max"]), float(unit["p_prev"])
    points = [
        *np.linspace(low, high, steps),
        *np.arange(low, high, np.pi / float(unit["valve_freq"])),
        *(float(edge) for edge in unit["zones"].split("-") if edge),
        previous - float(unit["ramp_down"]),
        previous + float(unit["ramp_up"]),
    ]
    return [p for p in set(points) if is_allowed(unit, p)]
