"""Caps that the search keeps, their proof, and their prices."""

import numpy as np
import pytest
from scipy.optimize import minimize

import islands
from tests.random_systems import brute_force, write_random_system
from tests.reference import BUNDLED, objectives_of, rows_of, unit_value

pytestmark = pytest.mark.usefixtures("brief_surrogate")
QUICK = {"backend": "inline", "evaluations": 2500}
UNITS = """unit,p_min,p_max,cost_c1,cost_c2,co2_c1,nox_c1,nox_c2,ramp_up,ramp_down
coal,50,300,10,0.01,1.0,0.2,0.001,60,60
gas,20,200,22,0.02,0.4,0.1,0.0002,90,90
oil,10,150,30,0.03,0.7,0.0,0.0001,90,90
"""


def by_slsqp(folder, demands, caps, b=0.0):
    units = rows_of(folder / "units.csv")

    def total(x, name):
        return sum(unit_value(unit, name, p) for row in x.reshape(-1, 3) for unit, p in zip(units, row, strict=True))

    def limits(x):
        rows = x.reshape(-1, 3)
        left = [cap - (rows[0, 0] if name == "p_coal" else total(x, name)) for name, cap in caps.items()]
        return np.concatenate([left, *((sign * np.diff(rows, axis=0) + [60, 90, 90]).ravel() for sign in (1, -1))])

    rules = [
        {"type": "eq", "fun": lambda x: (x - b * x**2).reshape(-1, 3).sum(axis=1) - demands},
        {"type": "ineq", "fun": lambda x: np.append(limits(x), 1)},
    ]
    box = [(50, 300), (20, 200), (10, 150)] * len(demands)
    found = minimize(
        lambda x: total(x, "cost") / 100, np.mean(box, axis=1), method="SLSQP", bounds=box, constraints=rules, tol=1e-13
    )
    return 100 * found.fun


@pytest.mark.parametrize(
    ("demands", "caps", "objectives", "b"),
    [
        ([400], {"co2": 310}, "cost", 0),
        ([400], {"co2": 310}, None, 1e-4),
        ([400], {"co2": 300, "nox": 85, "p_coal": 250}, "cost", 1e-4),
        ([400], {"p_coal": 230}, "cost,co2", 1e-4),
        ([300, 440, 400], {"co2": 850}, "cost", 1e-4),
    ],
)
def test_costs_and_prices_are_slsqps(tmp_path, demands, caps, objectives, b):
    (tmp_path / "units.csv").write_text(UNITS)
    (tmp_path / "demand.csv").write_text("\n".join(map(str, ["demand_mw", *demands])))
    np.savetxt(tmp_path / "loss_b.csv", b * np.eye(3), delimiter=",")
    result = islands.run(
        tmp_path, objectives=objectives, limit=[f"{name}<={cap}" for name, cap in caps.items()], **QUICK
    )
    least, prices, step = by_slsqp(tmp_path, demands, caps, b), result.summary["prices"], 0.01
    assert result.pick("cost")["cost"] == pytest.approx(least, rel=1e-6)
    assert least * (1 - 1e-5) < result.summary["bound"]["minimum"]["cost"] <= least
    for name, cap in caps.items():
        assert max(result.front[name].to_pylist()) <= cap
        assert prices[name] == pytest.approx(
            (least - by_slsqp(tmp_path, demands, caps | {name: cap + step}, b)) / step, rel=0.005, abs=1e-3
        )
    more = by_slsqp(tmp_path, [demands[0] + step, *demands[1:]], caps, b)
    assert np.ravel(prices["demand"])[0] == pytest.approx((more - least) / step, rel=0.005)


@pytest.mark.full_proof
@pytest.mark.parametrize("seed", [0, 1, 4])
def test_bounds_under_a_cap_and_in_dents_hold_against_brute_force(tmp_path, seed, monkeypatch):
    monkeypatch.setattr("operators.plant.proof.hour._EFFORT_SECONDS", 0.1)
    monkeypatch.setattr("operators.plant.proof.hour._DENTED_PERCENT", 0)
    folder = write_random_system(tmp_path, seed, 3, losses=seed % 2, twins=seed == 4)
    points, settings = brute_force(folder, 45), QUICK | {"evaluations": 10_000}
    cap = points[points.argmin(axis=0), 1].mean()
    capped, least = (
        islands.run(folder, objectives="cost", limit=f"emission<={cap}", **settings),
        points[points[:, 1] <= cap, 0].min(),
    )
    assert (
        0.999 * capped.pick()["cost"]
        < capped.summary["bound"]["minimum"]["cost"]
        <= capped.pick()["cost"]
        <= least + 1e-6
    )
    whole = islands.run(folder, **settings)
    corners, points = np.array(whole.summary["bound"]["curve"]), np.vstack([points, objectives_of(whole)])
    assert not (points[:, np.newaxis] < corners - 1e-7).all(axis=2).any()
    assert 0 <= whole.summary["bound"]["gap_percent"] < 3


def test_prices_on_a_network_are_the_differences_between_runs():
    def least(**more):
        return islands.run(
            "case30", objectives="cost", controls="voltage", enforce="all", backend="inline", evaluations=100, **more
        )

    base = least(limit="loss<=2.3", demand=185)
    tighter, looser = (least(limit=f"loss<={cap}", demand=185).pick()["cost"] for cap in (2.299, 2.301))
    cost, prices = base.pick()["cost"], base.summary["prices"]
    assert prices["loss"] == pytest.approx((tighter - looser) / 0.002, rel=0.01)
    assert prices["demand"] == pytest.approx(
        (least(limit="loss<=2.3", demand=185.01).pick()["cost"] - cost) / 0.01, rel=0.01
    )


def test_a_limit_on_any_number_of_any_problem():
    problem = islands.Problem(
        lambda x: {"a": x[:, 0], "b": 1 - x[:, 0] + x[:, 1], "heat": x.sum(axis=1)}, [0, 0], 1, "a,b"
    )
    front = islands.run(problem, limit=["heat<=0.7", "x1>0.2"], **QUICK).front
    assert 0.2 < min(front["a"].to_pylist()) < 0.21
    assert 0.69 < max(front["heat"].to_pylist()) <= 0.7
    assert islands.run(problem, objectives="a", limit="b<=0.25", **QUICK).pick()["a"] == pytest.approx(0.75, abs=0.01)
    with pytest.raises(islands.InputError, match=r"limit haet<=1: unknown name 'haet'\. Did you mean 'heat'"):
        islands.run(problem, limit="haet<=1", **QUICK)


def test_a_cap_that_cannot_be_met_says_what_can_be(command):
    least = min(islands.run("ieee14", objectives="emission", **QUICK).front["emission"].to_pylist())
    outcome = command("run", "ieee14", "--objectives", "cost", "--limit", "emission<=100", "--evaluations", 2500)
    assert outcome.exit_code == 1
    assert f"{least:.7g}"[:-1] in outcome.stderr
    assert "the least possible is 10 MW" in command("run", "ieee14", "--limit", "p_1<=5").stderr
    assert "Did you mean 'emission'" in command("run", "ieee14", "--limit", "emision<=5").stderr


def test_a_capped_run_is_a_problem_of_its_own_and_resumes(tmp_path):
    settings = QUICK | {"limit": "emission<=330", "objectives": "cost"}
    capped = islands.run(BUNDLED / "ieee14", out=tmp_path, **settings)
    assert islands.resume(tmp_path, evaluations=3000).pick()["emission"] <= 330
    with pytest.raises(islands.InputError, match="differ in the limits"):
        islands.pool([capped, islands.run(BUNDLED / "ieee14", objectives="cost", **QUICK)])
